"""A population through time: its classes of age, its recruits, and its numbers in each year."""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lengthwise.models.backend import (
    Array,
    Tensor,
    for_each_draw,
    namespace,
    softplus,
    with_last_axis,
)
from lengthwise.models.latents import Latent, Positive, Real, Several
from lengthwise.models.life_history.growth import length_at_age
from lengthwise.models.part import Data, Part, Stock
from lengthwise.models.population import projection
from lengthwise.models.population.assumptions import Assumptions
from lengthwise.models.population.gears import Gears, gear_of
from lengthwise.models.population.ogives import ogive_across
from lengthwise.models.population.structural_error import apparent_f, as_observed

RECRUITMENT_SD = 0.35
_RECRUITMENT_CORRELATION = 0.8  # It is between one year's log recruits and the next's.
_EARLIER_COHORTS = 10  # Those born earlier still, before the first year, are of average strength.
# This is the prior of how much better young fish survive in an empty stock than in an unfished one.
# It gives a steepness of 0.77, with a 90% interval of 0.58 to 0.90.
_COMPENSATION = Positive(log_median=math.log(12.4), log_sd=0.6)
# Series suggest an F from how the stock seems to answer fishing, which drifts in productivity and
# catchability can mimic or hide. With structural error, this is that F over the stock's own.
_SERIES_F_ERROR = Positive(log_median=-0.3, log_sd=1.0)

_MOST_AGES = 40
_LEAST_AGES = 3
_LEAST_CLASSES = 24  # A short life gets several steps a year.
_MOST_STEPS = 8
_AMAX_BLUR = 0.05  # Fish stop being counted over this share of the greatest age, not at once.


class AtAge(NamedTuple):
    """One stock's classes, and its fish in them. Arrays have the classes on their last axis.

    `size` is length over Linf. `counted` is the share of a class that is under the greatest age.
    `by_gear` has each gear's selection, and `selected` that of the whole fishery. `fish` are those
    that the series follow, and `f` is their F by year.
    """

    size: Tensor
    length: Tensor
    length_sd: Tensor
    counted: Tensor
    mature: Tensor
    by_gear: list[Tensor]
    selected: Tensor
    f: Tensor
    fish: projection.Projection

    def each(self, exponent: Tensor) -> Tensor:
        """What a fish adds to a total: its weight, or one if the exponent is zero."""
        return self.counted * self.size**exponent

    def total(self, each: Tensor) -> Tensor:
        """By year."""
        if self.fish.alive.ndim == 2:
            return self.fish.alive @ each
        return np.vecdot(self.fish.alive, each[..., None, :])


def classes_for(lifetimes: Array) -> tuple[int, int]:
    """The years of age and the steps in a year that suit these draws of the greatest age."""
    ages = int(np.clip(math.ceil(np.quantile(lifetimes, 0.9)) + 1, _LEAST_AGES, _MOST_AGES))
    steps = int(np.clip(round(_LEAST_CLASSES / np.median(lifetimes)), 1, _MOST_STEPS))
    return ages, steps


@dataclass(frozen=True, kw_only=True)
class ThroughTime(Part):
    """Beverton and Holt's recruits, times a strength that is correlated from year to year."""

    years: Array
    ages: int
    steps: int
    gears: Gears
    assumed: Assumptions
    recruitment_sd: float = RECRUITMENT_SD
    structural_error: bool = False

    @cached_property
    def _recruitment_root(self) -> Array:
        """It turns independent normal draws into each cohort's log strength, slow swings last."""
        count = len(self.years) + min(self.ages - 1, _EARLIER_COHORTS)
        apart = np.abs(np.subtract.outer(np.arange(count), np.arange(count)))
        variances, shapes = np.linalg.eigh(_RECRUITMENT_CORRELATION**apart)
        shapes *= np.where(shapes[0] < 0, -1, 1)  # An eigenvector's sign differs between machines.
        older = len(self.years) + self.ages - 1 - count
        return np.pad(self.recruitment_sd * shapes * np.sqrt(variances), [(older, 0), (0, 0)])

    def data(self) -> dict[str, Tensor]:
        whole_years = np.tile(np.arange(self.ages), self.steps)
        within = np.repeat(np.arange(self.steps) + 0.5, self.ages) / self.steps
        data = {
            "class_age": whole_years + within,
            "is_plus_group": 1.0 * (whole_years == self.ages - 1),
            "plus_age": self.ages - 1.0,
            "class_years": 1 / self.steps,
            "recruitment_root": self._recruitment_root,
            "recruitment_bias": (self._recruitment_root**2).sum(axis=1) / 2,
            "weight_exponent": self.assumed.weight_exponent,
            "age_limit": self.assumed.age_limit,
        }
        if self.assumed.l95_ratio:
            data["l95_ratio"] = self.assumed.l95_ratio
        return data

    def priors(self, data: Data) -> dict[str, Latent]:
        swings = tuple(range(self._recruitment_root.shape[1]))
        priors: dict[str, Latent] = {
            "compensation": _COMPENSATION,
            "recruitment_z": Several(Real(), "swing", swings, data["recruitment_root"].shape[1]),
        }
        return priors | ({"series_F_error": _SERIES_F_ERROR} if self.structural_error else {})

    @staticmethod
    def _ages(data: Data, m: Tensor, amax: Tensor) -> tuple[Tensor, Tensor]:
        """Each class's mean age, and the share of it that is under the greatest age."""
        xp = namespace(m, amax, data["class_age"])
        oldest = data["age_limit"] * amax
        blur = _AMAX_BLUR * oldest
        beyond = blur * softplus((oldest - data["plus_age"]) / blur)
        is_plus = data["is_plus_group"]
        # The plus group's mean stay is half of what is left of a short life, and 1 / M in a long.
        age = data["class_age"] + is_plus * beyond / (2 + m * beyond)
        counted = 0.5 + 0.5 * xp.tanh((oldest - data["class_age"]) / (2 * blur))
        return age, counted + is_plus * (1 - xp.exp(-m * beyond) - counted)

    def derive(self, data: Data, stock: Stock) -> dict[str, Tensor]:
        f = stock["F_by_year"]
        xp = namespace(f)
        names = ("Linf", "K", "t0", "M", "Amax")
        linf, k, t0, m, amax = (with_last_axis(as_observed(stock)[name]) for name in names)
        age, counted = self._ages(data, m, amax)
        size = length_at_age(xp.maximum(age - t0, 0.05), 1.0, k, 0.0)
        growth = k * (1 - size) * data["class_years"]
        size_sd = ((data["cv_linf"] * size) ** 2 + growth**2 / 12) ** 0.5

        half_mature = with_last_axis(stock["Lmat"] / stock["Linf"])
        ratio = data["l95_ratio"] if "l95_ratio" in data else stock["L95"] / stock["Lmat"]
        mature = ogive_across(size, growth, half_mature, half_mature * with_last_axis(ratio))
        by_gear = []
        selected: Tensor = 0
        for index, shape in enumerate(self.gears.selectivities):
            gear = {name: with_last_axis(x) for name, x in gear_of(stock, index).items()}
            # An even spread over this span has the SD of the class's lengths.
            by_gear.append(shape.in_classes(linf * size, linf * size_sd * math.sqrt(12), gear))
            selected = selected + gear["F_share"] * by_gear[index]

        steepness = (1 + stock["compensation"]) / (5 + stock["compensation"])
        log_strength = stock["recruitment_z"] @ data["recruitment_root"].T
        strength = xp.exp(log_strength - data["recruitment_bias"])
        spawning = counted * mature * size ** data["weight_exponent"]
        f_as_seen = f * with_last_axis(stock.get("series_F_error", 1.0))
        f_as_sampled = apparent_f(stock, f_as_seen.T).T
        if xp is np:
            project = projection.project
            m = for_each_draw(stock["M"], len(f))
        else:
            from lengthwise.models.population.projection_op import project
        own = fish = project(m, steepness, f_as_seen, f_as_sampled, strength, selected, spawning)
        if self.structural_error:
            own = project(m, steepness, f, f, strength, selected, spawning)
        return {
            "at_age": AtAge(
                size=size,
                length=linf * size,
                length_sd=linf * size_sd,
                counted=counted,
                mature=mature,
                by_gear=by_gear,
                selected=selected,
                f=f_as_seen,
                fish=fish,
            ),
            "steepness": steepness,
            "depletion_by_year": own.depletion,
            "recruitment_by_year": own.recruits,
        }

    @property
    def reported(self) -> tuple[str, ...]:
        errors = ("series_F_error",) if self.structural_error else ()
        return ("steepness", *errors, "depletion_by_year", "recruitment_by_year")

    @property
    def structure(self) -> Hashable:
        return type(self).__name__, self.reported
