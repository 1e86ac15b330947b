"""The options for reading any table."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from lengthwise.data.arguments import Arguments, text, texts
from lengthwise.data.reading.table import conditions_of

Columns: TypeAlias = str | Sequence[str]
Conditions: TypeAlias = Columns | Mapping[str, Any]


@dataclass(frozen=True, kw_only=True)
class FileOptions(Arguments):
    heading = "any file"

    sheet: str | None = text(
        "The workbook's sheet, R's table or DATRAS's kind of record.", "NAME", label="Sheet"
    )
    encoding: str | None = text(
        "The text encoding, if it is not UTF-8 or cp1252.", "NAME", label="Text encoding"
    )
    decimal: str | None = text(
        'The decimal mark, "." or ",", if it is ambiguous.', "MARK", label="Decimal mark"
    )


@dataclass(frozen=True, kw_only=True)
class RowOptions(FileOptions):
    heading = "any file"

    where: Conditions = texts(
        'Rows to keep, as "gear=Trap" or "year>=2010"; also with !=, <=, > and <. Several on one '
        'column with = are alternatives. Python also takes {"gear": ["Trap", "Net"]}.',
        "COL=VALUE",
        label="Keep only these rows",
    )

    @property
    def conditions(self) -> list[str]:
        return conditions_of(self.where)
