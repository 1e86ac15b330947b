"""A posterior as a rough mixture of Laplace's approximations, strung along the level of fishing.

One normal distribution around the mode is too narrow towards light fishing, where the data say less
of everything else, and it cannot hold two modes. So the posterior is cut into overlapping slices of
that level. Each slice has its own mode and curvature, and a weight from its evidence.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy.special import logsumexp, softmax

from lengthwise.models.backend import Array
from lengthwise.models.normal_scores import NormalScores

# Slices are bells whose sum is flat. Their spacing and SD are in SDs of the level's prior.
_SPACING = 0.8
_WIDTH = 0.5
_SLICES_EACH_WAY = 5
# Light fishing of small fish can explain the data as well as heavy fishing of large ones, with a
# valley between. So searches start afresh in these slices, and each works outwards from there.
_FIRST_SLICES = (0, -3, 2)
_SAME = 0.3  # Two searches whose log evidence is this close have found one mode.
_NEGLIGIBLE = 9.0  # in log evidence, below the best slice
_LEVELLING = 0.5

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
    log_evidence: float = 0.0

    def standardised(self, points: Array) -> Array:
        return (points - self.centre) @ self.directions * self.curvatures**0.5

    def at(self, standardised: Array) -> Array:
        return self.centre + standardised / self.curvatures**0.5 @ self.directions.T


def _eigen(matrix: Array) -> tuple[Array, Array]:
    """With signs that are the same on every machine."""
    values, vectors = np.linalg.eigh(matrix)
    return values, vectors * np.where(vectors.sum(axis=0) < 0, -1, 1)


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
        curvatures, directions = _eigen(slopes @ slopes.T)
        curvatures = np.maximum(curvatures, 0.1)
        gradient = (heights[1:] - heights[0]) / _DIFFERENCE
        steps = gradient @ directions / (curvatures + _DAMPINGS) @ directions.T
        tried = point + np.concatenate([stride * steps for stride in _STRIDES])
        reached = target.log_density(tried) - off_level(tried) ** 2 / 2
        if reached.max() < heights[0] + _LEAST_GAIN:
            break
        point = tried[reached.argmax()]
    return Normal(point, directions, curvatures, heights[0] - np.log(curvatures).sum() / 2)


@dataclass(frozen=True)
class Mixture:
    """The best of the `normals` is the first."""

    normals: list[Normal]
    weights: Array

    @classmethod
    def of_slices(cls, slices: list[Normal]) -> Self:
        """Their evidence is rough, so their weights are partly levelled."""
        slices = sorted(slices, key=lambda x: -x.log_evidence)
        slices = [x for x in slices if x.log_evidence > slices[0].log_evidence - _NEGLIGIBLE]
        return cls(slices, softmax([_LEVELLING * x.log_evidence for x in slices]))

    @classmethod
    def prior(cls, unknowns: int) -> Self:
        return cls([Normal(np.zeros(unknowns), np.eye(unknowns), np.ones(unknowns))], np.ones(1))

    @classmethod
    def like(cls, points: Array) -> Self:
        """One normal. It keeps the prior's spread wherever theirs differs only by chance."""
        variances, directions = _eigen(np.cov(points.T))
        by_chance = np.sqrt(points.shape[1] / len(np.unique(points[:, 0])))
        differs = np.abs(np.sqrt(np.abs(variances)) - 1) > by_chance
        curvatures = np.where(differs, 1 / np.maximum(variances, 1e-6), 1.0)
        return cls([Normal(points.mean(axis=0), directions, curvatures)], np.ones(1))

    @property
    def mode(self) -> Array:
        return self.normals[0].centre

    def log_density(self, points: Array) -> Array:
        return logsumexp(self.log_densities(points), axis=1)

    def moved(self, points: Array, own: Array, strides: Array, rng: np.random.Generator) -> Array:
        """Each within its `own` normal, by a step that leaves that as it is (Cotter et al. 2013).

        At a stride of one, it is a new draw.
        """
        moved = strides * rng.standard_normal(points.shape)
        kept = np.sqrt(1 - strides**2)
        for i, normal in enumerate(self.normals):
            rows = own == i
            moved[rows] = normal.at(kept[rows] * normal.standardised(points[rows]) + moved[rows])
        return moved

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        own = rng.choice(len(self.normals), count, p=self.weights)
        return self.moved(np.zeros((count, len(self.mode))), own, np.ones((count, 1)), rng)

    def log_densities(self, points: Array) -> Array:
        """By (point, normal), each with its weight, and but for a constant."""
        each = [
            (np.log(x.curvatures).sum() - (x.standardised(points) ** 2).sum(axis=1)) / 2
            for x in self.normals
        ]
        return np.column_stack(each) + np.log(self.weights)


def _search_from(target: NormalScores, first: int, slices: dict[int, Normal]) -> None:
    """Adds to `slices`, or betters them, until it meets an earlier search or has no weight left."""

    def goes_on(index: int, found: Normal, before: float) -> bool:
        known = slices[index].log_evidence if index in slices else -np.inf
        if found.log_evidence > known:
            slices[index] = found
        if not np.isfinite(found.log_evidence) or abs(found.log_evidence - known) < _SAME:
            return False
        best = max(x.log_evidence for x in slices.values())
        return found.log_evidence > min(best - _NEGLIGIBLE, before)

    start = _of_slice(target, first * _SPACING, first * _SPACING * target.level)
    if not goes_on(first, start, -np.inf):
        return
    for way in (-1, 1):
        last = start
        for index in range(first + way, way * (_SLICES_EACH_WAY + 1), way):
            found = _of_slice(target, index * _SPACING, last.centre)
            if not goes_on(index, found, last.log_evidence):
                break
            last = found


def approximate(target: NormalScores) -> Mixture | None:
    """None if no stock near the prior's centre could give the observations. No seed changes it."""
    slices: dict[int, Normal] = {}
    for first in _FIRST_SLICES:
        _search_from(target, first, slices)
    return Mixture.of_slices(list(slices.values())) if slices else None
