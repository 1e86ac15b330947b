"""The length compositions in a Stock Synthesis data file."""

import io
import re
from collections import deque
from collections.abc import Iterator

import numpy as np
import pandas as pd

from lengthwise.data.reading import limits
from lengthwise.data.reading.delimited import Grid
from lengthwise.models.errors import InputError

_LABELS = ["year", "month", "fleet", "sex", "part", "Nsamp"]
_MARK = re.compile(rb"#V3\.\d|#[_ ]*(?:styr|startyr)\b", re.I)
_END = -9999
MOST_NUMBERS = 3_000_000
_LONGEST_LINE = 1_000_000


def is_synthesis(data: bytes, name: str) -> bool:
    return name.lower().endswith((".ss", ".ss_new")) or bool(_MARK.search(data[:5000]))


def _numbers(line: str) -> list[float]:
    try:
        return [float(word) for word in line.partition("#")[0].split()]
    except ValueError:
        return []


def _lines(data: bytes, name: str) -> Iterator[tuple[int, list[float]]]:
    """Those of numbers, each with its line number. Only as many are parsed as are asked for."""
    limits.check_shape(name, data.count(b"\n") or data.count(b"\r"))
    size = 0
    for number, line in enumerate(io.TextIOWrapper(io.BytesIO(data), "latin-1"), 1):
        limits.check_count(name, len(line), _LONGEST_LINE, "characters in a line")
        if values := _numbers(line):
            size += len(values)
            limits.check_count(name, size, MOST_NUMBERS, "numbers in a Stock Synthesis file")
            yield number, values


def _starts_a_composition(row: list[float]) -> bool:
    """A row of ageing errors can be as long, but has no year, fleet, sex and partition."""
    year, _, fleet, sex, part, _ = row[: len(_LABELS)]
    return year % 1 == fleet % 1 == 0 and fleet != 0 and sex in range(4) and part in range(3)


def read_synthesis(data: bytes, name: str) -> Grid:
    """Found by shape, since comments vary: a count, that many rising edges, and rows to match."""
    lines = _lines(data, name)
    before: deque[list[float]] = deque([[], [], []], maxlen=3)
    for number, first in lines:
        # Version 3.24 counts its rows, between the edges and the first of them.
        head, edges = list(before)[:2] if len(before[-1]) == 1 else list(before)[1:]
        before.append(first)
        if head != [len(edges)] or len(edges) < 3 or (np.diff(edges) <= 0).any():
            continue
        sexes = {len(edges): "l", 2 * len(edges): "fm"}.get(len(first) - len(_LABELS))
        if sexes and first[0] != _END and _starts_a_composition(first):
            limits.check_shape(name, 1, len(first))
            rows = {number: first}
            for later, values in lines:
                if values[0] == _END or len(values) != len(first):
                    break
                rows[later] = values
            header = [*_LABELS, *(f"{sex}{edge:g}cm" for sex in sexes for edge in edges)]
            return Grid(
                header, pd.DataFrame(np.array(list(rows.values())), list(rows)), bin_labels="lower"
            )
    raise InputError(
        f"{name} looks like a Stock Synthesis file, but no length compositions were found in it. "
        "Give the data file, with each composition on one line.",
        code="unreadable-file",
    )
