"""Delimited text: its encoding, line ends and separator."""

import contextlib
import csv
import io
import itertools
import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import charset_normalizer
import numpy as np
import pandas as pd

from lengthwise.data.reading import cells, limits
from lengthwise.data.reading.headers import find_header
from lengthwise.models.errors import InputError

# A table has too few words to tell one alphabet's code page from another's, so others are asked
# for.
_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252"]
_SAMPLED_LINES = 200
_END = "\ue000"  # a last line, which an unclosed quote would swallow
_ONE_NUMBER = re.compile(r'"?[+-]?\d+(?:[ ,]\d+)?"?')


@dataclass(frozen=True)
class Grid:
    """Cells below the header, by position, with the file's row numbers as their index."""

    header: list[str] | None
    body: pd.DataFrame
    point_is_usual: bool = True
    bin_labels: str | None = None


def padded(rows: list[list[str]]) -> pd.DataFrame:
    return pd.DataFrame(
        dict(enumerate(itertools.zip_longest(*rows, fillvalue=""))),
        pd.RangeIndex(len(rows)),
        dtype=object,
    )


def arrow_input(data: bytes | memoryview) -> Any:
    """A copy that Arrow owns: its threads can abort if they free Python's memory at exit."""
    import pyarrow

    buffer = pyarrow.allocate_buffer(len(data))
    memoryview(buffer).cast("B")[:] = data
    return pyarrow.BufferReader(buffer)


def decoded(data: bytes, encoding: str | None = None) -> str | None:
    candidates = [encoding] if encoding else _ENCODINGS
    # Columns of numbers and codes look like chaos to it, so no amount of that rules a reading out.
    text = charset_normalizer.from_bytes(data, cp_isolation=candidates, threshold=math.inf).best()
    return None if text is None else str(text)


def as_utf8(data: bytes, name: str, encoding: str | None) -> bytes:
    """In UTF-8, with one kind of line end."""
    if (text := decoded(data, encoding)) is None:
        raise InputError(
            f"{name} is not a text table in {encoding or 'UTF-8 or Windows-1252'}. Name its "
            "--encoding, or save it as UTF-8 CSV, xlsx or Parquet.",
            code="unreadable-file",
            options=["encoding"],
        )
    data = text.encode()
    data = data.rstrip(b"\x1a\x00")  # end-of-file padding
    if b"\x00" in data:
        raise InputError(
            f"{name} is not a text table. Save it as CSV, xlsx or Parquet.", code="unreadable-file"
        )
    return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in data else data


def _rows(lines: Iterable[str], separator: str) -> Any:
    if separator == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _split(lines: list[str], separator: str) -> tuple[list[list[str]], list[int]]:
    """Tidied rows, and the line that each ends on."""
    reader = _rows(lines, separator)
    rows = [([cells.tidy(cell) for cell in row], reader.line_num) for row in reader]
    return [row for row, _ in rows], [end for _, end in rows]


def _separator(lines: list[str], decimal: str | None) -> str:
    """The one that gives most rows the same width. A single column gets one that never occurs."""
    used = [line.strip() for line in lines if line.strip()]
    values = list(itertools.dropwhile(lambda line: not _ONE_NUMBER.fullmatch(line), used))
    if values and all(_ONE_NUMBER.fullmatch(line) or cells.is_missing(line) for line in values):
        above = used[: len(used) - len(values)]
        lone_header = above and "," not in above[-1] and not (" " in above[-1] and " " in values[0])
        if lone_header or decimal == ",":
            return "\x1f"
    best, best_share = "\x1f", 0.0
    for separator in "\t;|, ":
        widths = [len(row) for row in _rows(lines, separator) if "".join(row).strip()]
        if not widths or (separator == " " and best_share):
            continue
        width, count = max(Counter(widths).items(), key=lambda item: (item[1], item[0]))
        share = count / len(widths)
        if width > 1 and share > max(best_share, 0.8 if separator == " " else 0):
            best, best_share = separator, share
    return best


def _surely_plain_numbers(column: Sequence[str]) -> bool:
    """Whether a sample is of numbers with decimal points, too varied to keep as categories."""
    if len(set(column)) < 0.9 * _SAMPLED_LINES:
        return False
    marks = {cells.decimal_marks(cell) for cell in column if cell}
    return "." in marks and marks <= {".", ".,"}


def _parse_regular(
    data: memoryview, separator: str, sample: list[list[str]], quoted: bool
) -> pd.DataFrame | None:
    """The quick way, for rows of one width. None if they are not."""
    import pyarrow
    import pyarrow.csv

    columns = list(itertools.zip_longest(*sample, fillvalue=""))
    names = list(map(str, range(len(columns))))
    text = dict.fromkeys(names, pyarrow.dictionary(pyarrow.int32(), pyarrow.string()))
    numbers = {str(i): pyarrow.float64() for i, x in enumerate(columns) if _surely_plain_numbers(x)}
    for types in [text | numbers, text] if numbers else [text]:
        with contextlib.suppress(pyarrow.ArrowException):
            parsed = pyarrow.csv.read_csv(
                arrow_input(data),
                pyarrow.csv.ReadOptions(column_names=names, block_size=2**21),
                pyarrow.csv.ParseOptions(
                    delimiter=separator, newlines_in_values=quoted, ignore_empty_lines=False
                ),
                pyarrow.csv.ConvertOptions(column_types=types, null_values=["", "NA"]),
            )
            return parsed.to_pandas().rename(columns=int)
    return None


def _parse_any(data: memoryview, separator: str, name: str) -> pd.DataFrame:
    lines = itertools.chain(io.StringIO(str(data, "utf-8").removesuffix("\n") + "\n"), [_END])
    try:
        *rows, last = _rows(lines, separator)
    except csv.Error:
        last = []
    if last != [_END]:
        raise InputError(
            f"{name} has a quote that is never closed. Close or remove it.", code="unreadable-file"
        )
    limits.check_shape(name, len(rows), max(map(len, rows), default=0))
    return padded(rows)


def all_rows(data: bytes) -> list[list[str]]:
    """For a small file whose rows are of many widths."""
    lines = data.decode().splitlines()
    return _split(lines, max(",;\t", key=lambda separator: data.count(separator.encode())))[0]


def read_delimited(data: bytes, name: str, decimal: str | None) -> Grid:
    """`data` is as `as_utf8` gives it."""
    limits.check_shape(
        name, total := int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord("\n"))) - 1
    )
    lines = [line.decode() for line in itertools.islice(io.BytesIO(data), _SAMPLED_LINES)]
    limits.check_shape(name, total, max((line.count(",") for line in lines), default=0) // 2)
    try:
        stated = re.fullmatch(r'"?sep=(.)"?\s*', lines[0] if lines else "")  # Excel's hint
        separator = stated[1] if stated else _separator(lines, decimal)
        rows, ends = _split(lines, separator)
    except csv.Error:
        raise InputError(
            f"{name} has a very long cell. Look for an unclosed quote.", code="unreadable-file"
        ) from None
    if stated:
        rows[0] = []
    if not any(map(any, rows)):
        raise InputError(
            f"{name} is empty. Give a table with at least one row.", code="unreadable-file"
        )

    first, has_header = find_header(rows)
    start = first + has_header
    skipped = ends[start - 1] if start else 0
    limits.check_shape(name, total, max(map(len, rows[first:])))
    rest = memoryview(data)[sum(len(line.encode()) for line in lines[:skipped]) :]
    quoted = b'"' in data
    quoted_simply = not quoted or (
        data.count(b'"') % 2 == 0 and f'{separator} "'.encode() not in data
    )
    body = (
        _parse_regular(rest, separator, rows[start:], quoted)
        if quoted_simply and separator != " "
        else None
    )
    if body is None:
        body = _parse_any(rest, separator, name)
    body.index = pd.RangeIndex(skipped + 1, skipped + 1 + len(body))
    if has_header:
        for position in range(len(rows[first]), body.shape[1]):
            if (extra := body[position].dropna().astype(str).str.strip().ne("")).any():
                raise InputError(
                    f"In {name}, row {extra.idxmax()} has more cells than the header. Quote any "
                    "cell that holds the separator, such as a number with a decimal comma.",
                    code="unreadable-file",
                )
    return Grid(rows[first] if has_header else None, body, point_is_usual=separator in ", ")
