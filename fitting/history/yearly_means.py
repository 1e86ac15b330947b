"""The mean length in each year, as an observation of a stock through time."""

import numpy as np
import pandas as pd

from lengthwise.data.lengths.sample import Sample
from lengthwise.fitting.assessment import criticism
from lengthwise.fitting.assessment.sample_observations import start_of_capture
from lengthwise.fitting.history.by_year import YearlyLengths, YearlyStock
from lengthwise.fitting.lengths import statistics
from lengthwise.fitting.lengths.sample import annual_table, describe
from lengthwise.fitting.results import verdict
from lengthwise.fitting.results.assumptions import assume
from lengthwise.models.backend import Array, take
from lengthwise.models.errors import Caution, InputError
from lengthwise.models.observation.mean_length_series import LmaxOfYears, MeanLengthSeries
from lengthwise.models.observation.observation import Observation
from lengthwise.models.population.selectivity import KnifeEdge

_LEAST_YEARS = 2
_POOLED_LMAX_ERROR = 0.03  # It is a share, and allows that pooled years are no equilibrium.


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


def means_by_year(stock: YearlyStock) -> YearlyLengths:
    sample = stock.sample
    given = stock.given
    catch_lmax = stock.assessed.catch_lmax
    given.refuse_selection_priors()
    record = describe(sample, given.lc, given.seed or 0, pooled=False)[0]
    annual = annual_table(record.annual)
    lc = float(record.lc)
    if len(annual) < _LEAST_YEARS:
        raise InputError(
            f"{sample.record.source} has fish at or above Lc in under {_LEAST_YEARS} years. "
            "Give it a column of years, or use assess.",
            code="too-few-data",
        )
    capture = lc
    if given.structural_error and not sample.means:
        capture = start_of_capture(lc, sample, record.notes)
    assumed = assume(stock.assumed, sl50=capture)
    criticism.refuse_unreachable(stock.typical, lc)
    warnings = []
    if (undated := record.n - annual["n"].sum()) > 0.5:
        warnings.append(
            Caution("rows-left-out", f"{undated:,.0f} fish have no year, and were left out.")
        )

    series = MeanLengthSeries(
        lc=lc,
        years=annual["year"].to_numpy(),
        means=annual["mean_length"].to_numpy(),
        se=_standard_errors(sample, lc, annual, record.mean_length),
        model_error=given.model_error,
    )
    observations: list[Observation] = [series]
    if stock.size_is_unknown and catch_lmax:
        largest = LmaxOfYears(
            lc=lc,
            lmax=catch_lmax.lmax,
            sd=catch_lmax.sd,
            share_beyond=statistics.share_beyond_lmax(sample, lc),
            model_error=_POOLED_LMAX_ERROR,
            years=series.years,
            fish=annual["n"].to_numpy(),
            in_results=False,
        )
        observations.append(largest)
    described = annual.rename(columns={"year": "sampled"}).set_index("sampled").assign(se=series.se)
    return YearlyLengths(
        observations=observations,
        selectivity=KnifeEdge(capture),
        assumed=assumed,
        record=record,
        described=described.to_xarray(),
        inputs={"lc": lc, "model_error": series.model_error},
        warnings=warnings,
        reservations=[verdict.SUGGESTED_LC] if record.lc_suggested else [],
    )
