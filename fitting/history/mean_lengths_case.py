"""Chooses the model's parts for a series of mean lengths, and checks their fit."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from lengthwise.data import checks
from lengthwise.data.lengths.sample import Sample
from lengthwise.fitting.assessment import criticism, predictive
from lengthwise.fitting.assessment.case import Case, Findings
from lengthwise.fitting.assessment.options import ASSUMED, MODEL_ERROR
from lengthwise.fitting.assessment.sample_observations import start_of_capture
from lengthwise.fitting.assessment.samplers import Posterior
from lengthwise.fitting.history.by_year import specify_yearly_stock, tuning_for
from lengthwise.fitting.history.yearly_result import YearlyAssessment
from lengthwise.fitting.lengths import statistics
from lengthwise.fitting.lengths.sample import annual_table, describe
from lengthwise.fitting.lengths.yearly_counts import with_recent_years
from lengthwise.fitting.results import verdict
from lengthwise.fitting.results.assumptions import assume
from lengthwise.models.assessment import AssessmentModel
from lengthwise.models.backend import Array, take
from lengthwise.models.errors import Caution, InputError
from lengthwise.models.observation.largest_fish import CatchLmax
from lengthwise.models.observation.mean_length_series import MeanLengthSeries
from lengthwise.models.observation.observation import Comparison, Observation
from lengthwise.models.population.growth_groups import CV_LINF, CV_RANGE
from lengthwise.models.population.population import Population
from lengthwise.models.population.selectivity import KnifeEdge
from lengthwise.models.population.trait_errors import ERRORS

OPTIONS = ("structural_error", "model_error", "exploitation_prior", *ASSUMED, *ERRORS)

_LEAST_YEARS = 2
_POOLED_LMAX_ERROR = 0.03  # It is a share, and allows that pooled years are no equilibrium.


class MeanLengthsCase(Case):
    def result_class(self) -> type[YearlyAssessment]:
        return YearlyAssessment

    def check(self, posterior: Posterior, compared: Mapping[str, Comparison]) -> Findings:
        covered, misfit = predictive.coverage(compared, "mean_length", self.compared_without_seed)
        findings = Findings(conflicts=misfit, diagnostics={"predictive_coverage": covered})
        if self.lengths and self.lengths["lc_suggested"]:
            findings.reservations.append(verdict.SUGGESTED_LC)
        return findings


def _standard_errors(sample: Sample, lc: float, annual: pd.DataFrame, mean: float) -> Array:
    """As if fish were independent. The model estimates by how much that errs."""
    above = take(sample.fish, np.flatnonzero(sample.fish["length"] >= lc))
    by_year = [take(above, np.flatnonzero(above["year"] == year)) for year in annual["year"]]
    if "se" in above and np.isfinite(above["se"]).all():
        return np.array([statistics.mean_and_se(fish, sample.design)[1] for fish in by_year])
    if sample.means:
        sd = 0.7 * (mean - lc)  # This is between a flat and an exponential distribution's.
    else:
        sd = np.sqrt(np.average((above["length"] - mean) ** 2, weights=above["count"]))
    return sd / np.sqrt([statistics.effective_count(fish, sample.design) for fish in by_year])


def specify_mean_lengths(arguments: Mapping[str, Any]) -> MeanLengthsCase:
    """From the arguments of `assess_mean_lengths`."""
    stock = specify_yearly_stock(arguments)
    sample = stock.sample
    options = stock.options
    options.refuse_selection_priors()
    record = describe(sample, arguments["lc"], stock.sampling.seed, pooled=False)[0]
    annual = annual_table(record)
    lc = record["lc"]
    if len(annual) < _LEAST_YEARS:
        raise InputError(
            f"{sample.record['source']} has fish at or above Lc in under {_LEAST_YEARS} years. "
            "Give it a column of years, or use assess.",
            code="too-few-data",
        )
    cv_linf = options.cv_linf
    if stock.size_is_unknown:
        cv_linf = CV_LINF if cv_linf is None else cv_linf
        cv_linf = checks.number("cv_linf", cv_linf, *CV_RANGE, allow_low=True)
    capture = lc
    if options.structural_error and not sample.means:
        capture = start_of_capture(lc, sample, record["notes"])
    assumed = assume(stock.assumed, sl50=capture, cv_linf=cv_linf)
    criticism.refuse_unreachable(stock.life_histories.traits, lc)
    warnings = []
    if (undated := record["n"] - annual["n"].sum()) > 0.5:
        warnings.append(
            Caution("rows-left-out", f"{undated:,.0f} fish have no year, and were left out.")
        )

    sampled = annual["year"].to_numpy()
    years = np.arange(sampled[0], sampled[-1] + 1)
    fishing = stock.fishing(years)
    fish_by_year = annual.set_index("year")["n"].reindex(years, fill_value=0).to_numpy()
    series = MeanLengthSeries(
        lc=lc,
        means=annual["mean_length"].to_numpy(),
        se=_standard_errors(sample, lc, annual, record["mean_length"]),
        model_error=MODEL_ERROR if options.model_error is None else options.model_error,
        sampled=sampled,
        years=years,
        year_shares=fish_by_year / fish_by_year.sum(),
        errors_last=options.structural_error,
        least_lamax=lc,
    )
    observations: list[Observation] = [series]
    if stock.size_is_unknown and stock.catch_lmax:
        largest = CatchLmax(
            lc=lc,
            lmax=stock.catch_lmax.lmax,
            sd=stock.catch_lmax.sd,
            share_beyond=statistics.share_beyond_lmax(sample, lc),
            model_error=_POOLED_LMAX_ERROR,
            year_shares=series.year_shares,
            may_be_strays=options.structural_error,
            in_results=False,
        )
        observations.append(largest)
    model = AssessmentModel(
        life_history=stock.specification.chain,
        fishing=fishing,
        population=Population(assumed.cv_linf or 0.0, stock.errors, options.structural_error),
        selectivity=KnifeEdge(capture),
        observations=observations,
        assumed=assumed,
        lmax_is_outcome=stock.size_is_unknown,
    )
    described = annual.rename(columns={"year": "sampled"}).set_index("sampled").assign(se=series.se)
    inputs = {"method": "mean-lengths", "lc": lc, "model_error": series.model_error}
    return MeanLengthsCase(
        model=model,
        tuning=tuning_for(years),
        lengths=with_recent_years(record, stock.sample),
        described=described.to_xarray(),
        **stock.case_fields(inputs, warnings),
    )
