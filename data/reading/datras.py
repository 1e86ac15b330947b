"""ICES DATRAS exchange files, which hold several kinds of record, each under its own header."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from lengthwise.data.reading.delimited import Grid
from lengthwise.data.reading.table import SeveralTables, Table, listed
from lengthwise.models.errors import InputError

_RECORD_TYPE = re.compile(rb"record[ _]?(?:type|header)", re.I)
_SEPARATOR = re.compile(rb"[,;\t|]")
_SEARCHED_BYTES = 5000  # The first header may lie under a title.
_LENGTHS, _HAULS = "HL", "HH"
_LENGTH_CODE = re.compile(rb"(?:lngt|length)[ _]?code", re.I)
_NAMING_A_HAUL = (
    *("survey", "year", "quarter", "country", "ship", "platform", "gear"),
    *("stno", "stationname", "haulno", "haulnumber"),
)
_MINUTES_AN_HOUR = 60


class _Header(NamedTuple):
    kind: str  # of the records under it
    start: int
    text: bytes


def _line_at(data: bytes, start: int) -> bytes:
    end = data.find(b"\n", start)
    return data[start:] if end < 0 else data[start : end + 1]


def _cells(line: bytes) -> list[bytes]:
    return [cell.strip(b' "\n') for cell in _SEPARATOR.split(line)]


def _headers(data: bytes) -> list[_Header]:
    """The lines that have a cell named RecordType, and records under them."""
    headers, end = [], 0
    while found := _RECORD_TYPE.search(data, end):
        start = data.rfind(b"\n", 0, found.start()) + 1
        line = _line_at(data, start)
        end = start + len(line)
        for name, kind in zip(_cells(line), _cells(_line_at(data, end)), strict=False):
            if _RECORD_TYPE.fullmatch(name) and kind and not _RECORD_TYPE.fullmatch(kind):
                headers.append(_Header(kind.decode(errors="replace").upper(), start, line))
    return headers


def has_record_types(data: bytes) -> bool:
    """Sections under one and the same header are a single table, whatever their kinds."""
    headers = _headers(data) if _headers(data[:_SEARCHED_BYTES]) else []
    return len({x.kind for x in headers}) > 1 and len({x.text for x in headers}) > 1


def _section(data: bytes, headers: list[_Header], kind: str) -> tuple[bytes, int]:
    """The records of one kind, and the number of lines before them."""
    ends = [*(header.start for header in headers[1:]), len(data)]
    own = [(x.start, end) for x, end in zip(headers, ends, strict=True) if x.kind == kind]
    return b"".join(data[start:end] for start, end in own), data.count(b"\n", 0, own[0][0])


def _with_hauls(lengths: Table, hauls: Table) -> Table:
    """Without invalid hauls; and with every count as caught, where some are given per hour."""
    shared = [key for key in _NAMING_A_HAUL if lengths.having([key]) and hauls.having([key])]

    def haul_names(table: Table) -> pd.DataFrame:
        return pd.DataFrame({key: table.mapped(table.having([key])[0], str) for key in shared})

    def of_each_row(keys: tuple[str, ...]) -> pd.Series | None:
        if not (shared and (column := hauls.only(keys))):
            return None
        known = haul_names(hauls).assign(value=hauls.mapped(column, str)).drop_duplicates(shared)
        return haul_names(lengths).merge(known, how="left")["value"].set_axis(lengths.rows)

    kind, minutes = of_each_row(("datatype",)), of_each_row(("hauldur", "haulduration"))
    if kind is not None and (unmatched := kind.isna().sum()):
        lengths.notes.append(
            f"{unmatched:,} rows match no {_HAULS} record by {listed(lengths.having(shared))}. "
            "Their hauls are taken as valid, and their counts as per haul."
        )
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


def with_one_species_code(table: Table) -> tuple[Table, list[str]]:
    """Countries code species by WoRMS or by ITIS. A code of either then picks all of its fish.

    It also gives the column of WoRMS's valid codes, if there is one.
    """
    code, valid = (
        table.only(("speccode", "speciescode")),
        table.only(("validaphiaid", "validaphia")),
    )
    if not (code and valid):
        return table, []
    pairs = pd.DataFrame({"own": table.labels(code), "valid": table.labels(valid)}).astype(str)
    known = pairs[pairs["valid"] != ""].drop_duplicates().drop_duplicates("own", keep=False)
    valid_of = dict(known.to_numpy())
    filled = pairs["valid"].mask(
        pairs["valid"] == "", pairs["own"].map(valid_of).fillna(pairs["own"])
    )
    table = table.with_columns({valid: filled.astype("category").set_axis(table.frame.index)})
    older = {own: aphia for own, aphia in valid_of.items() if own not in valid_of.values()}
    return replace(table, renamed={**table.renamed, valid: older}), [valid]


def refuse_mixed_codes(table: Table) -> None:
    column = table.only(("speccodetype", "speciescodetype"))
    if column and len(systems := table.present(column)) > 1 and not with_one_species_code(table)[1]:
        raise InputError(
            f"{table.name} codes its species in several systems ({listed(systems)}), so one code "
            "would find only some of a species' fish. Download it with its column ValidAphiaID, or "
            f"give --where {column}={systems[-1]}.",
            code="ambiguous-file",
            options=["where"],
            conditions=[f"{column}={system}" for system in systems],
        )


def read_exchange(
    data: bytes,
    name: str,
    sheet: str | None,
    as_grid: Callable[[bytes], Grid],
    as_table: Callable[[Grid], Table],
) -> Table:
    """The kind of record that `sheet` names, or else DATRAS's lengths by haul."""
    headers = _headers(data)
    kinds = dict.fromkeys(header.kind for header in headers)
    is_datras = any(x.kind == _LENGTHS and _LENGTH_CODE.search(x.text) for x in headers)
    kind = str(sheet).upper() if sheet else _LENGTHS if is_datras else ""
    if kind not in kinds:
        asked = f"{name} holds several kinds of RecordType: {listed(kinds)}. Pick one with --sheet."
        raise SeveralTables(asked, kinds)

    def table_of(records: str) -> Table:
        text, lines_before = _section(data, headers, records)
        grid = as_grid(text)
        return as_table(replace(grid, body=grid.body.set_axis(grid.body.index + lines_before)))

    table = table_of(kind)
    table.notes.append(f"Read its {kind} records; --sheet picks among {listed(kinds)}.")
    return _with_hauls(table, table_of(_HAULS)) if kind == _LENGTHS and _HAULS in kinds else table
