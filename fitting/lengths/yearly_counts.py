"""Each year's histogram, as the indicators need it and as a result keeps it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lengthwise.data import checks
from lengthwise.data.lengths.record import SampleRecord
from lengthwise.data.lengths.sample import Sample
from lengthwise.fitting.lengths import statistics
from lengthwise.fitting.lengths.quantile_bins import independent_fish
from lengthwise.fitting.results.quantities import UNDATED
from lengthwise.models.backend import Array
from lengthwise.models.errors import InputError
from lengthwise.models.observation.largest_fish import LMAX_LEVEL

_BINS = (3, 2000)
_YEARS_KEPT = 10
_TOUCHING = 1e-3  # mm


class YearlyCounts(NamedTuple):
    """`shares` are by (year, bin). `effective` is the independent fish that each year is worth."""

    edges: Array
    years: Array
    fish: Array
    effective: Array
    shares: Array


def _edges(lengths: statistics.Distribution, bin_width: float | None) -> Array:
    if bin_width is None:
        return statistics.histogram(lengths, float(lengths.at(np.array(LMAX_LEVEL))))[0]
    width = checks.length("bin_width", bin_width)
    first, last = (lengths.distinct[[0, -1]] + _TOUCHING) // width
    if not _BINS[0] <= last - first + 1 <= _BINS[1]:
        raise InputError(
            f"bin_width ({width:g} mm) gives {last - first + 1:,.0f} bins, and from {_BINS[0]} to "
            f"{_BINS[1]:,} are needed. Give another, in mm.",
            code="bad-value",
        )
    if width < lengths.width.max() - _TOUCHING:
        raise InputError(
            f"bin_width ({width:g} mm) is finer than the file's bins ({lengths.width.max():g} mm). "
            "Give a wider one, or drop it.",
            code="bad-value",
        )
    return width * np.arange(first, last + 2)


def yearly_counts(sample: Sample, bin_width: float | None = None) -> YearlyCounts:
    """Bins of a given width start from zero, as those of ICES do. Fish with no year are UNDATED."""
    fish = sample.fish
    lengths = statistics.Distribution(sample)
    edges = _edges(lengths, bin_width)
    bins = len(edges) - 1
    year = np.nan_to_num(fish.get("year", np.full(len(fish["count"]), np.nan)), nan=UNDATED)
    years, row = np.unique(year.astype(int), return_inverse=True)
    column = np.searchsorted(edges[1:-1], fish["length"] + _TOUCHING)
    weights = statistics.weights(fish, sample.design)
    totals = np.bincount(row * bins + column, weights, len(years) * bins).reshape(-1, bins)
    counted = np.bincount(row, fish["count"])
    shares = totals / totals.sum(axis=1, keepdims=True)
    is_random = sample.design.stratum_of_cluster is None and sample.design.areas is None
    worth = 1.0 if is_random else independent_fish(sample, lengths) / counted.sum()
    return YearlyCounts(edges, years, counted, worth * counted, shares)


def with_recent_years(record: SampleRecord, sample: Sample) -> SampleRecord:
    """A result's record of its lengths, with the histograms of their last years."""
    if sample.means:
        return record
    counts = yearly_counts(sample)
    recent = {name: x[-_YEARS_KEPT:].round(6).tolist() for name, x in counts._asdict().items()}
    return replace(record, recent_years=recent | {"edges": counts.edges.tolist()})


def recent_years(record: SampleRecord | None) -> YearlyCounts | None:
    """None if the result kept none, as from a file of means."""
    if record is None or not record.recent_years:
        return None
    return YearlyCounts(**{name: np.array(x) for name, x in record.recent_years.items()})
