"""A minimum size and a change of effort: as users name them, and what they would do to a stock."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from lengthwise.data import checks
from lengthwise.models.backend import Array, take
from lengthwise.models.errors import InputError
from lengthwise.models.population.assumptions import Assumptions
from lengthwise.models.population.dynamics import recruits_at_rest
from lengthwise.models.population.per_recruit import blocks, per_recruit

MeasureLike: TypeAlias = str | Mapping[str, float]

_MOST_NAMED = 20
_MOST_EFFORT = 10
# At equilibrium some draws have no fish at all, and yet fish were caught.
_LEAST_RECRUITS = 0.1


class Measure(NamedTuple):
    """`size` is a minimum total length in mm, or zero. `effort` is a multiple of today's."""

    size: float = 0.0
    effort: float = 1.0

    def __str__(self) -> str:
        parts = [f"minimum size {self.size:.0f} mm"] if self.size else []
        if self.effort != 1:
            change = f"{100 * abs(self.effort - 1):.3g}%"
            parts.append(f"{change} {'less' if self.effort < 1 else 'more'} effort")
        return " and ".join(parts) or "no change"


def _checked(given: Any) -> Measure:
    parts = given
    if isinstance(given, str):
        pairs = [re.split(r"\s*=\s*", part.strip()) for part in given.split(",")]
        is_whole = all(len(x) == 2 for x in pairs) and len({x[0] for x in pairs}) == len(pairs)
        parts = dict(pairs) if is_whole else None
    if not (isinstance(parts, Mapping) and parts and parts.keys() <= set(Measure._fields)):
        raise InputError(
            f"The option {given!r} is not understood. Give a minimum size, effort as a multiple of "
            "today's, or both, such as 'size=400,effort=0.8'.",
            code="bad-value",
        )
    size = checks.length("An option's size", parts["size"]) if "size" in parts else 0.0
    effort = parts.get("effort", 1)
    effort = checks.number("An option's effort", effort, 0, _MOST_EFFORT, allow_low=True)
    return Measure(float(np.ceil(size)), effort)


def named_measures(given: MeasureLike | Sequence[MeasureLike] | None) -> list[Measure]:
    each = given if isinstance(given, list | tuple) else [] if given is None else [given]
    if len(each) > _MOST_NAMED:
        raise InputError(
            f"{len(each):,} options are named, and the limit is {_MOST_NAMED}. Give fewer.",
            code="too-large",
        )
    return [_checked(x) for x in each]


class Effects(NamedTuple):
    """By (measure, draw). `kept` is the share of today's catch that is of legal size."""

    spr: Array
    long_run_catch: Array
    kept: Array


def spr_under(assumed: Assumptions, traits: dict[str, Array], measure: Measure) -> Array:
    """In the long run, for each draw."""
    spr = np.empty(len(traits["F"]))
    for rows in blocks(assumed, len(spr)):
        own = take(traits, rows)
        stock = per_recruit(assumed, own)
        if measure.size:
            stock = stock.with_minimum_size(measure.size)
        spr[rows] = stock.spr(measure.effort * own["F"])
    return spr


def effects(assumed: Assumptions, traits: dict[str, Array], measures: Sequence[Measure]) -> Effects:
    """Undersized fish are spared, or survive release. `traits` include F and the steepness."""
    found = np.empty((3, len(measures), len(traits["F"])))
    for rows in blocks(assumed, len(traits["F"])):
        own = take(traits, rows)
        f, steepness = own["F"], own.pop("steepness")
        today = per_recruit(assumed, own)
        for size in {measure.size for measure in measures}:
            stock = today.with_minimum_size(size) if size else today
            kept = today.share_of_catch_from(size, f) if size else 1.0
            for i, measure in enumerate(measures):
                if measure.size == size:
                    spr, catch = stock.spr_and_ypr(measure.effort * f)
                    recruits = recruits_at_rest(np.maximum(spr, 1e-9), steepness)
                    found[0, i, rows] = spr
                    found[1, i, rows] = catch * np.maximum(recruits, _LEAST_RECRUITS)
                    found[2, i, rows] = kept
    return Effects(*found)
