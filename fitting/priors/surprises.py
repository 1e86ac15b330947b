"""Says where what is given of a fish is far from what a model expects, and what it rests on."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from lengthwise.data.taxa import tidy
from lengthwise.models.errors import Caution, InputError
from lengthwise.models.life_history.chain import Known
from lengthwise.models.life_history.relatives import Joint, scaled, unscaled

_MOST_TIMES_FITTED = 4
_SURPRISING = 2.8  # SDs
_IMPOSSIBLE = 4  # times
_IMPOSSIBLE_FOR_RELATIVES = 5.5  # SDs


def range_warnings(taxon: str, lmax: float, low: float, high: float) -> list[Caution]:
    fitted = f"{taxon} was fitted on about {low:.0f}-{high:.0f} mm"
    if lmax > _MOST_TIMES_FITTED * high:
        raise InputError(
            f"lmax is {lmax:g} mm, but {fitted}. Check the taxon and the unit.",
            code="implausible-input",
        )
    if low <= lmax <= high:
        return []
    warning = f"Lmax ({lmax:g} mm) is outside the fitted range: {fitted}, so this extrapolates."
    if lmax < 0.75 * low and lmax * 10 <= 1.5 * high:
        warning += f" It looks like cm; if so, give {lmax * 10:g} mm."
    return [Caution("extrapolation", warning)]


def compared(option: str, given: float, usual: float, taxon: str, is_sure: bool) -> list[Caution]:
    """For a surprising value. Where the usual one `is_sure` enough, one far off is refused."""
    unit = "C" if option == "temperature" else "mm"
    facts = (
        f"{option} is {given:.4g} {unit}, but about {float(f'{usual:.2g}'):g} is usual for {taxon}."
    )
    if is_sure and max(given / usual, usual / given) > _IMPOSSIBLE:
        raise InputError(
            f"{facts} Check the name, and that the length is in mm.", code="implausible-input"
        )
    looks_like_cm = unit == "mm" and given < usual / 4
    in_cm = f" It looks like cm; if so, give {given * 10:g} mm." if looks_like_cm else ""
    return [Caution("surprising-value", f"{facts} Check it, its unit and the name.{in_cm}")]


def surprise(
    joint: Joint, option: str, value: float | None, taxon: str, is_sized: bool = False
) -> list[Caution]:
    name = {"lmax": "Lmax", "record_length": "record"}.get(option, option)
    mean, sd = joint.expected(name)
    if value is None or (distance := abs(scaled(name, value) - mean) / sd) < _SURPRISING:
        return []
    is_sure = option != "temperature" and (is_sized or distance > _IMPOSSIBLE_FOR_RELATIVES)
    return compared(option, value, unscaled(name, mean), taxon, is_sure)


def surprising_m(joint: Joint, m: Known, taxon: str) -> list[Caution]:
    mean, sd = joint.expected("M")
    if abs(scaled("M", m.value) - mean) < _SURPRISING * np.hypot(sd, m.log_sd):
        return []
    facts = (
        f"m is {m.value:.3g} per year, but about {unscaled('M', mean):.2g} is usual for {taxon}."
    )
    return [Caution("surprising-value", f"{facts} Check it, its unit and the name.")]


def described(name: str, named: Mapping[str, str], basis: Mapping[str, Any]) -> str:
    level, taxon = next(iter(named.items()))
    taken = "" if tidy(name) == tidy(taxon) else f"{name} is taken as {taxon}. "
    if level == "genus":
        taken = f"{name} is taken to be of the genus {taxon}, in the family {named['family']}. "
    whose = {"species": f"{taxon} itself", "group": basis["name"].lower()}.get(
        basis["level"], f"the {basis['level']} {basis['name']}"
    )
    counts = ", ".join(
        f"{basis[x]:,} of {x}" for x in ("growth", "longevity", "maturity", "mortality")
    )
    studies = f"{counted(basis['studies'])} of {whose} ({counts})"
    if basis["level"] == "species":
        return f"{taken}The prior rests on {studies}, and on its relatives."
    return f"{taken}With no study of the species, the prior rests on its relatives: {studies}."


def counted(studies: int) -> str:
    return f"{studies:,} {'study' if studies == 1 else 'studies'}"
