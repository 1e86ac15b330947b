"""A population through time: its classes of age, its recruits, and its numbers in each year."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from lengthwise.models.backend import (
    Array,
    Tensor,
    namespace,
    softplus,
    total_of,
    with_last_axis,
)
from lengthwise.models.latents import Latent, Positive, Real, Several
from lengthwise.models.life_history.biology import Biology, steepness_of
from lengthwise.models.life_history.chain import with_ratios
from lengthwise.models.life_history.growth import length_at_age
from lengthwise.models.life_history.mortality import lorenzen, lorenzen_at_linf
from lengthwise.models.part import Data, Part, Stock
from lengthwise.models.population import projection
from lengthwise.models.population.assumptions import Assumptions
from lengthwise.models.population.gears import Gears
from lengthwise.models.population.ogives import ogive_across
from lengthwise.models.population.selectivity import KnifeEdge
from lengthwise.models.population.structural_error import apparent_f, as_observed

_EARLIER_COHORTS = 10  # Those born earlier still, before the first year, are of average strength.
# Series suggest an F from how the stock seems to answer fishing, which drifts in productivity and
# catchability can mimic or hide. With structural error, this is that F over the stock's own.
_SERIES_F_ERROR = Positive(log_median=-0.3, log_sd=1.0)

_MOST_AGES = 40
_LEAST_AGES = 3
_LEAST_CLASSES = 24  # A short life gets several steps a year.
_MOST_STEPS = 8
_LEAST_CV = 0.001  # Without it, the oldest fish of a stock that has no spread would be a spike.
_AMAX_BLUR = 0.05  # Fish stop being counted over this share of the greatest age, not at once.


class AtAge(NamedTuple):
    """One stock's classes, and its fish in them. Arrays have the classes on their last axis.

    `size` is length over Linf. `counted` is the share of a class that is under the greatest age.
    `by_gear` has each gear's selection. `fish` are those that the series follow, and `f` is their F
    by year. `as_sampled` are the same recruits under the F that the lengths would suggest.
    """

    first_year: int
    classes: projection.Classes
    size: Tensor
    length: Tensor
    length_sd: Tensor
    counted: Tensor
    mature: Tensor
    by_gear: list[Tensor]
    strength: Tensor
    f: Tensor
    fish: projection.Projection
    as_sampled: Tensor

    @property
    def selected(self) -> Tensor:
        """By the whole fishery."""
        return self.classes.selected

    def each(self, exponent: Tensor) -> Tensor:
        """What a fish adds to a total: its weight, or one if the exponent is zero."""
        return self.counted * self.size**exponent

    def total(self, each: Tensor) -> Tensor:
        """By year."""
        return total_of(self.fish.alive, each[..., None, :])

    def in_years(self, by_year: Tensor, years: Array) -> Tensor:
        return by_year[..., years - self.first_year]

    def in_samples(self, years: Array) -> Tensor:
        """The fish that lengths are taken from, by (year, class)."""
        return self.as_sampled[..., years - self.first_year, :] * self.counted[..., None, :]


def classes_for(lifetimes: Array) -> tuple[int, int]:
    """The years of age and the steps in a year that suit these draws of the greatest age."""
    ages = int(np.clip(math.ceil(np.quantile(lifetimes, 0.9)) + 1, _LEAST_AGES, _MOST_AGES))
    steps = int(np.clip(round(_LEAST_CLASSES / np.median(lifetimes)), 1, _MOST_STEPS))
    return ages, steps


@dataclass(frozen=True, kw_only=True)
class ThroughTime(Part):
    """Beverton and Holt's recruits, times a strength that is correlated from year to year.

    A stock `has_series` if its catch or an index is observed.
    """

    years: Sequence[int]
    ages: int
    steps: int
    selectivity: Gears | KnifeEdge
    assumed: Assumptions
    biology: Biology
    has_series: bool = False
    series_may_mislead: bool = False

    @cached_property
    def _recruitment_root(self) -> Array:
        """It turns independent normal draws into each cohort's log strength, slow swings last."""
        count = len(self.years) + min(self.ages - 1, _EARLIER_COHORTS)
        apart = np.abs(np.subtract.outer(np.arange(count), np.arange(count)))
        variances, shapes = np.linalg.eigh(self.biology.median("rho_R") ** apart)
        shapes *= np.where(shapes[0] < 0, -1, 1)  # An eigenvector's sign differs between machines.
        older = len(self.years) + self.ages - 1 - count
        # The cohort that is born after the last year is of average strength too.
        return np.pad(
            self.biology.median("sigma_R") * shapes * np.sqrt(variances), [(older, 1), (0, 0)]
        )

    @cached_property
    def _class_ages(self) -> tuple[Array, Array]:
        """Each class's age at the middle of its step, and whether it is of the plus group."""
        whole_years = np.tile(np.arange(self.ages), self.steps)
        within = np.repeat(np.arange(self.steps) + 0.5, self.ages) / self.steps
        return whole_years + within, 1.0 * (whole_years == self.ages - 1)

    @property
    def _errors(self) -> dict[str, Latent]:
        return {"series_F_error": _SERIES_F_ERROR} if self.series_may_mislead else {}

    def with_structural_error(self) -> Self:
        return replace(self, series_may_mislead=self.has_series)

    def priors(self, data: Data) -> dict[str, Latent]:
        swings = tuple(range(self._recruitment_root.shape[1]))
        recruitment = Several(Real(), "swing", swings)
        is_known = "steepness" in self.biology.exact
        compensation = {} if is_known else {"compensation": self.biology.prior("steepness")}
        return {**compensation, "recruitment_z": recruitment, **self._errors}

    def _ages(self, m: Tensor, amax: Tensor) -> tuple[Tensor, Tensor]:
        """Each class's mean age, and the share of it that is under the greatest age."""
        xp = namespace(m, amax)
        class_age, is_plus = self._class_ages
        oldest = self.assumed.age_limit * amax
        blur = _AMAX_BLUR * oldest
        beyond = blur * softplus((oldest - (self.ages - 1)) / blur)
        # The plus group's mean stay is half of what is left of a short life, and 1 / M in a long.
        age = class_age + is_plus * beyond / (2 + m * beyond)
        counted = 0.5 + 0.5 * xp.tanh((oldest - class_age) / (2 * blur))
        return age, counted + is_plus * (1 - xp.exp(-m * beyond) - counted)

    def _mortality(self, stock: Stock, size: Tensor) -> Tensor:
        """By class."""
        if self.assumed.mortality == "lorenzen":
            return with_last_axis(lorenzen_at_linf(with_ratios(stock))) * lorenzen(size)
        return with_last_axis(stock["M"]) * namespace(size).ones_like(size)

    def derive(self, data: Data, stock: Stock) -> dict[str, Tensor]:
        xp = namespace(stock["F_by_year"])
        names = ("Linf", "K", "t0", "M", "Amax")
        linf, k, t0, m, amax = (with_last_axis(as_observed(stock)[name]) for name in names)
        age, counted = self._ages(m, amax)
        size = length_at_age(xp.maximum(age - t0, 0.05), 1.0, k, 0.0)
        growth = k * (1 - size) / self.steps
        size_sd = (
            (with_last_axis(stock.get("CV_Linf", _LEAST_CV)) * size) ** 2 + growth**2 / 12
        ) ** 0.5

        half_mature = with_last_axis(stock["Lmat"] / stock["Linf"])
        ratio = self.assumed.l95_ratio or with_last_axis(stock["L95"] / stock["Lmat"])
        mature = ogive_across(size, growth, half_mature, half_mature * ratio)
        by_gear, selected = self.selectivity.at_age(stock, linf * size, linf * size_sd)
        classes = projection.Classes(
            ages=self.ages,
            steps=self.steps,
            m=self._mortality(stock, size),
            selected=selected,
            spawning=counted * mature * size**self.assumed.weight_exponent,
        )

        if "compensation" in stock:
            steepness = steepness_of(stock["compensation"])
        else:
            steepness = self.biology.exact["steepness"] * xp.ones_like(stock["F_by_year"][..., 0])
        root = self._recruitment_root
        strength = xp.exp(stock["recruitment_z"] @ root.T - (root**2).sum(axis=1) / 2)
        f = stock["F_by_year"] * with_last_axis(stock.get("series_F_error", 1.0))
        fish = projection.project(classes, f, steepness, strength)
        as_sampled = fish.alive
        if "F_error" in stock:
            as_sampled = projection.under_another_f(classes, fish, apparent_f(stock, f.T).T)
        at_age = AtAge(
            first_year=self.years[0],
            classes=classes,
            size=size,
            length=linf * size,
            length_sd=linf * size_sd,
            counted=counted,
            mature=mature,
            by_gear=by_gear,
            strength=strength,
            f=f,
            fish=fish,
            as_sampled=as_sampled,
        )
        return {"at_age": at_age, "steepness": steepness}

    def describe(self, data: Data, stock: Stock) -> dict[str, Tensor]:
        """These follow the stock's own F, whatever the series seem to show."""
        at_age = stock["at_age"]
        own = at_age.fish
        if self._errors:
            own = projection.project(
                at_age.classes, stock["F_by_year"], stock["steepness"], at_age.strength
            )
        return {"depletion_by_year": own.depletion, "recruitment_by_year": own.recruits}

    @property
    def reported(self) -> tuple[str, ...]:
        return ("steepness", *self._errors, "depletion_by_year", "recruitment_by_year")
