"""Exports a result as another tool's prior."""

from dataclasses import KW_ONLY, dataclass
from typing import Any

from lengthwise.data.arguments import (
    REQUIRED,
    Arguments,
    choice,
    number,
    python_object,
    same_as,
    switch,
    takes,
    text,
    whole,
)
from lengthwise.data.files import PathLike, write
from lengthwise.exports.draws import source_of
from lengthwise.exports.formats import FORMATS
from lengthwise.exports.ss3_control import with_priors, write_ensemble
from lengthwise.fitting.management.stock_draws import life_history_of
from lengthwise.fitting.priors.arguments import WholeStock
from lengthwise.fitting.results.assumptions import Spawning
from lengthwise.fitting.results.base import kind_of, sources_of
from lengthwise.fitting.results.draws import Draws
from lengthwise.models.errors import InputError, warn


@dataclass(frozen=True)
class Export(Arguments):
    result: Any = python_object(
        'A life history or an assessment. Any result that is made of draws can go to "csv".',
        default=REQUIRED,
    )
    to: str = choice("The program or format to write for.", FORMATS, default=REQUIRED)
    path: PathLike | None = python_object("A file to write the text to.")
    _: KW_ONLY
    prior: bool = switch(
        "Exports all that was known without this result's own fish.", default=False
    )
    length_type: str | None = same_as(
        WholeStock,
        "length_type",
        help='By default, as the fish were measured. "stepwiselh" is always total length.',
    )
    tl_ratio: float | None = same_as(WholeStock, "tl_ratio")
    steepness: float | None = same_as(
        WholeStock, "steepness", help="An exact steepness, in place of the result's."
    )
    fmsy_over_m: float | None = number(
        "Gives r as twice this times M, in place of the result's.", 0, 5, above=True
    )
    l95_ratio: float | None = same_as(
        Spawning, "l95_ratio", help="L95 over Lmat, in place of the result's."
    )
    control: PathLike | None = text(
        'For "ss3": your own control file. A copy is made with the priors in it.', "FILE"
    )
    copies: int | None = whole(
        "With `control`, this many copies are made, each with one joint draw fixed in it. They go "
        "in a new folder, and the text is their table.",
        1,
        10_000,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if (self.copies and self.control is None) or (
            self.control is not None and self.to != "ss3"
        ):
            raise InputError(
                "A control file is for ss3 alone, and copies need one. Give both, or drop them.",
                code="conflicting-options",
            )
        if self.copies and self.path is None:
            raise InputError(
                "An ensemble needs a new folder. Give its path (--out).", code="missing-input"
            )
        if self.steepness and self.fmsy_over_m:
            raise InputError(
                "steepness and fmsy_over_m each give r. Drop one.", code="conflicting-options"
            )
        if self.to != "csv":
            life_history_of(self.result)
        elif not isinstance(self.result, Draws):
            raise InputError(
                f"A {kind_of(self.result)} result has no table of draws. Use its summary().",
                code="wrong-result",
            )


@takes(Export)
def export(given: Export) -> str:
    """A life history or an assessment, as the input of another stock-assessment tool.

    Whatever the result lacks, such as an assessment's weight at length, comes from its prior.

    Returns
    -------
    str
        The text. Its header gives its units and how to use it.

    References
    ----------
    Nadon & Ault (2016), Can. J. Fish. Aquat. Sci. 73: 1874-1884, for the prior.

    Examples
    --------
    >>> prior = life_history("Scaridae", lmax=653, seed=1)
    >>> "VonBert_K" in export(prior, "ss3")
    True
    """
    is_total = given.to == "stepwiselh"
    source = source_of(
        given.result,
        prior=given.prior,
        length_type="TL" if is_total else given.length_type,
        tl_ratio=None if is_total else given.tl_ratio,
        known={"steepness": given.steepness, "l95_ratio": given.l95_ratio},
    )
    source.fmsy_over_m = given.fmsy_over_m
    if given.control is not None and given.copies and given.path is not None:
        table = write_ensemble(source, given.control, given.path, given.copies, given.result.seed)
        warn(source.notes)
        return table
    inputs = list(sources_of(given.result))
    if given.control is None:
        content = FORMATS[given.to](source).encode()
    else:
        content = with_priors(source, given.control)
        inputs.append(given.control)
    if given.path is not None:
        write(given.path, content, inputs)
    warn(source.notes)
    return content.decode(errors="replace")
