"""An age-structured stock in yearly steps, for many simulations at once.

Arrays are by (simulation, age). Fish spend each year at their mid-year length, and none outlives
Amax. Weights are shares of the asymptotic one, and recruits of the unfished number.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from lengthwise.models.backend import Array, Tensor
from lengthwise.models.life_history.growth import length_at_age
from lengthwise.models.population.ogives import ogive
from lengthwise.models.population.solving import MOST_F, f_at_slope, f_at_spr

_SPREAD = ndtri((np.arange(7) + 0.5) / 7)
_SPREAD /= _SPREAD.std()  # equally likely lengths at each age, in SDs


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


class Stock:
    """`traits` are by simulation: Linf, K, t0, M, Amax, Lmat, L95, SL50, SL95, length_cv,
    weight_exponent, steepness and discard_mortality."""

    def __init__(self, traits: Mapping[str, Array]) -> None:
        own = {name: values[:, None] for name, values in traits.items()}
        ages = np.arange(np.ceil(traits["Amax"].max()))
        self._lived = np.clip(own["Amax"] - ages, 0, 1)  # the last year is cut short
        mean = length_at_age(ages + self._lived / 2, own["Linf"], own["K"], own["t0"]).clip(min=0)
        self._length = mean * (1 + own["length_cv"] * _SPREAD[:, None, None])
        self._weight = (self._length / own["Linf"]) ** own["weight_exponent"]
        self._gear = ogive(self._length, own["SL50"], own["SL95"])
        self._eggs = (ogive(self._length, own["Lmat"], own["L95"]) * self._weight).mean(axis=0)
        self._m, self._discarded = own["M"], own["discard_mortality"]
        self._steepness = traits["steepness"]
        self.unregulated = self.fleet(0.0, 0.0, np.inf)
        self.unfished = self.spawners(self.per_recruit(*self.rates(0.0, self.unregulated))[1])

    def fleet(self, lr5: Tensor, lfr: Tensor, upper: Tensor) -> Fleet:
        """Size limits change which fish are kept, not which the gear meets."""
        kept = self._gear * retention(
            self._length, *(np.expand_dims(x, -1) for x in (lr5, lfr, upper))
        )
        dead = kept + self._discarded * (self._gear - kept)
        return Fleet(
            *(x.mean(axis=0) for x in (dead, kept, kept * self._length, kept * self._weight))
        )

    def rates(self, f: Tensor, fleet: Fleet) -> tuple[Array, Array]:
        """The share of each age that survives a year, and the time that each fish lives in it."""
        z = self._m + np.expand_dims(f, -1) * fleet.deaths
        survival = np.exp(-z * self._lived)
        return survival, (1 - survival) / z

    @staticmethod
    def per_recruit(survival: Array, lives: Array) -> tuple[Array, Array]:
        """At equilibrium: fish at the start of each age, and their mean number during it."""
        numbers = np.ones_like(survival)
        np.cumprod(survival[:, :-1], axis=1, out=numbers[:, 1:])
        return numbers, numbers * lives

    def spawners(self, alive: Array) -> Array:
        return np.vecdot(alive, self._eggs)

    def spr(self, survival: Array, lives: Array) -> Array:
        return self.spawners(self.per_recruit(survival, lives)[1]) / self.unfished

    def recruits(self, spawners: Array) -> Array:
        """Beverton and Holt's curve."""
        h, left = self._steepness, spawners / self.unfished
        return 4 * h * left / (1 - h + (5 * h - 1) * left)

    def equilibrium(self, f: Tensor) -> dict[str, Array]:
        """With no size limits. Past the F that collapses the stock, its size is negative."""
        alive, h = self.per_recruit(*self.rates(f, self.unregulated))[1], self._steepness
        spr = np.maximum(self.spawners(alive) / self.unfished, 1e-12)
        recruits = (4 * h * spr - (1 - h)) / ((5 * h - 1) * spr)
        catch = f * np.vecdot(alive, self.unregulated.weight) * recruits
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
