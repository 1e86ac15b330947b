"""How large a table may be."""

from lengthwise.models.errors import InputError

MOST_BYTES = 256 * 2**20  # after decompression
MOST_ROWS = 5_000_000
MOST_COLUMNS = 2_000
MOST_CELLS = 100_000_000
_MOST_DISTINCT_TEXTS = 1_000_000

_REMEDY = "Keep only the species and columns that you need, or give lengths with counts."


def check_bytes(name: str, size: int) -> None:
    if size > MOST_BYTES:
        raise InputError(
            f"{name} is over the limit of {MOST_BYTES // 2**20} MB, uncompressed. {_REMEDY}",
            code="too-large",
        )


def check_count(name: str, count: float, most: int, what: str) -> None:
    if count > most:
        raise InputError(
            f"{name} is over the limit of {most:,} {what}. {_REMEDY}", code="too-large"
        )


def check_cells(name: str, cells: int) -> None:
    check_count(name, cells, MOST_CELLS, "cells")


def check_distinct_texts(name: str, count: int) -> None:
    check_count(name, count, _MOST_DISTINCT_TEXTS, "different texts in one column of R data")


def check_shape(name: str, rows: int, columns: int = 1) -> None:
    check_count(name, rows, MOST_ROWS, "rows")
    check_count(name, columns, MOST_COLUMNS, "columns")
    check_cells(name, rows * columns)
