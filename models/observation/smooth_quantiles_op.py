"""The compiled form of `smooth_quantiles.of_classes`, for one draw.

A name that starts with by_ is the log density's derivative in that quantity.
"""

import math

import numpy as np

from lengthwise.models.backend import Array
from lengthwise.models.kernels import Kernel, compiled
from lengthwise.models.observation.smooth_quantiles import LEVEL_ODDS, SHAPE, share_below

_share_below = compiled(share_below)


@compiled
def _stretches(edges: Array) -> Array:
    stretches = np.zeros(len(edges))
    for j in range(len(edges) - 1):
        half = math.log(edges[j + 1] / edges[j]) / 2
        stretches[j] += half
        stretches[j + 1] += half
    return stretches


@compiled
def _in_bins(length: Array, sd: Array, edges: Array) -> Array:
    """Each class's shares by bin."""
    shares = np.empty((len(length), len(edges) + 1))
    below = np.zeros(len(edges) + 2)
    below[-1] = 1
    for c in range(len(length)):
        for j in range(len(edges)):
            below[j + 1] = _share_below((edges[j] - length[c]) / sd[c])
        for b in range(len(edges) + 1):
            shares[c, b] = below[b + 1] - below[b]
    return shares


@compiled
def _cumulative(fish: Array, selected: Array) -> tuple[Array, float]:
    """The share of the catch below each edge, and the whole catch."""
    below = np.empty(len(fish))
    total = 0.0
    for b in range(len(fish)):
        total += fish[b] * selected[b] + 1e-100
        below[b] = total
    for b in range(len(fish)):
        below[b] /= total
    return below, total


@compiled
def _quantiles(numbers: Array, length: Array, sd: Array, selected: Array, edges: Array) -> Array:
    # The copies are contiguous, which the loops need to be quick.
    edges = edges.copy()
    selected = selected.copy()
    fish = numbers.copy() @ _in_bins(length.copy(), sd.copy(), edges)
    stretches = _stretches(edges)
    quantiles = np.empty((len(fish), len(LEVEL_ODDS)))
    for sample in range(len(fish)):
        below, _ = _cumulative(fish[sample], selected[sample])
        for level, odds in enumerate(LEVEL_ODDS):
            total = math.log(edges[0])
            for j in range(len(edges)):
                longer = odds * (1 - below[j]) ** 3
                total += stretches[j] * longer / (longer + below[j] ** 3)
            quantiles[sample, level] = total
    return quantiles


@compiled
def _quantile_slopes(
    numbers: Array, length: Array, sd: Array, selected: Array, edges: Array, by_quantiles: Array
) -> tuple[Array, Array, Array, Array]:
    edges = edges.copy()
    selected = selected.copy()
    numbers = numbers.copy()
    shares = _in_bins(length.copy(), sd.copy(), edges)
    fish = numbers @ shares
    stretches = _stretches(edges)
    by_fish = np.empty(fish.shape)
    by_selected = np.empty(fish.shape)
    for sample in range(len(fish)):
        below, total = _cumulative(fish[sample], selected[sample])
        by_below = np.zeros(len(below))
        for level, odds in enumerate(LEVEL_ODDS):
            weight = -3 * odds * by_quantiles[sample, level]
            for j in range(len(edges)):
                rest = 1 - below[j]
                steepness = (below[j] * rest / (odds * rest**3 + below[j] ** 3)) ** 2
                by_below[j] += weight * stretches[j] * steepness
        by_caught = 0.0
        for j in range(len(edges)):
            by_caught -= by_below[j] * below[j] / total
        for b in range(len(below) - 1, -1, -1):
            by_caught += by_below[b] / total
            by_fish[sample, b] = by_caught * selected[sample, b]
            by_selected[sample, b] = by_caught * fish[sample, b]

    by_shares = numbers.T @ by_fish
    by_length = np.empty(len(length))
    by_sd = np.empty(len(length))
    for c in range(len(length)):
        mean = length[c]
        spread = sd[c]
        in_length = 0.0
        in_sd = 0.0
        for j in range(len(edges)):
            z = (edges[j] - mean) / spread
            y = z * (SHAPE[0] + z * z * (SHAPE[1] + z * z * SHAPE[2]))
            y_in_z = SHAPE[0] + z * z * (3 * SHAPE[1] + z * z * 5 * SHAPE[2])
            density = 0.5 * y_in_z / ((1 + y * y) * math.sqrt(1 + y * y))
            by_z = density * (by_shares[c, j] - by_shares[c, j + 1])
            in_length -= by_z
            in_sd -= by_z * z
        by_length[c] = in_length / spread
        by_sd[c] = in_sd / spread
    return by_fish @ shares.T, by_length, by_sd, by_selected


of_classes = Kernel(_quantiles, [2], _quantile_slopes, differentiable=4)
