"""Exports a result as another tool's prior."""

import warnings

import pandas as pd

from lengthwise.data import checks
from lengthwise.data.bundled import published_lmax_ranges
from lengthwise.data.files import PathLike, write
from lengthwise.exports.formats import FORMATS, stepwiselh_table
from lengthwise.exports.source import Source
from lengthwise.fitting.management.reference_points import life_history_of
from lengthwise.fitting.priors.life_history import life_history
from lengthwise.fitting.results.assessment import Assessment
from lengthwise.fitting.results.base import group_of, sample_record, sources_of
from lengthwise.fitting.results.draws import Draws, draws_of, stock_label
from lengthwise.fitting.results.life_history import LifeHistory
from lengthwise.models.errors import InputError, LengthwiseWarning

_STEPWISELH_METHODS = {
    "Hamel_Cope_2022": "hamel-cope",
    "Then_2014": "then-tmax",
    "Pauly_Then_2014": "then-growth",
}


def export(
    result: LifeHistory | Assessment,
    to: str,
    path: PathLike | None = None,
    *,
    prior: bool = False,
    length_type: str | None = None,
    tl_ratio: float | None = None,
    steepness: float | None = None,
    fmsy_over_m: float | None = None,
    l95_ratio: float | None = None,
) -> str:
    """The result as another tool's input. What a format loses is raised as warnings.

    Parameters
    ----------
    to, path
        "ss3", "lbspr", "openmse", "jabba", "cmsy", "stepwiselh", "lognormal" or "csv"; and a file
        to write the text to.
    prior
        Exports the draws from before the result saw any fish.
    length_type, tl_ratio
        The type of the other model's lengths: by default, that of the length file. "FL" and "SL"
        otherwise need the ratio of total length to them. "stepwiselh" is always total length.
    steepness, fmsy_over_m
        One of these gives r, for "jabba" and "cmsy".
    l95_ratio
        Length at 95% maturity over that at 50%.
    """
    render = FORMATS[checks.choice("to", to, FORMATS)]
    if not (to == "csv" and isinstance(result, Draws)):
        life_history_of(result)
    if prior and group_of(result, "prior") is None:
        raise InputError("This result has no prior draws. Drop prior.")
    kind = (
        "TL"
        if to == "stepwiselh"
        else length_type or (sample_record(result) or {}).get("length_type", "TL")
    )
    draws = draws_of(
        result, "prior" if prior else None, kind, None if to == "stepwiselh" else tl_ratio
    )
    if len(next(iter(draws.values()))) < 2:
        raise InputError("One draw is not a distribution. Draw more.")
    given = result.inputs
    source = Source(
        draws,
        given["taxon"],
        kind.upper(),
        f"From lengthwise {result.version}: {stock_label(result)}; model {given['model']}, M by "
        f"{given['m_method']}, seed {result.seed}. Lengths are {kind.upper()}.",
        given.get("weight_exponent", 3.0),
        steepness,
        fmsy_over_m,
        l95_ratio if l95_ratio is None else checks.number("l95_ratio", l95_ratio, 1, 3),
        result.warnings,
    )
    if group_of(result, "posterior") is not None and not prior:
        source.notes.append(
            "These draws are a posterior. A model that also sees the same lengths or ages would "
            "count them twice; for such a model, export the prior (--prior)."
        )
    text = render(source)
    if path is not None:
        write(path, text, sources_of(result))
    for note in source.notes:
        warnings.warn(note, LengthwiseWarning, stacklevel=2)
    return text


def stepwiselh(
    family: str | int,
    lmax_mean: float,
    lmax_sd: float,
    m_method: str | float = "Hamel_Cope_2022",
    n_iter: int = 5000,
    *,
    seed: int | None = None,
) -> pd.DataFrame:
    """The table of StepwiseLH's `Get_distributions`, from its arguments and with its defaults.

    Examples
    --------
    >>> list(stepwiselh(8, 653, 12, n_iter=10))
    ['Lmax', 'Linf', 'K', 'A0', 'Lmat', 'Amat', 'M', 'Amax']
    """
    if not isinstance(family, str):
        family = sorted(published_lmax_ranges())[checks.whole_number("family", family, 1, 10) - 1]
    if m_method == "Pauly_Then_2014":
        message = (
            "This formula needs Linf in cm. StepwiseLH passes mm, so its M is 2.1 times lower."
        )
        warnings.warn(message, LengthwiseWarning, stacklevel=2)
    method = _STEPWISELH_METHODS.get(str(m_method), m_method)
    prior = life_history(
        family, lmax_mean, lmax_sd, model="published", m_method=method, draws=n_iter, seed=seed
    )
    table = stepwiselh_table(draws_of(prior))
    table.attrs = {"inputs": prior.inputs, "seed": prior.seed, "version": prior.version}
    return table
