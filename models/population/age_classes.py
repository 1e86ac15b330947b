"""Sums per recruit over classes of age and groups of growth, for any selection and maturity.

Arrays are by (draw, group, class). Each group has its own Linf, and all mature at the same age.
"""

import copy
from typing import Self

import numpy as np
from scipy.special import expit

from lengthwise.models.backend import Array, Tensor, namespace, running_total
from lengthwise.models.life_history.growth import Traits, age_at, length_at_age
from lengthwise.models.life_history.mortality import (
    CHARNOV,
    charnov,
    gislason,
    lorenzen,
    lorenzen_at_linf,
)
from lengthwise.models.population.assumptions import FROM_GROWTH, Assumptions
from lengthwise.models.population.equilibrium import capture_age
from lengthwise.models.population.gears import BY_GEAR, gear_of, overall
from lengthwise.models.population.growth_groups import normal_groups
from lengthwise.models.population.ogives import ogive_across
from lengthwise.models.population.selectivity import SHAPES

# Seven groups are enough for a sum over all lengths. Their deviations are scaled to an SD of one.
_DEVIATIONS, _SHARES = (values[:, None] for values in normal_groups(count=7, sds=2.2))
_DEVIATIONS = _DEVIATIONS / np.sqrt(np.sum(_SHARES * _DEVIATIONS**2))
_SMALLEST_GROUP = 0.1  # No group's Linf is under this share of the mean.
_CLASSES = 120
_CLASSES_WITH_GROUPS = 32
_LIFETIMES = 14  # After this many times 1/M, one fish in a million is left.
_MONTHLY_YEARS = 20
_LATER_CLASSES = 40
_UNLIMITED_AGE = 300.0


def oldest_age(assumed: Assumptions, traits: Traits) -> Tensor:
    limit = assumed.age_limit * traits["Amax"]
    xp = namespace(limit, traits["M"])
    return xp.minimum(limit, xp.maximum(traits["Amax"], _LIFETIMES / traits["M"]))


class AgeClasses:
    """`traits` are from `per_draw`. They may also hold `b`, each draw's weight exponent."""

    def __init__(self, assumed: Assumptions, traits: Traits) -> None:
        self._xp = xp = namespace(*traits.values())
        self._assumed = assumed
        self._by_gear = {name: traits[name] for name in BY_GEAR if name in traits}
        self._traits = traits = {
            name: self._against_classes(x) for name, x in traits.items() if name not in BY_GEAR
        }
        self._relative_linf = 1.0
        self.shares = np.ones((1, 1))
        if assumed.cv_linf != 0:
            self._relative_linf = xp.maximum(1 + traits["CV_Linf"] * _DEVIATIONS, _SMALLEST_GROUP)
            self.shares = _SHARES

        self.ages = self._edges()
        self.years = self.ages[..., 1:] - self.ages[..., :-1]
        self._middle = (self.ages[..., 1:] + self.ages[..., :-1]) / 2
        typical = self._typical_length(self._middle)
        at_edges = self._typical_length(self.ages)
        self._typical_growth = at_edges[..., 1:] - at_edges[..., :-1]
        self.length = typical * self._relative_linf
        self.growth = self._typical_growth * self._relative_linf
        exponent = traits.get("b", assumed.weight_exponent)
        self.weight = (typical / traits["Linf"]) ** exponent * self._relative_linf**exponent
        self.m = self._mortality()
        self.spawning = self._mature(typical) * self.weight * self.shares
        self.selected = self._selection(traits["SL50"]) if "SL50" in traits else 0.0
        self._unfished = self._total(self._alive(0.0), self.spawning)

    def _against_classes(self, by_draw: Tensor) -> Tensor:
        """Adds two axes, so that (draws,) broadcasts against (draws, groups, classes)."""
        as_array = np.asarray if self._xp is np else self._xp.as_tensor
        return as_array(by_draw)[..., None, None]

    def _total(self, alive: Tensor, each: Tensor) -> Tensor:
        """The sum over groups and classes of what each fish has."""
        if self._xp is np:
            return np.vecdot(alive, each).sum(axis=-1)
        return (alive * each).sum(axis=(-2, -1))

    def _typical_length(self, age: Tensor) -> Tensor:
        return length_at_age(age, *(self._traits[name] for name in ("Linf", "K", "t0")))

    def _edges(self) -> Tensor:
        """From the age at length zero, and finest while fish grow fastest."""
        count = _CLASSES if self._assumed.cv_linf == 0 else _CLASSES_WITH_GROUPS
        t0 = self._traits["t0"]
        oldest = oldest_age(self._assumed, self._traits)
        steps = np.linspace(0, 1, count + 1)
        return t0 + (oldest - t0) * steps * (0.25 + 0.75 * steps)

    def _mortality(self) -> Tensor:
        """By age, whatever a fish's own Linf, so that it leaves the spread of lengths alone."""
        traits = self._traits
        if self._assumed.mortality == "constant":
            return traits["M"]
        size = self._typical_length(self._middle) / traits["Linf"]
        return lorenzen_at_linf(traits) * lorenzen(size)

    def _share_after(self, age: Tensor) -> Tensor:
        """The share of each class that lies beyond this age."""
        xp = self._xp
        return xp.clip((self.ages[..., 1:] - age) / xp.maximum(self.years, 1e-12), 0, 1)

    def _mature(self, typical: Tensor) -> Tensor:
        traits = self._traits
        if self._assumed.maturity == "knife-edge":
            return self._share_after(traits["Amat"])
        return ogive_across(typical, self._typical_growth, traits["Lmat"], traits["L95"])

    def _longer_than(self, length: Tensor) -> Tensor:
        """The share of each class that has reached this length."""
        age = capture_age(length / self._relative_linf, self._traits, self.ages[..., -1:])
        return self._share_after(age)

    def _selection(self, sl50: Tensor) -> Tensor:
        traits = self._traits
        shape = self._assumed.selectivity
        if shape == "knife-edge":
            return self._longer_than(sl50)
        if shape == "gears":
            return self._selected_by_all_gears(sl50)
        sl95 = sl50 * (traits["SL95"] / traits["SL50"])
        rising = ogive_across(self.length, self.growth, sl50, sl95)
        if shape == "logistic":
            return rising
        return 4 * rising * (1 - rising)  # This bell is the logistic's slope, with a peak of one.

    def _selected_by_all_gears(self, sl50: Tensor) -> Tensor:
        """With every gear's curve stretched alike, so that their overall SL50 is `sl50`."""
        shrink = self._against_classes(overall(self._by_gear, "SL50")) / sl50
        selected = 0
        for index, (_, shape) in enumerate(self._assumed.gears):
            gear = {
                name: self._against_classes(x) for name, x in gear_of(self._by_gear, index).items()
            }
            curve = SHAPES[shape].in_classes(self.length * shrink, self.growth * shrink, gear)
            selected = selected + gear["F_share"] * curve
        return selected

    def caught_from(self, sl50: Tensor) -> Self:
        """With selection moved, and as steep for its size as it was."""
        other = copy.copy(self)
        other.selected = self._selection(self._against_classes(sl50))
        return other

    def with_minimum_size(self, size: float) -> Self:
        """With the same gear, but no deaths from fishing under this length."""
        other = copy.copy(self)
        legal = self._longer_than(size)
        is_sharp = self._assumed.selectivity == "knife-edge"
        other.selected = np.minimum(self.selected, legal) if is_sharp else self.selected * legal
        return other

    def share_of_catch_from(self, size: float, f: Tensor) -> Array:
        """By weight."""
        fish = self._fished(f) * self.weight * self.shares
        legal = self.with_minimum_size(size).selected
        with np.errstate(invalid="ignore"):
            return self._total(fish, legal) / self._total(fish, self.selected)

    def _alive(self, fishing: Tensor) -> Tensor:
        """Fish-years lived in each class, for F by class."""
        xp = self._xp
        z = self.m + fishing
        deaths = z * self.years
        return xp.exp(deaths - running_total(deaths)) * -xp.expm1(-deaths) / z

    def _fished(self, f: Tensor) -> Tensor:
        return self._alive(self._against_classes(f) * self.selected)

    def spr(self, f: Tensor) -> Tensor:
        """NaN where no fish ever spawns."""
        return self._spr_of(self._fished(f))

    def _spr_of(self, alive: Tensor) -> Tensor:
        with np.errstate(invalid="ignore"):
            return self._total(alive, self.spawning) / self._unfished

    def _at_age_zero(self) -> Array:
        """The fish at age zero, for each one at length zero."""
        unborn = np.sum(self.m * self.years * (1 - self._share_after(0.0)), axis=-1)
        before_classes = (self.m * np.maximum(self._traits["t0"], 0))[..., 0]
        return np.exp(before_classes - unborn)[..., 0]

    def ypr(self, f: Tensor) -> Array:
        return self.spr_and_ypr(f)[1]

    def spr_and_ypr(self, f: Tensor) -> tuple[Array, Array]:
        alive = self._fished(f)
        caught = self._total(alive, self.selected * self.weight * self.shares)
        return self._spr_of(alive), f * caught / self._at_age_zero()

    def mean_length(self, f: Tensor) -> Array:
        caught = self._fished(f) * self.selected * self.shares
        with np.errstate(invalid="ignore"):
            return self._total(caught, self.length) / caught.sum(axis=(-2, -1))


class Monthly(AgeClasses):
    """The monthly classes of Garcia-Carreras et al. (2016), kept apart to reproduce that paper.

    They allow a spawning season and an M that falls with size. Optional traits: `Amax`;
    `maturity_slope`, for a logistic ogive in age; and Charnov's `charnov_0` and `charnov_1`.
    """

    def _edges(self) -> Array:
        traits = self._traits
        monthly = np.arange(12 * _MONTHLY_YEARS) / 12
        edges = np.r_[monthly, np.geomspace(_MONTHLY_YEARS, _UNLIMITED_AGE, _LATER_CLASSES + 1)]
        recruits = np.maximum(0.25, age_at(0.02 * traits["Linf"], traits))
        oldest = self._assumed.age_limit * traits.get("Amax", _UNLIMITED_AGE)
        return np.clip(edges, recruits, oldest)

    def _mortality(self) -> Array:
        traits = self._traits
        kind = self._assumed.mortality
        if kind not in FROM_GROWTH:
            return super()._mortality()
        size = self.length, traits["Linf"], traits["K"]
        if kind == "gislason":
            return gislason(*size)
        return charnov(*size, *(traits.get(f"charnov_{i}", x) for i, x in enumerate(CHARNOV)))

    def _mature(self, typical: Array) -> Array:
        traits = self._traits
        if "maturity_slope" in traits:
            mature = expit(traits["maturity_slope"] * (self._middle - traits["Amat"]))
        else:
            mature = super()._mature(typical)
        season = np.isin(np.arange(1, 13), self._assumed.spawning_months or range(1, 13))
        later = np.full(_LATER_CLASSES, season.mean())
        return mature * np.r_[np.tile(season, _MONTHLY_YEARS), later]

    def _at_age_zero(self) -> Array:
        return np.ones(())  # The paper counts its recruits where its classes start.
