"""Raising factors, by which a subsample's fish stand for all that were caught with them."""

from collections.abc import Collection

import numpy as np

from lengthwise.data.lengths import meanings
from lengthwise.data.lengths.columns import rough_numbers
from lengthwise.data.reading.table import Table
from lengthwise.models.backend import Array
from lengthwise.models.errors import Caution

_FACTORS = (
    *("subfactor", "subsamplingfactor", "subsamplefactor", "raisingfactor", "raisefactor"),
    *("raising", "expansionfactor", "factordeelevacion", "factorelevacion", "facteurelevation"),
    *("facteurdelevation", "fatordeampliacao", "hochrechnungsfaktor", "opwerkfactor"),
)
_HINTS = frozenset(
    {"factor", "fac", "fator", "facteur", "faktor", "raising", "raise", "rf", "expansion"}
    | {"multiplier", "subsample", "subsampling", "subfraction", "fraction"}
)
_OTHER_FACTORS = frozenset({"condition", "condicion", "fulton", "k", "conversion"})
_RAISED = frozenset({"raised", "expanded", "elevado", "total", "tot", "cpue", "per", "hour"})


def raising_column(probe: Table, given: str | None) -> str | None:
    if given:
        return None if given == "none" else probe.column(given)
    return next(iter(probe.having(_FACTORS)), None)


def _are_raised(counted: Collection[str], counts: Array, factors: Array) -> bool:
    """By their name, or because each is a whole number of fish times its factor."""
    if any(meanings.says(name, _RAISED) for name in counted):
        return True
    subsampled = (factors > 1.5) & (counts > 0)
    fish = counts[subsampled] / factors[subsampled]
    is_whole = (abs(fish - fish.round()) < 0.02 + 0.5 / factors[subsampled]) & (fish > 0.7)
    return bool(subsampled.sum() >= 5 and is_whole.mean() > 0.95)


def raised(
    table: Table,
    column: str,
    fish: dict[str, Array],
    counted: Collection[str],
    is_given: bool,
    notes: list[str],
) -> Array:
    """The counts in the shares of the whole catch, and as many as the fish measured are worth.

    `counted` are the columns of counts. Unless the factors' column `is_given`, counts that are
    already raised stay as they are.
    """
    numbers = table.numbers(column)
    table.refuse(column, numbers < 0, "is no raising factor. Correct it, or give --raising none.")
    counts, factors = fish["count"], numbers[fish["position"]]
    is_counted = (counts > 0) & (fish["length"] > 0)
    if (is_blank := is_counted & ~(factors > 0)).any():
        notes.append(f"{is_blank.sum():,} rows have no {column}, and were not raised.")
    factors = np.where(factors > 0, factors, 1.0)
    if not is_counted.any() or not np.ptp(factors[is_counted]):
        return counts
    if not is_given and _are_raised(counted, counts, factors):
        notes.append(
            f"The counts look raised already, so {column!r} was not applied; see --raising."
        )
        return counts
    caught = (counts * factors)[is_counted]
    # This is Kish's effective sample size.
    effective = caught.sum() ** 2 / (caught * factors[is_counted]).sum()
    notes.append(
        f"The counts were raised by {column!r}. With weights so uneven, the "
        f"{counts[is_counted].sum():,.0f} fish have an effective sample size of {effective:,.0f}."
    )
    return counts * factors * effective / caught.sum()


def doubts(probe: Table, unused: Collection[str]) -> list[Caution]:
    """Warnings of columns that may be raising factors under another name."""
    warnings = []
    for column in unused:
        if meanings.says(column, _HINTS) and not meanings.says(column, _OTHER_FACTORS):
            values = rough_numbers(probe, column)
            if len(np.unique(values[values > 0])) > 1:
                finding = f"{column!r} may be a raising factor, and was not used."
                remedy = f"If it is, give --raising {column!r}; if not, --raising none."
                warnings.append(Caution("not-raised", finding, remedy=remedy, options=["raising"]))
    return warnings
