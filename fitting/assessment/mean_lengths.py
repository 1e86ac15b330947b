"""Assesses a stock from its mean length in each year."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from lengthwise.data.lengths.sample import Sample
from lengthwise.fitting.assessment import criticism
from lengthwise.fitting.assessment.assess import SPR_LIMIT
from lengthwise.fitting.assessment.specify_fishery import ASSUMED, MEAN_SETTINGS
from lengthwise.fitting.assessment.yearly_fit import DRAWS, conclude, specify_study
from lengthwise.fitting.assessment.yearly_result import YearlyAssessment
from lengthwise.fitting.lengths import statistics as length_statistics
from lengthwise.fitting.lengths.sample import Lengths, annual_table, describe, sample_of
from lengthwise.fitting.priors.model_lookup import ModelLike
from lengthwise.fitting.results.assumptions import assume
from lengthwise.fitting.results.life_history import LifeHistory
from lengthwise.fitting.sampling.importance import take
from lengthwise.models.backend import Array
from lengthwise.models.errors import InputError
from lengthwise.models.observation import mean_length_series as series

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


def assess_mean_lengths(
    taxon: str | LifeHistory,
    lmax: float | None = None,
    lmax_sd: float = 0.0,
    *,
    lengths: Lengths,
    lc: float | None = None,
    model: ModelLike = "bayes",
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
    lengths
        From `read_lengths`: fish with their years, or each year's mean and number of fish.
    taxon, lmax, lmax_sd, lc, model, m_method, spr_limit, draws, seed, **options
        As in `assess`. A file of means needs `lmax` and `lc`.
    """
    sample = sample_of(lengths)
    study = specify_study(
        *(taxon, sample, lmax, lmax_sd, model, m_method, options, MEAN_SETTINGS, ASSUMED),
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
    study = replace(study, assumed=assume(study.assumed, sl50=lc))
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
    own = ["bias", "se_factor", "year_noise"]
    posterior, trace = study.run("mean lengths", series.series_model, data, own)

    observed = annual.rename(columns={"year": "sampled"}).set_index("sampled").assign(se=data["se"])
    return conclude(
        study,
        posterior,
        trace,
        data=data,
        years=years,
        term=series.means_term,
        own_prior={},
        observed=observed.to_xarray(),
        name="mean_length",
        inputs={"method": "mean-lengths", "lc": lc},
        lengths=found,
        warnings=doubts,
    )._warn()
