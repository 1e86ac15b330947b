"""The tables in R's rds and RData files."""

import re
import struct
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lengthwise.data.reading import limits
from lengthwise.data.reading.r_objects import Vector, read_objects
from lengthwise.data.reading.table import SeveralTables, listed
from lengthwise.models.errors import InputError

MARK = re.compile(rb"RD[XA][23]\n|X\n\x00\x00\x00|A\n[23]\n\d{6}\n\d{6}\n")

_MISSING_INTEGER_64 = -(2**63)
_EXACT_AS_FLOAT = 10**15
_NO_LATER_YEAR = 2200
_DAMAGE = (
    *(EOFError, struct.error, RecursionError, OverflowError),
    *(ValueError, TypeError, LookupError, AttributeError),
)


class RTable(NamedTuple):
    """`labels` has, by column, the label that took the place of each code."""

    frame: pd.DataFrame
    labels: dict[str, dict[str, str]]


def _as_texts(codes: Any, texts: list[str]) -> pd.Categorical:
    """A code of -1 is an empty cell."""
    return pd.Categorical([*texts, ""])[codes]


def _times(seconds: Any, zone: str, name: str, notes: list[str]) -> Any:
    """As the clock showed them where they were recorded."""
    times = pd.to_datetime(seconds, unit="s", utc=True)
    try:
        return times.tz_convert(zone).tz_localize(None)
    except (KeyError, ValueError, TypeError, IndexError, OSError):
        notes.append(
            f"The times in {name!r} have no known time zone, and are read as UTC. If a year or a "
            "day looks one too early, save them as dates."
        )
        return times.tz_localize(None)


def _without_missing_codes(column: Vector) -> Any:
    """SPSS and Stata declare these codes, and haven keeps the declaration."""
    values, codes, span = column.values, *map(column.attribute, ("na_values", "na_range"))
    if isinstance(values, pd.Categorical):
        return (
            values
            if codes is None
            else values.remove_categories(set(codes) & set(values.categories))
        )
    is_missing = np.isin(values, [] if codes is None else codes)
    if span is not None:
        is_missing |= (span[0] <= values) & (values <= span[1])
    return np.where(is_missing, np.nan, values)


def _labels(column: Vector, values: Any) -> dict[Any, str]:
    """By code, if every value has a label. Otherwise the labels are remarks on measurements."""
    given = column.attributes.get("labels") or column.attributes.get("value.labels")
    if not isinstance(given, Vector) or isinstance(given.values, list):
        return {}
    labels = dict(zip(given.values, given.texts("names"), strict=False))
    present = {x for x in pd.unique(values) if not pd.isna(x) and x != ""}
    return labels if present and present <= labels.keys() else {}


def _column(column: Any, name: str, notes: list[str]) -> tuple[Any, dict[str, str]]:
    """Its values, or None if it is no plain vector; and any labels that replaced its codes."""
    if not isinstance(column, Vector) or isinstance(column.values, list):
        return None, {}
    values, classes = column.values, column.texts("class")
    if "factor" in classes:
        return _as_texts(np.nan_to_num(values).astype(int) - 1, column.texts("levels")), {}
    if "Date" in classes:
        return pd.to_datetime(values, unit="D"), {}
    if "POSIXct" in classes:
        return _times(values, "".join(column.texts("tzone")[:1]), name, notes), {}
    if "integer64" in classes:  # Its bits are stored as if they were a float's.
        whole = pd.Series(values.view(np.int64), dtype="Int64").replace(_MISSING_INTEGER_64, pd.NA)
        is_exact = not (whole.abs() >= _EXACT_AS_FLOAT).any()
        return (whole.astype(float) if is_exact else whole.astype("string")).array, {}
    values = _without_missing_codes(column)
    if not (labels := _labels(column, values)):
        return values, {}
    notes.append(f"The codes in {name!r} were replaced by their labels.")
    codes, present = pd.factorize(values)
    by_text = {k if isinstance(k, str) else f"{k:.15g}": x for k, x in labels.items()}
    return _as_texts(codes, [labels.get(x, "") for x in present]), by_text


def _data_frame(value: Vector, notes: list[str]) -> RTable:
    names = value.texts("names")
    found = [_column(x, name, notes) for name, x in zip(names, value.values, strict=True)]
    rows = min((len(values) for values, _ in found if values is not None), default=0)
    plain = [i for i, (x, _) in enumerate(found) if x is not None and len(x) == rows]
    if others := [name for i, name in enumerate(names) if i not in plain]:
        notes.append(f"Left out {listed(others)}, whose cells are lists or matrices.")
    frame = pd.DataFrame({i: found[i][0] for i in plain}, copy=False)
    labels = {names[i]: found[i][1] for i in plain if found[i][1]}
    return RTable(frame.set_axis([names[i] for i in plain], axis=1), labels)


def _matrix(value: Vector, name: str, notes: list[str]) -> RTable:
    """Or a vector. Any names of its rows become a column."""
    shape = [len(value.values)] if (dim := value.attribute("dim")) is None else list(map(int, dim))
    limits.check_shape(name, *shape)
    names = [x and list(x.values) for x in value.attribute("dimnames") or [None, None]]
    values = _column(value, name, notes)[0]
    if len(shape) == 1:
        frame = pd.DataFrame({name: values})
    else:
        frame = pd.DataFrame(np.asarray(values).reshape(shape, order="F"), columns=names[1])
    return RTable(frame.set_axis(pd.Index(names[0], name="row")) if names[0] else frame, {})


def _length_frequencies(parts: dict[str, Any], name: str) -> RTable:
    """TropFishR's list, whose `catch` has a row for each class and a column for each date."""
    middles = parts["midLengths"].values
    catch = parts["catch"].values
    counts = np.column_stack([x.values for x in catch]) if isinstance(catch, list) else catch
    counts = counts.reshape((len(middles), -1), order="F")
    limits.check_shape(name, *counts.shape)
    when = (parts.get("dates") or parts.get("years") or Vector([])).values
    if len(when) != counts.shape[1]:
        return RTable(pd.DataFrame({"midLengths": middles, "count": np.nansum(counts, axis=1)}), {})
    if isinstance(when, pd.Categorical):
        titles = list(when)
    elif when.max() < _NO_LATER_YEAR and "Date" not in parts.get("dates", Vector([])).texts(
        "class"
    ):
        titles = [f"{year:.0f}" for year in np.floor(when)]
    else:
        titles = list(pd.to_datetime(when, unit="D").strftime("%Y-%m-%d"))
    by_date = pd.DataFrame(counts.T).groupby(np.array(titles), sort=False).sum().T
    return RTable(by_date.set_axis(pd.Index(middles, name="midLengths")), {})


def _production_series(parts: dict[str, Any]) -> RTable:
    """SPiCT's list. Its times may be parts of years, and it may have several indices."""

    def by_year(times: Vector, values: Vector) -> Any:
        return pd.Series(values.values).groupby(np.floor(times.values))

    columns = {"catch": by_year(parts["timeC"], parts["obsC"]).sum()}
    if "obsI" in parts:
        times, indices = (
            x.values if isinstance(x.values, list) else [x] for x in (parts["timeI"], parts["obsI"])
        )
        for number, pair in enumerate(zip(times, indices, strict=True), 1):
            columns[f"index {number}" if len(indices) > 1 else "index"] = by_year(*pair).mean()
    return RTable(pd.DataFrame(columns).rename_axis("year"), {})


def _parts(value: Any) -> dict[str, Any]:
    """Those of a named list that is no data frame."""
    if not isinstance(value, Vector) or not isinstance(value.stored, list):
        return {}
    names = [] if "data.frame" in value.texts("class") else value.texts("names")
    return dict(zip(names, value.values, strict=False))


def _reader_of(name: str, value: Any, notes: list[str]) -> Callable[[], RTable] | None:
    """None if it is no table. Only the one that is chosen is converted."""
    if not isinstance(value, Vector):
        return None
    if "data.frame" in value.texts("class"):
        return partial(_data_frame, value, notes)
    if {"midLengths", "catch"} <= (parts := _parts(value)).keys():
        return partial(_length_frequencies, parts, name)
    if {"obsC", "timeC"} <= parts.keys():
        return partial(_production_series, parts)
    has_more_axes = (dim := value.attribute("dim")) is not None and len(dim) > 2
    if (
        value.is_too_long
        or isinstance(value.values, list)
        or len(value.values) < 2
        or has_more_axes
    ):
        return None
    return None if name == ".Random.seed" else partial(_matrix, value, name, notes)


def _tables_in_lists(objects: dict[str, Any], notes: list[str]) -> dict[str, Callable[[], RTable]]:
    """Data frames at any depth, each named as R would reach it, such as `stock$catch`."""
    tables: dict[str, Callable[[], RTable]] = {}
    for name, value in objects.items():
        if isinstance(value, Vector) and set(value.texts("class")) - {"list"}:
            continue  # A fitted model keeps a copy of its data, perhaps transformed.
        parts = {f"{name}${key}": part for key, part in _parts(value).items()}
        for path, part in parts.items():
            if isinstance(part, Vector) and "data.frame" in part.texts("class"):
                tables[path] = partial(_data_frame, part, notes)
        tables |= _tables_in_lists(parts, notes)
    return tables


def _chosen(data: bytes, name: str, sheet: str | None, notes: list[str]) -> RTable:
    objects = read_objects(data, name)
    if (parts := _parts(objects.get(name))) and (sheet or not _reader_of(name, objects[name], [])):
        objects = parts  # The rds file holds a list of tables.
    tables = {k: read for k, x in objects.items() if (read := _reader_of(str(k), x, notes))}
    if not tables or (sheet and sheet not in tables):
        tables |= _tables_in_lists(objects, notes)
    if not tables:
        if any(isinstance(x, Vector) and x.is_too_long for x in objects.values()):
            limits.check_shape(name, limits.MOST_ROWS + 1)
        raise InputError(
            f"{name} holds no table. Save a data frame, or a CSV file.", code="unreadable-file"
        )
    if sheet is None and len(tables) == 1:
        (sheet,) = tables
        if list(objects) != [sheet]:
            notes.append(f"Read {sheet!r}, its only table.")
    if sheet is None or sheet not in tables:
        asked = f"{name} holds the tables {listed(tables)}. Pick one with --sheet."
        raise SeveralTables(asked, tables)
    return tables[sheet]()


def read_r_data(data: bytes, name: str, sheet: str | None, notes: list[str]) -> RTable:
    """Its one table, or the one that `sheet` names."""
    try:
        return _chosen(data, name, sheet, notes)
    except InputError:
        raise
    except _DAMAGE:
        raise InputError(
            f"{name} is R data that is damaged, or cannot be read. Save the table as CSV.",
            code="unreadable-file",
        ) from None
