"""The one place where a user's options change what a result assumes."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

from lengthwise.data import checks
from lengthwise.data.arguments import Arguments, choice, length, number, python_object
from lengthwise.data.lengths.record import SampleRecord
from lengthwise.models.errors import InputError
from lengthwise.models.population.assumptions import MORTALITIES, SELECTIVITIES, Assumptions

WIDTH = 0.2  # of a selection curve that nobody fitted


def _season(months: Collection[int]) -> tuple[int, ...]:
    if not len(months):
        raise InputError("spawning_months is empty. Give months from 1 to 12.", code="bad-value")
    return tuple(sorted({checks.whole_number("A spawning month", x, 1, 12) for x in months}))


@dataclass(frozen=True, kw_only=True)
class Spawning(Arguments):
    """How SPR follows from a life history."""

    heading = "assumptions"

    spr_limit: float | None = number(
        "A stock is overfished when its SPR is below this: by default 0.3.", 0, 0.99, above=True
    )
    weight_exponent: float | None = number(
        "Weight and spawning output go as length to this power: by default the prior's weight_b, "
        "or 3 under the papers' models.",
        1,
        6,
    )
    age_limit: float | None = number("Fish live to this multiple of Amax: by default 1.", 1, 10)
    l95_ratio: float | None = number(
        "Length at 95% maturity divided by Lmat. By default it is as local fish gave it. Failing "
        "that, one sample has a knife edge, and a fit through time has the prior's.",
        1.001,
        3,
    )
    cv_linf: float | None = number(
        'The CV of length at age. By default one sample estimates it, but the likelihood "mean" '
        "has none. A fit through time has the prior's.",
        0,
        0.3,
    )

    def assumed(self, base: Assumptions) -> Assumptions:
        return assume(base, **Spawning.of(self).stated())


@dataclass(frozen=True, kw_only=True)
class Schedule(Spawning):
    """With when fish are caught, die and spawn."""

    heading = "assumptions"

    selectivity: str | None = choice("The shape of selection.", SELECTIVITIES)
    sl50: float | None = length("The length at 50% selection.")
    width: float | None = number("From 50% to 95% selection, as a share of SL50.", 0.001, 5)
    mortality: str | None = choice("How M changes with length.", MORTALITIES)
    spawning_months: Collection[int] | None = python_object(
        "The months of spawning, counted from 1, the month of birth.", check=_season
    )


def assume(base: Assumptions, **options: Any) -> Assumptions:
    """`base` with each option that is not None. An `l95_ratio` makes maturity logistic."""
    given = Schedule.named(**options).stated()
    if "selectivity" in given:
        given["gears"] = ()
    if "l95_ratio" in given:
        given["maturity"] = "logistic"
    if given.get("selectivity", base.selectivity) == "knife-edge":
        given["width"] = None
    elif base.selectivity == "knife-edge":
        given.setdefault("width", WIDTH)
    return replace(base, **given)


def measured_as(base: Assumptions, sample: SampleRecord | None) -> Assumptions:
    """With the length type of a sample's record, unless that is total length."""
    if not sample or sample.length_type == "TL":
        return base
    return replace(base, length_type=sample.length_type, tl_ratio=sample.tl_ratio)


def restored(record: Mapping[str, Any]) -> Assumptions:
    months = record["spawning_months"]
    gears = tuple(map(tuple, record["gears"]))
    return Assumptions(**{**record, "spawning_months": months and tuple(months), "gears": gears})


def described(assumed: Assumptions) -> str:
    """A sentence for a printed result."""
    at = "an estimated length" if assumed.sl50 is None else f"{assumed.sl50:.4g} mm"
    selection = {
        "knife-edge": f"knife-edge capture from {at}",
        "logistic": f"logistic selection, 50% at {at}",
        "bell": f"bell-shaped selection, greatest at {at}",
        "gears": "fitted selection by " + ", ".join(f"{k} ({x})" for k, x in assumed.gears),
    }[assumed.selectivity]
    spread = "a fitted spread of" if assumed.cv_linf is None else "no spread of"
    if assumed.cv_linf:
        spread = f"a CV of {assumed.cv_linf} in"
    return (
        f"Assumes {selection}; {assumed.maturity} maturity; {assumed.mortality} M; {spread} length "
        f"at age; weight as length^{assumed.weight_exponent:g}; ages to {assumed.age_limit:g} Amax."
    )
