"""Opens a file or DataFrame of any supported kind as a `Table`."""

import bz2
import gzip
import io
import lzma
import os
import re
import zipfile
import zlib
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from lengthwise.data.files import PathLike
from lengthwise.data.reading import (
    cells,
    datras,
    dlmtool,
    headers,
    limits,
    r_data,
    reef_life_survey,
    synthesis,
)
from lengthwise.data.reading.delimited import Grid, all_rows, arrow_input, as_utf8, read_delimited
from lengthwise.data.reading.synthesis_series import in_model_years, read_synthesis_series
from lengthwise.data.reading.table import Table
from lengthwise.data.reading.workbook import as_text, read_workbook
from lengthwise.models.backend import Array
from lengthwise.models.errors import InputError


class HeldFile(NamedTuple):
    """A file that is only in memory."""

    name: str
    data: bytes


Source: TypeAlias = PathLike | pd.DataFrame | HeldFile


def _open_zstd(file: io.BytesIO) -> Any:
    import pyarrow

    return io.BufferedReader(pyarrow.input_stream(file, compression="zstd"))


_COMPRESSIONS: dict[bytes, tuple[str, Callable[[io.BytesIO], Any]]] = {
    rb"\x1f\x8b": ("gzip", gzip.open),
    rb"BZh\d1AY&SY": ("bzip2", bz2.open),
    rb"\xfd7zXZ\x00": ("xz", lzma.open),
    rb"\(\xb5/\xfd": ("zstd", _open_zstd),
}
_MOST_DLMTOOL_BYTES = 2**20
_ZIP = b"PK\x03\x04"
_TABLE_ENDINGS = (".csv", ".tsv")
_TIMES = ("days", "months", "perday", "permonth")
_TOTAL = re.compile(r"(grand )?totals?:?|sum:?|mean:?|average:?", re.IGNORECASE)


def paths_of(*sources: object) -> list[Path]:
    """The files among these inputs, which no output may replace."""
    return [Path(s).expanduser().resolve() for s in sources if isinstance(s, str | os.PathLike)]


def _opened(path: Path) -> HeldFile:
    try:
        limits.check_bytes(path.name, size := path.stat().st_size)
        with path.open("rb") as file:
            data = file.read(size or limits.MOST_BYTES + 1)  # a pipe has no size
    except FileNotFoundError:
        raise InputError(
            f"There is no file {path}. Check its name and folder.", code="file-not-found"
        ) from None
    except OSError as error:
        raise InputError(
            f"Cannot read {path}: {error.strerror}. Give a readable file.", code="unreadable-file"
        ) from None
    return HeldFile(path.name, data)


def _only_table_in(name: str, data: bytes) -> bytes:
    """DATRAS sends its table in a zip, beside a disclaimer. Any other zip is left as it is."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            own = [x for x in archive.infolist() if not x.filename.startswith("__MACOSX")]
            tables = [x for x in own if x.filename.lower().endswith(_TABLE_ENDINGS)]
            if len(tables) != 1 or {"mimetype", "[Content_Types].xml"} & set(archive.namelist()):
                return data
            limits.check_bytes(name, tables[0].file_size)
            return archive.read(tables[0])
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError):
        return data  # The reader of workbooks then says that it is damaged or locked.


def _unpacked(name: str, data: bytes) -> bytes:
    if data.startswith(_ZIP):
        data = _only_table_in(name, data)
    for mark, (kind, opened) in _COMPRESSIONS.items():
        if re.match(mark, data):
            try:
                data = opened(io.BytesIO(data)).read(limits.MOST_BYTES + 1)
            except (OSError, EOFError, zlib.error, lzma.LZMAError):
                raise InputError(
                    f"{name} is a damaged {kind} file. Copy it again.", code="unreadable-file"
                ) from None
            break
    limits.check_bytes(name, len(data))
    return data


def is_synthesis_file(source: object) -> bool:
    if not isinstance(source, str | os.PathLike):
        return False
    held = _opened(Path(source).expanduser())
    return synthesis.is_synthesis(_unpacked(*held), held.name)


def _from_frame(frame: pd.DataFrame, name: str) -> Grid:
    limits.check_shape(name, *frame.shape)
    if any(level is not None and level not in frame.columns for level in frame.index.names):
        frame = frame.reset_index()
    named = not frame.columns.equals(pd.RangeIndex(frame.shape[1]))
    body = frame.set_axis(range(frame.shape[1]), axis=1).set_axis(pd.RangeIndex(1, len(frame) + 1))
    return Grid([as_text(column) for column in frame.columns] if named else None, body)


def _read_parquet(data: bytes, name: str) -> Grid:
    import pyarrow
    import pyarrow.parquet

    try:
        about = pyarrow.parquet.read_metadata(arrow_input(data))
        limits.check_shape(name, about.num_rows, about.num_columns)
        groups = map(about.row_group, range(about.num_row_groups))
        limits.check_bytes(name, sum(group.total_byte_size for group in groups))
        # As dictionaries, repeated text is not expanded past the size that was checked.
        read = pyarrow.parquet.read_table(arrow_input(data), read_dictionary=about.schema.names)
    except (pyarrow.ArrowException, OSError):
        raise InputError(
            f"{name} is a damaged Parquet file. Copy it again.", code="unreadable-file"
        ) from None
    return _from_frame(read.to_pandas(), name)


def _normal_column(values: pd.Series) -> pd.Series:
    """As floats or as categorical text."""
    if pd.api.types.is_any_real_numeric_dtype(values):
        exact = values.astype(str) if values.dtype == np.float32 else values
        return exact.astype(float)
    categorical = isinstance(values.dtype, pd.CategoricalDtype)
    if categorical and pd.api.types.is_string_dtype(values.array.categories):
        return values
    try:
        codes, distinct = pd.factorize(values)
    except TypeError:  # cells that hold lists
        codes, distinct = pd.factorize(values.astype(str))
    texts = pd.Categorical([*map(as_text, distinct), ""])
    return pd.Series(texts[codes], values.index)


def _blank(table: Table, column: str) -> Array:
    values = table.frame[column]
    return values.isna().to_numpy() if values.dtype == float else table.mapped(column, "".__eq__)


def _without_filler(table: Table) -> Table:
    """Drops empty rows and columns, repeats of the header, and a closing total."""
    empty = np.ones(len(table.frame), bool)
    for column in table.columns:
        empty &= _blank(table, column)
        if not empty.any():
            break
    table = table.subset(~empty)
    if table.frame.empty:
        raise InputError(
            f"{table.name} has no rows of data. Give a table with at least one.",
            code="too-few-data",
        )

    texts = [column for column in table.columns if table.frame[column].dtype != float]
    repeated = np.full(len(table.frame), table.has_header and texts == table.columns)
    for column in texts:
        if repeated.any():
            repeated &= table.mapped(column, column.__eq__)
    if repeated.any():
        table.notes.append(f"Left out {repeated.sum()} repeats of the header.")
        table = table.subset(~repeated)
    if len(table.frame) > 1 and table.frame.iloc[-1, 0] == "```":  # pasted from Markdown
        table = table.subset(table.rows != table.rows[-1])
    while len(table.frame) > 1 and _TOTAL.fullmatch(cells.tidy(str(table.frame.iloc[-1, 0]))):
        table.notes.append(f"Left out row {table.rows[-1]}, a total or an average.")
        table = table.subset(table.rows != table.rows[-1])
    return table


def _with_units_row(grid: Grid) -> Grid:
    """A row of units under the header becomes part of it."""
    if not grid.header or len(grid.body) < 2:
        return grid
    first = ["" if pd.isna(cell) else as_text(cell) for cell in grid.body.iloc[0]]
    names_a_unit = any(headers.unit_of(x) and len(headers.words(x)) < 3 for x in first)
    has_numbers_next = any(cells.decimal_marks(as_text(x)) for x in grid.body.iloc[1].dropna())
    if any(map(cells.decimal_marks, first)) or not (names_a_unit and has_numbers_next):
        return grid
    # A column of units has them in later rows too.
    for position, cell in enumerate(first):
        if headers.unit_of(cell) and headers.unit_of(as_text(grid.body.iloc[1, position])):
            return grid
    header = [
        f"{name} ({unit.strip('()[]')})"
        if headers.unit_of(unit) or headers.key(unit) in _TIMES
        else name
        for name, unit in zip(grid.header, [*first, *[""] * len(grid.header)], strict=False)
    ]
    return replace(grid, header=header, body=grid.body.iloc[1:])


def _column_names(grid: Grid) -> list[str]:
    """Distinct names. A column without one is named by its position, as in `column 2`."""
    header = grid.header or []
    seen: Counter[str] = Counter()
    names = []
    for position in range(max(grid.body.shape[1], len(header))):
        name = (header[position] if position < len(header) else "") or f"column {position + 1}"
        seen[name] += 1
        names.append(name if seen[name] == 1 else f"{name} #{seen[name]}")
    return names


def _as_table(grid: Grid, name: str, decimal: str | None, notes: list[str]) -> Table:
    grid = _with_units_row(grid)
    names = _column_names(grid)
    body = grid.body.reindex(columns=range(len(names)))
    columns = {name: _normal_column(body[position]) for position, name in enumerate(names)}
    frame = pd.DataFrame(columns, body.index, copy=False)
    table = Table(
        frame, name, grid.header is not None, decimal, grid.point_is_usual, notes, grid.bin_labels
    )
    blank = [x for x in names if re.fullmatch(r"column \d+", x) and _blank(table, x).all()]
    table = _without_filler(replace(table, frame=frame.drop(columns=blank)) if blank else table)
    is_a_survey = reef_life_survey.is_survey_sheet(table.columns)
    return reef_life_survey.as_length_table(table) if is_a_survey else table


def read_table(
    source: Source,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    series: str | None = None,
) -> Table:
    """The kind of file is told from its content, not its name.

    From a Stock Synthesis file it takes the lengths, unless `series` is "catch" or "index".
    """
    if decimal not in (None, ".", ","):
        raise InputError(f"decimal is {decimal!r}. Give '.' or ','.", code="bad-value")
    notes: list[str] = []
    if isinstance(source, pd.DataFrame | pd.Series):
        return _as_table(
            _from_frame(pd.DataFrame(source), "the table"), "the table", decimal, notes
        )
    if not isinstance(source, str | os.PathLike | HeldFile):
        raise InputError(
            f"Cannot read a {type(source).__name__}. Give a path or a DataFrame.", code="bad-value"
        )

    held = source if isinstance(source, HeldFile) else _opened(Path(source).expanduser())
    name, data = held.name, _unpacked(*held)
    as_table = partial(_as_table, name=name, decimal=decimal, notes=notes)
    as_grid = partial(read_delimited, name=name, decimal=decimal)
    if data.startswith((_ZIP, b"\xd0\xcf\x11\xe0")):
        # A catch of 1.210 that is held as text may be 1,210, and no fish's size shows which.
        return as_table(
            replace(read_workbook(data, name, sheet, notes, series), point_is_usual=not series)
        )
    if r_data.MARK.match(data):
        frame, labels = r_data.read_r_data(data, name, sheet, notes)
        return replace(as_table(_from_frame(frame, name)), renamed=labels)
    is_parquet = data.startswith(b"PAR1")
    is_delimited = not (is_parquet or synthesis.is_synthesis(data, name))
    if is_delimited:
        data = as_utf8(data, name, encoding)
        if datras.has_record_types(data):
            return datras.read_exchange(data, name, sheet, as_grid, as_table)
    if sheet is not None:
        raise InputError(
            f"{name} is not a workbook, so it has no sheets. Drop --sheet.",
            code="conflicting-options",
            options=["sheet"],
        )
    if is_parquet:
        return as_table(_read_parquet(data, name))
    if is_delimited and len(data) < _MOST_DLMTOOL_BYTES and dlmtool.MARK.search(data):
        return as_table(dlmtool.read_data_file(all_rows(data), name, series))
    if is_delimited:
        return as_table(as_grid(data))
    if series:
        return as_table(_from_frame(read_synthesis_series(data, name, series, notes), name))
    lengths = synthesis.read_synthesis(data, name)
    return as_table(replace(lengths, body=in_model_years(lengths.body, data, name, notes)))
