"""Reef Life Survey's sheet, whose size classes run across under two rows of headers."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lengthwise.data.reading import cells, headers
from lengthwise.data.reading.table import Table

_MARKS = {"diver", "method", "species", "total", "inverts"}
_LEAST_CLASSES = 5


def is_survey_sheet(header: Sequence[str]) -> bool:
    classes = sum(bool(cells.decimal_marks(name)) for name in header)
    return classes >= _LEAST_CLASSES and set(map(headers.key, header)) >= _MARKS


def as_length_table(table: Table) -> Table:
    """The second header row has the classes of invertebrates, which some rows use instead."""
    classes = [name for name in table.columns if cells.decimal_marks(name)]
    species = table.having(["species"])[0]
    unnamed = table.mapped(
        species, lambda text: bool(cells.is_missing(text) or cells.decimal_marks(text))
    )
    is_header = unnamed & (table.rows == table.rows[0])
    sized = np.any([np.nan_to_num(table.parse(name)[0]) > 0 for name in classes], axis=0)
    kept = ~is_header & (sized | ~unnamed)
    if column := table.only(["useinvertsizing"]):
        kept &= ~table.mapped(column, lambda text: text.casefold() in ("yes", "true", "1"))
    table = table.subset(kept)
    table.notes.append("It is a Reef Life Survey sheet: each size class is its middle, in cm.")
    # The columns after the classes are the sheet's own checks, and L5 and L95 look like classes.
    frame = table.frame.loc[:, : classes[-1]].rename(columns={x: f"{x} cm" for x in classes})
    return replace(table, frame=frame, bin_labels="mid")
