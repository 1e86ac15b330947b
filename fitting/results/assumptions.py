"""The one place where a user's options change what a result assumes."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from lengthwise.data import checks
from lengthwise.data.lengths.record import SampleRecord
from lengthwise.models.errors import InputError
from lengthwise.models.population.assumptions import MORTALITIES, SELECTIVITIES, Assumptions

WIDTH = 0.2  # of a selection curve that nobody fitted
RANGES = {
    "weight_exponent": (1, 6),
    "age_limit": (1, 10),
    "l95_ratio": (1.001, 3),
    "sl50": (1, checks.LONGEST_FISH),
    "width": (0.001, 5),
    "cv_linf": (0, 0.3),
}


def _season(months: Collection[int]) -> tuple[int, ...]:
    if not len(months):
        raise InputError("spawning_months is empty. Give months from 1 to 12.", code="bad-value")
    return tuple(sorted({checks.whole_number("A spawning month", x, 1, 12) for x in months}))


def _checked(name: str, value: Any) -> Any:
    if name in RANGES:
        return checks.number(name, value, *RANGES[name], allow_low=True)
    if name == "spr_limit":
        return checks.number(name, value, 0, 0.99)
    if name == "spawning_months":
        return _season(value)
    return checks.choice(
        name, value, {"selectivity": SELECTIVITIES, "mortality": MORTALITIES}[name]
    )


def assume(base: Assumptions, **options: Any) -> Assumptions:
    """`base` with each option that is not None. An `l95_ratio` makes maturity logistic."""
    given = {name: _checked(name, x) for name, x in options.items() if x is not None}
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
    gears = tuple(map(tuple, record.get("gears", ())))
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
