"""Raising factors, by which a subsample's fish stand for all that were caught with them."""

from collections.abc import Collection

import numpy as np

from lengthwise.data.lengths import meanings
from lengthwise.data.lengths.columns import rough_numbers
from lengthwise.data.reading import headers
from lengthwise.data.reading.table import Table
from lengthwise.models.backend import Array
from lengthwise.models.errors import Caution, InputError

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
_OF_A_SAMPLE = frozenset(
    {"sample", "sampled", "subsample", "sub", "muestra", "amostra", "echantillon"}
)
_OF_A_CATCH = frozenset({"catch", "total", "landed", "landings", "haul", "captura", "capture"})
_RAISED = frozenset({"raised", "expanded", "elevado", "total", "tot", "cpue", "per", "hour"})


def _is_weight(column: str) -> bool:
    is_named = meanings.says(column, headers.WEIGHT_WORDS) or "wgt" in column.lower()
    return is_named or headers.unit_of(column) in headers.GRAMS_PER


def _two_weights(probe: Table) -> list[str]:
    """The catch's and its subsample's, if it is plain which is which."""
    weights = list(filter(_is_weight, probe.columns))
    samples = [x for x in weights if meanings.says(x, _OF_A_SAMPLE)]
    catches = [x for x in weights if meanings.says(x, _OF_A_CATCH) and x not in samples]
    if len(samples) != 1 or len(catches) != 1:
        return []
    # Each stands for a whole haul, and so repeats.
    repeats = all(probe.frame[x].nunique() < 0.7 * len(probe.frame) for x in (*catches, *samples))
    return [*catches, *samples] if repeats else []


def raising_columns(probe: Table, given: str | None) -> list[str]:
    """One of factors, or two whose ratio is the factor."""
    if given is None:
        return probe.having(_FACTORS)[:1] or _two_weights(probe)
    if given == "none":
        return []
    columns = [
        probe.column(x) for x in ([given] if given in probe.columns else given.split("/", 1))
    ]
    if len(columns) == 1 and _is_weight(columns[0]) and headers.unit_of(columns[0]):
        pair = "/".join(_two_weights(probe)) or "CATCH/SAMPLE"
        raise InputError(
            f"{columns[0]!r} is a weight, and no raising factor. The factor is the catch's weight "
            f"over its sample's: give --raising {pair}.",
            code="bad-value",
            options=["raising"],
        )
    return columns


def _factors(table: Table, columns: list[str]) -> Array:
    numbers = [table.numbers(column) for column in columns]
    for column, values in zip(columns, numbers, strict=True):
        table.refuse(
            column, values < 0, "is no raising factor. Correct it, or give --raising none."
        )
    if len(columns) == 1:
        return numbers[0]
    units = [headers.GRAMS_PER.get(headers.unit_of(column) or "") for column in columns]
    scale = units[0] / units[1] if units[0] and units[1] else 1.0
    return scale * numbers[0] / np.where(numbers[1] > 0, numbers[1], np.nan)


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
    columns: list[str],
    fish: dict[str, Array],
    counted: Collection[str],
    is_given: bool,
    notes: list[str],
) -> Array:
    """The counts in the shares of the whole catch, and as many as the fish measured are worth.

    `counted` are the columns of counts. Unless the factors' column `is_given`, counts that are
    already raised stay as they are.
    """
    column = "/".join(columns)
    counts, factors = fish["count"], _factors(table, columns)[fish["position"]]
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
                if _is_weight(column):
                    finding = f"{column!r} may be a subsample's weight, and was not used."
                    remedy = f"If it is, give --raising 'CATCH/{column}'; if not, --raising none."
                warnings.append(Caution("not-raised", finding, remedy=remedy, options=["raising"]))
    return warnings
