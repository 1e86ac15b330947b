"""Finds the years, values and errors in a long table, or in one with years across."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from lengthwise.data.reading import headers
from lengthwise.data.reading.table import Table, listed
from lengthwise.data.series import names
from lengthwise.models.backend import Array
from lengthwise.models.errors import InputError

ERROR_SCALES = ("log", "natural")
_LAST_YEAR = 2200
_YEAR = re.compile(r"(?:x|y|yr|year)?[ _.]?(\d{1,4})(?:\.0)?(?:[-/](?:\d\d|\d{4}))?", re.IGNORECASE)
_NUMBERED_REPEAT = re.compile(r"(?: #|\.)\d+$")  # A second `cv` is `cv #2` here, and `cv.1` in R.
_PLAUSIBLE_ERRORS = (0.005, 1.5)  # A typical log SD, or CV, lies between these.


@dataclass(frozen=True)
class Choices:
    """What a user may say of the layout. `kind` is "catch" or "index"."""

    kind: str
    columns: Sequence[str] = ()
    series_column: str | None = None
    error_scale: str | None = None

    def flag(self, option: str) -> str:
        return f"--{self.kind}-{option}"


def _year_of(text: str) -> float:
    """A season such as 2004/05 is its first year. A date or a month is no year."""
    found = _YEAR.fullmatch(text)
    if not found or (len(text) > 5 and text[4:5] in "-/" and not _is_season(text)):
        return np.nan
    return float(found[1])


def _is_season(text: str) -> bool:
    return int(text[-2:]) == (int(text[:4]) + 1) % 100


def _amounts(table: Table, column: str, kind: str) -> Array:
    values = table.numbers(column)
    problem = f"is negative, which no {kind} can be. Correct it, or leave an unknown one empty."
    table.refuse(column, values < 0, problem)
    return values


def _series_column(table: Table, choices: Choices) -> str | None:
    if choices.series_column:
        return table.column(choices.series_column)
    # The package r4ss calls the fleet "index", and its values "obs".
    numbered = table.having(["index"]) if table.having(["obs"]) else []
    worded = [x for x in table.having(["index"]) if table.parse(x)[1].all()]
    return next(iter([*table.having(names.SERIES), *numbered, *worded]), None)


def _turned(table: Table, across: list[str], choices: Choices) -> tuple[Table, Choices]:
    """A table with years across, as one with years down."""
    years = [_year_of(re.sub(r" #\d+$", "", column)) for column in across]
    values = np.column_stack([_amounts(table, column, choices.kind) for column in across])
    others = [column for column in table.columns if column not in across]
    series = _series_column(table, choices)
    labelled = [x for x in others if x not in table.having([*names.STOCK, *names.UNIT])]
    if series or len(values) == 1 or not labelled:
        named = table.labels(labelled[0])[0] if labelled and not series else ""
        header = named if names.meaning(named) in names.KINDS else choices.kind
        frame = table.frame[others].iloc[np.repeat(range(len(values)), len(years))]
        frame = frame.assign(**{"year": years * len(values), header: values.ravel()})
        return replace(table, frame=frame), choices
    labels = list(table.labels(labelled[0]))
    if len(set(labels)) < len(labels):
        raise InputError(
            f"{table.name} has years across, and rows of the same name. Name each row, or choose "
            f"among them with {choices.flag('where')}.",
            code="ambiguous-file",
        )
    frame = pd.DataFrame({"year": years, **dict(zip(labels, values, strict=True))})
    return replace(table, frame=frame.set_axis(pd.RangeIndex(1, len(years) + 1))), choices


def _year_column(table: Table) -> str:
    if column := table.only(names.YEAR):
        return column
    first = table.columns[0]
    if re.fullmatch(r"column \d+", first) and len(table.columns) > 1:
        table.notes.append(f"The first column of {table.name} is taken as the year.")
        return first
    raise InputError(
        f"{table.name} has no column of years, and no years across. Name that column year. Its "
        f"columns are: {listed(table.columns)}.",
        code="unusable-table",
    )


def _value_columns(table: Table, used: Sequence[str | None], choices: Choices) -> list[str]:
    if choices.columns:
        return list(dict.fromkeys(map(table.column, choices.columns)))
    others = [column for column in table.columns if column not in used]
    found = [column for column in others if names.meaning(column) == choices.kind]
    if not found:
        unnamed = [column for column in others if names.meaning(column) is None]
        found = [column for column in unnamed if np.isfinite(table.parse(column)[0]).any()]
    are_numbered = len(found) > 1 and all(re.fullmatch(r"index \d+", x) for x in found)
    if len(found) == 1 or are_numbered:
        return found
    several = "they are summed" if choices.kind == "catch" else "each is an index"
    raise InputError(
        f"{table.name} has {'several columns that may be' if found else 'no column of'} the "
        f"{choices.kind}. Name it with {choices.flag('column')}; if you name several, {several}. "
        f"Its columns are: {listed(found or table.columns)}.",
        code="ambiguous-file",
    )


def _follows_other_kind(table: Table, error: str, column: str, kind: str) -> bool:
    """In `catch, cpue, se`, the error is that of the catch rate alone."""
    for before in reversed(table.columns[: table.columns.index(error)]):
        if before == column:
            return False
        if names.meaning(before) in set(names.KINDS) - {kind}:
            return True
    return False


def _error_column(table: Table, column: str, is_only: bool, kind: str) -> str | None:
    """The one that shares the values' name; or else one that names no other quantity."""
    errors = [x for x in table.columns if names.meaning(x) == "error"]
    own_words = set(headers.words(headers.key(column))) | set(headers.words(column))
    found = []
    for error in errors:
        words = headers.words(_NUMBERED_REPEAT.sub("", error) if is_only else error)
        rest = {x for x in words if names.meaning(x) != "error" and x != "log"}
        is_bare = not rest and not _follows_other_kind(table, error, column, kind)
        is_general = is_only and (is_bare or names.meaning(" ".join(rest)) == kind)
        if is_general or (
            rest and rest <= own_words and (is_only or len(rest) >= len(headers.words(column)))
        ):
            found.append(error)
    return min(found, key=lambda error: names.error_scale(error) is None, default=None)


def _log_sds(table: Table, column: str, values: Array, choices: Choices) -> Array:
    errors = _amounts(table, column, "error")
    if not (errors > 0).any():
        return np.full(len(values), np.nan)
    with np.errstate(divide="ignore", invalid="ignore"):
        shares = np.where(values > 0, errors / values, np.nan)
    scale = choices.error_scale or names.error_scale(column)
    if scale is None:
        least, most = _PLAUSIBLE_ERRORS
        typical = {"log": np.nanmedian(errors), "natural": np.nanmedian(shares)}
        fitting = [name for name, size in typical.items() if least <= size <= most]
        # For values near one, both readings come to the same.
        is_near_one = 0.7 < typical["log"] / typical["natural"] < 1.4
        if len(fitting) != 1 and not (fitting and is_near_one):
            raise InputError(
                f"In {table.name}, {column!r} may be the SD of the {choices.kind} or of its "
                f"logarithm. Say which with {choices.flag('error-scale')} natural or log.",
                code="ambiguous-file",
            )
        scale = fitting[0]
        table.notes.append(f"{column!r} in {table.name} is taken to be on the {scale} scale.")
    log_sds = (
        errors if scale == "log" else np.sqrt(np.log1p((errors if scale == "cv" else shares) ** 2))
    )
    if scale != "natural" and np.nanmedian(errors) > 2:
        table.refuse(
            column, errors > 2, "is too large an error. Give a share, such as 0.2 for 20%."
        )
    return log_sds


def _refuse_several_stocks(table: Table, choices: Choices) -> None:
    for column in table.having(names.STOCK):
        if len(present := table.present(column)) > 1:
            raise InputError(
                f"{table.name} has several stocks. Choose one with {choices.flag('where')} "
                f"'{column}=NAME'. Its values are: {listed(present)}.",
                code="ambiguous-file",
            )


def _refuse_repeats(table: Table, rows: pd.DataFrame, used: list[str], choices: Choices) -> None:
    repeated = rows.duplicated(["series", "year"], keep=False)
    if not repeated.any():
        return
    first = rows[repeated].iloc[0]
    same = ((rows["series"] == first["series"]) & (rows["year"] == first["year"])).to_numpy()
    twins = table.frame[same].drop(columns=used)
    remedy = f"Give one {choices.kind} for each year."
    if differing := [column for column, values in twins.items() if values.nunique() > 1]:
        remedy = (
            f"They differ in {differing[0]!r}. Choose rows with {choices.flag('where')}; or, if "
            f"each is {'a part of the catch' if choices.kind == 'catch' else 'an index'}, name "
            f"that column with {choices.flag('series-column')}."
        )
    raise InputError(
        f"The year {first['year']:.0f} is repeated in {table.name}, in rows "
        f"{listed(dict.fromkeys(table.rows[same]), 5)}. {remedy}",
        code="ambiguous-file",
    )


def _units(table: Table, column: str) -> list[str | None]:
    if not (units := table.only(names.UNIT)):
        return [names.unit_in(column)] * len(table.frame)
    found = [names.unit_in(text) or names.unit_in(column) for text in table.labels(units)]
    if None in found and len(table.present(units)) > 1:
        unknown = np.array([unit is None for unit in found])
        table.refuse(units, unknown, f"is not a known unit. Give one of {listed(names.UNITS)}.")
    return found


def long_rows(table: Table, choices: Choices) -> pd.DataFrame:
    """A row for each series and year, with its `value`, `log_sd` and `unit`. Any may be missing."""
    _refuse_several_stocks(table, choices)
    across = [x for x in table.columns if np.isfinite(_year_of(re.sub(r" #\d+$", "", x)))]
    if (len(across) > 2 and not table.having(names.YEAR[:2])) or len(across) > len(
        table.columns
    ) / 2 + 1:
        table, choices = _turned(table, across, choices)
    year_column = _year_column(table)
    series_column = _series_column(table, choices)
    described = [year_column, series_column, *table.having([*names.UNIT, *names.STOCK])]
    columns = _value_columns(table, described, choices)
    years = table.mapped(year_column, _year_of)
    has_value = np.any([np.isfinite(table.numbers(column)) for column in columns], axis=0)
    problem = "is not a year. Give whole years, with one row for each."
    table.refuse(year_column, has_value & ~(years <= _LAST_YEAR), problem)
    table = table.subset(np.isfinite(years)) if not np.isfinite(years).all() else table
    years = years[np.isfinite(years)]

    labels = (
        np.array(table.labels(series_column), str) if series_column else np.full(len(years), "")
    )
    parts = []
    for column in columns:
        values = _amounts(table, column, choices.kind)
        error = _error_column(table, column, len(columns) == 1, choices.kind)
        part = pd.DataFrame(
            {
                "series": [f"{x} {column}".strip() for x in labels] if len(columns) > 1 else labels,
                "year": years.astype(int),
                "value": values,
                "log_sd": _log_sds(table, error, values, choices) if error else np.nan,
                "unit": _units(table, column),
            }
        )
        used = [year_column, *columns, *filter(None, [error])]
        _refuse_repeats(table, part, used, choices)
        parts.append(part)
    for column in table.columns:
        if (
            choices.kind == "catch"
            and names.meaning(column) == "discards"
            and column not in columns
        ):
            table.notes.append(f"{column!r} in {table.name} is not counted in the catch.")
    rows = pd.concat(parts, ignore_index=True)
    # A row with neither a name nor a value, such as one of dashes, is no further series.
    is_unnamed = rows["series"] == ""
    if not is_unnamed.all() and rows["value"][is_unnamed].isna().all():
        return rows[~is_unnamed]
    return rows
