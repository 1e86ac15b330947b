"""A posterior as a mixture of Laplace's approximations, strung along the level of fishing.

One normal distribution around the mode is too narrow towards light fishing, where the data say less
of everything else, and it cannot hold two modes. So the posterior is cut into overlapping slices of
that level. Each slice has its own mode and curvature, and a weight from its evidence.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from lengthwise.models.backend import Array
from lengthwise.models.normal_scores import NormalScores

# Slices are bells whose sum is flat. Their spacing and SD are in SDs of the level's prior.
_SPACING = 0.8
_WIDTH = 0.5
_SLICES_EACH_WAY = 5
_FAR_OUTSIDE = 3  # in SDs of a slice
_NEGLIGIBLE = 9.0  # in log evidence, below the best slice

_DIFFERENCE = 1e-5
_MOST_STEPS = 40
_LEAST_GAIN = 0.03  # in log density
# Each step tries these at once, as Levenberg and Marquardt's method would one by one.
_DAMPINGS = np.array([0, 0.5, 2, 8, 30, 300, 1e4])[:, None]
_STRIDES = (2, 1, 0.5, 0.2)


class Normal(NamedTuple):
    """Its `directions` are columns, and it has a `curvature` along each."""

    centre: Array
    directions: Array
    curvatures: Array
    log_evidence: float

    def standardised(self, points: Array) -> Array:
        return (points - self.centre) @ self.directions * self.curvatures**0.5

    def at(self, standardised: Array) -> Array:
        return self.centre + standardised / self.curvatures**0.5 @ self.directions.T


def _of_slice(target: NormalScores, level: float, point: Array) -> Normal:
    """By Gauss and Newton's method, with all the differences as one batch of the model."""

    def off_level(points: Array) -> Array:
        return (points @ target.level - level) / _WIDTH

    for _ in range(_MOST_STEPS):
        around = point + _DIFFERENCE * np.eye(len(point) + 1, len(point), -1)
        heights, deviates = target.with_deviates(around)
        heights = heights - off_level(around) ** 2 / 2
        deviates = np.column_stack([deviates, off_level(around)])
        if not (np.isfinite(heights).all() and np.isfinite(deviates).all()):
            return Normal(point, np.eye(len(point)), np.ones(len(point)), -np.inf)
        slopes = (deviates[1:] - deviates[0]) / _DIFFERENCE
        curvatures, directions = np.linalg.eigh(slopes @ slopes.T)
        # An eigenvector's sign can differ between machines.
        directions *= np.where(directions.sum(axis=0) < 0, -1, 1)
        curvatures = np.maximum(curvatures, 0.1)
        gradient = (heights[1:] - heights[0]) / _DIFFERENCE
        steps = gradient @ directions / (curvatures + _DAMPINGS) @ directions.T
        tried = point + np.concatenate([stride * steps for stride in _STRIDES])
        reached = target.log_density(tried) - off_level(tried) ** 2 / 2
        if reached.max() < heights[0] + _LEAST_GAIN:
            break
        point = tried[reached.argmax()]
    return Normal(point, directions, curvatures, heights[0] - np.log(curvatures).sum() / 2)


def _next_slice(target: NormalScores, level: float, point: Array) -> Normal:
    """A search that ends far outside its slice may have been held back by a valley."""
    found = _of_slice(target, level, point)
    short = level - found.centre @ target.level
    if abs(short) < _FAR_OUTSIDE * _WIDTH:
        return found
    beyond = _of_slice(target, level, found.centre + short * target.level)
    return max(found, beyond, key=lambda normal: normal.log_evidence)


@dataclass(frozen=True)
class Mixture:
    normals: list[Normal]

    @property
    def weights(self) -> Array:
        return softmax([normal.log_evidence for normal in self.normals])

    @property
    def mode(self) -> Array:
        return self.normals[self.weights.argmax()].centre

    def log_densities(self, points: Array) -> Array:
        """By (point, normal), each with its weight, and but for a constant."""
        each = [
            (np.log(x.curvatures).sum() - (x.standardised(points) ** 2).sum(axis=1)) / 2
            for x in self.normals
        ]
        return np.column_stack(each) + np.log(self.weights)


def approximate(target: NormalScores) -> Mixture | None:
    """None if no stock near the prior's centre could give the observations. No seed changes it."""
    normals = [_of_slice(target, 0.0, np.zeros(len(target.level)))]
    for way in (-1, 1):
        last = normals[0]
        for level in way * _SPACING * np.arange(1, _SLICES_EACH_WAY + 1):
            last = _next_slice(target, level, last.centre)
            normals.append(last)
            if last.log_evidence < max(x.log_evidence for x in normals) - _NEGLIGIBLE:
                break
    best = max(x.log_evidence for x in normals)
    if not np.isfinite(best):
        return None
    return Mixture([x for x in normals if x.log_evidence > best - _NEGLIGIBLE])
