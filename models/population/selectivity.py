"""Which lengths a gear catches: a class for each shape of selection.

A new shape is a subclass of `Logistic`, and an entry in `SHAPES`.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import ClassVar

from lengthwise.models.backend import Tensor, namespace, normal_cdf
from lengthwise.models.latents import Latent, Positive, Real, Share
from lengthwise.models.part import Data, Part, Stock
from lengthwise.models.population.growth_groups import middles
from lengthwise.models.population.ogives import ogive_across, ogive_between
from lengthwise.models.population.structural_error import as_observed

_SL50_OVER_LINF = Share(a=2.0, b=2.0)
_WIDTH = Positive(log_median=math.log(0.25), log_sd=0.6)  # The width is SL95 / SL50 - 1.
_DECLINE = Positive(log_median=math.log(1.7), log_sd=0.7)
# Half of the gears of unknown shape are logistic. The others' decline is half normal with this SD.
_UNKNOWN_DECLINE = 2.5
# This is the rate, over K, at which fish leave the reach of a gear that is known to miss them.
_ESCAPE = Positive(log_median=math.log(2.0), log_sd=1.0)


@dataclass(frozen=True)
class KnifeEdge(Part):
    """Every fish is caught from the length `sl50`, and none before.

    A mean length cannot show a curve, so a gear that `has_dome` lets fish escape at a steady rate.
    """

    sl50: float
    has_dome: bool = False

    def priors(self, data: Data) -> dict[str, Latent]:
        return {"escape_K": _ESCAPE} if self.has_dome else {}

    @property
    def reported(self) -> tuple[str, ...]:
        return tuple(self.priors({}))

    def data(self) -> dict[str, Tensor]:
        return {"capture": self.sl50}

    def derive(self, data: Data, stock: Stock) -> dict[str, Tensor]:
        return {"SL50": data["capture"]}

    def at_age(self, stock: Stock, length: Tensor, sd: Tensor) -> tuple[list[Tensor], Tensor]:
        """As for `Gears`, of which this is one."""
        selected = normal_cdf((length - self.sl50) / sd)
        return [selected], selected


@dataclass(frozen=True)
class Logistic(Part):
    """Selection rises through SL50 and SL95.

    `replaced` are a user's priors on "SL50" (mm) or "selection_width". A subclass's further
    `parameters` have no unit, so that they hold when a change of mesh moves the curve.
    """

    replaced: Mapping[str, Latent] = field(default_factory=dict)

    parameters: ClassVar[tuple[str, ...]] = ("SL50", "SL95")

    def priors(self, data: Data) -> dict[str, Latent]:
        priors: dict[str, Latent] = {"SL50_Linf": _SL50_OVER_LINF, "selection_width": _WIDTH}
        if "SL50" in self.replaced:
            del priors["SL50_Linf"]
        priors.update(self.replaced)
        return priors

    def derive(self, data: Data, stock: Stock) -> dict[str, Tensor]:
        if "SL50" in self.replaced:
            sl50 = stock["SL50"]
        else:
            sl50 = as_observed(stock)["Linf"] * stock["SL50_Linf"]
        return {"SL50": sl50, "SL95": sl50 * (1 + stock["selection_width"])}

    def retained(self, length: Tensor, gear: Stock) -> Tensor:
        """The factor by which the shape departs from the logistic rise."""
        return 1.0

    def in_classes(self, middle: Tensor, span: Tensor, gear: Stock) -> Tensor:
        """The share that is selected in classes that span some length."""
        return ogive_across(middle, span, gear["SL50"], gear["SL95"]) * self.retained(middle, gear)

    def in_cells(self, cells: Tensor, linf: Tensor, gear: Stock) -> Tensor:
        """The share that is selected between edges that are shares of Linf."""
        rising = ogive_between(cells, gear["SL50"] / linf, gear["SL95"] / linf)
        return rising * self.retained(middles(cells) * linf, gear)

    @property
    def reported(self) -> tuple[str, ...]:
        return self.parameters


@dataclass(frozen=True)
class Dome(Logistic):
    """A logistic rise, and from SL95 a fall along half a normal curve.

    Its `decline` is SL50 divided by the length over which selection halves. `decline_prior` is
    "dome"; "unknown", which allows no decline; or "logistic", which has none.
    """

    decline_prior: str = "dome"

    parameters = ("SL50", "SL95", "decline")

    def priors(self, data: Data) -> dict[str, Latent]:
        return super().priors(data) | {"decline_z": Real()}

    def derive(self, data: Data, stock: Stock) -> dict[str, Tensor]:
        deviate = stock["decline_z"]
        xp = namespace(deviate)
        if self.decline_prior == "dome":
            decline = xp.exp(_DECLINE.log_median + _DECLINE.log_sd * deviate)
        else:
            decline = _UNKNOWN_DECLINE * xp.maximum(deviate, 0) * (self.decline_prior == "unknown")
        return super().derive(data, stock) | {"decline": decline}

    def retained(self, length: Tensor, gear: Stock) -> Tensor:
        past_peak = (length - gear["SL95"]) * (gear["decline"] / gear["SL50"])
        xp = namespace(past_peak)
        return xp.exp(-math.log(2) * xp.maximum(past_peak, 0) ** 2)


# The shapes that a gear can be fitted with, under the names that users give.
SHAPES: dict[str, Logistic] = {
    "logistic": Logistic(),
    "dome": Dome(),
    "unknown": Dome(decline_prior="unknown"),
}
