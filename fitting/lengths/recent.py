"""Which years of a sample describe the stock as it is now."""

from dataclasses import replace

import numpy as np

from lengthwise.data.lengths.sample import Sample
from lengthwise.data.lengths.screening import tally
from lengthwise.fitting.lengths import statistics
from lengthwise.models.backend import Array, take

_YEARS = 3
_LEAST_FISH = 50
# As shares of the mean length. A single year must differ by more, since year classes move it too.
_DIFFER, _DIFFER_IN_FEWER_YEARS = 0.03, 0.08
_SURE = 3.0  # standard errors
_CV_BEHIND_A_MEAN = 0.25  # A file of means does not say how its fish scatter.


def _start_of_change(years: Array, fish: Array, means: Array, cv: float, least: int) -> int:
    """The position from which the later years differ most surely from the earlier; or else 0."""
    best, surest = 0, _SURE
    overall = np.average(means, weights=fish)
    for start in range(1, len(years) - least + 1):
        earlier, later = slice(start), slice(start, None)
        if fish[later].sum() < _LEAST_FISH:
            break
        before, after = (np.average(means[x], weights=fish[x]) for x in (earlier, later))
        gap = abs(after - before) / overall
        z = gap / (cv * np.sqrt(1 / fish[earlier].sum() + 1 / fish[later].sum()))
        needed = _DIFFER if len(years) - start >= _YEARS else _DIFFER_IN_FEWER_YEARS
        if gap >= needed and z > surest:
            best, surest = start, z
    return best


def recent_part(sample: Sample, lc: float | None) -> tuple[Sample, str | None]:
    """The fish since the last change in their mean length; and a sentence, if there was one."""
    year = sample.fish.get("year")
    if year is None:
        return sample, None
    is_counted = np.isfinite(year) & (sample.fish["length"] >= (lc or 0))
    counted = take(sample.fish, np.flatnonzero(is_counted & (sample.fish["count"] > 0)))
    years, position = np.unique(counted["year"], return_inverse=True)
    if len(years) < 2:
        return sample, None
    length, weight = counted["length"], statistics.weights(counted, sample.design)
    fish = np.bincount(position, counted["count"])
    means = np.bincount(position, weight * length) / np.bincount(position, weight)
    cv = np.sqrt(np.average((length / means[position] - 1) ** 2, weights=weight))
    # The error of a file of means comes from the scatter of its years, and so needs several.
    cv, least = (_CV_BEHIND_A_MEAN, _YEARS) if sample.means else (max(cv, 0.01), 1)

    first = 0
    while later := _start_of_change(years[first:], fish[first:], means[first:], cv, least):
        first += later
    if not first:
        return sample, None

    kept = take(sample.fish, np.flatnonzero(year >= years[first]))
    before, after = (
        np.average(means[x], weights=fish[x]) for x in np.split(np.arange(len(years)), [first])
    )
    span = f"{years[first]:.0f}" + (f"-{years[-1]:.0f}" if first < len(years) - 1 else "")
    sentence = (
        f"This is of {span} alone, since the years differ: the fish averaged {after:.0f} mm then, "
        f"and {before:.0f} mm before."
    )
    tallied = tally(kept["length"], kept["count"])
    return replace(sample, fish=kept, tallied=tallied), sentence
