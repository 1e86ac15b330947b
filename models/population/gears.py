"""Several gears as one fishery: each has a selectivity, and a share of F.

A variable whose name ends in `_by_gear` has the gears on its last axis.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from lengthwise.models.backend import Array, Tensor, namespace, with_last_axis
from lengthwise.models.latents import Latent, Real, Several
from lengthwise.models.part import Data, Part, Stock
from lengthwise.models.population.selectivity import SHAPES, Dome, Logistic

# What a result keeps of each gear. A parameter that a gear's shape lacks is zero.
TRAITS = ("F_share", *{name: None for shape in SHAPES.values() for name in shape.parameters})
BY_GEAR = tuple(f"{name}_by_gear" for name in TRAITS)

# A gear's ln F varies by this much around a share of F that equals its share of the catch.
_EFFORT = Real(sd=2.0)


def gear_of(stock: Stock, index: int) -> dict[str, Tensor]:
    """One gear's `TRAITS`."""
    return {
        name: stock[f"{name}_by_gear"][..., index] for name in TRAITS if f"{name}_by_gear" in stock
    }


def overall(stock: Stock, length: str) -> Tensor:
    """The gears' mean "SL50" or "SL95", weighted by their F."""
    return (stock["F_share_by_gear"] * stock[f"{length}_by_gear"]).sum(axis=-1)


def refitted(stock: Stock, mesh: Sequence[float], effort: Sequence[float]) -> dict[str, Tensor]:
    """With each gear's lengths multiplied by `mesh`, and its F by `effort`.

    That a net's curve scales with its mesh is Baranov's principle of geometric similarity.
    """
    changed = dict(stock)
    if "F_share_by_gear" in stock:
        rates = stock["F_share_by_gear"] * np.array(effort)
        changed["F_share_by_gear"] = rates / rates.sum(axis=-1, keepdims=True)
        factors = {"F": rates.sum(axis=-1)}
        for length in ("SL50", "SL95"):
            changed[f"{length}_by_gear"] = stock[f"{length}_by_gear"] * np.array(mesh)
            factors[length] = overall(changed, length) / overall(stock, length)
    else:
        factors = {"F": effort[0], "SL50": mesh[0], "SL95": mesh[0]}
    for name in factors.keys() & stock.keys():
        changed[name] = stock[name] * factors[name]
    return changed


@dataclass(frozen=True)
class Gears(Part):
    """Each gear's share of F is the same in every year. One with no catch is a survey.

    `names` are empty for a lone logistic gear that nobody named, whose result has no gears.
    """

    selectivities: tuple[Logistic, ...] = (Logistic(),)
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
        selectivities = tuple(replace(SHAPES[shape], replaced=replaced) for shape in shapes)
        return cls(selectivities, tuple(catch_shares), tuple(names))

    def with_domes_as(self, decline_prior: str) -> Self:
        selectivities = tuple(
            replace(shape, decline_prior=decline_prior) if isinstance(shape, Dome) else shape
            for shape in self.selectivities
        )
        return replace(self, selectivities=selectivities)

    @property
    def has_dome(self) -> bool:
        return any(isinstance(shape, Dome) for shape in self.selectivities)

    @cached_property
    def fishing(self) -> list[int]:
        """The gears that are not surveys."""
        return [i for i, share in enumerate(self.catch_shares) if share]

    @cached_property
    def contrasts(self) -> Array:
        """Between the gears that fish, since only the ratios of their catches are known."""
        from scipy.linalg import helmert

        return helmert(len(self.fishing))

    @cached_property
    def _gears_with(self) -> dict[str, list[int]]:
        """For each free variable of a selectivity, the gears whose shape has it."""
        gears_with: dict[str, list[int]] = {}
        for index, shape in enumerate(self.selectivities):
            for name in shape.priors({}):
                gears_with.setdefault(name, []).append(index)
        return gears_with

    def data(self) -> dict[str, Tensor]:
        if len(self.fishing) == 1:
            return {}
        return {"log_catch_shares": np.log([self.catch_shares[i] for i in self.fishing])}

    def priors(self, data: Data) -> dict[str, Latent]:
        labels = self.names or range(len(self.selectivities))
        priors: dict[str, Latent] = {}
        for name, gears in self._gears_with.items():
            prior = self.selectivities[gears[0]].priors(data)[name]
            dimension = "gear" if len(gears) == len(labels) else f"gear_with_{name}"
            priors[f"{name}_by_gear"] = Several(prior, dimension, tuple(labels[i] for i in gears))
        if len(self.fishing) > 1:
            priors["effort"] = Several(_EFFORT, "contrast", tuple(range(len(self.contrasts))))
        return priors

    def _parameters_of(self, index: int, data: Data, stock: Stock) -> dict[str, Tensor]:
        free = {
            name: stock[f"{name}_by_gear"][..., gears.index(index)]
            for name, gears in self._gears_with.items()
            if index in gears
        }
        return self.selectivities[index].derive(data, {**stock, **free})

    def _shares_of_f(self, data: Data, stock: Stock) -> dict[int, Tensor]:
        if len(self.fishing) == 1:
            return {self.fishing[0]: 1.0}
        xp = namespace(stock["effort"])
        log_effort = (stock["effort"][..., None] * self.contrasts).sum(axis=-2)
        rates = xp.exp(log_effort + data["log_catch_shares"])
        total = rates.sum(axis=-1)
        return {gear: rates[..., i] / total for i, gear in enumerate(self.fishing)}

    def derive(self, data: Data, stock: Stock) -> dict[str, Tensor]:
        shares = self._shares_of_f(data, stock)
        gears = [
            self._parameters_of(index, data, stock) | {"F_share": shares.get(index, 0.0)}
            for index in range(len(self.selectivities))
        ]
        xp = namespace(gears[0]["SL50"])
        zero = xp.zeros_like(gears[0]["SL50"])  # This gives a constant the shape of the draws.
        by_gear = {
            f"{name}_by_gear": xp.stack([zero + gear.get(name, 0.0) for gear in gears], axis=-1)
            for name in TRAITS
        }
        return by_gear | {length: overall(by_gear, length) for length in ("SL50", "SL95")}

    def at_age(self, stock: Stock, length: Tensor, sd: Tensor) -> tuple[list[Tensor], Tensor]:
        """Each gear's selection, and the whole fishery's, of classes whose lengths have this SD."""
        by_gear = []
        selected: Tensor = 0
        for index, shape in enumerate(self.selectivities):
            gear = {name: with_last_axis(x) for name, x in gear_of(stock, index).items()}
            # An even spread over this span has the same SD.
            by_gear.append(shape.in_classes(length, sd * math.sqrt(12), gear))
            selected = selected + gear["F_share"] * by_gear[index]
        return by_gear, selected

    @property
    def reported(self) -> tuple[str, ...]:
        return ("SL50", "SL95", *BY_GEAR) if self.names else ("SL50", "SL95")
