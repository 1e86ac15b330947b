"""Checks whether the lengths, the catch and the indices tell one story."""

import itertools
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from lengthwise.models.assessment import AssessmentModel
from lengthwise.models.backend import Array
from lengthwise.models.errors import Caution
from lengthwise.models.observation.catch import Catch
from lengthwise.models.observation.index import Indices
from lengthwise.models.observation.length_history import LengthHistory
from lengthwise.models.observation.mean_length_series import MeanLengthSeries
from lengthwise.models.observation.observation import Comparison
from lengthwise.models.observation.smooth_quantiles import LEVELS

_TOO_MANY_SDS = 2.58  # One series in a hundred would stray so far by chance.
_LEAST_YEARS = 4


class _Source(NamedTuple):
    """Log values less their expectation, by (draw, value): as observed, and for replicates."""

    name: str
    years: Array
    errors: Array
    by_chance: Array

    def trends(self, first: float = -np.inf, last: float = np.inf) -> tuple[float, float]:
        """The mean slope of its errors in these years, and the SD that chance would give it."""
        within = (first <= self.years) & (self.years <= last)
        if len(np.unique(self.years[within])) < _LEAST_YEARS:
            return 0.0, np.inf
        centred = np.where(within, self.years - self.years[within].mean(), 0)
        weights = centred / np.sum(centred**2)
        return float(np.mean(self.errors @ weights)), float(np.std(self.by_chance @ weights))


def _source(name: str, years: Array, compared: Comparison, own: Any = slice(None)) -> _Source:
    assert compared.term is not None
    expected = compared.term.mean[:, own]  # type: ignore[union-attr]
    errors = compared.observed[own] - expected
    return _Source(name, years, errors, compared.replicates[:, own] - expected)


def _sources(model: AssessmentModel, compared: Mapping[str, Comparison]) -> list[_Source]:
    sources = []
    for part in model.observations:
        if isinstance(part, Catch):
            sources.append(_source("the catch", part.years, compared["log_catch"]))
        elif isinstance(part, Indices):
            which = np.repeat(range(len(part.series)), [len(x.years) for x in part.series])
            for i, index in enumerate(part.series):
                name = "the index" if index.name == "index" else f"the index {index.name!r}"
                sources.append(_source(name, index.years, compared["log_index"], which == i))
        elif isinstance(part, MeanLengthSeries):
            in_mm = _source("the mean length", part.years, compared["mean_length"])
            shares = (x / part.means for x in (in_mm.errors, in_mm.by_chance))
            sources.append(_Source(in_mm.name, in_mm.years, *shares))
        elif isinstance(part, LengthHistory):
            years = np.repeat(part.years, len(LEVELS))
            for gear in np.unique(part.gear):
                own = np.repeat(part.gear == gear, len(LEVELS))
                whose = f" of {part.gears.names[gear]!r}" if len(part.gears.names) > 1 else ""
                name = f"the lengths{whose}"
                sources.append(_source(name, years[own], compared["log_quantiles"], own))
    return sources


def _warning(finding: str) -> Caution:
    return Caution(
        "sources-disagree",
        finding,
        remedy="See plot_fit(). Look for a change of gear, grounds or reporting, and fit again "
        "without the series that you trust less.",
    )


def _between_indices(sources: list[_Source]) -> dict[tuple[str, str], Caution]:
    """Two indices follow one stock, so its trend drops out of the difference in their errors."""
    warnings = {}
    indices = [source for source in sources if source.name.startswith("the index")]
    for one, other in itertools.combinations(indices, 2):
        shared = max(one.years[0], other.years[0]), min(one.years[-1], other.years[-1])
        (slope, sd), (other_slope, other_sd) = one.trends(*shared), other.trends(*shared)
        if abs(slope - other_slope) > _TOO_MANY_SDS * np.hypot(sd, other_sd):
            faster, slower = (one, other) if slope > other_slope else (other, one)
            warnings[one.name, other.name] = _warning(
                f"Two sources disagree: from {shared[0]} to {shared[1]}, {faster.name} gains "
                f"{np.expm1(abs(slope - other_slope)):.0%} a year on {slower.name}."
            )
    return warnings


def check(
    model: AssessmentModel, compared: Mapping[str, Comparison]
) -> tuple[list[Caution], dict[str, Any]]:
    """Warnings, and each source's trend away from the fit, in SDs of what chance would give."""
    sources = _sources(model, compared)
    if len(sources) == 1:
        return [], {}
    pairs = _between_indices(sources)
    warnings = list(pairs.values())
    departures = {}
    for source in sources:
        slope, sd = source.trends()
        departures[source.name] = slope / sd
        if abs(slope / sd) > _TOO_MANY_SDS and not any(source.name in pair for pair in pairs):
            others = " and ".join(other.name for other in sources if other is not source)
            warnings.append(
                _warning(
                    f"The sources disagree: {source.name} went {'up' if slope > 0 else 'down'} by "
                    f"{abs(slope):.1%} a year more than {others} allow."
                )
            )
    return warnings, {"trend_of_errors": departures}
