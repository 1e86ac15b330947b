"""The catch in each year, and each gear's share of it.

The stock's size is unknown, so catches tell only how F times the stock has changed. Given F, their
own size then gives the stock's.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from lengthwise.models.backend import (
    Array,
    Tensor,
    namespace,
    total_of,
    with_last_axis,
)
from lengthwise.models.latents import Latent, Real
from lengthwise.models.observation.length_shares import share_term
from lengthwise.models.observation.observation import Observation, Series
from lengthwise.models.observation.terms import CorrelatedNormal, Term
from lengthwise.models.part import Data, Stock
from lengthwise.models.population.assumptions import Assumptions
from lengthwise.models.population.catch_walk import NONE_LEFT
from lengthwise.models.population.gears import Gears
from lengthwise.models.population.per_recruit import per_recruit
from lengthwise.models.population.solving import MOST_F, f_at_spr

# A series' predicted mean log is sampled, as a departure from its observed one. The scale itself
# would move with every other variable. The data fix this far more closely than its prior does.
LEVEL = Real(sd=1.0)
_DRIFT = 0.05  # This is the SD of a year's change in the log of the share that is reported.


@dataclass(frozen=True, kw_only=True)
class Catch(Series):
    """Lognormal errors. `exponent` is that of weight on length, or zero for a catch in numbers.

    Where `is_absolute`, the catch is all that was taken, and so gives the size of the stock. Where
    `errors_last`, the further back a catch is, the more its reporting may differ from the last
    year's.
    """

    values: Array
    log_sd: Array
    exponent: float
    is_absolute: bool
    errors_last: bool = False
    assumed: Assumptions

    def with_structural_error(self) -> Self:
        return replace(self, errors_last=True)

    def data(self) -> dict[str, Tensor]:
        covariance = np.diag(self.log_sd**2)
        if self.errors_last:
            ago = self.years[-1] - self.years
            covariance += _DRIFT**2 * np.minimum.outer(ago, ago)
        rotation, sd = CorrelatedNormal.rotation_and_sd(covariance)
        weights = np.linalg.solve(covariance, np.ones(len(self.years)))
        weights /= weights.sum()
        return {
            "observed_log_catch": np.log(self.values),
            "catch_rotation": rotation,
            "catch_sd": sd,
            "catch_weights": weights,
            "catch_centre": weights @ np.log(self.values),
        }

    def priors(self, data: Data) -> dict[str, Latent]:
        return {"catch_level": LEVEL}

    def _at_the_limit(self, stock: Stock, each: Array) -> Array:
        """Next year's catch per unfished recruit, at the F whose SPR is the limit."""
        at_age = stock["at_age"]
        traits = {name: x for name, x in stock.items() if name != "at_age"}
        f = f_at_spr(per_recruit(self.assumed, traits).spr, self.assumed.spr_limit)
        f = np.nan_to_num(f, nan=MOST_F)  # Some gears leave enough spawners at any F.
        alive = at_age.classes.rates(f[:, None]).mean_numbers(at_age.fish.next_year[:, None])
        return f * total_of(alive[:, 0], at_age.selected * each)

    def derive(self, data: Data, stock: Stock) -> dict[str, Tensor]:
        at_age = stock["at_age"]
        caught = at_age.f * at_age.total(at_age.selected * at_age.each(self.exponent))
        logs = at_age.in_years(namespace(caught).log(caught + NONE_LEFT), self.years)
        log_scale = data["catch_centre"] + stock["catch_level"] - logs @ data["catch_weights"]
        return {"log_scale": log_scale, "expected_log_catch": logs + with_last_axis(log_scale)}

    def describe(self, data: Data, stock: Stock) -> dict[str, Tensor]:
        if not self.is_absolute:
            return {}
        at_age = stock["at_age"]
        xp = namespace(at_age.f)
        each = at_age.each(self.exponent)
        # The stock's own F must take the same catch, so a lower one means more fish.
        scale = xp.exp(stock["log_scale"]) * stock.get("series_F_error", 1.0)
        described = {"biomass_by_year": with_last_axis(scale) * at_age.total(at_age.mature * each)}
        if xp is np:
            described["catch_at_limit"] = scale * self._at_the_limit(stock, each)
        return described

    def until(self, year: int) -> Self:
        kept = self.years <= year
        return replace(
            self, years=self.years[kept], values=self.values[kept], log_sd=self.log_sd[kept]
        )

    @property
    def reported(self) -> tuple[str, ...]:
        return ("biomass_by_year", "catch_at_limit") if self.is_absolute else ()

    @property
    def coords(self) -> dict[str, Array]:
        return {"catch_year": self.years}

    @property
    def labels(self) -> list[str]:
        return [f"catch: {label}" for label in self.coords["catch_year"]]

    def terms(self, data: Data, stock: Stock) -> dict[str, Term]:
        term = CorrelatedNormal(
            observed=data["observed_log_catch"],
            mean=stock["expected_log_catch"],
            rotation=data["catch_rotation"],
            sd=data["catch_sd"],
        )
        return {"log_catch": term}


@dataclass(frozen=True, kw_only=True)
class GearShares(Observation):
    """Each fishing gear's share of the catch, over all years. `exponent` is as for `Catch`."""

    gears: Gears
    exponent: float
    in_results: bool = False

    def derive(self, data: Data, stock: Stock) -> dict[str, Tensor]:
        at_age = stock["at_age"]
        each = at_age.each(self.exponent)
        caught = [
            (at_age.f * at_age.total(at_age.by_gear[i] * each)).sum(axis=-1)
            for i in self.gears.fishing
        ]
        return {"caught_per_share": namespace(*caught).stack(caught, axis=-1)}

    def terms(self, data: Data, stock: Stock) -> dict[str, Term]:
        caught = [stock["caught_per_share"][..., i] for i in range(len(self.gears.fishing))]
        return share_term(self.gears, data, stock, caught)
