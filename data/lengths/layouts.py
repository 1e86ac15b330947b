"""Recognises how a table holds its lengths, and turns each layout into one list of records."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lengthwise.data.reading import cells, headers
from lengthwise.data.reading.table import Table, listed
from lengthwise.models.backend import Array
from lengthwise.models.errors import InputError

_BIN_HEADER = re.compile(
    r"[lfmx]?[ _]?(\d+(?:[.,]\d+)?)(\s*(?:-|\u2013|to)\s*[\d.,]+|\+)? ?([cm]m)?", re.I
)
_RANGE = re.compile(r"(\d+(?:[.,]\d+)?)\s*(?:(?:-|\u2013|to)\s*\d+(?:[.,]\d+)?|\+)")
_NOT_MEASUREMENTS = {"type", "unit", "units", "code", "method", "sample", "grid", "mesh", "hook"}
_MEANS = {"mean", "average", "avg", "lbar", "meanlength"}
_EDGES = {
    "mid": {"mid", "midpoint", "midlength", "midlengths", "lmids"},
    "lower": {"lower"},
    "upper": {"upper"},
}


@dataclass(frozen=True)
class Records:
    """Lengths in the file's own terms. `position` is each one's row in the table."""

    layout: str
    header: str  # where a unit or a length type may be written
    position: Array
    value: Array
    count: Array | None = None  # None: one fish each
    year: Array | None = None  # where the layout itself gives it
    binned: bool = False
    edge: str | None = None  # where the file says what a bin's label is
    means: bool = False
    period: Array | None = None  # positions in `periods`, where the layout itself gives dates
    periods: tuple[str, ...] = ()


def _counts(table: Table, column: str) -> Array:
    counts = table.numbers(column)
    table.refuse(column, counts < 0, "is a negative count. Correct it, or leave the cell empty.")
    return counts


def _lengths(table: Table, column: str) -> tuple[Array, str | None]:
    """The column's numbers, or the lower ends of labels such as 10-15."""
    values, unusable = table.parse(column)
    if not unusable.any():
        return values, _edge_in(column)
    if not np.isfinite(values).any():
        ends = table.mapped(column, lambda text: _lower_end(_RANGE.fullmatch(text)))
        if np.isfinite(ends[unusable]).all():
            return ends, "lower"
    return table.numbers(column), None


def _lower_end(match: re.Match[str] | None) -> float:
    return float(match[1].replace(",", ".")) if match else np.nan


def _edge_in(header: str) -> str | None:
    words = set(headers.words(header))
    return next((edge for edge, names in _EDGES.items() if words & names), None)


def _is_frequency_table(values: Array) -> bool:
    """Whether each length occurs once, mostly at even steps, as in a table of counts."""
    if not 4 <= len(values) <= 2000:
        return False
    steps = np.diff(np.sort(values[np.isfinite(values)])).round(6)
    return len(steps) >= 3 and steps.min() > 0 and np.mean(steps == steps.min()) > 0.7


def _measured_column(table: Table, weights: bool) -> str:
    wanted, what = (
        (headers.WEIGHT_WORDS, "weights") if weights else (headers.LENGTH_WORDS, "lengths")
    )
    found = [
        column
        for column in table.columns
        if (words := {*headers.words(column), headers.key(column)}) & wanted
        and not words & (_NOT_MEASUREMENTS | {"se", "sd", *headers.COUNT} - {"catch"})
    ]
    if len(table.columns) == 1:
        found = table.columns
    if len(found) != 1:
        raise InputError(
            f"It is not clear which column of {table.name} holds the {what}. "
            f"Name it with --column: {listed(found or table.columns, 40)}."
        )
    return found[0]


def _count_columns(table: Table, column: str, count: Sequence[str], values: Array) -> list[str]:
    if count:
        return [] if list(count) == ["none"] else [table.column(name) for name in count]
    others = [name for name in table.columns if name != column]
    found = [name for name in table.having(headers.COUNT) if name != column]
    found = found or [
        name for name in others if {"count", "freq", "frequency"} & set(headers.words(name))
    ]
    if len(found) == 1:
        numbers = table.parse(found[0])[0]
        # A "number" that rises with every row is the fish's serial number.
        serial = len(numbers) > 5 and (np.diff(numbers) > 0).all()
        if not (serial and headers.key(found[0]) in ("n", "no", "num", "number")):
            return found
    elif not found:
        if not (others and _is_frequency_table(values)):
            return []
        found = [name for name in others if np.isfinite(table.parse(name)[0]).any()]
        if not found:
            return []
    raise InputError(
        f"It is not clear which column of {table.name}, if any, counts fish: {listed(found)}. "
        "Name it with --count (again for each column to add), or give --count none."
    )


def _long(table: Table, column: str, count: Sequence[str], weights: bool) -> Records:
    values, edge = _lengths(table, column)
    counted = _count_columns(table, column, count, values)
    words = set(headers.words(column))
    means = bool(words & _MEANS) and not weights
    counts = None
    if counted:
        each = np.array([_counts(table, name) for name in counted])
        counts = each[0] if len(each) == 1 else np.nansum(each, axis=0)
    elif means:
        raise InputError(f"{table.name} has mean lengths. Name their sample sizes with --count.")
    binned = bool(edge or words & {"bin", "bins", "class", "lengthclass", "lengthbin"})
    layout = f"{'mean lengths' if means else 'weights' if weights else 'lengths'} in {column!r}, "
    layout += f"with counts in {listed(map(repr, counted))}" if counted else "one fish per row"
    return Records(
        layout, column, np.arange(len(values)), values, counts, None, binned, edge, means
    )


def may_be_coarse_bins(records: Records, mm_per_unit: float) -> bool:
    """Whether counted lengths are spaced so widely that the meaning of a label matters."""
    if records.count is None or records.means:
        return False
    values = records.value
    return _is_frequency_table(values) and np.diff(np.unique(values)).min() * mm_per_unit >= 20


def _in_use(table: Table) -> Array:
    """Stock Synthesis marks a row that it is not to fit with a negative year or fleet."""
    used = np.ones(len(table.frame), bool)
    for column in table.having(["yr", "year", "fltsvy", "fleet"]):
        used &= ~table.mapped(column, lambda text: text.startswith("-"))
    if not used.all():
        table.notes.append(f"Left out {np.sum(~used)} rows with a negative year or fleet.")
    return used


def _dated(period: Array, texts: Sequence[str]) -> dict[str, Any]:
    year = np.array([cells.year_in(text) for text in texts], float)[period]
    return {"year": year, "period": period % len(texts), "periods": tuple(texts)}


def _bins_across(table: Table, matches: dict[str, re.Match[str]]) -> Records:
    size, used = len(table.frame), _in_use(table)
    units = {match[3].lower() for match in matches.values() if match[3]}
    ranges = all(match[2] for match in matches.values())
    labels = [name for name in table.columns if name not in matches]
    named_unit = [name for name in labels if headers.unit_of(name) in headers.MM_PER]
    dated: dict[str, Any] = {}
    if labels and not table.having(headers.YEAR + headers.DATE):
        codes, texts = table.distinct(labels[0])
        dated = _dated(np.tile(codes, len(matches)), texts)
    return Records(
        f"counts in {len(matches)} columns of length bins",
        units.pop() if len(units) == 1 else "".join(named_unit[:1]),
        np.tile(np.arange(size), len(matches)),
        np.repeat([_lower_end(match) for match in matches.values()], size),
        np.nan_to_num(np.concatenate([_counts(table, column) * used for column in matches])),
        binned=True,
        edge="lower" if ranges else None,
        **dated,
    )


def _periods_across(table: Table, periods: list[str], column: str | None) -> Records:
    size = len(table.frame)
    position = np.tile(np.arange(size), len(periods))
    period = np.repeat(np.arange(len(periods)), size)
    if column is None:
        values = np.concatenate([table.numbers(period) for period in periods])
        kept = np.isfinite(values)  # the columns differ in length
        layout = f"one fish per cell, in {len(periods)} columns of years or dates"
        return Records(layout, "", position[kept], values[kept], **_dated(period[kept], periods))
    values, edge = _lengths(table, column)
    counts = np.nan_to_num(np.concatenate([_counts(table, period) for period in periods]))
    layout = f"length bins in {column!r}, with counts in {len(periods)} columns"
    dated = _dated(period, periods)
    return Records(
        layout, column, position, values[position], counts, binned=True, edge=edge, **dated
    )


def _without_header(table: Table) -> Records:
    first, *rest = table.columns
    steps = np.diff(_lengths(table, first)[0])
    if not ((steps > 0).all() or (steps < 0).all()):
        raise InputError(
            f"{table.name} has several columns and no header. Add one, or name the lengths with "
            f"--column {first!r}. If it is one column with decimal commas, give --decimal ,"
        )
    records = _periods_across(table, rest, first)
    table.notes.append("The columns have no header, so they are numbered as years 1, 2 and so on.")
    return replace(records, year=1.0 + np.repeat(np.arange(len(rest)), len(table.frame)))


def find_records(table: Table, column: str | None, count: Sequence[str], weights: bool) -> Records:
    column = column and table.column(f"column {column}" if _is_position(table, column) else column)
    periods = [name for name in table.columns if cells.is_period(name)]
    others = [name for name in table.columns if name not in periods]
    bins = {name: match for name in table.columns if (match := _BIN_HEADER.fullmatch(name))}
    if not (count or weights or column in periods):
        if column is None and len(bins) >= 3 and len(bins.keys() - periods) > len(bins) / 2:
            return _bins_across(table, bins)
        if periods:
            if column is None and others:
                named = [name for name in others if headers.LENGTH_WORDS & set(headers.words(name))]
                column = _measured_column(table, False) if named or len(others) > 1 else others[0]
            return _periods_across(table, periods, column)
        if column is None and not table.has_header and len(others) > 1:
            return _without_header(table)
    return _long(table, column or _measured_column(table, weights), count, weights)


def _is_position(table: Table, column: str) -> bool:
    return not table.has_header and str(column).isdigit()
