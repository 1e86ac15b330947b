"""Workbooks: xlsx, xls and ods."""

import datetime
import io
import itertools
import re
import zipfile
from collections.abc import Callable, Iterable
from functools import lru_cache, partial, reduce
from typing import IO, Any
from xml.etree import ElementTree

import pandas as pd

from lengthwise.data.reading import cells, dlmtool, limits
from lengthwise.data.reading.delimited import Grid, padded
from lengthwise.data.reading.headers import find_header
from lengthwise.data.reading.reef_life_survey import is_survey_sheet
from lengthwise.data.reading.table import SeveralTables, listed
from lengthwise.models.errors import InputError

_SAMPLED_ROWS = 400
_MOST_REPEATED = 500_000
_MOST_EMPTY = 30_000_000
_PLACE = re.compile(rb' r="[A-Z]+(\d+)"')
_WIDE_CELL = re.compile(rb' r="([A-Z]{2,3})\d+"[^/>]*>')  # It is past column Z, and not empty.
_CELLS_FOR_EACH_WRITTEN = 50  # A sparse sheet writes each run of empty cells as one.

Sheets = dict[str, Callable[[], Iterable[Iterable[Any]]]]  # by title, what gives its rows


def as_text(value: Any) -> str:
    """A typed cell as text that reads back as the same value."""
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, float):
        text = f"{value:.15g}"
        return f"{text}0" if cells.is_ambiguous(text) else text  # 1.2340 has no thousands mark
    return "" if value is None else cells.tidy(str(value))


def _choose_sheet(sheets: Sheets, name: str, sheet: str | None, notes: list[str]) -> str:
    if sheet is not None:
        for title in sheets:
            if cells.tidy(title).casefold() == cells.tidy(str(sheet)).casefold():
                return title
        raise InputError(
            f"{name} has no sheet {sheet!r}. Its sheets are: {listed(sheets)}.", code="unknown-name"
        )
    with_numbers = [
        title
        for title, rows in sheets.items()
        if any(
            cells.decimal_marks(as_text(value))
            for row in itertools.islice(rows(), _SAMPLED_ROWS)
            for value in row
        )
    ]
    for title in (x for x in with_numbers if x.upper() == "DATA"):
        if is_survey_sheet([as_text(value) for value in next(iter(sheets[title]()))]):
            return title
    if len(with_numbers) > 1:
        raise SeveralTables(
            f"{name} has several sheets: {listed(with_numbers)}. Pick one with --sheet.",
            with_numbers,
        )
    title = (with_numbers or list(sheets))[0]
    if len(sheets) > 1:
        notes.append(f"Read sheet {title!r}, the only one with numbers.")
    return title


def _opened(data: bytes) -> Sheets:
    from python_calamine import CalamineWorkbook

    book = CalamineWorkbook.from_filelike(io.BytesIO(data))

    @lru_cache(1)
    def rows(title: str) -> list[Any]:
        """One stray cell can put millions of empty ones around the table."""
        sheet = book.get_sheet_by_name(title, load_merged_cells=False)
        found = sheet.to_python(skip_empty_area=False)
        return [row if row.count("") < len(row) else () for row in found]

    return {title: partial(rows, title) for title in book.sheet_names}


def _check_xlsx(sheet: bytes, name: str) -> None:
    """The engine holds every cell up to the furthest that has a value."""
    last_value = max(sheet.rfind(b"</c>"), sheet.rfind(b":c>"))
    row = _PLACE.match(sheet, max(sheet.rfind(b' r="', 0, last_value), 0))
    letters = max(_WIDE_CELL.findall(sheet), key=lambda x: (len(x), x), default=b"Z")
    width = reduce(lambda number, letter: 26 * number + letter - ord("@"), letters, 0)
    rows = int(row[1]) if row else 0
    limits.check_shape(name, rows, width)
    unwritten = rows * width - sheet.count(b"c>")
    limits.check_count(name, unwritten, _MOST_EMPTY, "empty cells before its last value")


def _check_ods(content: IO[bytes], name: str) -> None:
    """Its rows, cells and spaces can each stand for millions, so they are counted first."""
    rows = columns = widest = written = spaces = 0
    letters = in_row = 0
    filled = False
    for _, element in ElementTree.iterparse(content):
        own = {key.rpartition("}")[2]: value for key, value in element.items()}
        tag = element.tag.rpartition("}")[2]
        if tag == "s":
            spaces += int(own.get("c", 1))
        elif tag.endswith("table-cell"):
            repeats = int(own.get("number-columns-repeated", 1))
            size = spaces + len("".join(element.itertext())) + len(own.get("string-value", ""))
            columns, written, in_row, spaces = (
                columns + repeats,
                written + 1,
                in_row + repeats * size,
                0,
            )
            if size or "value-type" in own:
                widest, filled = max(widest, columns), True
            element.clear()
        elif tag == "table-row":
            repeats = int(own.get("number-rows-repeated", 1))
            rows, letters = rows + repeats, letters + repeats * in_row
            limits.check_shape(name, rows * filled, widest)
            limits.check_bytes(name, letters)
            unwritten = rows * filled * widest - _CELLS_FOR_EACH_WRITTEN * written
            limits.check_count(name, unwritten, _MOST_REPEATED, "cells that repeat others")
            columns, in_row, filled = 0, 0, False
            element.clear()
        elif tag == "table":
            rows = widest = 0


def _sheets(data: bytes, name: str) -> Sheets:
    if not data.startswith(b"PK"):
        return _opened(data)
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        limits.check_bytes(name, sum(part.file_size for part in archive.infolist()))
        if "xl/workbook.xml" in archive.namelist():
            for part in archive.namelist():
                if part.startswith("xl/worksheets/") and part.endswith(".xml"):
                    _check_xlsx(archive.read(part), name)
            return _opened(data)
        if "content.xml" not in archive.namelist():
            raise InputError(
                f"{name} is a zip, but neither a workbook nor one CSV file. Unzip it.",
                code="unreadable-file",
            )
        _check_ods(archive.open("content.xml"), name)
    return _opened(data)


def _read_rows(data: bytes, name: str, sheet: str | None, notes: list[str]) -> list[list[str]]:
    sheets, rows, width = _sheets(data, name), [], 0
    for values in sheets[_choose_sheet(sheets, name, sheet, notes)]():
        row = [as_text(value) for value in values]
        while row and not row[-1]:
            row.pop()
        rows.append(row)
        width = max(width, len(row))
        limits.check_shape(name, len(rows), width)
    return rows


def read_workbook(
    data: bytes, name: str, sheet: str | None, notes: list[str], series: str | None
) -> Grid:
    try:
        rows = _read_rows(data, name, sheet, notes)
    except InputError:
        raise
    except Exception:  # a damaged archive fails in many ways, in zlib, XML or its reader
        raise InputError(
            f"{name} is a damaged or locked workbook. Save it as xlsx or CSV.",
            code="unreadable-file",
        ) from None
    if dlmtool.is_data_file(rows[:_SAMPLED_ROWS]):
        return dlmtool.read_data_file(rows, name, series)
    used = [i for i, row in enumerate(rows) if row]
    if not used:
        raise InputError(
            f"The sheet in {name} is empty. Pick another with --sheet.",
            code="too-few-data",
            options=["sheet"],
        )
    first, has_header = find_header(rows[: used[0] + _SAMPLED_ROWS])
    start = first + has_header
    filled = [i for i in used if i >= start]
    body = padded([rows[i] for i in filled]).set_axis(pd.Index(filled, dtype=int) + 1)
    return Grid(rows[first] if has_header else None, body)
