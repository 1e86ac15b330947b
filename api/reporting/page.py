"""Writes the report, one stock at a time."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

from lengthwise.data.arguments import (
    REQUIRED,
    python_object,
    takes,
)
from lengthwise.data.files import PathLike, atomic
from lengthwise.data.reading.table import listed
from lengthwise.fitting.batch.stock_summary import digest
from lengthwise.fitting.history import direction
from lengthwise.fitting.management.advice import AMOUNTS
from lengthwise.fitting.management.measures import named_measures
from lengthwise.fitting.places.result import Places
from lengthwise.fitting.results import verdict
from lengthwise.fitting.results.assessment import Assessment
from lengthwise.fitting.results.base import sample_record, sources_of, version
from lengthwise.fitting.results.inputs import StockInputs
from lengthwise.models.errors import InputError
from lengthwise.reporting import plain_words
from lengthwise.reporting.arguments import Heading
from lengthwise.reporting.recommendation import recommend
from lengthwise.reporting.templates import template

Digest = dict[str, Any]


def _overview_row(index: int, stock: Digest, risk: float) -> Digest:
    row = {"index": index, "stock": stock["stock"], "error": stock["error"]}
    if stock["error"]:
        return row
    advised = recommend(stock, risk)
    given = StockInputs.of(stock["inputs"])
    return row | {
        "p": stock["p_overfished"],
        "verdict": stock["verdict"],
        "qualifiers": plain_words.qualifiers(stock),
        "has_few_fish": verdict.FEW_FISH in stock["reservations"],
        "direction": stock.get("direction"),
        "likelihood": given.likelihood,
        "method": given.method,
        "model": given.model,
        "spr": stock["summary"]["SPR"],
        "limit": stock["assumptions"]["spr_limit"],
        "warned": bool(stock["warnings"]),
        "knowledge": plain_words.knowledge(stock),
        "measure": next(iter(plain_words.to_measure(stock)), None),
        "distrusted": plain_words.is_distrusted(stock),
        "advice": advised.brief if advised else "",
        "first_loss": stock["options"][advised.option]["first_loss"]
        if advised and advised.option
        else None,
    }


def overview(read: Callable[[int], Digest], count: int, risk: float) -> dict[str, list[Digest]]:
    """The stocks that were `assessed`, with the greatest risk first; and those that `failed`."""
    rows = [_overview_row(index, read(index), risk) for index in range(count)]
    return {
        "assessed": sorted((row for row in rows if not row["error"]), key=lambda row: -row["p"]),
        "failed": [row for row in rows if row["error"]],
    }


def write_report(
    read: Callable[[int], Digest],
    count: int,
    path: PathLike,
    heading: Heading,
    notes: Sequence[str] = (),
    inputs: Iterable[PathLike] = (),
    places: Places | None = None,
) -> None:
    page = template("report.html").generate(
        **overview(read, count, heading.risk),
        notes=notes,
        compared=places,
        rule=verdict.RULE,
        direction_rule=direction.RULE,
        read=read,
        version=version(),
        title=heading.title,
        place=heading.place,
        date=heading.date,
        risk=heading.risk,
    )
    with atomic(path, inputs) as file:
        file.writelines(map(str.encode, page))


@dataclass(frozen=True)
class ReportArguments(Heading):
    results: Assessment | Mapping[str, Assessment] | Places = python_object(
        "An assessment, a dict of them by stock name, or a comparison of places.", default=REQUIRED
    )
    path: PathLike = python_object("The file to write.", default=REQUIRED)
    _: KW_ONLY
    places: Places | None = python_object("A comparison of places, to show with the assessments.")
    biomass: Any = python_object(
        "For a catch limit: the biomass at or above Lc, in any unit. For several stocks, give it "
        "and the next three as dicts by name."
    )
    biomass_sd: Any = python_object("Its SD.")
    catch: Any = python_object("The yearly catch, in place of the biomass.")
    catch_sd: Any = python_object("Its SD.")


@takes(ReportArguments)
def report(given: ReportArguments) -> None:
    """Writes one self-contained HTML report on one or more assessments, or on places.

    Returns
    -------
    None

    References
    ----------
    The report cites the papers behind its methods, chiefly Nadon & Ault (2016).

    Examples
    --------
    >>> import pathlib, tempfile
    >>> fit = assess("Scaridae", lmax=653, lc=260, mean_length=401, se=5, seed=1)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     report({"Uhu": fit}, page := pathlib.Path(folder, "report.html"), catch=12_000)
    ...     "Yearly catch limit" in page.read_text()
    True
    """
    results = given.results
    if isinstance(results, Places):
        write_report([].__getitem__, 0, given.path, given, (), sources_of(results), results)
        return
    if not isinstance(given.places, Places | None):
        raise InputError("Give places as the result of compare_places.", code="wrong-result")
    amounts = {name: value for name, value in given.stated().items() if name in AMOUNTS}
    if isinstance(results, Assessment):
        sample = sample_record(results)
        results = {(sample and sample.species) or StockInputs.of(results.inputs).taxon: results}
    fits = list(results.items()) if isinstance(results, Mapping) else []
    if not fits or not all(isinstance(fit, Assessment) for _, fit in fits):
        raise InputError(
            "A report needs assessments. Give one, or a dict of them by stock name.",
            code="missing-input",
        )
    for option, value in amounts.items():
        if not (value.keys() <= results.keys() if isinstance(value, Mapping) else len(fits) == 1):
            raise InputError(
                f"Give {option} as a dict with the stocks' names: {listed(results)}.",
                code="bad-value",
            )

    def own(name: str) -> dict[str, Any]:
        found = {k: v.get(name) if isinstance(v, Mapping) else v for k, v in amounts.items()}
        return {option: value for option, value in found.items() if value is not None}

    digests = [digest(str(name), fit, own(name), named_measures(given.also)) for name, fit in fits]
    sources = [source for _, fit in fits for source in sources_of(fit)]
    sources += sources_of(given.places)
    write_report(digests.__getitem__, len(digests), given.path, given, (), sources, given.places)
