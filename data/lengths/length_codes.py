"""DATRAS's column of length codes, which gives each row's unit and the width of its class."""

from typing import NamedTuple

import numpy as np

from lengthwise.data.lengths.layouts import Records
from lengthwise.data.reading import headers
from lengthwise.data.reading.table import Table, listed
from lengthwise.models.backend import Array
from lengthwise.models.errors import Caution, InputError

CODE_COLUMNS = ("lngtcode", "lengthcode", "lencode")

# Each code has the mm in one of its units, and the mm in one of its classes.
_CODES = {".": (1, 1), "0": (1, 5), "1": (10, 10), "2": (10, 20), "5": (10, 50)}
_AS_DATRAS_NAMES_THEM = ("lngtclass", "lngtclas", "lengthclass")
_UNLIKE = 3  # Lengths in mm are at least this many times those in cm, unless they were converted.


class Coded(NamedTuple):
    """By record. `unit` names the units that occur."""

    mm_per_unit: Array
    class_width: Array
    unit: str


def _decoded(table: Table, column: str, records: Records) -> Array:
    def meaning(text: str) -> tuple[float, float]:
        return _CODES.get(text.removesuffix(".0") or text, (np.nan, np.nan))

    codes, texts = table.distinct(column)
    return np.array([meaning(text) for text in texts], float)[codes][records.position].T


def coded_units(
    table: Table, records: Records, unit: str | None, warnings: list[Caution]
) -> Coded | None:
    """None if there are no such codes, or the lengths have since been put in one unit."""
    if not (column := table.only(CODE_COLUMNS)) or headers.unit_of(records.header):
        return None
    scale, width = _decoded(table, column, records)
    is_measured = records.value > 0
    units = {x: scale == headers.MM_PER[x] for x in ("mm", "cm")}
    units = {name: own & is_measured for name, own in units.items() if (own & is_measured).any()}
    if not units:
        return None
    if unit and headers.key(records.header) not in _AS_DATRAS_NAMES_THEM:
        medians = [np.median(records.value[own]) for own in units.values()]
        if len(units) == 1 or medians[0] < _UNLIKE * medians[1]:
            if list(units) != [unit]:
                finding = (
                    f"{column!r} gives lengths in {listed(units)}, but they are read as {unit}."
                )
                remedy = "Drop --unit, unless they were converted."
                warnings.append(Caution("doubtful-unit", finding, remedy=remedy, options=["unit"]))
            return None
    if unit and unit not in units:
        raise InputError(
            f"{column!r} gives the lengths in {listed(units)}, but --unit is {unit}. Drop --unit.",
            code="conflicting-options",
            options=["unit"],
        )
    unknown = np.zeros(len(table.frame), bool)
    unknown[records.position[is_measured & np.isnan(scale)]] = True
    table.refuse(column, unknown, f"is no length code. Use one of {listed(_CODES)}.")
    return Coded(
        np.nan_to_num(scale, nan=1.0), np.nan_to_num(width), f"{listed(units)} by {column!r}"
    )
