"""What a user may say of a trait table."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

from lengthwise.data.arguments import choice, number, python_object, text
from lengthwise.data.files import PathLike
from lengthwise.data.lengths.conversion import LENGTH_TYPES
from lengthwise.data.reading.options import FileOptions
from lengthwise.data.studies.rules import checked_rules
from lengthwise.models.errors import InputError


@dataclass(frozen=True, kw_only=True)
class TableOptions(FileOptions):
    heading = "trait table"

    unit: str | None = text(
        '"mm", "cm", "m" or "in", for lengths whose header and row give none.', "UNIT"
    )
    length_type: str | None = choice(
        "For lengths whose header and row give none: by default total length.", LENGTH_TYPES
    )
    tl_ratio: float | None = number(
        "Total length divided by the table's fork or standard length. Without it, or a column of "
        "that name, FishBase's median for the genus or family is used.",
        1,
        2,
    )
    columns: Mapping[str, str | None] | None = python_object(
        'The header of any column that is not found by itself: `{"linf": "LinfTL"}`. "none" says '
        "that the table lacks that trait.",
        check=dict,
    )
    ignore_rules: Collection[str] | None = python_object(
        'Names of rules for leaving studies out, such as "temperature", to switch off.',
        check=checked_rules,
    )

    @property
    def ignored(self) -> Collection[str]:
        return self.ignore_rules or ()

    def of_the_table(self) -> dict[str, Any]:
        """Those that were given and that change what the numbers mean, for a result's inputs."""
        stated = self.stated()
        return {
            x: stated[x] for x in ("unit", "length_type", "tl_ratio", "columns") if stated.get(x)
        }

    def refuse_without_a_table(self) -> None:
        for name in self.of_the_table():
            raise InputError(f"{name} describes a trait table. Give one.", code="missing-input")


@dataclass(frozen=True, kw_only=True)
class Options(TableOptions):
    fishbase: PathLike | None = text(
        "A folder of FishBase's tables, for synonyms and each species' own ratio and record "
        "length.",
        "FOLDER",
    )
