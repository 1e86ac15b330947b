"""ICES DATRAS exchange files, which hold several kinds of record, each under its own header."""

import re
from collections.abc import Callable
from dataclasses import replace

import pandas as pd

from lengthwise.data.reading.delimited import Grid
from lengthwise.data.reading.table import SeveralTables, Table, listed

_HEADER = re.compile(rb'^(?:\xef\xbb\xbf)?"?Record(?:Type|Header)"?[,;\t].*\n"?(\w+)', re.M | re.I)
_LENGTHS, _HAULS = "HL", "HH"
_LENGTH_CODE = re.compile(rb"(?:lngt|length)code", re.I)
_NAMING_A_HAUL = (
    *("survey", "year", "quarter", "country", "ship", "platform", "gear"),
    *("stno", "stationname", "haulno", "haulnumber"),
)
_MINUTES_AN_HOUR = 60


def has_record_types(data: bytes) -> bool:
    return bool(_HEADER.match(data)) and len({x[1] for x in _HEADER.finditer(data)}) > 1


def _section(data: bytes, kind: str) -> tuple[bytes, int]:
    """The records of one kind, and the number of lines before them."""
    headers = list(_HEADER.finditer(data))
    ends = [*(header.start() for header in headers[1:]), len(data)]
    own = [(x.start(), end) for x, end in zip(headers, ends, strict=True) if x[1].decode() == kind]
    return b"".join(data[start:end] for start, end in own), data.count(b"\n", 0, own[0][0])


def _with_hauls(lengths: Table, hauls: Table) -> Table:
    """Without invalid hauls; and with every count as caught, where some are given per hour."""
    shared = [x for x in lengths.having(_NAMING_A_HAUL) if x in hauls.columns]

    def of_each_row(keys: tuple[str, ...]) -> pd.Series | None:
        if not (shared and (column := hauls.only(keys))):
            return None
        own, theirs = (
            pd.DataFrame({x: t.mapped(x, str) for x in shared}) for t in (lengths, hauls)
        )
        known = theirs.assign(value=hauls.mapped(column, str)).drop_duplicates(shared)
        return own.merge(known, how="left")["value"].set_axis(lengths.rows)

    kind, minutes = of_each_row(("datatype",)), of_each_row(("hauldur", "haulduration"))
    count = lengths.only(("hlnoatlngt", "numberatlength"))
    if count and kind is not None and minutes is not None:
        hours = pd.to_numeric(minutes, errors="coerce") / _MINUTES_AN_HOUR
        if (is_hourly := (kind == "C") & (hours > 0)).any():
            lengths.notes.append("Counts per hour (DataType C) were turned into counts per haul.")
            caught = hours.where(is_hourly, 1.0) * lengths.numbers(count)
            lengths = lengths.with_columns({count: caught})
    validity = of_each_row(("haulval", "haulvalidity"))
    if validity is not None and (is_invalid := (validity == "I").to_numpy()).any():
        lengths.notes.append(f"Left out {is_invalid.sum():,} rows of invalid hauls.")
        lengths = lengths.subset(~is_invalid)
    return lengths


def read_exchange(
    data: bytes,
    name: str,
    sheet: str | None,
    as_grid: Callable[[bytes], Grid],
    as_table: Callable[[Grid], Table],
) -> Table:
    """The kind of record that `sheet` names, or else DATRAS's lengths by haul."""
    headers = {x[1].decode(): x[0] for x in _HEADER.finditer(data)}
    is_datras = bool(_LENGTH_CODE.search(headers.get(_LENGTHS, b"")))
    kind = str(sheet).upper() if sheet else _LENGTHS if is_datras else ""
    if kind not in headers:
        asked = (
            f"{name} holds several kinds of RecordType: {listed(headers)}. Pick one with --sheet."
        )
        raise SeveralTables(asked, headers)

    def table_of(records: str) -> Table:
        text, lines_before = _section(data, records)
        grid = as_grid(text)
        return as_table(replace(grid, body=grid.body.set_axis(grid.body.index + lines_before)))

    table = table_of(kind)
    table.notes.append(f"Read its {kind} records; --sheet picks among {listed(headers)}.")
    return _with_hauls(table, table_of(_HAULS)) if kind == _LENGTHS and _HAULS in headers else table
