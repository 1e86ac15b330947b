"""Columns that no option named: whether leaving one out would change the answer."""

import re
from collections.abc import Collection, Mapping, Sequence

import numpy as np
import pandas as pd

from lengthwise.data.lengths import behaviour, meanings
from lengthwise.data.lengths.columns import rough_numbers
from lengthwise.data.reading import cells, headers
from lengthwise.data.reading.table import Table, listed
from lengthwise.models.backend import Array
from lengthwise.models.errors import Caution, InputError

_STOCKS = ("stock", "stockname", "stockid", "stockcode", "fishstock", "estoque", "stok")
_PARTITIONS = {"0": "whole catch", "1": "discards", "2": "retained"}
_LOT = re.compile(r"[A-Za-z]+[-_ ]?\d{5,}")
_MOST_GROUPS = 400
_LEAST_SHARE = 0.03
# The largest mean divided by the smallest, past which groups are named, or asked about.
_DIFFER, _LIKE_SPECIES = 1.1, 1.3


def refuse_several_stocks(table: Table, unused: Collection[str]) -> None:
    for column in table.having(_STOCKS):
        if column in unused and len(stocks := list(filter(None, table.present(column)))) > 1:
            raise InputError(
                f"{table.name} holds several stocks: {listed(stocks)}. Pick one with --where "
                f"{column}={stocks[0]} (again for each to pool), or give --species-column "
                f"{column}.",
                code="ambiguous-file",
                options=["where", "species_column"],
                conditions=[f"{column}={stock}" for stock in stocks],
            )


def refuse_repeated_fish(probe: Table, column: str, unused: Collection[str]) -> None:
    for other in unused:
        if (values := probe.frame[other]).nunique() < behaviour.LEAST_REPEATED:
            continue
        if behaviour.may_name_fish(
            pd.factorize(values.mask(values == ""))[0],
            rough_numbers(probe, other),
            rough_numbers(probe, column),
        ):
            raise InputError(
                f"Rows of {probe.name} that share {other!r} also share a length, so one fish may "
                f"have several rows. Give --fish-id {other!r} to count it once, or --fish-id none.",
                code="ambiguous-file",
                options=["fish_id"],
            )


def one_row_each(table: Table, names: Sequence[str], column: str) -> Table:
    """The first row of each fish that has a length. A row with no label is a fish of its own."""
    columns = [table.column(name) for name in names]
    labels = pd.DataFrame({x: table.labels(x) for x in columns})
    length = pd.Series(rough_numbers(table, column))
    known = (labels != "").all(axis=1) & length.notna()
    again = labels[known].duplicated().reindex(labels.index, fill_value=False).to_numpy()
    table.refuse(
        column,
        again & ~labels.assign(_length=length).duplicated().to_numpy(),
        f"is a second length for its {listed(columns)}. Keep one; or, if labels start again with "
        "each trip, give --fish-id for that column too.",
        options=["fish_id"],
    )
    table.notes.append(
        f"{again.sum():,} rows repeat a fish, by {listed(columns)}, and were left out."
    )
    return table.subset(~again)


def _means(labels: pd.Categorical, fish: Mapping[str, Array]) -> tuple[pd.Series, float]:
    """Of the common groups, if they surely differ; and the share of variance that they explain."""
    codes, length, count = labels.codes, fish["length"], fish["count"]
    n, total = (np.bincount(codes, x, len(labels.categories)) for x in (count, count * length))
    means, centre = total / np.maximum(n, 1e-12), total.sum() / n.sum()
    between, whole = n @ (means - centre) ** 2, count @ (length - centre) ** 2
    common = (n >= max(_LEAST_SHARE * n.sum(), 5)) & (labels.categories != "")
    if common.sum() < 2 or between * n.sum() < whole * (3 * np.count_nonzero(n) + 10):
        return pd.Series([1.0]), 0.0
    return pd.Series(means, labels.categories)[common].sort_values(), between / whole


def _is_an_amount(column: str) -> bool:
    """A haul's total is the same in each of its rows, and so looks like the code of a group."""
    amounts = (meanings.COUNTING - meanings.CODES) | meanings.OTHER_THINGS | headers.WEIGHT_WORDS
    is_joined = headers.key(column) in ("totalno", "nomeas", "totno", "subfactor")
    return is_joined or meanings.says(column, amounts) or headers.unit_of(column) is not None


def unlike_groups(
    table: Table, probe: Table, unused: Collection[str], fish: Mapping[str, Array], ask: bool
) -> list[Caution]:
    """Warnings of gears and other groups that differ in size. With `ask`, they may be species."""
    warnings = []
    for column in unused:
        is_gear, texts = meanings.names_gears(column), probe.distinct(column)[1]
        is_harmless = meanings.says(column, meanings.HARMLESS - meanings.CODES) and not is_gear
        if is_harmless or len(texts) > _MOST_GROUPS:
            continue
        undated = [text for text in texts if text and not cells.is_period(text)]
        is_named = is_gear or not all(map(cells.decimal_marks, undated))
        if not (is_named or (undated and all(map(str.isdigit, undated)))):
            continue
        if not is_named and _is_an_amount(column):
            continue
        own = table.labels(column)[fish["position"]]
        if meanings.says(column, frozenset({"part", "partition"})):
            own = own.rename_categories(lambda code: _PARTITIONS.get(code, code))
            if "discards" in own:
                warnings.append(
                    Caution(
                        "discards",
                        "Discards are among these fish.",
                        remedy=f"To leave them out, give --where {column}!=1",
                        options=["where"],
                        conditions=[f"{column}!=1"],
                    )
                )
        means, explained = _means(own, fish)
        if (ratio := means.iloc[-1] / means.iloc[0]) < _DIFFER:
            continue
        if not is_named and behaviour.is_graded(own, fish["length"], means.index):
            continue
        found = f"The fish differ in size by {column!r}: " + listed(
            (f"{k} ({x:.0f} mm)" for k, x in means.items()), 8
        )
        are_lots = meanings.says(column, meanings.LOTS) or all(map(_LOT.fullmatch, means.index))
        if ask and not (is_gear or are_lots) and ratio > _LIKE_SPECIES and explained > 0.3:
            raise InputError(
                f"{found}. If those are species or stocks, give --species-column {column!r} and "
                "--species; if not, give --species-column none.",
                code="ambiguous-file",
                options=["species_column", "species"],
            )
        remedy = "--where takes one alone."
        if is_gear:
            remedy = "--where takes one alone, and composition --gear fits each."
        warnings.append(
            Caution(
                "unlike-groups",
                f"{found}, on average. They are pooled.",
                remedy=remedy,
                options=["where"],
                conditions=[f"{column}={label}" for label in table.present(column) if label],
            )
        )
    return warnings
