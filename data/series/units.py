"""Puts series in one unit, and looks for changes of unit that nobody mentioned."""

import numpy as np
import pandas as pd

from lengthwise.data.reading.table import listed
from lengthwise.data.series.layouts import Choices
from lengthwise.data.series.names import FISH, KILOGRAMS
from lengthwise.models.errors import Caution, InputError

JUMPS = ("refuse", "keep")
_DOUBTFUL = 8  # A unit that is ten times another would show as at least this jump.
_REFUSED = 300  # Kilograms for tonnes would show as at least this one.
_YEARS_EACH_SIDE = 3
_STEADY = 4  # A fishery that opens or closes is not within this factor on both sides of its jump.


def _converted(rows: pd.DataFrame, choices: Choices, source: str, notes: list[str]) -> pd.DataFrame:
    units = list(rows.loc[rows["value"].notna(), "unit"].fillna("").unique())
    if len(units) < 2:
        return rows.assign(unit=units[0] if units else "")
    for sizes in (KILOGRAMS, FISH):
        if set(units) <= sizes.keys():
            notes.append(f"The {choices.kind} in {source} is converted to {units[0]}.")
            value = rows["value"] * rows["unit"].map(sizes) / sizes[units[0]]
            return rows.assign(value=value, unit=units[0])
    raise InputError(
        f"The {choices.kind} in {source} is in units that cannot be added or compared: "
        f"{listed(unit or 'none' for unit in units)}. Convert it all to weight, or all to numbers.",
        code="unusable-table",
    )


def in_one_unit(
    rows: pd.DataFrame, choices: Choices, source: str, notes: list[str]
) -> pd.DataFrame:
    """Catches are summed, so all need one unit. Each index has its own. None is ""."""
    if rows["value"].isna().all():
        raise InputError(
            f"{source} has no {choices.kind} in any year. Check its columns.", code="too-few-data"
        )
    if choices.kind == "catch":
        return _converted(rows, choices, source, notes)
    return pd.concat(_converted(own, choices, source, notes) for _, own in rows.groupby("series"))


def _greatest_jump(values: pd.Series) -> tuple[float, int]:
    """The factor and the year of a step between two steady runs, or of one year out of line."""
    logs = np.log(values.to_numpy())
    jumps = [(0.0, 0)]
    for i in range(1, len(logs)):
        if i == 1 and logs[0] < logs[1]:  # A history often starts with a token catch.
            continue
        before = logs[max(i - _YEARS_EACH_SIDE, 0) : i]
        after = logs[i : i + _YEARS_EACH_SIDE]
        around = np.r_[before, logs[i + 1 : i + 1 + _YEARS_EACH_SIDE]]
        for usual, unusual in ((before, after), (around, after[:1])):
            is_steady = max(np.ptp(usual), np.ptp(unusual)) < np.log(_STEADY)
            if is_steady and max(len(usual), len(unusual)) > 1:
                size = min(abs(logs[i] - logs[i - 1]), abs(np.median(unusual) - np.median(usual)))
                # A fishery may all but close for a year, so only a dip of about 1,000 is suspect.
                is_a_dip = usual is around and logs[i] < np.median(usual)
                if not is_a_dip or size >= np.log(_REFUSED):
                    jumps.append((size, i))
    size, position = max(jumps)
    return float(np.exp(size)), int(values.index[position])


def unit_changes(rows: pd.DataFrame, choices: Choices, source: str, jumps: str) -> list[Caution]:
    """A fleet's catch may jump where the total does not, so the total is what counts."""
    if jumps == "keep":
        return []
    if choices.kind == "catch":
        series = {"": rows.groupby("year")["value"].sum()}
    else:
        series = {str(name): own.set_index("year")["value"] for name, own in rows.groupby("series")}
    warnings = []
    for name, values in series.items():
        if (values > 0).sum() < 2:
            continue
        factor, year = _greatest_jump(values[values > 0])
        which = f"{choices.kind} {name!r}" if name else choices.kind
        finding = (
            f"The {which} in {source} changes about {float(f'{factor:.2g}'):,.0f}-fold in {year}, "
            "which looks like a change of unit."
        )
        keep = f"{choices.flag('jumps')} keep"
        remedy = f"Put every year in one unit; or, if the change is real, give {keep}."
        if factor >= _REFUSED:
            raise InputError(f"{finding} {remedy}", code="implausible-input")
        if factor >= _DOUBTFUL:
            warnings.append(Caution("series-jumps", finding, remedy=remedy))
    return warnings
