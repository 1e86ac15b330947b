"""Reads a table of catches or indices, and checks each series in it."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from lengthwise.data import checks
from lengthwise.data.arguments import (
    REQUIRED,
    choice,
    python_object,
    takes,
    text,
    texts,
)
from lengthwise.data.reading.options import Columns, RowOptions
from lengthwise.data.reading.read import Source, paths_of, read_table
from lengthwise.data.reading.table import Table, listed
from lengthwise.data.series import names
from lengthwise.data.series.layouts import ERROR_SCALES, Choices, long_rows
from lengthwise.data.series.units import JUMPS, in_one_unit, unit_changes
from lengthwise.models.errors import Caution, InputError, warnings_in, warnings_record

SeriesLike: TypeAlias = Source | pd.Series | Mapping[Any, Any]

_MOST_ROWS = 100_000
_READERS_FLAGS = re.compile(r"--(where|sheet|encoding|decimal)\b")
_TOTAL = re.compile(r"(grand )?totals?:?|sum|all( \w+)?", re.IGNORECASE)


def _with_years(source: Any, kind: str) -> Any:
    """Python's ways to hold values by year, which have no column for the year."""
    if isinstance(source, Mapping):
        is_by_year = all(isinstance(key, int | np.integer) for key in source)
        source = pd.Series(source) if is_by_year else pd.DataFrame(source)
    if isinstance(source, pd.Series):
        source = source.to_frame(source.name or kind)
    if isinstance(source, pd.DataFrame) and source.index.name is None:
        has_years = any(names.is_year(str(column)) for column in source.columns)
        is_counter = source.index.equals(pd.RangeIndex(len(source)))
        if not has_years and not is_counter:
            is_numeric = pd.api.types.is_numeric_dtype(source.index)
            source = source.rename_axis("year" if is_numeric else "row")
    return source


@contextmanager
def _own_flags(choices: Choices) -> Iterator[None]:
    """The reader's messages name --sheet and the like, which are the length file's flags."""
    try:
        yield
    except InputError as error:
        error.args = (_READERS_FLAGS.sub(lambda flag: choices.flag(flag[1]), str(error)),)
        raise


def _has_bare_hundreds(table: Table) -> bool:
    """Beside a value such as 850, one such as 1.210 may well be in thousands."""
    texts = (text for column in table.columns for text in table.distinct(column)[1])
    return any(re.fullmatch(r"[1-9]\d\d", text) for text in texts)


def _table(given: "SeriesToRead", name: str | None) -> Table:
    kind = given.kind
    source = _with_years(given.source, kind)
    table = read_table(source, given.sheet, given.encoding, given.decimal, series=kind)
    name = name or (f"the {kind} table" if table.name == "the table" else table.name)
    if len(table.frame) > _MOST_ROWS:
        raise InputError(
            f"{name} has {len(table.frame):,} rows, and the limit is {_MOST_ROWS:,}. Give one "
            f"{kind} for each year, not each trip's.",
            code="too-large",
        )
    point_is_usual = table.point_is_usual and not _has_bare_hundreds(table)
    return replace(table, name=name, point_is_usual=point_is_usual)


def _without_totals(rows: pd.DataFrame, source: str, notes: list[str]) -> pd.DataFrame:
    """A total beside its parts would count the catch twice."""
    is_total = rows["series"].str.fullmatch(_TOTAL)
    if is_total.any() and not is_total.all():
        notes.append(f"Left out {listed(rows['series'][is_total].unique())} in {source}, a total.")
        return rows[~is_total]
    return rows


@dataclass(frozen=True, kw_only=True)
class SeriesOptions(RowOptions):
    column: Columns = texts(
        "The column of values, if its name does not say. Of several, each is a series.", "NAME"
    )
    series_column: str | None = text(
        "The column that names each row's fleet or survey, if its name does not say.", "NAME"
    )
    unit: str | None = text(
        '"t", "kg", "g" or "lb"; "numbers" or "thousands" of fish; "weight", in another unit; or '
        '"relative", for a catch that is only a steady share of all that was taken.',
        "UNIT",
        check=lambda unit: checks.choice("unit", names.unit_in(unit) or unit, names.UNITS),
    )
    error_scale: str | None = choice(
        "The scale of a column of SDs or SEs. Columns named log_sd or cv need none.", ERROR_SCALES
    )
    jumps: str | None = choice(
        '"keep", if a jump of some hundredfold is real and not a change of unit.', JUMPS
    )


@dataclass(frozen=True)
class SeriesToRead(SeriesOptions):
    source: SeriesLike = python_object(
        "Any file that `read_lengths` opens, a DataFrame, or a Series or dict by year. It has a "
        "row for each year, or years across. A Stock Synthesis data file holds both kinds.",
        default=REQUIRED,
    )
    kind: str = choice("What it holds.", names.KINDS, default=REQUIRED)


@takes(SeriesToRead)
def read_series(given: SeriesToRead) -> pd.DataFrame:
    """Reads catches or indices of abundance by year, as `assess_history` takes them.

    `assess_history` reads a file itself. Use this to give options, or to see what was read.

    Returns
    -------
    pandas.DataFrame
        With `series`, `year`, `catch` or `index`, `log_sd` and `unit`. An unknown value is NaN.
        `attrs["notes"]` says how the file was read.

    References
    ----------
    Methot & Wetzel (2013), Fish. Res. 142: 86-99, for Stock Synthesis.

    Examples
    --------
    >>> import pandas as pd
    >>> across = pd.DataFrame({"gear": ["trap", "line"], 2021: [5, 2], 2022: [6, 1], 2023: [4, 3]})
    >>> read_series(across, "catch", unit="t").groupby("year")["catch"].sum().tolist()
    [7.0, 7.0, 7.0]
    """
    source = given.source
    kind = given.kind
    choices = Choices(
        kind=kind,
        columns=[given.column] if isinstance(given.column, str) else list(given.column),
        series_column=given.series_column,
        error_scale=given.error_scale,
    )
    earlier = source.attrs if isinstance(source, pd.DataFrame) else {}
    jumps = given.jumps or earlier.get("jumps", "refuse")
    with _own_flags(choices):
        table = _table(given, earlier.get("source")).where(given.conditions)
        rows = long_rows(table, choices)
    name = table.name
    notes = [*earlier.get("notes", ()), *(x for x in table.notes if not isinstance(x, Caution))]
    if kind == "catch":
        rows = _without_totals(rows, name, notes)
    elif rows["value"].notna().any():  # A table that is shared with the catch has its years too.
        years = rows["year"].where(rows["value"].notna()).groupby(rows["series"])
        rows = rows[rows["year"].between(years.transform("min"), years.transform("max"))]
    if given.unit is not None:
        rows = rows.assign(unit=given.unit)
    rows = in_one_unit(rows.sort_values(["series", "year"]), choices, name, notes)
    warnings = [
        *warnings_in({**warnings_record([]), **earlier}),
        *(x for x in table.notes if isinstance(x, Caution)),
        *unit_changes(rows, choices, name, jumps),
    ]
    rows = rows.rename(columns={"value": kind}).reset_index(drop=True)
    rows.attrs = {
        "source": name,
        "paths": [*earlier.get("paths", ()), *map(str, paths_of(source))],
        "notes": list(dict.fromkeys(notes)),
        "jumps": jumps,
        **warnings_record(list(dict.fromkeys(warnings))),
    }
    return rows
