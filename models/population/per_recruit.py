"""Yield and spawning potential per recruit, for many life histories at once."""

import copy
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit

from lengthwise.models.backend import Array, Tensor
from lengthwise.models.life_history.growth import Traits, age_at, length_at_age
from lengthwise.models.life_history.mortality import CHARNOV, charnov, gislason
from lengthwise.models.population.equilibrium import (
    capture_age,
    mean_length,
    spawning_potential_ratio,
    yield_per_recruit,
)
from lengthwise.models.population.ogives import ogive

SELECTIVITIES = ("knife-edge", "logistic", "dome")
MORTALITIES = ("constant", "charnov", "gislason")

_MONTHLY_YEARS = 20
_LATER_CLASSES = 40
_UNLIMITED_AGE = 300.0


@dataclass(frozen=True)
class Schedule:
    """How fish are caught, die and spawn. The defaults are those of the assessment."""

    selectivity: str = "knife-edge"
    width: float = 0.2  # from 50% to 95% selection, as a share of Lc
    mortality: str = "constant"
    spawning_months: tuple[int, ...] | None = None
    weight_exponent: float = 3.0
    age_limit: float = 1.0

    @property
    def has_closed_form(self) -> bool:
        return (self.selectivity, self.mortality, self.spawning_months) == (
            "knife-edge",
            "constant",
            None,
        )

    def blocks(self, draws: int) -> list[Array]:
        """Groups of draws whose arrays stay in the processor's cache."""
        return np.array_split(np.arange(draws), -(-draws // (2500 if self.has_closed_form else 50)))

    def stock(self, traits: Traits, lc: Tensor) -> "Continuous | Monthly":
        return (Continuous if self.has_closed_form else Monthly)(self, traits, lc)


@dataclass(frozen=True)
class Continuous:
    """The assessment's own equations."""

    schedule: Schedule
    traits: Traits
    lc: Tensor

    def caught_from(self, lc: Tensor) -> "Continuous":
        return replace(self, lc=lc)

    def spr(self, f: Tensor) -> Array:
        own = self.schedule
        return spawning_potential_ratio(self.traits, f, self.lc, own.weight_exponent, own.age_limit)

    def ypr(self, f: Tensor) -> Array:
        own = self.schedule
        return yield_per_recruit(self.traits, f, self.lc, own.weight_exponent, own.age_limit)

    def mean_length(self, f: Tensor) -> Array:
        with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
            found = mean_length(self.traits, f + self.traits["M"], self.lc)
        return np.where(self.lc < self.traits["LAmax"], found, np.nan)


class Monthly:
    """Monthly age classes, then wider ones for old fish (after Garcia-Carreras et al. 2016).

    Optional traits: `Amax`; `b`, a weight exponent; `maturity_slope`, for a logistic ogive in
    age; and `charnov_0` and `charnov_1`, that relationship's coefficients.
    """

    def __init__(self, schedule: Schedule, traits: Traits, lc: Tensor) -> None:
        traits = {name: np.expand_dims(value, -1) for name, value in traits.items()}
        linf, k = traits["Linf"], traits["K"]
        monthly = np.arange(12 * _MONTHLY_YEARS) / 12
        edges = np.r_[monthly, np.geomspace(_MONTHLY_YEARS, _UNLIMITED_AGE, _LATER_CLASSES + 1)]
        recruits = np.maximum(0.25, age_at(0.02 * linf, traits))
        ages = np.clip(edges, recruits, schedule.age_limit * traits.get("Amax", _UNLIMITED_AGE))
        self._schedule, self._traits, self._ends = schedule, traits, ages[..., 1:]
        self._years, middle = np.diff(ages), (ages[..., 1:] + ages[..., :-1]) / 2
        self._length = length_at_age(middle, linf, k, traits["t0"])
        self._weight = (self._length / linf) ** traits.get("b", schedule.weight_exponent)

        if schedule.mortality == "charnov":
            coefficients = (traits.get(f"charnov_{i}", value) for i, value in enumerate(CHARNOV))
            self._m = charnov(self._length, linf, k, *coefficients)
        else:
            self._m = (
                gislason(self._length, linf, k) if schedule.mortality == "gislason" else traits["M"]
            )

        slope = traits.get("maturity_slope")
        mature = (
            self._share_after(traits["Amat"])
            if slope is None
            else expit(slope * (middle - traits["Amat"]))
        )
        season = np.isin(np.arange(1, 13), schedule.spawning_months or range(1, 13))
        in_season = np.r_[np.tile(season, _MONTHLY_YEARS), np.full(_LATER_CLASSES, season.mean())]
        self._spawning = mature * in_season * self._weight
        self._selected = self._selection(lc)
        self._unfished = np.vecdot(self._alive(0.0), self._spawning)

    def _share_after(self, age: Array) -> Array:
        return np.clip((self._ends - age) / np.maximum(self._years, 1e-12), 0, 1)

    def _selection(self, lc: Tensor) -> Array:
        lc, schedule = np.expand_dims(lc, -1), self._schedule
        if schedule.selectivity == "knife-edge":
            return self._share_after(capture_age(lc, self._traits, self._ends[..., -1:]))
        rising = ogive(self._length, lc, lc * (1 + schedule.width))
        return rising if schedule.selectivity == "logistic" else 4 * rising * (1 - rising)

    def caught_from(self, lc: Tensor) -> "Monthly":
        other = copy.copy(self)
        other._selected = self._selection(lc)
        return other

    def _alive(self, f: Tensor) -> Array:
        """Fish-years lived in each class."""
        z = self._m + np.expand_dims(f, -1) * self._selected
        deaths = z * self._years
        return np.exp(deaths - deaths.cumsum(axis=-1)) * -np.expm1(-deaths) / z

    def spr(self, f: Tensor) -> Array:
        with np.errstate(invalid="ignore"):  # no fish is mature in any spawning season
            return np.vecdot(self._alive(f), self._spawning) / self._unfished

    def ypr(self, f: Tensor) -> Array:
        return f * np.vecdot(self._alive(f), self._selected * self._weight)

    def mean_length(self, f: Tensor) -> Array:
        caught = self._alive(f) * self._selected
        with np.errstate(invalid="ignore"):
            return np.vecdot(caught, self._length) / caught.sum(axis=-1)
