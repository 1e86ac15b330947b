"""Dated length samples as mixtures of yearly cohorts on one growth curve.

Each cohort is normal in length, has a strength of its own, dies at a steady rate until old age,
and is seen through logistic selection. The peaks tell how fast fish grow, and the tail how far.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from lengthwise.models.backend import Array
from lengthwise.models.life_history.growth import length_at_age, seasonal_age
from lengthwise.models.population.growth_groups import middles
from lengthwise.models.population.ogives import ogive

# All are logarithms, but for the time of year at length zero and the season's cosine and sine.
SHARED: tuple[str, ...] = (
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
)
SHARED += ("lifetimes",)  # the age at which fish die of old age, times Z
LINF, K, Z, ANCHOR, COSINE, SINE = range(6)
RECRUITMENT_SD = 0.7
_FOLLOWED, _AGES = 3.0, (4, 22)  # in 1/K and in years; older fish are one group
_AGEING = 12  # how abruptly old fish die
_STRAYS = 1e-4
_STEP = 1e-6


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

    def _parts(self, shared: Array) -> tuple[Array, Array, Array, Array]:
        """For points by (parameter, point): the cohorts' mean lengths, SDs and log numbers by
        (point, sample, age), and log selection by (point, 1, bin)."""
        values = shared[..., None, None]
        linf, k, z = np.exp(values[:ANCHOR])
        cv, spawning_sd, sl50, width, lifetimes = np.exp(values[SINE + 1 :])
        anchor, oldest = values[ANCHOR], np.arange(self.born.shape[1]) == self.born.shape[1] - 1
        age = self.times[:, None] - self.born - anchor
        grown = seasonal_age(age, anchor, *season_of(values[COSINE], values[SINE]))
        grown = grown + oldest * np.log(np.expm1(-z - k) / np.expm1(-z)) / k
        mean = length_at_age(grown, linf, k, 0.0)
        sd = np.hypot(cv * mean, spawning_sd * k * (linf - mean))
        numbers = -z * np.logaddexp(0, 4 * age) / 4 - oldest * np.log(-np.expm1(-z))
        mean_age = age + oldest / np.expm1(z)
        numbers = numbers - np.logaddexp(0, _AGEING * (mean_age * z / lifetimes - 1))
        sizes = np.r_[middles(self.edges), self.edges[-1]]
        return mean, sd, numbers, np.log(ogive(sizes, sl50, sl50 * (1 + width)))

    def _caught(self, point: Array, parts: list[Array]) -> tuple[Array, Array, Array]:
        """Each cohort's fish by (sample, age, bin); their weight; and the edges, standardised."""
        mean, sd, numbers, selected = parts
        numbers = numbers + RECRUITMENT_SD * point[len(SHARED) :][self._year]
        weight = np.exp(numbers[..., None] + selected)
        z = (self.edges - mean[..., None]) / sd[..., None]
        return -weight * np.diff(ndtr(-z), append=0), weight, z

    def _with_strays(self, shares: Array) -> Array:
        return (1 - _STRAYS) * shares + _STRAYS / len(self.edges)

    def shares(self, point: Array) -> Array:
        """By (sample, bin)."""
        parts = [x[0] for x in self._parts(point[: len(SHARED), None])]
        fish = self._caught(point, parts)[0].sum(axis=1)
        return self._with_strays(fish / fish.sum(axis=1, keepdims=True))

    def slopes(self, point: Array) -> tuple[Array, Array]:
        """The shares, and their derivatives by (sample, bin, parameter)."""
        count = len(SHARED)
        moved = self._parts(point[:count, None] + _STEP * np.eye(count, count + 1, 1))
        parts = [x[0] for x in moved]
        d_mean, d_sd, d_numbers, d_selected = (
            np.moveaxis(x[1:] - x[0], 0, -1) / _STEP for x in moved
        )
        caught, weight, z = self._caught(point, parts)
        density = np.exp(-0.5 * z * z) / (np.sqrt(2 * np.pi) * parts[1][..., None])
        by_mean, by_sd = (-weight * np.diff(x, append=0) for x in (density, density * z))
        fish, pairs = caught.sum(axis=1), ((by_mean, d_mean), (by_sd, d_sd), (caught, d_numbers))
        slopes = np.zeros((*fish.shape, len(point)))
        slopes[..., :count] = (
            sum(x.mT @ change for x, change in pairs) + fish[..., None] * d_selected
        )
        slopes[np.arange(len(fish))[:, None], :, count + self._year] = RECRUITMENT_SD * caught
        total = fish.sum(axis=1, keepdims=True)
        slopes -= (fish / total)[..., None] * slopes.sum(axis=1, keepdims=True)
        return self._with_strays(fish / total), (1 - _STRAYS) * slopes / total[..., None]
