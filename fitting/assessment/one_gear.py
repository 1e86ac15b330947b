"""The shape of selection for one sample: as given, or as its gear's name implies."""

from typing import Any, NamedTuple

import numpy as np

from lengthwise.data import checks
from lengthwise.data.lengths.gear_names import misses_large_fish
from lengthwise.data.lengths.sample import Sample
from lengthwise.data.reading.table import listed
from lengthwise.models.errors import InputError
from lengthwise.models.population.selectivity import SHAPES

# By the share of the fish that nets and traps caught.
_ALL, _SOME = 0.8, 0.2
_MOST_NAMED = 4


class Shape(NamedTuple):
    """`name` is one of `SHAPES`. It `is_assumed` where nothing says what the gear is."""

    name: str = "logistic"
    is_given: bool = False
    is_assumed: bool = False
    note: str | None = None
    gear: str | None = None

    @property
    def inputs(self) -> dict[str, str]:
        """The argument that gave it, if one did."""
        if self.is_given:
            return {"selectivity": self.name}
        return {"gear": self.gear} if self.gear else {}


def _gears_in(fish: Sample | None) -> dict[str, float]:
    """Each named gear's share of the fish, the greatest first."""
    if fish is None or "named_gear" not in fish.fish:
        return {}
    counts = np.bincount(fish.fish["named_gear"], fish.fish["count"], len(fish.gear_names))
    named = {name: n for name, n in zip(fish.gear_names, counts, strict=True) if name and n}
    total = sum(named.values())
    return {name: named[name] / total for name in sorted(named, key=named.__getitem__)[::-1]}


def shape_of(selectivity: Any, gear: str | None, fish: Sample | None) -> Shape:
    if selectivity is not None:
        return Shape(checks.choice("selectivity", str(selectivity).lower(), SHAPES), is_given=True)
    if gear is not None and not isinstance(gear, str):
        raise InputError(f"gear is {gear!r}. Give its name, such as 'gillnet'.", code="bad-value")
    # Where `gear` named a column, the sample has that column's gears.
    is_column = fish is not None and bool(fish.gears)
    shares = {gear: 1.0} if gear and not is_column else _gears_in(fish)
    if not shares:
        return Shape(is_assumed=True)
    domed = [name for name in shares if misses_large_fish(name)]
    share = sum(shares[name] for name in domed)
    names = listed(map(repr, domed), _MOST_NAMED)
    if share >= _ALL:
        return Shape(
            "dome", gear=gear, note=f"The gear, {names}, is taken to miss the largest fish."
        )
    if share >= _SOME:
        note = f"{share:.0%} of the fish are from {names}, so the catch may miss the largest."
        return Shape("unknown", gear=gear, note=note)
    return Shape(gear=gear)
