"""Excel workbooks."""

import datetime
import io
import warnings
import zipfile
from typing import Any

import pandas as pd

from lengthwise.data.reading import cells, limits
from lengthwise.data.reading.delimited import Grid, padded
from lengthwise.data.reading.headers import find_header
from lengthwise.data.reading.table import listed
from lengthwise.models.errors import InputError

_SAMPLED_ROWS = 400


def as_text(value: Any) -> str:
    """A typed cell as text that reads back as the same value."""
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, float):
        text = f"{value:.15g}"
        return f"{text}0" if cells.is_ambiguous(text) else text  # 1.2340 has no thousands mark
    return "" if value is None else cells.tidy(str(value))


def _choose_sheet(book: Any, name: str, sheet: str | None, notes: list[str]) -> Any:
    sheets = {each.title: each for each in book.worksheets}
    if sheet is not None:
        for title, each in sheets.items():
            if cells.tidy(title).casefold() == cells.tidy(str(sheet)).casefold():
                return each
        raise InputError(f"{name} has no sheet {sheet!r}. Its sheets are: {listed(sheets)}.")
    with_numbers = [
        title
        for title, each in sheets.items()
        if any(
            cells.decimal_marks(as_text(value))
            for row in each.iter_rows(max_row=_SAMPLED_ROWS, values_only=True)
            for value in row
        )
    ]
    if len(with_numbers) > 1:
        raise InputError(
            f"{name} has several sheets: {listed(with_numbers)}. Pick one with --sheet."
        )
    title = (with_numbers or list(sheets))[0]
    if len(sheets) > 1:
        notes.append(f"Read sheet {title!r}, the only one with numbers.")
    return sheets[title]


def _read_rows(data: bytes, name: str, sheet: str | None, notes: list[str]) -> list[list[str]]:
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        limits.check_bytes(name, sum(part.file_size for part in archive.infolist()))
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError(f"{name} is a zip but not xlsx. Unzip it, or save it as xlsx or CSV.")
    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    chosen = _choose_sheet(book, name, sheet, notes)
    chosen.reset_dimensions()  # some programs record them wrongly
    rows, width = [], 0
    for values in chosen.iter_rows(values_only=True):
        row = [as_text(value) for value in values]
        while row and not row[-1]:
            row.pop()
        rows.append(row)
        width = max(width, len(row))
        limits.check_shape(name, len(rows), width)
    return rows


def read_workbook(data: bytes, name: str, sheet: str | None, notes: list[str]) -> Grid:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # about styles and extensions
            rows = _read_rows(data, name, sheet, notes)
    except InputError:
        raise
    except Exception:  # a damaged archive fails in many ways, in zlib, XML or openpyxl
        raise InputError(f"{name} is a damaged workbook. Save it again, or as CSV.") from None
    used = [i for i, row in enumerate(rows) if row]
    if not used:
        raise InputError(f"The sheet in {name} is empty. Pick another with --sheet.")
    first, has_header = find_header(rows[: used[0] + _SAMPLED_ROWS])
    start = first + has_header
    body = padded(rows[start:]).set_axis(pd.RangeIndex(start + 1, len(rows) + 1))
    return Grid(rows[first] if has_header else None, body)
