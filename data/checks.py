"""Checks on single values that users pass."""

import difflib
import math
import re
import secrets
from collections.abc import Collection
from typing import Any

import numpy as np

from lengthwise.data.reading.headers import MM_PER
from lengthwise.models.errors import InputError

LONGEST_FISH = 20_000.0  # mm
MOST_DRAWS = 5_000_000

_MM_PER = MM_PER | {"m": 1000.0}
_WITH_UNIT = re.compile(rf"(.*\d) ?({'|'.join(_MM_PER)})")


def millimetres(value: Any) -> float:
    """A length in mm, or text with its own unit, such as "25cm"."""
    if isinstance(value, str) and (match := _WITH_UNIT.fullmatch(value.strip().lower())):
        return round(float(match[1]) * _MM_PER[match[2]], 9)
    return float(value)


def number(
    name: str, value: Any, low: float, high: float, unit: str = "", *, allow_low: bool = False
) -> float:
    """`value` as a float in (low, high], or in [low, high] with `allow_low`."""
    try:
        is_truth = isinstance(value, bool | np.bool_)
        result = math.nan if is_truth else millimetres(value) if unit == "mm" else float(value)
    except (TypeError, ValueError, OverflowError):
        result = math.nan
    if not (low < result <= high or (allow_low and result == low)):
        floor = f"at least {low:g}" if allow_low else f"above {low:g}"
        shown = repr(value) if isinstance(value, str) else value
        raise InputError(
            f"{name} is {shown}. Give a number {floor} and at most {high:,.10g} {unit}".strip()
            + ".",
            code="bad-value",
        )
    return result


def length(name: str, value: Any) -> float:
    return number(name, value, 1.0, LONGEST_FISH, "mm", allow_low=True)


def span(name: str, value: Any, low: float, high: float, unit: str = "") -> tuple[float, float]:
    """A range whose ends are both in [low, high]."""
    if np.ndim(value) == 1 and len(value) == 2:
        first, last = (number(name, end, low, high, unit, allow_low=True) for end in value)
        if first < last:
            return first, last
    raise InputError(
        f"{name} is {value!r}. Give a range as two numbers, the lower first.", code="bad-value"
    )


def whole_number(name: str, value: Any, low: int, high: int) -> int:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if (
        isinstance(value, bool)
        or not isinstance(value, int | np.integer)
        or not low <= value <= high
    ):
        raise InputError(
            f"{name} is {value!r}. Give a whole number from {low:,} to {high:,}.", code="bad-value"
        )
    return int(value)


def seed_or_random(seed: Any) -> int:
    """The seed, or a new one to record in its place."""
    return secrets.randbelow(2**31) if seed is None else whole_number("seed", seed, 0, 2**63 - 1)


def choice(name: str, value: Any, options: Collection[str]) -> str:
    if isinstance(value, str) and value in options:
        return value
    near = difflib.get_close_matches(str(value), options, n=1)
    hint = f" Did you mean {near[0]!r}?" if near else ""
    raise InputError(
        f"{name} cannot be {value!r}.{hint} Choose from: {', '.join(options)}.", code="unknown-name"
    )
