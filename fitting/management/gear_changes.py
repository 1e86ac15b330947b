"""Checks a change of mesh or of effort, for all gears or by gear."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np

from lengthwise.data import checks
from lengthwise.fitting.assessment.specify_gears import by_name
from lengthwise.models.errors import InputError
from lengthwise.models.management.rules import GearChange
from lengthwise.models.population.assumptions import Assumptions, gear_names

ByGear: TypeAlias = float | Mapping[str, float]
_RANGES = {"mesh": (0.2, 5.0), "effort": (0.0, 100.0)}


def _factors(option: str, given: Any, names: list[str]) -> tuple[float, ...]:
    if isinstance(given, Mapping) and not names:
        raise InputError(
            f"This stock has no fitted gears. Give {option} as one number.",
            code="conflicting-options",
        )
    if isinstance(given, Mapping):
        given = by_name(option, given, names)
    each = [given.get(x) if isinstance(given, Mapping) else given for x in names or [""]]
    return tuple(
        checks.number(f"{option}, a multiple of today's,", x, *_RANGES[option], allow_low=True)
        for x in (1.0 if x is None else x for x in each)
    )


def gear_change(
    assumed: Assumptions, traits: Mapping[str, Any], mesh: ByGear | None, effort: ByGear | None
) -> GearChange:
    names = gear_names(assumed)
    change = GearChange(_factors("mesh", mesh, names), _factors("effort", effort, names))
    shares_of_f = traits["F_share_by_gear"][0] if names else [1.0]
    if not np.dot(shares_of_f, change.effort):
        raise InputError(
            "With this effort no gear fishes. Leave one of them some.", code="bad-value"
        )
    return change
