"""Reads a table of catches or indices, and checks each series in it."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from lengthwise.data import checks
from lengthwise.data.reading.read import Source, paths_of, read_table
from lengthwise.data.reading.table import Table, conditions_of, listed
from lengthwise.data.series import names
from lengthwise.data.series.layouts import ERROR_SCALES, Choices, long_rows
from lengthwise.data.series.units import JUMPS, in_one_unit, unit_changes
from lengthwise.models.errors import InputError, warnings_in, warnings_record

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


def _table(source: SeriesLike, kind: str, name: str | None, **file_options: str | None) -> Table:
    table = read_table(_with_years(source, kind), **file_options, series=kind)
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


def read_series(
    source: SeriesLike,
    kind: str,
    *,
    column: str | Sequence[str] = (),
    series_column: str | None = None,
    where: str | Sequence[str] | Mapping[str, Any] = (),
    unit: str | None = None,
    error_scale: str | None = None,
    jumps: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> pd.DataFrame:
    """Reads catches or indices of abundance by year, as `assess_history` takes them.

    `assess_history` reads a file itself. Use this to give options, or to see what was read.

    Parameters
    ----------
    source
        Any file that `read_lengths` opens, a DataFrame, or a Series or dict by year. It has a row
        for each year, or years across. A Stock Synthesis data file holds both kinds.
    kind
        "catch" or "index".
    column
        The column of values, if its name does not say. Of several, each is a series.
    series_column
        The column that names each row's fleet or survey, if its name does not say.
    where
        Conditions on the rows, such as "species=red snapper".
    unit
        "t", "kg", "g" or "lb"; "numbers" or "thousands" of fish; "weight", in another unit; or
        "relative", for a catch that is only a steady share of all that was taken.
    error_scale
        Whether a column of SDs or SEs is on the "log" or the "natural" scale. Columns named
        `log_sd` or `cv` need none.
    jumps
        "keep", if a jump of some hundredfold is real and not a change of unit.
    sheet, encoding, decimal
        As for `read_lengths`.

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
    choices = Choices(
        kind=checks.choice("kind", kind, names.KINDS),
        columns=[column] if isinstance(column, str) else list(column),
        series_column=series_column,
        error_scale=error_scale and checks.choice("error_scale", error_scale, ERROR_SCALES),
    )
    earlier = source.attrs if isinstance(source, pd.DataFrame) else {}
    jumps = checks.choice("jumps", jumps or earlier.get("jumps", "refuse"), JUMPS)
    file_options = {"sheet": sheet, "encoding": encoding, "decimal": decimal}
    with _own_flags(choices):
        table = _table(source, kind, earlier.get("source"), **file_options)
        table = table.where(conditions_of(where))
        rows = long_rows(table, choices)
    name = table.name
    notes = [*earlier.get("notes", ()), *table.notes]
    if kind == "catch":
        rows = _without_totals(rows, name, notes)
    if unit is not None:
        rows = rows.assign(unit=checks.choice("unit", names.unit_in(unit) or unit, names.UNITS))
    rows = in_one_unit(rows.sort_values(["series", "year"]), choices, name, notes)
    warnings = [
        *warnings_in({**warnings_record([]), **earlier}),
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
