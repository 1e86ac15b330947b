"""Assesses a stock from its mean length in each year."""

from collections.abc import Mapping
from typing import Any

from lengthwise.data.files import PathLike
from lengthwise.fitting.assessment.case import conclude
from lengthwise.fitting.assessment.options import SPR_LIMIT
from lengthwise.fitting.history.by_year import DRAWS
from lengthwise.fitting.history.case import specify_mean_lengths
from lengthwise.fitting.history.yearly_result import YearlyAssessment
from lengthwise.fitting.lengths.given import LengthsLike, takes_lengths
from lengthwise.fitting.priors.model_lookup import ModelLike
from lengthwise.fitting.results.base import Saved
from lengthwise.fitting.results.life_history import LifeHistory


@takes_lengths
def assess_mean_lengths(
    taxon: str | LifeHistory,
    lmax: float | None = None,
    lmax_sd: float = 0.0,
    *,
    lengths: LengthsLike,
    lc: float | None = None,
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
    model_error: float | None = None,
) -> YearlyAssessment:
    """F and SPR through time from yearly mean lengths, with no need of equilibrium.

    Mean length lags behind a change in F, and the model follows that lag. Years without a sample
    are estimated too. SPR is that which each year's F would give if it lasted.

    Parameters
    ----------
    taxon
        A family, genus, species or common name. Or a result of `local_life_history`, in place of
        the taxon and all that describes it.
    lmax, lmax_sd
        The 99th percentile of total length that these fish show when unfished, and its SD, in
        mm. Without it, the unfished size is unknown, and the sample's largest fish are an outcome.
    lengths
        A file, a DataFrame or a result of `read_lengths`:
        fish with their years, or each year's mean and number of fish. A file
        of means needs `lmax` and `lc`.
    lc
        The smallest fully selected total length, in mm. By default it is suggested.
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
        PreliZ distributions in place of the usual priors, by name: "F" and "M" (per year).
    exploitation_prior
        The shapes of the usual prior on F, a beta distribution of F / (F + M). The default is
        (1, 1); with structural error, it is (1.2, 1.35) outside the ten taxa.
    weight_exponent
        Spawning output goes as length to this power. The default is 3.
    age_limit
        SPR counts ages up to this multiple of Amax. The default is 1.
    l95_ratio
        Length at 95% maturity divided by Lmat. The default is 1.15, or as local fish gave it.
    cv_linf
        The spread of length at age. The default is 0.1.
    linf_error, m_k_error
        How far the stock departs from a given Linf, and from the M/K of given traits, as SDs of
        the logarithm. The defaults are 0.075 and 0.3.
    model_error
        The model's own lasting error in mean length, as a share of it. The default is 0.02.

    Returns
    -------
    YearlyAssessment
        `by_year()` has F (per year), SPR and the verdict for each year. The result's own are the
        last year's.

    References
    ----------
    Gedamke & Hoenig (2006) follow the same lag, with steady recruitment.

    Examples
    --------
    >>> import pandas as pd
    >>> made_up = {"year": range(2001, 2006), "mean_length_mm": [400, 395, 380, 366, 355], "n": 300}
    >>> lengths = read_lengths(pd.DataFrame(made_up))
    >>> fit = assess_mean_lengths("snappers", 640, lengths=lengths, lc=250, draws=400, seed=1)
    >>> bool(fit.by_year()["F_median"][2001] < fit.by_year()["F_median"][2004])
    True
    """
    case = specify_mean_lengths(dict(locals()))
    result = conclude(case, case.sample())
    assert isinstance(result, YearlyAssessment)
    return result
