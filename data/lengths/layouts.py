"""Recognises how a table holds its lengths, and turns each layout into one list of records."""

import itertools
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from lengthwise.data.lengths import classes, meanings, synthesis_rows
from lengthwise.data.lengths.columns import (
    count_columns,
    count_doubts,
    is_frequency_table,
    measured_column,
)
from lengthwise.data.reading import cells, headers
from lengthwise.data.reading.table import NOT_A_NUMBER, Table, listed
from lengthwise.models.backend import Array
from lengthwise.models.errors import Caution, InputError

_AROUND_A_CLASS = re.compile(
    r"^(?:[lfmx]|[tfs]l|(?:length|len|lngt|size|talla)?[ _.]?(?:class|bin)?)[ _.]?(?=[\d<>])"
    r"| #\d+$",
    re.I,
)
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
    width: Array | None = None  # where labels give both ends; `value` is then the middle
    contiguous: bool = False  # whether no bin is ever left out
    roles: dict[str, str] = field(default_factory=dict)  # what each column was taken for
    warnings: tuple[Caution, ...] = ()


@dataclass(frozen=True)
class Asked:
    """The user's columns of lengths and of counts; and those that have another use."""

    columns: list[str]
    count: list[str]
    weights: bool
    taken: Collection[str]


def _counts(table: Table, column: str) -> Array:
    counts = table.numbers(column)
    table.refuse(column, counts < 0, "is a negative count. Correct it, or leave the cell empty.")
    return counts


def _lengths(table: Table, column: str) -> dict[str, Any]:
    """The fields of `Records` that a column of numbers, or of size classes, gives."""
    values, unusable = table.parse(column)
    if not unusable.any():
        return {"header": column, "value": values, "edge": _edge_in(column)}
    codes, texts = table.distinct(column)
    present = set(np.unique(codes % len(texts)))
    found = classes.read_classes([x * (i in present) for i, x in enumerate(texts)], table.name)
    middle = found.middle[codes]
    table.refuse(column, unusable & np.isnan(middle), NOT_A_NUMBER)
    if found.width is None and found.warnings:  # an open end among exact lengths
        table.refuse(column, table.mapped(column, _is_open), "is no length. Give one, or a class.")
    own = {"header": _with_unit(column, found.unit, table), "warnings": tuple(found.warnings)}
    if found.width is None:
        return own | {"value": np.where(unusable, middle, values), "edge": _edge_in(column)}
    return own | {"value": middle, "width": found.width[codes]}


def _is_open(text: str) -> bool:
    return (label := classes.parse(text)) is not None and label.form != "exact"


def _with_unit(header: str, unit: str | None, table: Table) -> str:
    if unit and headers.unit_of(header) not in (None, unit):
        raise InputError(
            f"In {table.name}, {header!r} has labels in {unit}. Correct one or the other.",
            code="unusable-table",
        )
    return f"{header} {unit}" if unit else header


def _edge_in(header: str) -> str | None:
    words = set(headers.words(header))
    return next((edge for edge, names in _EDGES.items() if words & names), None)


def _long(table: Table, probe: Table, column: str, asked: Asked) -> Records:
    own = _lengths(table, column)
    counted = count_columns(probe, column, asked.count, own["value"], asked.taken)
    words = set(headers.words(column))
    means = bool(words & _MEANS) and not asked.weights
    counts = None
    if counted:
        each = np.array([_counts(table, name) for name in counted])
        counts = each[0] if len(each) == 1 else np.nansum(each, axis=0)
    elif means:
        raise InputError(
            f"{table.name} has mean lengths. Name their sample sizes with --count.",
            code="missing-input",
            options=["count"],
        )
    binned = bool(own.get("edge") or words & {"bin", "bins", "class", "lengthclass", "lengthbin"})
    what = "mean lengths" if means else "weights" if asked.weights else "lengths"
    layout = f"{what} in {column!r}, "
    layout += f"with counts in {listed(map(repr, counted))}" if counted else "one fish per row"
    roles = {column: what} | dict.fromkeys(counted, "counts")
    position = np.arange(len(table.frame))
    doubts = [] if means else count_doubts(probe, column, counted, bool(asked.count))
    own["warnings"] = (*own.get("warnings", ()), *doubts)
    return Records(
        layout, position=position, count=counts, binned=binned, means=means, roles=roles, **own
    )


def may_be_coarse_bins(records: Records, mm_per_unit: float) -> bool:
    """Whether counted lengths are spaced so widely that the meaning of a label matters."""
    if records.count is None or records.means:
        return False
    values = records.value
    return is_frequency_table(values) and np.diff(np.unique(values)).min() * mm_per_unit >= 20


def _dated(period: Array, texts: Sequence[str]) -> dict[str, Any]:
    year = np.array([cells.year_in(text) for text in texts], float)[period]
    return {"year": year, "period": period % len(texts), "periods": tuple(texts)}


def _skipped_classes(table: Table, lows: dict[str, float]) -> list[Caution]:
    """Columns of numbers between two rising size classes, whose own labels could not be read."""
    names = table.columns
    skipped = [
        name
        for smaller, larger in itertools.pairwise(lows)
        if lows[smaller] < lows[larger]
        for name in names[names.index(smaller) + 1 : names.index(larger)]
        if np.nansum(table.parse(name)[0]) > 0
    ]
    if not skipped:
        return []
    finding = (
        f"The numbers under {listed(map(repr, skipped))} lie among the size classes, but that "
        "header is no length, so they are left out."
    )
    return [Caution("unused-column", finding, remedy="If they are fish, correct the header.")]


def _type_in_labels(columns: Collection[str]) -> list[str]:
    """As in FL20 and FL21."""
    prefixes = {column[:2].upper() for column in columns}
    return list(prefixes) if prefixes in ({"FL"}, {"SL"}) else []


def _bins_across(table: Table, labels: dict[str, str]) -> Records:
    """`labels` are each column's size class, without any letter before it."""
    size, found = len(table.frame), classes.read_classes(list(labels.values()), table.name)
    others = [name for name in table.columns if name not in labels]
    counts = np.nan_to_num([_counts(table, column) for column in labels])
    counts, roles = synthesis_rows.as_counts(table, list(labels), counts)
    dated: dict[str, Any] = {}
    if others and not table.having(headers.YEAR + headers.DATE):
        codes, texts = table.distinct(others[0])
        dated = _dated(np.tile(codes, len(labels)), texts)
        roles |= {others[0]: "dates"} if np.isfinite(dated["year"]).any() else {}
    lows = [label.ends[0] if (label := classes.parse(x)) else np.nan for x in labels.values()]
    named_unit = [name for name in others if headers.unit_of(name) in headers.MM_PER]
    return Records(
        f"counts in {len(labels)} columns of length bins",
        " ".join([*_type_in_labels(labels), found.unit or "".join(named_unit[:1])]),
        np.tile(np.arange(size), len(labels)),
        np.repeat(lows if found.width is None else found.middle, size),
        counts.ravel(),
        binned=True,
        edge=table.bin_labels,
        width=None if found.width is None else np.repeat(found.width, size),
        contiguous=synthesis_rows.is_synthesis(table),
        roles=roles | dict.fromkeys(labels, "counts"),
        warnings=(*found.warnings, *_skipped_classes(table, dict(zip(labels, lows, strict=True)))),
        **dated,
    )


def _fish_across(table: Table, columns: list[str]) -> Records:
    size, dated = len(table.frame), all(map(cells.is_period, columns))
    values = np.concatenate([table.numbers(column) for column in columns])
    kept = np.flatnonzero(np.isfinite(values))  # the columns differ in length
    units = {headers.unit_of(column) for column in columns}
    types = {meanings.length_type_in(column) for column in columns}
    if len(units) > 1 or len(types) > 1:
        raise InputError(
            f"{listed(columns)} differ in unit or length type. Give --column for one kind.",
            code="unusable-table",
            options=["column"],
        )
    return Records(
        f"one fish per cell, in {len(columns)} columns" + (" of years or dates" if dated else ""),
        "" if dated else columns[0],
        kept % size,
        values[kept],
        roles=dict.fromkeys(columns, "lengths"),
        **(_dated(kept // size, columns) if dated else {}),
    )


def _periods_across(table: Table, periods: list[str], column: str) -> Records:
    size, own = len(table.frame), _lengths(table, column)
    position = np.tile(np.arange(size), len(periods))
    own |= {name: own[name][position] for name in ("value", "width") if name in own}
    return Records(
        f"length bins in {column!r}, with counts in {len(periods)} columns",
        position=position,
        count=np.nan_to_num(np.concatenate([_counts(table, period) for period in periods])),
        binned=True,
        roles={column: "lengths"} | dict.fromkeys(periods, "counts"),
        **own,
        **_dated(np.repeat(np.arange(len(periods)), size), periods),
    )


def _without_header(table: Table) -> Records:
    first, *rest = table.columns
    steps = np.diff(_lengths(table, first)["value"])
    if not ((steps > 0).all() or (steps < 0).all()):
        raise InputError(
            f"{table.name} has several columns and no header. Add one, or name the lengths with "
            f"--column {first!r}. If it is one column with decimal commas, give --decimal ,",
            code="ambiguous-file",
            options=["column", "decimal"],
        )
    records = _periods_across(table, rest, first)
    table.notes.append("The columns have no header, so they are numbered as years 1, 2 and so on.")
    return replace(records, year=1.0 + np.repeat(np.arange(len(rest)), len(table.frame)))


def _class_in(header: str) -> str | None:
    label = _AROUND_A_CLASS.sub("", header)
    return label if classes.parse(label) else None


def find_records(table: Table, probe: Table, asked: Asked) -> Records:
    """`table` holds one species, and `probe` some rows of them all."""
    named = [table.column(f"column {x}" if _is_position(table, x) else x) for x in asked.columns]
    if len(named) > 1:
        if asked.count not in ([], ["none"]):
            raise InputError(
                "With several --column, each cell is one fish. Drop --count.",
                code="conflicting-options",
                options=["column", "count"],
            )
        return _fish_across(table, list(dict.fromkeys(named)))
    column = next(iter(named), None)
    periods = [name for name in table.columns if cells.is_period(name)]
    others = [name for name in table.columns if name not in periods]
    bins = {name: label for name in table.columns if (label := _class_in(name))}
    if not (asked.count or asked.weights or column in periods):
        if column is None and len(bins) >= 3 and len(bins.keys() - periods) > len(bins) / 2:
            return _bins_across(table, bins)
        if periods and column is None and not others:
            return _fish_across(table, periods)
        if periods:
            if column is None:
                worded = any(meanings.says(name, headers.LENGTH_WORDS) for name in others)
                column = measured_column(probe, False) if worded or len(others) > 1 else others[0]
            return _periods_across(table, periods, column)
        if column is None and not table.has_header and len(others) > 1:
            return _without_header(table)
    return _long(table, probe, column or measured_column(probe, asked.weights), asked)


def _is_position(table: Table, column: str) -> bool:
    return not table.has_header and str(column).isdigit()
