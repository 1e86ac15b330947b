"""Assesses a stock from its mean length in each year."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from lengthwise.data import checks
from lengthwise.data.lengths.sample import Sample
from lengthwise.fitting.assessment import criticism
from lengthwise.fitting.assessment.assess import SPR_LIMIT
from lengthwise.fitting.assessment.specify_stock import ASSUMED, MEAN_SETTINGS
from lengthwise.fitting.assessment.study import DRAWS, specify_study
from lengthwise.fitting.assessment.yearly_fit import against_data, conclude
from lengthwise.fitting.assessment.yearly_result import YearlyAssessment
from lengthwise.fitting.lengths import statistics as length_statistics
from lengthwise.fitting.lengths.given import LengthsLike, takes_lengths
from lengthwise.fitting.lengths.sample import annual_table, describe, sample_of
from lengthwise.fitting.priors.model_lookup import ModelLike
from lengthwise.fitting.results.assumptions import assume
from lengthwise.fitting.results.life_history import LifeHistory
from lengthwise.fitting.sampling.importance import take
from lengthwise.models.backend import Array
from lengthwise.models.errors import InputError
from lengthwise.models.observation import mean_length_series as series
from lengthwise.models.population.growth_groups import CV_LINF, CV_RANGE
from lengthwise.models.population.trait_errors import ERRORS

OPTIONS = (*MEAN_SETTINGS, *ASSUMED, *ERRORS)

_LEAST_YEARS = 2


def _standard_errors(sample: Sample, lc: float, annual: pd.DataFrame, mean: float) -> Array:
    """As if fish were independent; the model estimates by how much that errs."""
    above = take(sample.fish, np.flatnonzero(sample.fish["length"] >= lc))
    years = [take(above, np.flatnonzero(above["year"] == year)) for year in annual["year"]]
    if "se" in above and np.isfinite(above["se"]).all():
        return np.array([length_statistics.mean_and_se(own, sample.design)[1] for own in years])
    spread = 0.7 * (mean - lc)  # between that of a flat and of an exponential distribution
    if not sample.means:
        spread = np.sqrt(np.average((above["length"] - mean) ** 2, weights=above["count"]))
    return spread / np.sqrt(
        [length_statistics.effective_count(own, sample.design) for own in years]
    )


@takes_lengths
def assess_mean_lengths(
    taxon: str | LifeHistory,
    lmax: float | None = None,
    lmax_sd: float = 0.0,
    *,
    lengths: LengthsLike,
    lc: float | None = None,
    model: ModelLike | None = None,
    m_method: str | float = "survivorship",
    spr_limit: float = SPR_LIMIT,
    draws: int = DRAWS,
    seed: int | None = None,
    **options: Any,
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
    model
        The regressions: "bayes", "published", "pooled", "fishbase", a result of `refit`, or its
        file. By default, "bayes" for the papers' ten taxa and "fishbase" for any other fish.
    m_method
        How M follows from longevity or growth: a survivorship at maximum age ("survivorship" is
        0.05), "hamel-cope", "then-tmax" or "then-growth".
    spr_limit
        A stock is overfished when its SPR is below this.
    draws
        The number of posterior draws, by NUTS.
    seed
        Makes the result repeatable. Without one, a seed is chosen and kept in the result.
    **options
        Known traits: `linf` and `lmat` (mm), `k` and `m` (per year), `t0` and `amax` (years), each
        exact or with an SD (`linf_sd` and so on). For the model "fishbase": `record_length` (mm),
        `temperature` (C), and `fishbase`, a folder of its tables in which to look the species up.
        `growth`, a result of `elefan` or its file, gives joint draws of Linf, K and t0.
        And these assumptions:

        - `exploitation_prior` (1, 1): shapes of the beta prior on F / (F + M).
        - `weight_exponent` (3): spawning output goes as length to this power.
        - `age_limit` (1): SPR counts ages up to this multiple of Amax.
        - `linf_error` (0.075), `m_k_error` (0.3): how far the stock departs from a given Linf,
          and from the M/K of given traits, as SDs of the logarithm.
        - `cv_linf`: the spread of length at age. It is 0.1 where the unfished size is unknown, and
          otherwise there is none.
        - `l95_ratio`: length at 95% maturity divided by Lmat. By default maturity is knife-edge.
        - `model_error` (0.02): the model's own lasting error in mean length, as a share of it.

    Returns
    -------
    YearlyAssessment
        `by_year()` has F (per year), SPR and the verdict for each year. The result's own are the
        last year's.

    References
    ----------
    Gedamke & Hoenig's (2006) model, with a Z for every year.

    Examples
    --------
    >>> import pandas as pd
    >>> made_up = {"year": range(2001, 2006), "mean_length_mm": [400, 395, 380, 366, 355], "n": 300}
    >>> lengths = read_lengths(pd.DataFrame(made_up))
    >>> fit = assess_mean_lengths("snappers", 640, lengths=lengths, lc=250, draws=400, seed=1)
    >>> bool(fit.by_year()["F_median"][2001] < fit.by_year()["F_median"][2004])
    True
    """
    sample = sample_of(lengths)
    study = specify_study(
        *(taxon, sample, lmax, lmax_sd, model, m_method, options, MEAN_SETTINGS),
        spr_limit=spr_limit,
        draws=draws,
        seed=seed,
    )
    found = describe(sample, lc, study.seed, pooled=False)[0]
    annual, lc, settings = annual_table(found), found["lc"], study.settings
    if len(annual) < _LEAST_YEARS:
        raise InputError(
            f"{sample.record['source']} has fish at or above Lc in under {_LEAST_YEARS} years. "
            "Give it a column of years, or use assess."
        )
    spread = options.get("cv_linf")
    if study.size_is_unknown:
        spread = (
            CV_LINF
            if spread is None
            else checks.number("cv_linf", spread, *CV_RANGE, allow_low=True)
        )
    study = replace(study, assumed=assume(study.assumed, sl50=lc, cv_linf=spread))
    criticism.refuse_unreachable(study.prior.traits, lc)
    doubts = []
    if (undated := found["n"] - annual["n"].sum()) > 0.5:
        doubts.append(f"{undated:,.0f} fish have no year, and were left out.")

    sampled = annual["year"].to_numpy()
    years = np.arange(sampled[0], sampled[-1] + 1)
    data = study.shared_data(years) | {
        **series.periods(sampled, years),
        "observed_means": annual["mean_length"].to_numpy(),
        "se": _standard_errors(sample, lc, annual, found["mean_length"]),
        "lc": lc,
        "model_error": settings["model_error"],
    }
    if study.assumed.cv_linf:
        shares = annual.set_index("year")["n"].reindex(years, fill_value=0) / annual["n"].sum()
        data |= {"cv_linf": study.assumed.cv_linf, "year_shares": shares.to_numpy()}
    if study.size_is_unknown and study.catch_lmax:
        largest = (*study.catch_lmax, length_statistics.share_beyond_lmax(sample, lc))
        data |= dict(zip(("largest", "largest_sd", "beyond"), largest, strict=True))
    own = ["bias", "se_factor", "year_noise"]
    run = study.by_nuts("mean lengths", series.series_model, data, own)

    observed = annual.rename(columns={"year": "sampled"}).set_index("sampled").assign(se=data["se"])
    return conclude(
        study,
        run,
        data=data,
        years=years,
        compared=against_data(study, run.draws, data, series.means_term),
        own_prior=study.draw_latents({}),
        observed=observed.to_xarray(),
        name="mean_length",
        inputs={"method": "mean-lengths", "lc": lc},
        lengths=found,
        warnings=doubts,
        conflicts=[],
    )._warn()
