"""An assessment as a PyMC model, for the user to extend and sample."""

import inspect
from collections.abc import Mapping
from functools import partial
from typing import Any

from lengthwise.data import checks
from lengthwise.data.files import PathLike
from lengthwise.data.series.read import SeriesLike
from lengthwise.fitting.assessment.assess import assess
from lengthwise.fitting.assessment.one_sample import specify_one_sample
from lengthwise.fitting.assessment.options import SPR_LIMIT
from lengthwise.fitting.assessment.samplers import as_pymc
from lengthwise.fitting.assessment.user_trace import result_of_trace
from lengthwise.fitting.history.assess import assess_history
from lengthwise.fitting.history.case import specify_history, specify_mean_lengths
from lengthwise.fitting.history.composition import assess_composition
from lengthwise.fitting.history.composition_case import specify_composition
from lengthwise.fitting.history.mean_lengths import assess_mean_lengths
from lengthwise.fitting.lengths.given import LengthsLike, takes_lengths
from lengthwise.fitting.priors.life_history import DRAWS
from lengthwise.fitting.priors.model_lookup import ModelLike
from lengthwise.fitting.results.assessment import TRACE_READERS
from lengthwise.fitting.results.base import Saved
from lengthwise.fitting.results.life_history import LifeHistory
from lengthwise.models.errors import InputError

# Each method's public function, and the step of it that chooses the model.
METHODS: dict[str, tuple[Any, Any]] = {
    "bayes": (assess, specify_one_sample),
    "composition": (assess_composition, specify_composition),
    "mean-lengths": (assess_mean_lengths, specify_mean_lengths),
    "history": (assess_history, specify_history),
}


def _refuse_others(arguments: Mapping[str, Any], method: str) -> None:
    """Refuses an argument that was set, but belongs to another method."""
    taken = {"method", *inspect.signature(METHODS[method][0]).parameters}
    for name, parameter in inspect.signature(assessment_model).parameters.items():
        if name not in taken and arguments[name] != parameter.default:
            raise InputError(
                f"The method {method} has no {name}. Drop it, or give another method.",
                code="conflicting-options",
            )
    if method != "bayes" and arguments["lengths"] is None:
        raise InputError(f"The method {method} needs lengths. Give them.", code="missing-input")


@takes_lengths
def assessment_model(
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
    recruitment_sd: float | None = None,
    gear: str | None = None,
    selectivity: str | Mapping[str, str] | None = None,
    catch_share: Mapping[str, float] | None = None,
    share_of: str = "numbers",
    mortality: str = "constant",
    bin_width: float | None = None,
    pool_years: bool = False,
    catch: SeriesLike | None = None,
    index: SeriesLike | None = None,
) -> Any:
    """The PyMC model behind an assessment, unsampled, to inspect, extend or predict from.

    Add to it, sample it as you like, and give the trace to `Assessment.from_trace`.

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
        "catch" that it is from the same fish as `mean_length`. By default it is "unknown".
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
    method
        "bayes" for the model of `assess`, "composition" for that of `assess_composition`,
        "mean-lengths" for that of `assess_mean_lengths`, or "history" for that of `assess_history`.
        It takes that function's arguments.
    spr_limit
        A stock is overfished when its SPR is below this.
    draws, seed
        For the result that is made from a trace: its number of prior draws, and its seed. The
        default seed is 0, so that the same arguments always give the same model.
    n
        The number of fish at or above `lc`, which gives `se` if that is left out.
    sampler, lmax_sensitivity
        These do not shape the model. They are taken so that one set of arguments serves both calls.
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
    gear, selectivity
        The gear's name or the column of gears, and their shapes, as that function takes them.
    catch_share, share_of, mortality, bin_width, pool_years, recruitment_sd
        For "composition": the gears' shares of the catch in "numbers" or "weight"; "constant" or
        "lorenzen" M; the bins' width in mm; whether all years are one sample; and the SD of the
        log of a year class's strength. "history" takes them too, but for `mortality` and
        `pool_years`.
    catch, index
        For "history": tables of the catch, and of any indices of abundance, by year.

    Returns
    -------
    pymc.Model
        With Linf, K, M, Amax, Lmat, F, Z and SPR among its variables, in mm and years; and, by
        year, `F_by_year`, and in a history `depletion_by_year`, `recruitment_by_year` and
        `biomass_by_year`. What was observed is `pm.Data`. A life history that is already drawn
        enters as a smooth function of normal values, as any does through time.

    References
    ----------
    Nadon & Ault (2016), Can. J. Fish. Aquat. Sci. 73: 1874-1884.

    Examples
    --------
    >>> model = assessment_model("Scaridae", lmax=653, lc=260, mean_length=401, se=5)
    >>> "mean_length" in [variable.name for variable in model.observed_RVs]
    True
    """
    arguments = dict(locals()) | {"seed": 0 if seed is None else seed}
    _refuse_others(arguments, checks.choice("method", method, METHODS))
    case = METHODS[method][1](arguments)
    unsampled = as_pymc(case.model)
    TRACE_READERS[unsampled] = partial(result_of_trace, case, set(unsampled.named_vars))
    return unsampled
