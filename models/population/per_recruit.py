"""Yield and spawning potential per recruit, under a result's assumptions."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from lengthwise.models.backend import Array, Tensor, namespace, take
from lengthwise.models.life_history.growth import Traits
from lengthwise.models.population.age_classes import AgeClasses, Monthly
from lengthwise.models.population.assumptions import FROM_GROWTH, Assumptions, per_draw
from lengthwise.models.population.equilibrium import (
    capture_age,
    mean_length,
    spawning_potential_ratio,
    yield_per_recruit,
)


@dataclass(frozen=True)
class ClosedForm:
    """What `AgeClasses` sums, integrated exactly where every edge is a knife edge."""

    assumed: Assumptions
    traits: Traits

    def caught_from(self, sl50: Tensor) -> "ClosedForm":
        return replace(self, traits={**self.traits, "SL50": sl50})

    def with_minimum_size(self, size: float) -> "ClosedForm":
        return self.caught_from(np.maximum(self.traits["SL50"], size))

    def share_of_catch_from(self, size: float, f: Tensor) -> Array:
        """By weight. With that limit, more fish would have survived to reach it."""
        limited = self.with_minimum_size(size)
        oldest = self.assumed.age_limit * self.traits["Amax"]
        first, legal = (capture_age(x.traits["SL50"], self.traits, oldest) for x in (self, limited))
        with np.errstate(invalid="ignore"):
            return limited.ypr(f) * np.exp(-f * np.maximum(legal - first, 0)) / self.ypr(f)

    def _of(self, equation: Callable[..., Tensor], f: Tensor) -> Tensor:
        assumed = self.assumed
        lc = self.traits["SL50"]
        return equation(self.traits, f, lc, assumed.weight_exponent, assumed.age_limit)

    def spr(self, f: Tensor) -> Tensor:
        return self._of(spawning_potential_ratio, f)

    def ypr(self, f: Tensor) -> Array:
        return self._of(yield_per_recruit, f)

    def spr_and_ypr(self, f: Tensor) -> tuple[Array, Array]:
        return self.spr(f), self.ypr(f)

    def mean_length(self, f: Tensor) -> Array:
        traits = self.traits
        lc = self.traits["SL50"]
        with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
            mean = mean_length(traits, f + traits["M"], lc)
        return np.where(lc < traits["LAmax"], mean, np.nan)


def _engine(assumed: Assumptions) -> type[ClosedForm] | type[AgeClasses]:
    if assumed.mortality in FROM_GROWTH or assumed.spawning_months:
        return Monthly
    has_knife_edges = assumed.selectivity == assumed.maturity == "knife-edge"
    if has_knife_edges and assumed.cv_linf == 0 and assumed.mortality == "constant":
        return ClosedForm
    return AgeClasses


def per_recruit(assumed: Assumptions, draws: Traits) -> ClosedForm | AgeClasses:
    return _engine(assumed)(assumed, per_draw(assumed, draws))


def blocks(assumed: Assumptions, draws: int) -> list[Array]:
    """Groups of draws whose arrays stay in the processor's cache."""
    size = {ClosedForm: 2500, AgeClasses: 100, Monthly: 50}[_engine(assumed)]
    return np.array_split(np.arange(draws), math.ceil(draws / size))


def spawning_ratio(assumed: Assumptions, draws: Traits, f: Tensor) -> Tensor:
    """SPR for F by draw, or by (draw, year)."""
    if namespace(f) is not np:
        return per_recruit(assumed, draws).spr(f)
    spr = np.empty(f.shape)
    for rows in blocks(assumed, len(f)):
        # Years go first while F is used, so that it broadcasts against the draws.
        spr[rows] = per_recruit(assumed, take(draws, rows)).spr(f[rows].T).T
    return spr
