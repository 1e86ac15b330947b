"""Exports a result as another tool's prior."""

import warnings

import pandas as pd

from lengthwise.data import checks
from lengthwise.data.bundled import published_lmax_ranges
from lengthwise.data.files import PathLike, write
from lengthwise.exports.draws import source_of
from lengthwise.exports.ensemble import write_ensemble
from lengthwise.exports.formats import FORMATS, stepwiselh_table
from lengthwise.fitting.management.stock_draws import life_history_of
from lengthwise.fitting.priors.life_history import life_history
from lengthwise.fitting.results.assessment import Assessment
from lengthwise.fitting.results.base import kind_of, sources_of
from lengthwise.fitting.results.draws import Draws, draws_of
from lengthwise.fitting.results.life_history import LifeHistory
from lengthwise.models.errors import Caution, InputError, LengthwiseWarning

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
    control: PathLike | None = None,
    copies: int | None = None,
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
        Exports all that was known without this result's own fish.
    length_type, tl_ratio
        "TL", "FL" or "SL": by default, as the fish were measured. Another type needs the ratio of
        total length to it. "stepwiselh" is always total length.
    steepness, fmsy_over_m
        The steepness of a Beverton-Holt curve, or FMSY divided by M. "jabba" and "cmsy" need one
        of them to give the intrinsic rate of increase, r.
    l95_ratio
        Length at 95% maturity divided by that at 50%: by default the result's, or 1.15.
    control, copies
        For "ss3": your own control file, and how many copies of it to write, each with one joint
        draw in place. The default is 100. `path` is then a new folder, and the text is their table.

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
    if (control is None and copies is not None) or (control is not None and to != "ss3"):
        raise InputError(
            "An ensemble needs a control file, and is for ss3 alone. Give both, or drop control "
            "and copies.",
            code="conflicting-options",
        )
    if to == "csv" and not isinstance(result, Draws):
        raise InputError(
            f"A {kind_of(result)} result has no table of draws. Use its summary().",
            code="wrong-result",
        )
    if to != "csv":
        life_history_of(result)
    if to == "stepwiselh":
        length_type, tl_ratio = "TL", None
    source = source_of(
        result, prior=prior, length_type=length_type, tl_ratio=tl_ratio, l95_ratio=l95_ratio
    )
    source.steepness, source.fmsy_over_m = steepness, fmsy_over_m
    if control is None:
        text = render(source)
        if path is not None:
            write(path, text, sources_of(result))
    elif path is None:
        raise InputError(
            "An ensemble needs a new folder. Give its path (--out).", code="missing-input"
        )
    else:
        text = write_ensemble(source, control, path, copies=copies, seed=result.seed)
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
