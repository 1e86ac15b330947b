"""Which lengths are caught: a class for each shape of selection, and one for several gears."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from lengthwise.models.backend import Array, Tensor, namespace
from lengthwise.models.latents import Latent, Positive, Real, Share
from lengthwise.models.part import Data, Part, Stock
from lengthwise.models.population import gears, growth_groups
from lengthwise.models.population.trait_errors import as_observed

_SL50_OVER_LINF = Share(2.0, 2.0)
_WIDTH = Positive(math.log(0.25), 0.6)  # of SL95 / SL50 - 1
_DECLINE = Positive(math.log(1.7), 0.7)  # of a dome
_UNKNOWN_DECLINE = (
    2.5  # Half of such gears are logistic, and the rest are half normal with this SD.
)
_EFFORT = Real(sd=2.0)  # of ln F, around a share of F that equals the share of the catch


@dataclass(frozen=True)
class KnifeEdge(Part):
    """Every fish is caught from the length `sl50`, and none before."""

    sl50: float

    def data(self) -> dict[str, Tensor]:
        return {"capture": self.sl50}

    def derive(self, data: Data, stock: Stock) -> dict[str, Tensor]:
        return {"SL50": data["capture"]}


@dataclass(frozen=True)
class Logistic(Part):
    """Selection rises through SL50 and SL95.

    `replaced` are a user's priors on "SL50" (mm) or "selection_width". `suffix` tells one gear's
    variables from another's.
    """

    replaced: Mapping[str, Latent] = field(default_factory=dict)
    suffix: str = ""

    def priors(self, data: Data) -> dict[str, Latent]:
        priors: dict[str, Latent] = {"SL50_Linf": _SL50_OVER_LINF, "selection_width": _WIDTH}
        if "SL50" in self.replaced:
            del priors["SL50_Linf"]
        priors |= self.replaced
        return {name + self.suffix: prior for name, prior in priors.items()}

    def derive(self, data: Data, stock: Stock) -> dict[str, Tensor]:
        if "SL50" in self.replaced:
            sl50 = stock["SL50" + self.suffix]
        else:
            sl50 = as_observed(stock)["Linf"] * stock["SL50_Linf" + self.suffix]
        sl95 = sl50 * (1 + stock["selection_width" + self.suffix])
        return {"SL50" + self.suffix: sl50, "SL95" + self.suffix: sl95}

    def selected(self, groups: Data, stock: Stock) -> Tensor:
        """The share that is selected in each length cell of the growth groups."""
        sl50, sl95 = (stock[name + self.suffix] / stock["Linf"] for name in ("SL50", "SL95"))
        return growth_groups.selection(groups, sl50, sl95)

    @property
    def reported(self) -> tuple[str, ...]:
        return ("SL50", "SL95")

    @property
    def structure(self) -> Hashable:
        return type(self).__name__, tuple(self.replaced.items())


@dataclass(frozen=True)
class Dome(Logistic):
    """A logistic rise, and then a decline.

    `shape` says which prior the decline has: "dome"; "unknown", which may be none; or "logistic",
    which is none. It is data, so that one compiled model compares all three.
    """

    shape: str = "dome"

    def data(self) -> dict[str, Tensor]:
        return {f"is_{x}{self.suffix}": float(x == self.shape) for x in ("dome", "unknown")}

    def priors(self, data: Data) -> dict[str, Latent]:
        return super().priors(data) | {"dome" + self.suffix: Real()}

    def derive(self, data: Data, stock: Stock) -> dict[str, Tensor]:
        deviate = stock["dome" + self.suffix]
        xp = namespace(deviate)
        if_dome = xp.exp(_DECLINE.log_median + _DECLINE.log_sd * deviate)
        if_unknown = _UNKNOWN_DECLINE * xp.maximum(deviate, 0)
        is_dome, is_unknown = data["is_dome" + self.suffix], data["is_unknown" + self.suffix]
        decline = is_dome * if_dome + is_unknown * if_unknown
        return super().derive(data, stock) | {"decline" + self.suffix: decline}

    def selected(self, groups: Data, stock: Stock) -> Tensor:
        gear = {name: stock[name + self.suffix] for name in ("SL50", "SL95", "decline")}
        length = growth_groups.middles(groups["cells"]) * stock["Linf"]
        return super().selected(groups, stock) * gears.not_escaping(length, gear)


@dataclass(frozen=True)
class Gears(Part):
    """Each gear has a selectivity, and a share of F that is the same in every year.

    A gear with no share of the catch is a survey. `names` are empty for a lone logistic gear that
    nobody named, whose result has no gears.
    """

    selectivities: tuple[Logistic, ...] = (Logistic(suffix="_0"),)
    catch_shares: tuple[float, ...] = (1.0,)
    names: tuple[str, ...] = ()

    @classmethod
    def of_shapes(
        cls,
        shapes: Sequence[str],
        catch_shares: Sequence[float],
        names: Sequence[str] = (),
        replaced: Mapping[str, Latent] = {},
    ) -> Self:
        selectivities = [
            Logistic(replaced, f"_{i}") if shape == "logistic" else Dome(replaced, f"_{i}", shape)
            for i, shape in enumerate(shapes)
        ]
        return cls(tuple(selectivities), tuple(catch_shares), tuple(names))

    @property
    def shapes(self) -> tuple[str, ...]:
        return tuple(x.shape if isinstance(x, Dome) else "logistic" for x in self.selectivities)

    def with_domes_as(self, shape: str) -> Self:
        changed = (
            replace(x, shape=shape) if isinstance(x, Dome) else x for x in self.selectivities
        )
        return replace(self, selectivities=tuple(changed))

    @cached_property
    def fishing(self) -> list[int]:
        """The gears that are not surveys."""
        return [i for i, share in enumerate(self.catch_shares) if share]

    @cached_property
    def contrasts(self) -> Array:
        """Between the gears that fish, since only the ratios of their catches are known."""
        from scipy.linalg import helmert

        return helmert(len(self.fishing))

    def data(self) -> dict[str, Tensor]:
        data: dict[str, Tensor] = {}
        for selectivity in self.selectivities:
            data |= selectivity.data()
        if len(self.fishing) > 1:
            data |= {f"log_share_{i}": np.log(self.catch_shares[i]) for i in self.fishing}
        return data

    def priors(self, data: Data) -> dict[str, Latent]:
        priors: dict[str, Latent] = {}
        for selectivity in self.selectivities:
            priors |= selectivity.priors(data)
        return priors | {f"effort_{i}": _EFFORT for i in range(len(self.contrasts))}

    def _shares_of_f(self, data: Data, stock: Stock) -> dict[int, Tensor]:
        if len(self.fishing) == 1:
            return {self.fishing[0]: 1.0}
        rates = {}
        for i, loadings in zip(self.fishing, self.contrasts.T, strict=True):
            log_effort = sum(x * stock[f"effort_{j}"] for j, x in enumerate(loadings) if x)
            rates[i] = namespace(log_effort).exp(log_effort + data[f"log_share_{i}"])
        total = sum(rates.values())
        return {i: rate / total for i, rate in rates.items()}

    def derive(self, data: Data, stock: Stock) -> dict[str, Tensor]:
        shares = self._shares_of_f(data, stock)
        traits: dict[str, Tensor] = {}
        for i, selectivity in enumerate(self.selectivities):
            traits |= {f"F_share_{i}": shares.get(i, 0.0), f"decline_{i}": 0.0}
            traits |= selectivity.derive(data, stock)
        count = len(self.selectivities)
        return traits | {name: gears.overall(traits, count, name) for name in ("SL50", "SL95")}

    @property
    def reported(self) -> tuple[str, ...]:
        return (*gears.names(len(self.names)), "SL50", "SL95")

    @property
    def structure(self) -> Hashable:
        return tuple(x.structure for x in self.selectivities), tuple(self.fishing)
