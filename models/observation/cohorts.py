"""Dated length samples as mixtures of yearly cohorts on one growth curve.

Each cohort is normal in length, has a strength of its own, dies at a steady rate until old age,
and is seen through logistic selection. The peaks tell how fast fish grow, and the tail how far.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from lengthwise.models.backend import Array
from lengthwise.models.life_history.growth import length_at_age, seasonal_age
from lengthwise.models.population.growth_groups import middles
from lengthwise.models.population.ogives import ogive

# All are logarithms, but for the time of year at length zero and the season's cosine and sine.
# Fish die of old age at `lifetimes` divided by Z.
SHARED = (
    "Linf",
    "K",
    "Z",
    "t_anchor",
    "cosine",
    "sine",
    "CV",
    "spawning_sd",
    "SL50",
    "width",
    "lifetimes",
)
LINF, K, Z, ANCHOR, COSINE, SINE = range(6)
RECRUITMENT_SD = 0.7
# Cohorts are followed for this many times 1/K, within these years. Older fish are a plus group.
_FOLLOWED = 3.0
_AGES = (4, 22)
_AGEING = 12  # The greater this is, the more abruptly old fish die.
_STRAYS = 1e-4
_STEP = 1e-6


class _Parts(NamedTuple):
    """The first three are by (sample, age), and selection is by bin. Points may come before."""

    mean_length: Array
    sd: Array
    log_numbers: Array
    log_selection: Array

    def of_first_point(self) -> "_Parts":
        return _Parts(*(part[0] for part in self))


def season_of(cosine: Array, sine: Array) -> tuple[Array, Array]:
    """Its amplitude C, and the time of year of fastest growth."""
    return np.hypot(cosine, sine), np.arctan2(sine, cosine) / (2 * np.pi) % 1


@dataclass(frozen=True)
class Cohorts:
    """`born` is each cohort's year, by (sample, age). The last bin, above `edges`, is open.

    A point is `SHARED`, followed by each year's strength as a standard normal deviate.
    """

    edges: Array
    times: Array
    born: Array

    @classmethod
    def near(cls, edges: Array, times: Array, k: float, anchor: float) -> "Cohorts":
        """With enough ages for growth like this, from a cohort that is not yet born."""
        ages = np.arange(-1, np.clip(np.ceil(_FOLLOWED / k), *_AGES) + 1)
        return cls(edges, times, np.floor(times - anchor)[:, None] - ages)

    @cached_property
    def years(self) -> Array:
        return np.unique(self.born)

    @cached_property
    def _year(self) -> Array:
        return np.searchsorted(self.years, self.born)

    def _parts(self, shared: Array) -> _Parts:
        """For `SHARED` by (parameter, point)."""
        values = shared[..., None, None]
        linf, k, z = np.exp(values[:ANCHOR])
        cv, spawning_sd, sl50, width, lifetimes = np.exp(values[SINE + 1 :])
        anchor = values[ANCHOR]
        ages = self.born.shape[1]
        plus_group = np.arange(ages) == ages - 1

        age = self.times[:, None] - self.born - anchor
        grown = seasonal_age(age, anchor, *season_of(values[COSINE], values[SINE]))
        # The plus group takes the age at which a fish has the group's mean length.
        grown = grown + np.where(plus_group, np.log(np.expm1(-z - k) / np.expm1(-z)) / k, 0)
        mean = length_at_age(grown, linf, k, 0.0)
        sd = np.hypot(cv * mean, spawning_sd * k * (linf - mean))

        # Deaths start smoothly at birth, and rise again in old age.
        log_numbers = -z * np.logaddexp(0, 4 * age) / 4
        log_numbers = log_numbers - np.where(plus_group, np.log(-np.expm1(-z)), 0)
        mean_age = age + np.where(plus_group, 1 / np.expm1(z), 0)
        log_numbers = log_numbers - np.logaddexp(0, _AGEING * (mean_age * z / lifetimes - 1))
        sizes = np.r_[middles(self.edges), self.edges[-1]]
        return _Parts(mean, sd, log_numbers, np.log(ogive(sizes, sl50, sl50 * (1 + width))))

    def _caught(self, point: Array, parts: _Parts) -> tuple[Array, Array, Array]:
        """Each cohort's fish by (sample, age, bin); their weight; and the edges, standardised."""
        log_numbers = parts.log_numbers + RECRUITMENT_SD * point[len(SHARED) :][self._year]
        weight = np.exp(log_numbers[..., None] + parts.log_selection)
        z = (self.edges - parts.mean_length[..., None]) / parts.sd[..., None]
        return -weight * np.diff(ndtr(-z), append=0), weight, z

    def _with_strays(self, shares: Array) -> Array:
        return (1 - _STRAYS) * shares + _STRAYS / len(self.edges)

    def shares(self, point: Array) -> Array:
        """By (sample, bin)."""
        parts = self._parts(point[: len(SHARED), None]).of_first_point()
        fish = self._caught(point, parts)[0].sum(axis=1)
        return self._with_strays(fish / fish.sum(axis=1, keepdims=True))

    def slopes(self, point: Array) -> tuple[Array, Array]:
        """The shares, and their derivatives by (sample, bin, parameter)."""
        count = len(SHARED)
        # The first point is this one, and each of the others has one parameter moved.
        moved = self._parts(point[:count, None] + _STEP * np.eye(count, count + 1, 1))
        parts = moved.of_first_point()
        changes = _Parts(*(np.moveaxis(part[1:] - part[0], 0, -1) / _STEP for part in moved))
        caught, weight, z = self._caught(point, parts)
        density = np.exp(-0.5 * z * z) / (np.sqrt(2 * np.pi) * parts.sd[..., None])
        by_mean = -weight * np.diff(density, append=0)
        by_sd = -weight * np.diff(density * z, append=0)
        fish = caught.sum(axis=1)
        slopes = np.zeros((*fish.shape, len(point)))
        slopes[..., :count] = (
            by_mean.mT @ changes.mean_length
            + by_sd.mT @ changes.sd
            + caught.mT @ changes.log_numbers
            + fish[..., None] * changes.log_selection
        )
        slopes[np.arange(len(fish))[:, None], :, count + self._year] = RECRUITMENT_SD * caught
        total = fish.sum(axis=1, keepdims=True)
        slopes -= (fish / total)[..., None] * slopes.sum(axis=1, keepdims=True)
        return self._with_strays(fish / total), (1 - _STRAYS) * slopes / total[..., None]
