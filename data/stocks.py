"""Tables with a row per stock."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from lengthwise.data.reading import headers
from lengthwise.data.reading.table import NOT_A_NUMBER, Table, listed, suggestion
from lengthwise.models.errors import InputError

MOST_STOCKS = 20_000

_NAMES = ("stock", "stockname", *headers.SPECIES, "name")
_ALSO_KNOWN_AS = {"mean_length": ["lbar"], "se": ["meanlengthse", "standarderror"]}


@dataclass
class Stock:
    """One stock's arguments, or the reason why it has none."""

    name: str
    arguments: dict[str, Any] = field(default_factory=dict)
    error: str | None = None


def is_stock_table(table: Table) -> bool:
    return bool(
        table.having(["stock", "lmax", "lc"]) and table.having(["meanlength", "lbar", "se"])
    )


def check_stock_count(name: str, count: int) -> None:
    if count > MOST_STOCKS:
        raise InputError(
            f"{name} is over the limit of {MOST_STOCKS:,} stocks. Split it.", code="too-large"
        )


def read_stocks(
    table: Table, numbers: Mapping[str, str], texts: Collection[str]
) -> tuple[list[Stock], list[str]]:
    """The stocks, and notes. A bad cell spoils only its own stock. `numbers` have their units."""
    check_stock_count(table.name, len(table.frame))
    name_column = table.only(_NAMES) or table.only(headers.TAXON)
    if name_column is None:
        raise InputError(
            f"{table.name} has no column 'stock'. Add one with each stock's name.",
            code="unusable-table",
        )
    names = table.mapped(name_column, str).tolist()
    stocks = [Stock(name or f"Row {row}") for name, row in zip(names, table.rows, strict=True)]

    used = {name_column}
    for option in ("taxon", *texts):
        keys = headers.TAXON + headers.SPECIES if option == "taxon" else [headers.key(option)]
        if column := table.only(keys):
            used.add(column)
            for stock, text in zip(stocks, table.labels(column), strict=True):
                stock.arguments |= {option: text} if text else {}
    for option, unit in numbers.items():
        if not (column := table.only([headers.key(option), *_ALSO_KNOWN_AS.get(option, [])])):
            continue
        used.add(column)
        values, unusable = table.parse(column)
        if unit == "mm":
            values = values * headers.MM_PER.get(headers.unit_of(column) or "mm", 1.0)
        for position, (stock, value) in enumerate(zip(stocks, values.tolist(), strict=True)):
            if unusable[position]:
                stock.error = table.fault(column, position, NOT_A_NUMBER)
            elif not np.isnan(value):
                stock.arguments[option] = value

    notes = list(table.notes)
    if unused := [column for column in table.columns if column not in used]:
        hint = "".join(suggestion(column, [*numbers, *texts]) for column in unused[:15])
        notes.append(f"These columns of {table.name} were not used: {listed(unused)}.{hint}")
    return stocks, notes
