"""Assesses one stock from one sample of lengths, or from its summaries."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from lengthwise.data import checks
from lengthwise.data.files import PathLike
from lengthwise.fitting.assessment.case import conclude
from lengthwise.fitting.assessment.lmax_bias import lmax_sensitivity as with_longer_lmax
from lengthwise.fitting.assessment.nadon_monte_carlo import by_monte_carlo
from lengthwise.fitting.assessment.one_sample import specify_one_sample
from lengthwise.fitting.assessment.options import MODEL_ERROR, SPR_LIMIT
from lengthwise.fitting.lengths.given import LengthsLike, takes_lengths
from lengthwise.fitting.priors.life_history import DRAWS
from lengthwise.fitting.priors.model_lookup import ModelLike
from lengthwise.fitting.results.assessment import Assessment
from lengthwise.fitting.results.base import Saved
from lengthwise.fitting.results.life_history import LifeHistory
from lengthwise.models.errors import InputError

METHODS = ("bayes", "monte-carlo")


def _as_nadon_did(arguments: Mapping[str, Any]) -> Assessment:
    has_other_model = arguments["likelihood"] not in (None, "mean") or arguments["cv_linf"]
    if arguments["sampler"] != "auto" or has_other_model or arguments["priors"]:
        raise InputError(
            "The monte-carlo method has no sampler, other likelihood, cv_linf or priors. Drop "
            "those, or method.",
            code="conflicting-options",
        )
    if arguments["lmax_sensitivity"]:
        raise InputError(
            "The monte-carlo method has no lmax_sensitivity. Drop one.", code="conflicting-options"
        )
    case = specify_one_sample({**arguments, "likelihood": "mean"})
    case.options.refuse("model_error", MODEL_ERROR, "the monte-carlo method uses se alone")
    return conclude(case, by_monte_carlo(case), is_bayesian=False)


@takes_lengths
def assess(
    taxon: str | LifeHistory,
    lmax: float | None = None,
    lmax_sd: float = 0.0,
    *,
    lc: float | None = None,
    mean_length: float | None = None,
    se: float | None = None,
    n: float | None = None,
    lengths: LengthsLike | None = None,
    reference: LengthsLike | Mapping[str, Any] | None = None,
    lmax_from: str | None = None,
    gear: str | None = None,
    selectivity: str | None = None,
    likelihood: str | None = None,
    lmax_sensitivity: bool | None = None,
    model: ModelLike | None = None,
    m_method: str | float | None = None,
    spr_limit: float = SPR_LIMIT,
    method: str = "bayes",
    sampler: str = "auto",
    draws: int = DRAWS,
    seed: int | None = None,
    linf: float | None = None,
    linf_sd: float | None = None,
    k: float | None = None,
    k_sd: float | None = None,
    t0: float | None = None,
    t0_sd: float | None = None,
    amax: float | None = None,
    amax_sd: float | None = None,
    m: float | None = None,
    m_sd: float | None = None,
    lmat: float | None = None,
    lmat_sd: float | None = None,
    growth: Saved | PathLike | None = None,
    record_length: float | None = None,
    temperature: float | None = None,
    fishbase: PathLike | None = None,
    structural_error: bool | None = None,
    priors: Mapping[str, Any] | None = None,
    exploitation_prior: tuple[float, float] | None = None,
    weight_exponent: float | None = None,
    age_limit: float | None = None,
    l95_ratio: float | None = None,
    cv_linf: float | None = None,
    linf_error: float | None = None,
    m_k_error: float | None = None,
    model_error: float | None = None,
    sl50: float | None = None,
    most_effective: float | None = None,
) -> Assessment:
    """Whether a stock is overfished: the joint posterior of its life history, F and SPR.

    One sample of lengths often cannot tell, and the verdict then says so. An unfished `lmax`, or
    known growth and longevity, does most to settle it.

    Parameters
    ----------
    taxon
        A family, genus, species or common name, in any case: "Scaridae", "snappers". Or a result
        of `local_life_history`, in place of the taxon and all that describes it.
    lmax, lmax_sd
        The 99th percentile of total length that these fish show, and its SD, in mm. It says most
        if they were not fished: see `lmax_from`. It may be left out.
    lc
        The smallest fully selected total length, in mm. With `lengths` and no `lc`, selection is
        fitted instead.
    mean_length, se
        The mean of the lengths at or above `lc`, and its standard error, in mm.
    lengths
        A file, a DataFrame, an array in mm or a result of `read_lengths`,
        in place of `mean_length` and `se`.
    reference
        Lengths of the same fish, by the same gear, from a reserve, a remote place or early years.
        Give them as `lengths` are given; or as a condition, such as "Status=Reserve" or
        "year<1990", which takes those rows out of `lengths`. They need not be wholly unfished.
    lmax_from
        "unfished" is your word that `lmax` is from a reserve, a remote area or old records, and
        "catch" that it is from the same fish as `mean_length`. By default it is "unknown", and may
        be of fish that are fished as hard as these. The papers' models take it as unfished.
    gear
        The gear's name, or the file's column of gears if that is not found. A gillnet or a trap is
        taken to miss the largest fish.
    selectivity
        "logistic", "dome" or "unknown", in place of what the gear's name implies.
    likelihood
        "reach", the default: how far the largest fish reach is an outcome of fishing. "mean":
        Nadon's mean-length model, in which Lmax sets the life history. It is the default for
        `mean_length` and `se` under the papers' models.
    model
        "fishbase", the default, for any fish; "bayes" or "published", for the papers' method; or a
        result of `refit`, or its file.
    m_method
        A rule for M, in place of the model's own: a survivorship at maximum age ("survivorship" is
        the papers' 0.05), "hamel-cope", "then-tmax" or "then-growth"; or, with an error,
        "uncertain" or "hamel-cope-prior".
    n
        The number of fish behind `mean_length`, which gives a missing `se`. With neither, the error
        is that of 30 fish.
    lmax_sensitivity
        Whether to say what follows if Lmax is 10%, 20% and 30% below the unfished one. By default,
        only with `lengths`.
    spr_limit
        A stock is overfished when its SPR is below this.
    method
        "bayes", or "monte-carlo" for the method of Nadon (2014), which solves for Z draw by draw.
    sampler
        "importance", "nuts", or "auto": importance sampling, then NUTS if its weights fail.
    draws
        The number of posterior draws.
    seed
        Makes the result repeatable. Without one, a seed is chosen and kept in the result.
    linf, k, t0, amax, m, lmat
        Known traits: lengths in mm, ages in years, and rates per year.
    linf_sd, k_sd, t0_sd, amax_sd, m_sd, lmat_sd
        Their SDs. A trait without one is exact.
    growth
        A result of `elefan`, or its file, which gives joint draws of Linf, K and t0.
    record_length, temperature, fishbase
        For the model "fishbase": the species' record in mm, the water's yearly mean in C, and a
        folder of FishBase's tables in which to look the species up.
    structural_error
        Whether to allow for how real stocks depart from the model: a dome that nobody mentioned,
        smaller males, stray fish, and errors that last from year to year. It is the default
        under the likelihood "reach". Without it, intervals are too narrow and SPR too low.
    priors
        PreliZ distributions in place of the usual priors, by name: "F" and "M" (per year), and,
        where selection is fitted, "SL50" (mm) and "selection_width" (SL95 / SL50 - 1).
    exploitation_prior
        The shapes of the usual prior on F, a beta distribution of F / (F + M). The default is
        (1, 1); with structural error, it is (1.2, 1.35) outside the ten taxa.
    weight_exponent
        Spawning output goes as length to this power. The default is 3.
    age_limit
        SPR counts ages up to this multiple of Amax. The default is 1.
    l95_ratio
        Length at 95% maturity divided by Lmat. By default maturity is knife-edge.
    cv_linf
        The spread of length at age. By default "reach" estimates it, and "mean" has none.
    linf_error, m_k_error
        How far the stock departs from a given Linf, and from the M/K of given traits, as SDs of
        the logarithm. The defaults are 0.075 and 0.3. They are for "reach" alone.
    model_error
        The model's own error in a mean length or Lmax, as a share of it. The default is 0.02.
    sl50
        For "reach": where fishing starts, in mm. By default, the median of the fish below `lc`.
    most_effective
        For "reach" with no `lc`: the greatest effective sample size. The default is 60.

    Returns
    -------
    Assessment
        `verdict`, `p_overfished` and `what_to_measure()`; and draws of SPR, F (per year) and the
        life history, in mm and years.

    References
    ----------
    Nadon & Ault (2016), Can. J. Fish. Aquat. Sci. 73: 1874-1884.
    Nadon (2014), dissertation, University of Miami, chapter 5.

    Examples
    --------
    >>> fit = assess("Scaridae", lmax=653, lmax_sd=12, lc=260, mean_length=401, se=5, seed=1)
    >>> fit.verdict, 0.1 < fit.p_overfished < 0.3
    ('cannot tell', True)
    """
    arguments = dict(locals())
    if checks.choice("method", method, METHODS) == "monte-carlo":
        return _as_nadon_did(arguments)
    case = specify_one_sample(arguments)
    if case.model.life_history.draws:
        # NUTS could only use a normal approximation of the draws, and weights use them as they are.
        if sampler == "nuts":
            raise InputError(
                "NUTS cannot start from drawn life histories. Use the importance sampler.",
                code="conflicting-options",
            )
        case.sampling = replace(case.sampling, sampler="importance")
    rests_on_lmax = case.stock_options.lmax is not None
    if lmax_sensitivity and not rests_on_lmax:
        raise InputError(
            "This life history rests on no Lmax. Drop lmax_sensitivity.", code="conflicting-options"
        )
    if lmax_sensitivity is None:
        lmax_sensitivity = rests_on_lmax and lengths is not None

    posterior = case.sample()
    further = with_longer_lmax(case, posterior.stock) if lmax_sensitivity else None
    return conclude(case, posterior, further)
