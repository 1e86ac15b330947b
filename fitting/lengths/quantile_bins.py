"""A sample as a few counts between its own quantiles, worth what its design makes it worth."""

import numpy as np

from lengthwise.data.lengths.sample import Sample
from lengthwise.fitting.lengths import statistics
from lengthwise.models.backend import Array

_LEVELS = np.array([0.03, 0.1, 0.25, 0.45, 0.65, 0.8, 0.9, 0.96, 0.99])


def independent_fish(sample: Sample, lengths: statistics.Distribution) -> float:
    """As many independent fish as would give the mean of all lengths its standard error."""
    mean, se = statistics.mean_and_se(sample.fish, sample.design)
    variance = np.average((lengths.distinct - mean) ** 2, weights=lengths.weight)
    return float(min(statistics.effective_count(sample.fish, sample.design), variance / se**2 + 1))


def _nearest_to_levels(below: Array) -> Array:
    """The positions of those shares that are nearest to each level."""
    return np.unique([np.abs(below - level).argmin() for level in _LEVELS])


def between_quantiles(edges: Array, counts: Array) -> tuple[Array, Array]:
    """Those of the edges that are nearest to each gear's quantiles, and the counts between them.

    `counts` are by (gear, bin), with an open bin at each end.
    """
    below = counts.cumsum(axis=1)[:, :-1] / counts.sum(axis=1, keepdims=True)
    kept = np.unique(np.concatenate([_nearest_to_levels(of_gear) for of_gear in below]))
    return edges[kept], np.add.reduceat(counts, np.r_[0, kept + 1], axis=-1)


def quantile_bins(sample: Sample) -> tuple[Array, Array]:
    """Cuts, and the fish below, between and above them.

    A cut lies at the edge of a file's bin or between two distinct lengths, never within a tie.
    """
    lengths = statistics.Distribution(sample)
    below = lengths.weight.cumsum() / lengths.weight.sum()
    shorter, longer = below[:-1], lengths.lower[1:]
    nearest = _nearest_to_levels(shorter)
    cuts = (lengths.lower[:-1] + lengths.width[:-1] + longer)[nearest] / 2
    shares = np.diff(shorter[nearest], prepend=0, append=1)
    return cuts, shares * independent_fish(sample, lengths)
