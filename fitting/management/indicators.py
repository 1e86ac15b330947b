"""Length-based indicators by year, with the uncertainty of the life history and of the sample."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lengthwise.data.arguments import same_as, takes
from lengthwise.data.reading.table import listed
from lengthwise.fitting.assessment.arguments import MOST_DRAWS_THROUGH_TIME, ByYear, Request
from lengthwise.fitting.assessment.request import settled
from lengthwise.fitting.history.by_year import YearlyStock
from lengthwise.fitting.history.yearly_result import YearlyAssessment
from lengthwise.fitting.lengths.given import FAR_PAST_LINF, BinnedLengths, LengthsLike
from lengthwise.fitting.lengths.yearly_counts import YearlyCounts, recent_years, yearly_counts
from lengthwise.fitting.priors.arguments import Stock
from lengthwise.fitting.priors.life_history import draw_prior
from lengthwise.fitting.results.assessment import Assessment
from lengthwise.fitting.results.base import sample_record, sample_summary, version
from lengthwise.fitting.results.draws import draws_of
from lengthwise.fitting.results.quantities import UNDATED
from lengthwise.fitting.sampling.options import Seeded
from lengthwise.models.backend import Array, for_each_draw, take
from lengthwise.models.errors import InputError, warn
from lengthwise.models.management.indicators import INDICATORS, of_shares
from lengthwise.models.observation.largest_fish import LMAX_LEVEL

GREEN, RED, NO_COLOUR = "green", "red", "none"

_DRAWS = 2000
_DRAWS_IN_A_REPORT = 1000
_MOST_YEARS = 200
_LEAST_FISH = 10
_LEAST_PLAUSIBLE = 0.05


def _plausible(prior: Mapping[str, Array], counts: YearlyCounts, notes: list[str]) -> Array:
    """A taxon's prior spans species whose fish never reach the lengths that were measured."""
    below = (counts.fish @ counts.shares).cumsum() / counts.fish.sum()
    longest = counts.edges[np.argmax(below >= LMAX_LEVEL)]
    plausible = FAR_PAST_LINF * prior["Linf"] >= longest
    if plausible.mean() < _LEAST_PLAUSIBLE:
        notes.append("The fish are far longer than this life history allows, so check it.")
        return np.ones_like(plausible)
    if plausible.mean() < 0.99:
        notes.append(f"{np.mean(~plausible):.0%} of life histories are too small for these fish.")
    return plausible


def _table(counts: YearlyCounts, prior: Mapping[str, Array], seed: int) -> pd.DataFrame:
    """It has no rows if no year has enough fish."""
    notes: list[str] = []
    size = np.size(prior["Linf"])
    traits = {name: for_each_draw(prior[name], size) for name in ("Linf", "K", "M", "Lmat")}
    traits = take(traits, _plausible(traits, counts, notes))
    has_year = (counts.years != UNDATED) | (len(counts.years) == 1)
    if not has_year.all():
        notes.append(f"{counts.fish[~has_year].sum():,.0f} fish with no year were left out.")
    if (few := has_year & (counts.fish < _LEAST_FISH)).any():
        notes.append(f"Left out, with under {_LEAST_FISH} fish: {listed(counts.years[few])}.")

    rows = []
    for i in np.flatnonzero(has_year & ~few):
        # This is the Bayesian bootstrap of the year's fish.
        rng = np.random.default_rng([seed, 3, counts.years[i]])
        weights = max(counts.effective[i], 2) * counts.shares[i]
        shares = rng.dirichlet(weights, len(traits["M"]))
        # The median is of the fish as measured, since resampling makes Lc jump between classes.
        as_measured = of_shares(counts.edges, counts.shares[[i]], traits)
        for name, draws in of_shares(counts.edges, shares, traits).items():
            median = np.median(as_measured[name])
            low, high = np.quantile(draws, [0.05, 0.95])
            low, high = min(low, median), max(high, median)
            threshold = INDICATORS[name].threshold
            light = GREEN if low >= threshold else RED if high < threshold else NO_COLOUR
            rows.append(
                (counts.years[i], name, low, median, high, threshold, light, counts.fish[i])
            )
    columns = ["year", "indicator", "q05", "median", "q95", "threshold", "light", "fish"]
    table = pd.DataFrame(rows, columns=columns).set_index(["year", "indicator"])
    table.attrs["notes"] = notes
    return table


def indicators_of(fit: Assessment) -> pd.DataFrame | None:
    """For the last years of its lengths; and then, if it pooled years, for those as UNDATED.

    Its prior serves, since its posterior has seen these lengths.
    """
    summary = sample_summary(fit)
    if (counts := recent_years(sample_record(fit))) is None:
        return None
    prior = take(draws_of(fit, "prior"), slice(_DRAWS_IN_A_REPORT))
    table = _table(counts, prior, fit.seed)
    if (
        len(counts.years) > 1
        and summary
        and summary.edges
        and not isinstance(fit, YearlyAssessment)
    ):
        fish = np.array([summary.all_fish])
        effective = fish * counts.effective.sum() / counts.fish.sum()
        # The fish that were assessed have bins of their own, which need not be the years'.
        edges, shares = np.array(summary.edges), np.array([summary.shares])
        pooled = YearlyCounts(edges, np.array([UNDATED]), fish, effective, shares)
        notes, together = table.attrs["notes"], _table(pooled, prior, fit.seed)
        if len(together):
            table = pd.concat([table, together]) if len(table) else together
        table.attrs["notes"] = notes
    return table if len(table) else None


def _of_stock(stock: YearlyStock) -> pd.DataFrame:
    given = stock.given
    seed = given.seed or 0
    source = stock.sample.record.source
    if stock.sample.means:
        raise InputError(
            f"{source} holds mean lengths. Give the lengths themselves, or their bins.",
            code="unusable-table",
        )
    counts = yearly_counts(stock.sample, given.bin_width)
    if len(counts.years) > _MOST_YEARS:
        raise InputError(
            f"{source} has {len(counts.years):,} years, and the limit is {_MOST_YEARS}. Check "
            "them, or choose some with --where.",
            code="too-large",
        )
    prior = draw_prior(stock.assessed.before_the_lengths, given.draws, np.random.default_rng(seed))
    table = _table(counts, prior.traits, seed)
    if table.empty:
        raise InputError(
            f"{source} has no year with {_LEAST_FISH} fish or more. If its counts are shares, give "
            "sample_size.",
            code="too-few-data",
        )
    doubts = [
        *stock.sample.record.warnings,
        *stock.assessed.specification.warnings,
        *prior.warnings,
    ]
    warn(doubts)
    own = {
        "lmax_from": stock.assessed.lmax_from,
        "lengths": source,
        "bin_width": given.bin_width,
        "draws": given.draws,
    }
    table.attrs = {
        "inputs": stock.assessed.specification.inputs | own,
        "seed": seed,
        "version": version(),
        "notes": [*stock.sample.record.notes, *table.attrs["notes"]],
        "warnings": doubts,
    }
    return table


@dataclass(frozen=True, kw_only=True)
class IndicatorArguments(Stock, Seeded):
    lengths: LengthsLike = same_as(ByYear, "lengths")
    bin_width: float | None = same_as(BinnedLengths, "bin_width")
    draws: int = same_as(
        ByYear,
        "draws",
        help="The number of draws of the life history and of the sample.",
        limits=(100, MOST_DRAWS_THROUGH_TIME),
        default=_DRAWS,
    )


@takes(IndicatorArguments)
def indicators(given: IndicatorArguments) -> pd.DataFrame:
    """The length-based indicators of ICES and Froese by year, as traffic lights with intervals.

    Returns
    -------
    pandas.DataFrame
        By `year` (0 if the file has none) and `indicator`: `q05`, `median`, `q95`, `threshold` and
        the number of `fish`. `light` is "green" if the whole interval meets the threshold, "red" if
        none of it does, and else "none". `attrs` has the inputs, seed, notes and warnings.

    References
    ----------
    ICES (2018), technical guidelines on reference points for stocks in categories 3 and 4.
    Froese (2004), Fish Fish. 5: 86-91.

    Examples
    --------
    >>> table = indicators("snappers", 640, lengths=dataset("simulated_history_lengths"), seed=1)
    >>> table.loc[2024].loc[["Lc/Lmat", "Popt"], "light"].tolist()
    ['none', 'red']
    """
    with settled(Request.of(given, method="composition")) as request:
        return _of_stock(YearlyStock.of(request))
