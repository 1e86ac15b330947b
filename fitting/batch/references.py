"""Each species' reference sample, from some rows of a batch's length file or from a second file."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd

from lengthwise.data.lengths.sample import LengthFile
from lengthwise.data.reading.options import Conditions
from lengthwise.data.reading.read import HeldFile, Source
from lengthwise.data.reading.table import listed
from lengthwise.fitting.lengths.reference import in_the_reference, picks_rows, rows_of_each
from lengthwise.fitting.lengths.sample import Lengths, gear_column, with_warnings
from lengthwise.models.errors import Caution, InputError


class Reference(NamedTuple):
    """As the user gave it. `where` keeps some rows of a second file."""

    source: Source | Mapping[str, Any]
    where: Conditions = ()

    def file_beside(self, lengths: LengthFile) -> LengthFile:
        """A second file is read as the first is, but for the rows that are kept."""
        with in_the_reference():
            if isinstance(self.source, str | Mapping) and picks_rows(self.source):
                rows = rows_of_each(lengths.options.conditions, self.source)
                return lengths.with_rows(rows.reference)
            if not isinstance(self.source, str | os.PathLike | pd.DataFrame | HeldFile):
                raise InputError(
                    "A batch needs every species' fish. Give their file or table, or a condition "
                    'such as "Status=Reserve".',
                    code="bad-value",
                )
            file = LengthFile(self.source, replace(lengths.options, where=self.where))
            if not file.names.present and len(lengths.names.present) > 1:
                raise InputError(
                    f"{file.table.name} has no species column. Add one, as the catch has.",
                    code="unusable-table",
                )
            return file


def lengths_of(
    file: LengthFile, species: str | None, gear: Any, changes: Mapping[str, Any]
) -> Lengths:
    """They keep no hold on the file, which would be sent to a worker with each stock."""
    name = species if file.names.present else None
    return Lengths(file.sample(name, gear=gear_column(file.columns, gear), **changes))


def without_reference(arguments: Mapping[str, Any], reason: str) -> dict[str, Any]:
    """The arguments of `assess`, with a warning in place of the reference."""
    said = Caution("option-not-used", f"It is assessed without a reference sample. {reason}")
    kept = {name: x for name, x in arguments.items() if name != "reference"}
    return kept | {"lengths": with_warnings(arguments["lengths"], [said])}


def note_of_those_without(names: Sequence[str]) -> list[str]:
    if not names:
        return []
    return [f"Assessed without a reference sample, for lack of its fish: {listed(names, 30)}."]
