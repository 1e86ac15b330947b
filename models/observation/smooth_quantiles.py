"""Quantiles of log length that change smoothly with the shares of fish in bins.

A quantile is the smallest length plus every stretch of length at which fewer than its level of the
fish are shorter. Here that step is blurred. Observed and predicted fish go through the same sum, so
coarse bins bias neither, and a few stray fish count for almost nothing.
"""

import numpy as np

from lengthwise.models.backend import Array, Tensor, namespace

LEVELS = np.array([0.05, 0.2, 0.45, 0.7, 0.87, 0.96])
# The step is sharp enough that each quantile rests on the fish near its own level.
LEVEL_ODDS = (LEVELS / (1 - LEVELS)) ** 3
# With these, `share_below` is the normal distribution function to 0.002.
SHAPE = (0.8, 0.12, 0.017)


def share_below(z: Tensor) -> Tensor:
    y = z * (SHAPE[0] + z * z * (SHAPE[1] + z * z * SHAPE[2]))
    return 0.5 + 0.5 * y / namespace(y).sqrt(1 + y * y)


def stretches(edges: Array) -> Array:
    """The stretch of log length that each edge stands for."""
    logs = np.log(edges)
    return np.diff((logs[1:] + logs[:-1]) / 2, prepend=logs[0], append=logs[-1])


def log_quantiles(counts: Tensor, edges: Array) -> Tensor:
    """By (..., level), from fish in the bins below, between and above the edges."""
    below = counts.cumsum(axis=-1)[..., :-1] / counts.sum(axis=-1, keepdims=True)
    above = 1 - below + 1e-12
    odds = below / above
    cubed = odds * odds * odds
    by_level = [(level / (level + cubed)) @ stretches(edges) for level in LEVEL_ODDS]
    return np.log(edges[0]) + namespace(counts).stack(by_level, axis=-1)


def of_classes(
    numbers: Tensor, length: Tensor, sd: Tensor, selected: Tensor, edges: Array
) -> Tensor:
    """Log quantiles by (sample, level), of classes whose lengths are normal.

    `numbers` are by (sample, class), and `selected` by (sample, bin).
    """
    below = share_below((edges - length[..., None]) / sd[..., None])
    between = below[..., 1:] - below[..., :-1]
    in_bins = namespace(below).concatenate([below[..., :1], between, 1 - below[..., -1:]], axis=-1)
    return log_quantiles(numbers @ in_bins * selected + 1e-100, edges)


def sampling_covariance(shares: Array, edges: Array) -> Array:
    """That of the log quantiles of one fish, by the delta method. Divide it by the sample size."""
    step = 1e-6
    slopes = (
        log_quantiles(shares + step * np.eye(len(shares)), edges) - log_quantiles(shares, edges)
    ) / step
    return slopes.T * shares @ slopes
