"""An age-structured stock in yearly steps, for many simulations at once.

It is `AgeClasses` with each year of age in a few classes, so that a stock at rest has the SPR that
its assessment gave. Weights are shares of the asymptotic one, and recruits of the unfished number.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lengthwise.models.backend import Array, Tensor
from lengthwise.models.life_history.growth import Traits
from lengthwise.models.life_history.mortality import swap_m05_and_amax
from lengthwise.models.population import dynamics, gears
from lengthwise.models.population.age_classes import AgeClasses, oldest_age
from lengthwise.models.population.assumptions import Assumptions
from lengthwise.models.population.solving import MOST_F, f_at_slope, f_at_spr

_LEAST_CLASSES = 32  # Even one of the shorter lifetimes has this many.
_MOST_STEPS = 12
# Retention is averaged over these lengths around a class's middle, as shares of its growth.
_ACROSS = np.array([-3, -1, 1, 3]) / 8


class Fleet(NamedTuple):
    """Per unit of F: deaths, and the number, summed length and weight of the fish landed."""

    deaths: Array
    number: Array
    length: Array
    weight: Array


def retention(length: Array, lr5: Tensor, lfr: Tensor, upper: Tensor) -> Array:
    """The share kept: a half normal from 5% at `lr5` to all at `lfr`, and none over `upper`."""
    short = np.maximum(lfr - length, 0) / np.maximum(lfr - lr5, 1e-9)
    return np.exp(np.log(0.05) * short**2) * (length <= upper)


class _Yearly(AgeClasses):
    def _edges(self) -> Array:
        """The first year also takes in any growth that the curve puts before birth."""
        t0 = self._traits["t0"]
        oldest = oldest_age(self._assumed, self._traits)
        short_life = np.quantile(np.minimum(oldest, swap_m05_and_amax(self._traits["M"])), 0.1)
        self.steps = int(min(np.ceil(_LEAST_CLASSES / short_life), _MOST_STEPS))
        ages = np.arange(np.ceil(oldest.max()) * self.steps + 1) / self.steps
        return np.clip(ages + np.minimum(t0, 0) * np.maximum(1 - ages, 0), t0, oldest)

    def by_step(self, values: Tensor) -> Array:
        """From (simulation, group, class) to (step of the year, simulation, group and age)."""
        size = len(self.years)
        whole = np.broadcast_to(values, (size, len(self.shares), self.years.shape[-1]))
        return np.moveaxis(whole.reshape(size, -1, self.steps), -1, 0).copy()


class Stock:
    """`traits` are from `per_draw`, with steepness and discard_mortality.

    Arrays are by (step of the year, simulation, group and year of age).
    """

    def __init__(self, assumed: Assumptions, traits: Traits) -> None:
        classes = _Yearly(assumed, traits)
        self._assumed = assumed
        self._traits = traits
        self.groups = len(classes.shares)
        by_step = classes.by_step
        self._years = by_step(classes.years)
        self._shares = by_step(classes.shares)
        self._length = by_step(classes.length)
        self._growth = by_step(classes.growth)
        self._weight = by_step(classes.weight)
        self._gear = by_step(classes.selected)
        self._eggs = by_step(classes.spawning)
        self._m = traits["M"][:, None] if assumed.mortality == "constant" else by_step(classes.m)
        self._discard_mortality = traits["discard_mortality"][:, None]
        self._steepness = traits["steepness"]
        self.unregulated = self.fleet(lr5=0.0, lfr=0.0, upper=np.inf)
        _, alive = self.per_recruit(*self.rates(0.0, self.unregulated))
        self.unfished = self.spawners(alive)

    def refitted(self, mesh: Sequence[float], effort: Sequence[float]) -> Fleet:
        """Per unit of today's F, after a change of gear."""
        traits = gears.refitted({**self._traits, "F": np.ones(len(self._steepness))}, mesh, effort)
        classes = _Yearly(self._assumed, traits)
        caught = classes.by_step(classes.selected) * traits["F"][:, None]
        return self._landing(caught, caught)

    def _landing(self, dead: Array, kept: Array) -> Fleet:
        landed = kept * self._shares
        return Fleet(
            deaths=dead, number=landed, length=landed * self._length, weight=landed * self._weight
        )

    def fleet(self, lr5: Tensor, lfr: Tensor, upper: Tensor) -> Fleet:
        """Size limits change which fish are kept, not which the gear meets."""
        limits = [np.expand_dims(x, -1) for x in (lr5, lfr, upper)]
        kept = self._gear
        if np.any(lfr) or np.isfinite(upper).any():
            legal = (retention(self._length + x * self._growth, *limits) for x in _ACROSS)
            kept = kept * sum(legal) / len(_ACROSS)
        return self._landing(kept + self._discard_mortality * (self._gear - kept), kept)

    def rates(self, f: Tensor, fleet: Fleet) -> tuple[Array, Array]:
        """The share of each age that survives a year, and the time that it lives in each step."""
        z = self._m + np.expand_dims(f, -1) * fleet.deaths
        survival, lives = dynamics.through_the_year(z, self._years)
        return survival, np.stack(lives)

    def _by_age(self, values: Array) -> Array:
        return values.reshape(len(values), self.groups, -1)

    def per_recruit(self, survival: Array, lives: Array) -> tuple[Array, Array]:
        """At equilibrium: fish at the start of each age, and their mean number in each step."""
        numbers = dynamics.numbers_at_rest(self._by_age(survival)).reshape(survival.shape)
        return numbers, numbers * lives

    def grow_older(self, numbers: Array, survival: Array, recruits: Array) -> None:
        born = np.broadcast_to(recruits[:, None, None], (len(numbers), self.groups, 1))
        older = dynamics.grown_older(self._by_age(numbers), self._by_age(survival), born)
        numbers[:] = older.reshape(numbers.shape)

    @staticmethod
    def total(alive: Array, each: Array) -> Array:
        return np.vecdot(alive, each).sum(axis=0)

    def spawners(self, alive: Array) -> Array:
        return self.total(alive, self._eggs)

    def spr(self, survival: Array, lives: Array) -> Array:
        return self.spawners(self.per_recruit(survival, lives)[1]) / self.unfished

    def recruits(self, spawners: Array) -> Array:
        return dynamics.beverton_holt(spawners / self.unfished, self._steepness)

    def equilibrium(self, f: Tensor) -> dict[str, Array]:
        """With no size limits. Past the F that collapses the stock, its size is negative."""
        _, alive = self.per_recruit(*self.rates(f, self.unregulated))
        spr = np.maximum(self.spawners(alive) / self.unfished, 1e-12)
        recruits = dynamics.recruits_at_rest(spr, self._steepness)
        catch = f * self.total(alive, self.unregulated.weight) * recruits
        return {"SPR": spr, "yield": catch, "biomass": recruits * spr * self.unfished}

    def msy(self) -> dict[str, Array]:
        """The equilibrium of greatest yield; that at `MOST_F` where yield only rises."""
        h = self._steepness
        least_spr = np.maximum((1 - h) / (4 * h), 1e-6)
        collapse = np.nan_to_num(
            f_at_spr(lambda f: self.equilibrium(f)["SPR"], least_spr), nan=MOST_F
        )
        f = np.nan_to_num(
            f_at_slope(lambda f: self.equilibrium(f)["yield"], 0, collapse), nan=MOST_F
        )
        return self.equilibrium(f) | {"F": f}
