"""Writes CSV that a spreadsheet opens safely."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from lengthwise.data.files import PathLike, write


def _inert(cell: Any) -> Any:
    """A spreadsheet would run text that starts like a formula; an apostrophe keeps it text."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip()[:1] in tuple("=+-@") else cell


def write_csv(table: pd.DataFrame, path: PathLike, inputs: Iterable[PathLike] = ()) -> None:
    texts = table.columns.difference(table.select_dtypes("number").columns)
    safe = table.assign(**{name: table[name].map(_inert) for name in texts})
    content = safe.to_csv(index=False, lineterminator="\n")
    # Excel reads UTF-8 only after a byte-order mark, which plain ASCII does not need.
    write(path, content.encode("ascii" if content.isascii() else "utf-8-sig"), inputs)
