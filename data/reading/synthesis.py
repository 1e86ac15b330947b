"""The length compositions in a Stock Synthesis data file."""

import re

import numpy as np
import pandas as pd

from lengthwise.data.reading import limits
from lengthwise.data.reading.delimited import Grid
from lengthwise.models.errors import InputError

_LABELS = ["year", "month", "fleet", "sex", "part", "Nsamp"]
_MARK = re.compile(rb"#V3\.\d|#[_ ]*(?:styr|startyr)\b", re.I)
_END = -9999


def is_synthesis(data: bytes, name: str) -> bool:
    return name.lower().endswith((".ss", ".ss_new")) or bool(_MARK.search(data[:5000]))


def _numbers(line: str) -> list[float]:
    try:
        return [float(word) for word in line.partition("#")[0].split()]
    except ValueError:
        return []


def read_synthesis(data: bytes, name: str) -> Grid:
    """Found by shape, since comments vary: a count, that many rising edges, and rows to match."""
    limits.check_shape(name, data.count(b"\n"))
    numbered = enumerate(map(_numbers, data.decode("latin-1").splitlines()), 1)
    lines = [(number, values) for number, values in numbered if values]
    for i, (_, head) in enumerate(lines[:-2]):
        edges = lines[i + 1][1]
        if head != [len(edges)] or len(edges) < 3 or (np.diff(edges) <= 0).any():
            continue
        start = i + 2 + (len(lines[i + 2][1]) == 1)  # version 3.24 counts its rows
        rows = {}
        for number, values in lines[start:]:
            if values[0] == _END or len(values) != len(lines[start][1]):
                break
            rows[number] = values
        width = len(lines[start][1]) - len(_LABELS) if rows else 0
        if sexes := {len(edges): "l", 2 * len(edges): "fm"}.get(width):
            header = [*_LABELS, *(f"{sex}{edge:g}cm" for sex in sexes for edge in edges)]
            return Grid(header, pd.DataFrame(rows.values(), list(rows)), lower_edges=True)
    raise InputError(
        f"{name} looks like a Stock Synthesis file, but no length compositions were found in it. "
        "Give the data file, with each composition on one line.",
        code="unreadable-file",
    )
