"""Assesses a stock from its length compositions."""

from collections.abc import Mapping
from typing import Any

from lengthwise.data.files import PathLike
from lengthwise.fitting.assessment.case import conclude
from lengthwise.fitting.assessment.options import SPR_LIMIT
from lengthwise.fitting.history.by_year import DRAWS
from lengthwise.fitting.history.composition_case import specify_composition
from lengthwise.fitting.history.yearly_result import YearlyAssessment
from lengthwise.fitting.lengths.given import LengthsLike, takes_lengths
from lengthwise.fitting.priors.model_lookup import ModelLike
from lengthwise.fitting.results.base import Saved
from lengthwise.fitting.results.life_history import LifeHistory


@takes_lengths
def assess_composition(
    taxon: str | LifeHistory,
    lmax: float | None = None,
    lmax_sd: float = 0.0,
    *,
    lengths: LengthsLike,
    gear: str | None = None,
    selectivity: str | Mapping[str, str] | None = None,
    catch_share: Mapping[str, float] | None = None,
    share_of: str = "numbers",
    mortality: str = "constant",
    bin_width: float | None = None,
    pool_years: bool = False,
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
    most_effective: float | None = None,
    recruitment_sd: float | None = None,
) -> YearlyAssessment:
    """Life history, selectivity, and each year's F and SPR, from whole length compositions.

    Several years are of one stock, with ages and year classes. One sample is at
    equilibrium, and has the model of `assess`, with any number of gears.

    Parameters
    ----------
    taxon
        A family, genus, species or common name. Or a result of `local_life_history`, in place of
        the taxon and all that describes it.
    lmax, lmax_sd
        The 99th percentile of total length that these fish show when unfished, and its SD, in
        mm. Without it, the unfished size is unknown, and the sample's largest fish are an outcome.
    lengths
        A file, a DataFrame, an array in mm or a result of `read_lengths`,
        with small fish included.
    gear
        The column that names each fish's gear. Each gear then has its own selection and F.
    selectivity
        "logistic" (the default); "dome", for a gear that misses large fish; or "unknown", for
        either. One shape for all, or a dict by gear.
    catch_share, share_of
        With several gears, each one's share of the catch, as a dict; 0 for a survey. The shares
        are of the "numbers" caught, or of their "weight".
    mortality
        "constant"; or "lorenzen", for an M inverse to length, whose mean over mature ages is M.
    bin_width
        The width of length bins, in mm. By default there are at most 40 bins.
    pool_years
        Whether to treat all years as one sample.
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
        "auto" takes seconds: importance sampling for one sample, and tempering for several years.
        "nuts" compiles the model, and takes minutes.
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
        Length at 95% maturity divided by Lmat. By default it is as local fish gave it, or else
        1.15 with several years. For one sample, maturity is knife-edge.
    cv_linf
        How much Linf varies between fish. By default it is 0.1, or for one sample is estimated.
    linf_error, m_k_error
        How far the stock departs from a given Linf, and from the M/K of given traits, as SDs of
        the logarithm. The defaults are 0.075 and 0.3.
    most_effective
        The greatest effective sample size of one gear in one year. The default is 60; or 1000 for
        several gears or years without structural error.
    recruitment_sd
        The SD of the log of a year class's strength. The default is 0.35 with several years. One
        sample has steady recruitment, unless this is given.

    Returns
    -------
    YearlyAssessment
        `by_year()` has F (per year), SPR and the verdict for each year. The result's own are the
        last year's. `by_gear()` has each gear's F and selection.

    References
    ----------
    Hordyk et al. (2016), Can. J. Fish. Aquat. Sci. 73: 1787-1799, for one sample; Rudd & Thorson
    (2018), ibid. 75: 1019-1035, for years. Several gears are fitted as in Medley's fishblicc.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> simulated = 200 + np.random.default_rng(1).gamma(4, 30, 600)
    >>> lengths = read_lengths(pd.DataFrame({"length_mm": simulated}))
    >>> assess_composition("snappers", 700, lengths=lengths, draws=400, seed=1).p_overfished > 0.5
    True
    """
    case = specify_composition(dict(locals()))
    result = conclude(case, case.sample())
    assert isinstance(result, YearlyAssessment)
    return result
