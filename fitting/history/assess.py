"""Assesses a stock from its lengths, catch and indices through time."""

from collections.abc import Mapping
from typing import Any

from lengthwise.data.files import PathLike
from lengthwise.data.series.read import SeriesLike
from lengthwise.fitting.assessment.case import conclude
from lengthwise.fitting.assessment.options import SPR_LIMIT
from lengthwise.fitting.history.by_year import DRAWS
from lengthwise.fitting.history.case import specify_history
from lengthwise.fitting.history.result import HistoryAssessment
from lengthwise.fitting.history.retrospective import checked_peels, look_back
from lengthwise.fitting.lengths.given import LengthsLike, takes_lengths
from lengthwise.fitting.priors.model_lookup import ModelLike
from lengthwise.fitting.results.base import Saved
from lengthwise.fitting.results.life_history import LifeHistory


@takes_lengths
def assess_history(
    taxon: str | LifeHistory,
    lmax: float | None = None,
    lmax_sd: float = 0.0,
    *,
    lengths: LengthsLike,
    catch: SeriesLike | None = None,
    index: SeriesLike | None = None,
    retrospective: int = 0,
    lc: float | None = None,
    gear: str | None = None,
    selectivity: str | Mapping[str, str] | None = None,
    catch_share: Mapping[str, float] | None = None,
    share_of: str = "numbers",
    bin_width: float | None = None,
    lmax_from: str | None = None,
    model: ModelLike | None = None,
    m_method: str | float | None = None,
    spr_limit: float = SPR_LIMIT,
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
    recruitment_sd: float | None = None,
) -> HistoryAssessment:
    """F, SPR, recruitment and biomass by year, and which way SPR has moved.

    It fits an age-structured stock to lengths, catches and any indices of abundance. On real
    stocks, these data tell the direction of SPR far better than its level.

    Parameters
    ----------
    taxon
        A family, genus, species or common name. Or a result of `local_life_history`, in place of
        the taxon and all that describes it.
    lmax, lmax_sd
        The 99th percentile of total length that these fish show when unfished, and its SD, in
        mm. Without it, the unfished size is unknown, and the sample's largest fish are an outcome.
    lengths
        A file, a DataFrame or a result of `read_lengths`, with years, and with small fish included.
        Any years will do.
    catch
        All that was caught in each year: a file, a DataFrame or a result of `read_series`, with
        `year`, `catch` and perhaps `log_sd` or `cv`. Fleets are summed. It may have gaps, and may
        start after fishing did. If it is left out, a Stock Synthesis data file of `lengths` gives
        the catch and the indices too. An index will do without it, but gives no direction.
    index
        Catch rates or survey results, likewise: `year`, `index` and perhaps `log_sd`. A column such
        as `fleet` tells several apart. One that has a gear's name follows that gear's selection.
    retrospective
        How many times to fit again, each with one more of the last years left off. Up to 10.
    gear
        The column that names each fish's gear. Each gear then has its own selection and F.
    selectivity
        "logistic" (the default); "dome", for a gear that misses large fish; or "unknown", for
        either. One shape for all, or a dict by gear.
    catch_share, share_of
        With several gears, each one's share of the catch, as a dict; 0 for a survey. The shares
        are of the "numbers" caught, or of their "weight". By default they are from `catch`, if its
        fleets have the gears' names.
    lc
        With this, in mm, each year's mean of the lengths from here up is fitted, in place of whole
        compositions. A file of mean lengths needs it.
    bin_width
        The width of length bins, in mm. By default there are at most 40 bins.
    lmax_from
        "unfished" is your word that `lmax` is from a reserve, a remote area or old records.
        Otherwise it may be of fished fish, and the stock is not called healthy on its strength.
    model
        "fishbase", the default, for any fish; "bayes" or "published", for the papers' method; or a
        result of `refit`, or its file.
    m_method
        A rule for M, in place of the model's own: a survivorship at maximum age ("survivorship" is
        the papers' 0.05), "hamel-cope", "then-tmax" or "then-growth"; or, with an error,
        "uncertain" or "hamel-cope-prior".
    spr_limit
        A stock is overfished when its SPR is below this.
    sampler
        "auto" is tempering, which takes seconds. "nuts" compiles the model, and takes minutes.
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
        smaller males, an uncertain M, stray fish, and errors that last from year to year. It is
        the default for `lengths`. Without it, intervals are too narrow and SPR too low.
    priors
        PreliZ distributions in place of the usual priors, by name: "F" and "M" (per year), and,
        for a lone gear, "SL50" (mm) and "selection_width" (SL95 / SL50 - 1).
    exploitation_prior
        The shapes of the usual prior on F, a beta distribution of F / (F + M). The default is
        (1, 1); with structural error, it is (1.2, 1.35) outside the ten taxa.
    weight_exponent
        Spawning output goes as length to this power. The default is 3.
    age_limit
        Fish live to this multiple of Amax, in the fit and in SPR. The default is 1.
    l95_ratio
        Length at 95% maturity divided by Lmat. The default is 1.15, or as local fish gave it.
    cv_linf
        How much Linf varies between fish. The default is 0.1.
    linf_error, m_k_error
        How far the stock departs from a given Linf, and from the M/K of given traits, as SDs of
        the logarithm. The defaults are 0.075 and 0.3.
    recruitment_sd
        The SD of the log of a year class's strength. The default is 0.35.

    Returns
    -------
    HistoryAssessment
        A `YearlyAssessment` that also has a `direction` and a `retrospective` table. `by_year()`
        has F (per year), SPR, recruitment and spawning biomass, and `advice` gives a catch limit.

    References
    ----------
    Rudd & Thorson (2018), Can. J. Fish. Aquat. Sci. 75: 1019-1035, fit such data with fixed traits.

    Examples
    --------
    >>> lengths, series = dataset("simulated_history_lengths"), dataset("simulated_history")
    >>> fit = assess_history("snappers", 640, lengths=lengths, catch=series, index=series, seed=1)
    >>> fit.direction
    'improving'
    """
    case = specify_history(dict(locals()))
    peels = checked_peels(retrospective, case.model)
    posterior = case.sample()
    result = conclude(case, posterior, look_back(case, posterior, peels))
    assert isinstance(result, HistoryAssessment)
    return result
