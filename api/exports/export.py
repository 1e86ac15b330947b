"""Exports a result as another tool's prior."""

import warnings
from dataclasses import replace

import pandas as pd

from lengthwise.data import checks
from lengthwise.data.bundled import published_lmax_ranges
from lengthwise.data.files import PathLike, write
from lengthwise.exports.formats import FORMATS, stepwiselh_table
from lengthwise.exports.source import Source
from lengthwise.fitting.management.stock_draws import life_history_of
from lengthwise.fitting.priors.life_history import life_history
from lengthwise.fitting.results.assessment import Assessment
from lengthwise.fitting.results.assumptions import assume, measured_as
from lengthwise.fitting.results.base import group_of, kind_of, sample_record, sources_of
from lengthwise.fitting.results.draws import Draws, StockDraws, draws_of, stock_label
from lengthwise.fitting.results.inputs import StockInputs
from lengthwise.fitting.results.life_history import LifeHistory
from lengthwise.models.errors import Caution, InputError, LengthwiseWarning
from lengthwise.models.population.assumptions import Assumptions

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
    """A life history or an assessment, as the input of another stock-assessment tool.

    The export follows the result's `assumptions`. What a format loses, and what it needs of the
    receiving model, is written in its header and raised as warnings.

    Parameters
    ----------
    result
        A life history or an assessment. Any result that is made of draws can go to "csv".
    to
        "ss3", "lbspr", "openmse", "jabba", "cmsy", "stepwiselh", "lognormal" or "csv".
    path
        A file to write the text to.
    prior
        Exports the draws from before the result saw any fish.
    length_type, tl_ratio
        "TL", "FL" or "SL": by default, as the fish were measured. Another type needs the ratio of
        total length to it. "stepwiselh" is always total length.
    steepness, fmsy_over_m
        The steepness of a Beverton-Holt curve, or FMSY divided by M. "jabba" and "cmsy" need one
        of them to give the intrinsic rate of increase, r.
    l95_ratio
        Length at 95% maturity divided by that at 50%: by default the result's, or 1.15.

    Returns
    -------
    str
        The text. Lengths are cm for "ss3", "lbspr" and "openmse", and otherwise mm.

    References
    ----------
    Nadon & Ault (2016), Can. J. Fish. Aquat. Sci. 73: 1874-1884, for the prior.

    Examples
    --------
    >>> prior = life_history("Scaridae", lmax=653, seed=1)
    >>> "VonBert_K" in export(prior, "ss3")
    True
    """
    render = FORMATS[checks.choice("to", to, FORMATS)]
    if to == "csv" and not isinstance(result, Draws):
        raise InputError(
            f"A {kind_of(result)} result has no table of draws. Use its summary().",
            code="wrong-result",
        )
    if to != "csv":
        life_history_of(result)
    if prior and group_of(result, "prior") is None:
        raise InputError("This result has no prior draws. Drop prior.", code="wrong-result")
    assumed = measured_as(Assumptions(), sample_record(result))
    if isinstance(result, StockDraws):
        assumed = result.assumptions
    kind = "TL" if to == "stepwiselh" else length_type or assumed.length_type
    draws = draws_of(
        result, "prior" if prior else None, kind, None if to == "stepwiselh" else tl_ratio
    )
    if "L95" not in draws and assumed.l95_ratio is None:  # local fish gave the prior no ogive
        assumed = replace(assumed, maturity="knife-edge")
    if len(next(iter(draws.values()))) < 2:
        raise InputError("One draw is not a distribution. Draw more.", code="bad-value")
    given = StockInputs.of(result.inputs)
    made = f"model {given.model}, M by {given.m_method}, " if given.model else ""
    source = Source(
        draws,
        given.taxon,
        kind.upper(),
        f"From lengthwise {result.version}: {stock_label(result)}; {made}seed {result.seed}. "
        f"Lengths are {kind.upper()}. {given.notes}".rstrip(),
        assume(assumed, l95_ratio=l95_ratio),
        steepness,
        fmsy_over_m,
        result.warnings,
    )
    if isinstance(result, LifeHistory | Assessment) and group_of(result, "posterior") and not prior:
        source.notes.append(
            Caution(
                "posterior-as-prior",
                "These draws are a posterior. A model that also sees the same lengths or ages "
                "would count them twice; for such a model, export the prior (--prior).",
            )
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

    Parameters
    ----------
    family
        A family's name, or StepwiseLH's number for it, from 1 to 10.
    lmax_mean, lmax_sd
        Local maximum total length and its SD, in mm.
    m_method
        "Hamel_Cope_2022", "Then_2014", "Pauly_Then_2014", or a survivorship at maximum age.
    n_iter
        The number of draws.
    seed
        Makes the draws repeatable. Without one, a seed is chosen and kept in `attrs`.

    Returns
    -------
    pandas.DataFrame
        A row per draw, with lengths in mm, ages in years and rates per year. `A0` is t0.

    References
    ----------
    Nadon & Ault (2016), Can. J. Fish. Aquat. Sci. 73: 1874-1884. Erickson & Nadon (2021), Fish.
    Bull. 119(1).

    Examples
    --------
    >>> list(stepwiselh(8, 653, 12, n_iter=10))
    ['Lmax', 'Linf', 'K', 'A0', 'Lmat', 'Amat', 'M', 'Amax']
    """
    if not isinstance(family, str):
        family = sorted(published_lmax_ranges())[checks.whole_number("family", family, 1, 10) - 1]
    if m_method == "Pauly_Then_2014":
        message = Caution(
            "stepwiselh-units",
            "This formula needs Linf in cm. StepwiseLH passes mm, so its M is 2.1 times lower.",
        )
        warnings.warn(message, LengthwiseWarning, stacklevel=2)
    method = _STEPWISELH_METHODS.get(str(m_method), m_method)
    prior = life_history(
        family, lmax_mean, lmax_sd, model="published", m_method=method, draws=n_iter, seed=seed
    )
    table = stepwiselh_table(draws_of(prior))
    table.attrs = {"inputs": prior.inputs, "seed": prior.seed, "version": prior.version}
    return table
