"""Several gears as one fishery: each has a curve of selection, and a share of F.

A curve rises as a logistic. A dome's then falls from SL95 as half a normal curve, and `decline` is
SL50 divided by the length over which it halves. Among traits, the first gear's SL50 is `SL50_0`.
"""

import math
from collections.abc import Sequence

import numpy as np

from lengthwise.models.backend import Array, Tensor, namespace
from lengthwise.models.life_history.growth import Traits
from lengthwise.models.population.ogives import ogive_across

SHAPES = ("logistic", "dome", "unknown")
PARTS = ("F_share", "SL50", "SL95", "decline")


def names(count: int) -> list[str]:
    return [f"{part}_{i}" for i in range(count) for part in PARTS]


def gear_of(traits: Traits, index: int) -> dict[str, Tensor]:
    return {part: traits[f"{part}_{index}"] for part in PARTS}


def not_escaping(length: Tensor, gear: Traits) -> Tensor:
    """The falling side of the curve."""
    past = (length - gear["SL95"]) * (gear["decline"] / gear["SL50"])
    xp = namespace(past)
    return xp.exp(-math.log(2) * xp.maximum(past, 0) ** 2)


def fallen_to_half(gear: Traits) -> Array:
    """The length at which a dome selects half. A logistic has none, which is infinity here."""
    with np.errstate(divide="ignore"):
        return gear["SL95"] + gear["SL50"] / gear["decline"]


def selected(middle: Tensor, span: Tensor, gear: Traits) -> Tensor:
    """In classes that span some length."""
    return ogive_across(middle, span, gear["SL50"], gear["SL95"]) * not_escaping(middle, gear)


def overall(traits: Traits, count: int, part: str) -> Tensor:
    """The gears' mean SL50 or SL95, weighted by their F."""
    return sum(traits[f"F_share_{i}"] * traits[f"{part}_{i}"] for i in range(count))


def selected_by_all(
    middle: Tensor, span: Tensor, traits: Traits, count: int, sl50: Tensor
) -> Tensor:
    """With every curve stretched alike, so that their overall SL50 is `sl50`."""
    shrink = overall(traits, count, "SL50") / sl50
    gears = (gear_of(traits, i) for i in range(count))
    return sum(x["F_share"] * selected(middle * shrink, span * shrink, x) for x in gears)


def refitted(traits: Traits, mesh: Sequence[float], effort: Sequence[float]) -> dict[str, Tensor]:
    """With each gear's lengths multiplied by `mesh`, and its F by `effort`.

    That a net's curve scales with its mesh is Baranov's principle of geometric similarity.
    """
    if "F_share_0" not in traits:
        factors = {"SL50": mesh[0], "SL95": mesh[0], "F": effort[0]}
        return {name: x * factors[name] if name in factors else x for name, x in traits.items()}
    changed, count = dict(traits), len(mesh)
    total = sum(traits[f"F_share_{i}"] * x for i, x in enumerate(effort))
    for i in range(count):
        changed[f"F_share_{i}"] = traits[f"F_share_{i}"] * effort[i] / total
        changed |= {f"{part}_{i}": traits[f"{part}_{i}"] * mesh[i] for part in ("SL50", "SL95")}
    for part in ("SL50", "SL95"):
        changed[part] = traits[part] * overall(changed, count, part) / overall(traits, count, part)
    return changed | ({"F": traits["F"] * total} if "F" in traits else {})
