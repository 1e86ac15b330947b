"""A sample's fish as counts in length bins, by year or by date."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from lengthwise.data.lengths.record import SampleRecord
from lengthwise.data.lengths.sample import Sample, lower_edges
from lengthwise.data.reading.dates import decimal_years
from lengthwise.data.reading.table import listed
from lengthwise.fitting.lengths import statistics
from lengthwise.fitting.lengths.sample import sample_of
from lengthwise.models.backend import Array
from lengthwise.models.errors import Caution, InputError

_MOST_DEFAULT_BINS = 40
_MOST_BINS = 500
_WIDTHS = np.array([1, 2, 5, 10, 20, 30, 50, 100, 200, 500, 1000])
_TOUCHING = 1e-3  # mm


@dataclass(frozen=True)
class Frequencies:
    """`by_gear` is by (gear, time, bin). `record` is the sample's, with notes on the binning."""

    edges: Array
    times: Array
    by_gear: Array
    record: SampleRecord
    gears: tuple[str, ...] = ()  # none, unless the sample keeps them apart

    @cached_property
    def counts(self) -> Array:
        return self.by_gear.sum(axis=0)


def _file_edges(sample: Sample) -> Array:
    """The file's own bins, with any gaps between them filled by empty ones."""
    first = np.unique(sample.fish["length"], return_index=True)[1]
    widths = sample.fish["width"][first]
    middle = lower_edges(sample.fish)[first] + widths / 2
    edges = [middle[0] - widths[0] / 2]
    for centre, width in zip(middle, widths, strict=True):
        gap = centre - width / 2 - edges[-1]
        if gap < -_TOUCHING:
            raise InputError(
                f"The bins of {sample.record.source} are uneven, and their midpoints do not "
                f"say where the one at {centre:g} mm starts. Label them by their lower edges.",
                code="ambiguous-file",
            )
        if gap > _TOUCHING:
            edges += list(edges[-1] + np.linspace(0, gap, max(1, round(gap / width)) + 1)[1:])
        edges.append(centre + width / 2)
    return np.array(edges)


def _edges(sample: Sample, width: float | None, notes: list[str]) -> Array:
    length = sample.fish["length"]
    if "width" not in sample.fish:
        step = np.diff(sample.tallied[0]).min(initial=np.inf)
        if width is None:
            width = _WIDTHS[np.argmax(length.max() <= _WIDTHS * _MOST_DEFAULT_BINS)]
            # Bins that hold unequal numbers of the measuring board's marks would show false peaks.
            width = step * math.ceil(width / step - 1e-3) if width / 8 < step < np.inf else width
        notes.append(f"Lengths are in bins of {width:.4g} mm.")
        first, last = ((x + _TOUCHING) // width for x in (length.min(), length.max()))
        return width * np.arange(first, min(last + 2, first + _MOST_BINS + 2))
    edges = _file_edges(sample)
    narrowest = np.diff(edges).min()
    merged = math.ceil((len(edges) - 1) / _MOST_DEFAULT_BINS)
    if width is not None:
        merged = round(width / narrowest)
        if np.ptp(np.diff(edges)) > _TOUCHING or abs(merged * narrowest - width) > 1e-3 * width:
            raise InputError(
                f"bin_width ({width:g} mm) is not a multiple of every bin of the file; the "
                f"narrowest is {narrowest:g} mm. Give a multiple, or drop bin_width.",
                code="bad-value",
            )
    if merged > 1:
        notes.append(f"The file's bins are merged, {merged} to one.")
    spare = np.arange(1, 1 + -(len(edges) - 1) % merged)
    return np.r_[edges, edges[-1] + spare * (edges[-1] - edges[-2])][::merged]


def _dates(sample: Sample, warnings: list[Caution]) -> Array | None:
    if "period" not in sample.fish:
        return None
    name, order = sample.record.source, sample.record.options.get("dates")
    used = np.unique(sample.fish["period"])
    empty = [text for i, text in enumerate(sample.listed_periods) if text and i not in used]
    if empty:
        warnings.append(
            Caution("rows-left-out", f"Samples with no fish were skipped: {listed(empty)}.")
        )
    years = np.full(len(sample.periods), np.nan)
    years[used] = decimal_years([sample.periods[i] for i in used], order, name)
    return years[sample.fish["period"]]


def frequencies(lengths: Any, bin_width: float | None, by: str | None) -> Frequencies:
    """`by` is "year", "numbered_year", "date" or None. Without it, fish are at time NaN."""
    sample = sample_of(lengths)
    fish, name = sample.fish, sample.record.source
    if sample.means:
        raise InputError(
            f"{name} holds mean lengths. Give the lengths themselves, or their bins.",
            code="unusable-table",
        )
    notes, warnings = list(sample.record.notes), list(sample.record.warnings)
    edges = _edges(sample, bin_width, notes)
    if not 5 <= len(edges) - 1 <= _MOST_BINS:
        raise InputError(
            f"The lengths of {name} fill {'too few' if len(edges) < 6 else 'too many'} bins: "
            f"from 5 to {_MOST_BINS} are needed. Check the unit, or change bin_width.",
            code="too-few-data",
        )

    time = _dates(sample, warnings) if by == "date" else fish.get(by or "")
    if time is None or np.isnan(time).all():
        time = np.full(len(fish["count"]), np.nan)
    times, index = np.unique(time, return_inverse=True)
    codes, gear = np.unique(fish["gear"], return_inverse=True) if sample.gears else ([0], 0)
    index, shape = gear * len(times) + index, (len(codes), len(times), len(edges) - 1)
    cell = index * shape[2] + np.searchsorted(edges, fish["length"] + _TOUCHING) - 1
    weight = statistics.weights(fish, sample.design)
    counts = np.bincount(cell, weight, math.prod(shape)).reshape(-1, shape[2])
    # Survey weights shape each sample, and its effective number of fish sizes it.
    squares = np.bincount(index, weight**2 / fish["count"], len(counts))
    counts *= (counts.sum(axis=1) / np.where(squares > 0, squares, 1))[:, None]
    counts, gears = counts.reshape(shape), [sample.gears[i] for i in codes if sample.gears]
    if len(times) > 1 and np.isnan(times[-1]):
        warnings.append(
            Caution(
                "rows-left-out", f"{counts[:, -1].sum():,.0f} fish have no {by}, and were left out."
            )
        )
        times, counts = times[:-1], counts[:, :-1]
    if gears == [""]:
        raise InputError(
            f"The column of gears in {name} is empty. Name another, or drop gear.",
            code="unusable-table",
        )
    if "" in gears:
        blank = gears.index("")
        warnings.append(
            Caution(
                "rows-left-out", f"{counts[blank].sum():,.0f} fish have no gear, and were left out."
            )
        )
        counts, gears = np.delete(counts, blank, axis=0), list(filter(None, gears))
        sampled = counts.any(axis=(0, 2))
        times, counts = times[sampled], counts[:, sampled]
    record = replace(sample.record, notes=notes, warnings=warnings, n=float(counts.sum()))
    return Frequencies(edges, times, counts, record, tuple(gears))
