"""Turns what a user says about gears into each one's shape and share of the catch."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lengthwise.data import checks
from lengthwise.data.lengths.gear_names import misses_large_fish
from lengthwise.data.lengths.meanings import names_gears
from lengthwise.data.lengths.sample import Sample
from lengthwise.data.reading import cells
from lengthwise.data.reading.table import listed
from lengthwise.fitting.assessment.arguments import Request
from lengthwise.fitting.assessment.one_gear import shape_of
from lengthwise.fitting.lengths.frequencies import Frequencies
from lengthwise.models.errors import InputError
from lengthwise.models.observation.length_shares import MOST_EFFECTIVE
from lengthwise.models.population.assumptions import Assumptions
from lengthwise.models.population.gears import Gears
from lengthwise.models.population.selectivity import SHAPES

LEAST_FISH = 30
ONLY_GEAR = "the gear"
_MOST_GEARS = 8
_ROUNDING = 0.03
_MOST_EFFECTIVE_IF_IDEAL = 1000.0


def most_effective_of(given: Request) -> float:
    """For several gears or years. A stock that follows the model exactly makes more fish count."""
    usual = MOST_EFFECTIVE if given.structural_error else _MOST_EFFECTIVE_IF_IDEAL
    return given.most_effective or usual


@dataclass(frozen=True)
class FittedGears:
    """`shapes` are by name. A lone logistic gear that nobody named has none."""

    given: Request
    gears: Gears
    shapes: dict[str, str]

    def assumed(self, base: Assumptions) -> Assumptions:
        return replace(
            base,
            mortality=self.given.mortality,
            selectivity="gears" if self.shapes else "logistic",
            gears=tuple(self.shapes.items()),
            sl50=None,
        )

    def share_exponent(self, assumed: Assumptions) -> float:
        return assumed.weight_exponent if self.given.share_of == "weight" else 0.0

    @property
    def inputs(self) -> dict[str, Any]:
        given = self.given
        inputs: dict[str, Any] = {
            "bin_width": given.bin_width,
            "pool_years": given.pool_years,
            "mortality": given.mortality,
        }
        if self.shapes:
            inputs |= {
                "gear": given.gear,
                "selectivity": self.shapes,
                "share_of": given.share_of,
                "catch_share": dict(zip(self.shapes, self.gears.catch_shares, strict=True)),
            }
        return inputs


def by_name(option: str, given: Any, names: Sequence[str]) -> dict[str, Any]:
    """A user's values by gear, under the file's own spelling of each."""
    if not isinstance(given, Mapping):
        raise InputError(
            f"{option} is {given!r}. Give a value by gear: {listed(names)}.", code="bad-value"
        )
    spelt = {name.casefold(): name for name in names}
    values = {}
    for name, value in given.items():
        gear = spelt.get(cells.tidy(str(name)).casefold(), str(name))
        if checks.choice(f"A gear in {option}", gear, names) in values:
            raise InputError(f"{option} names {gear!r} twice. Give it once.", code="bad-value")
        values[gear] = value
    return values


def _refuse_few(binned: Frequencies) -> None:
    if len(binned.gears) > _MOST_GEARS:
        raise InputError(
            f"There are {len(binned.gears)} gears, and the limit is {_MOST_GEARS}: "
            f"{listed(binned.gears)}. Give like gears one name.",
            code="too-large",
        )
    if (fish := binned.counts.sum()) < LEAST_FISH:
        raise InputError(
            f"There are only {fish:.3g} fish, and a composition needs {LEAST_FISH}. Give counts, "
            "not shares.",
            code="too-few-data",
        )
    for name, fish in zip(binned.gears, binned.by_gear.sum(axis=(1, 2)), strict=False):
        if fish < LEAST_FISH:
            column = next(k for k, role in binned.record.columns.items() if role == "gears")
            raise InputError(
                f"The gear {name!r} has too few fish for a curve of its own: {fish:.3g}, where "
                f"{LEAST_FISH} are needed. Give it the name of a like gear; or, if it takes little "
                f"of the catch, leave it out with --where '{column}!={name}'.",
                code="too-few-data",
            )


def _names(binned: Frequencies, selectivity: Any, catch_share: Any) -> tuple[str, ...]:
    """A lone gear may be named by its options, unless the file has gears that were overlooked."""
    by_gear = [option for option in (selectivity, catch_share) if isinstance(option, Mapping)]
    named = list(dict.fromkeys(str(name) for option in by_gear for name in option))
    if binned.gears or not named:
        return binned.gears or (ONLY_GEAR,)
    roles = binned.record.columns.items()
    columns = [name for name, role in roles if role == "not used" and names_gears(name)]
    if columns or len(named) > 1:
        raise InputError(
            f"Gears are named ({listed(named)}), but not their column. Give --gear "
            f"{repr(columns[0]) if columns else 'COLUMN'}, or one shape for all of the fish.",
            code="missing-input",
        )
    return tuple(named)


def _shares(names: tuple[str, ...], catch_share: Any) -> tuple[float, ...]:
    given = by_name("catch_share", {} if catch_share is None else catch_share, names)
    if len(names) == 1:
        return (1.0,)
    if missing := [name for name in names if name not in given]:
        raise InputError(
            f"Each gear's share of the catch is needed, since the numbers measured do not say how "
            f"hard it fishes. There is none for {listed(missing)}. Give --catch-share GEAR=SHARE "
            "for each: shares, or the catches themselves, and 0 for a survey.",
            code="missing-input",
        )
    shares = np.array(
        [
            checks.number(f"The catch share of {x!r}", given[x], 0, 1e15, allow_low=True)
            for x in names
        ]
    )
    if not shares.any() or (shares.max() <= 1 and shares.sum() < 1 - _ROUNDING):
        raise InputError(
            f"The catch shares add up to {shares.sum():.3g}. Make them add up to 1, with the catch "
            "of any gear that was not sampled given to the most like one.",
            code="bad-value",
        )
    return tuple(map(float, shares / shares.sum()))


def specify_gears(request: Request, sample: Sample, binned: Frequencies) -> FittedGears:
    selectivity = request.selectivity
    catch_share = request.catch_share
    priors = request.selection_priors
    _refuse_few(binned)
    names = _names(binned, selectivity, catch_share)
    if isinstance(selectivity, str):
        selectivity = dict.fromkeys(names, selectivity)
    given = by_name("selectivity", {} if selectivity is None else selectivity, names)
    usual = {name: "dome" if misses_large_fish(name) else "logistic" for name in names}
    if names == (ONLY_GEAR,) and not given:
        lone = shape_of(None, None, sample)
        usual, notes = {ONLY_GEAR: lone.name}, [lone.note] if lone.note else []
    else:
        domed = [name for name in names if name not in given and usual[name] == "dome"]
        notes = [f"The gear {name!r} is taken to miss the largest fish." for name in domed]
    binned.record.notes.extend(notes)
    shapes = tuple(
        checks.choice("selectivity", str(given.get(name, usual[name])).lower(), SHAPES)
        for name in names
    )
    if priors and len(names) > 1:
        raise InputError(
            f"A prior on {next(iter(priors))} is for one gear, and there are {len(names)}. Drop "
            "it, or choose a gear with --where.",
            code="conflicting-options",
        )
    shares = _shares(names, catch_share)
    if (names, shapes) == ((ONLY_GEAR,), ("logistic",)):
        names = ()
    gears = Gears.of_shapes(shapes, shares, names, priors)
    return FittedGears(request, gears, dict(zip(names, shapes, strict=False)))
