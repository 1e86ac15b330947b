"""Notices an unused column whose numbers behave like a trait that the table seems to lack."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from lengthwise.data.reading.table import Table
from lengthwise.data.studies.columns import short_name
from lengthwise.models.backend import Array
from lengthwise.models.errors import Caution, InputError

_LEAST_ROWS = 5
# trait: (the trait beside it, the power of that in a near-constant product, the product's range)
_RELATIONS: dict[str, list[tuple[str, int, tuple[float, float]]]] = {
    "linf_mm": [("lmax_mm", -1, (0.75, 1.35))],
    "lmax_mm": [("linf_mm", -1, (0.75, 1.35))],
    "lmat_mm": [("linf_mm", -1, (0.35, 0.8)), ("lmax_mm", -1, (0.35, 0.8))],
    "k": [("amax", 1, (1.5, 12))],
    "amax": [("k", 1, (1.5, 12))],
}


def _follows(values: Array, other: Array, power: int, limits: tuple[float, float]) -> bool:
    both = (values > 0) & (other > 0)
    logs = np.log([values[both], other[both]])
    if both.sum() < _LEAST_ROWS or not np.ptp(logs, axis=1).all():
        return False
    is_length = power < 0
    if -power * np.corrcoef(logs)[0, 1] < (0.9 if is_length else 0.5):
        return False
    product = np.median(values[both] * other[both] ** power)
    # The column's unit is unknown, so a length may be in mm or in cm.
    return any(
        limits[0] <= product * scale <= limits[1] for scale in ((1, 10) if is_length else (1,))
    )


def _is_like(trait: str, values: Array, studies: pd.DataFrame) -> bool:
    if trait == "t0":
        known = values[np.isfinite(values) & studies["k"].notna().to_numpy()]
        return len(known) >= _LEAST_ROWS and -3 < np.median(known) < 0 and np.abs(known).max() < 30
    if trait == "k" and studies["amax"].isna().all():
        # Larger fish grow more slowly, and Pauly's phi-prime is from 1 to 4.5 for nearly all.
        linf_cm = studies["linf_mm"].to_numpy() / 10
        return _follows(values, linf_cm**2, 1, (10, 30_000)) and np.nanmedian(values) < 2
    return any(
        _follows(values, studies[other].to_numpy(), power, limits)
        for other, power, limits in _RELATIONS[trait]
    )


def lookalikes(
    table: Table, studies: pd.DataFrame, unused: Collection[str], settled: Collection[str]
) -> list[Caution]:
    """Warnings. `settled` are the traits that have a column, or that the user says have none."""
    warnings = []
    for column in unused:
        try:
            values, unusable = table.parse(column)
        except InputError:  # an ambiguous decimal mark in a column that nothing needs
            continue
        if unusable.mean() > 0.2:
            continue
        for trait in (x for x in (*_RELATIONS, "t0") if x not in settled):
            if _is_like(trait, values, studies):
                name = short_name(trait)
                warnings.append(
                    Caution(
                        "unused-column",
                        f"{column!r} is not used, but its numbers look like {name}. If they are, "
                        f"give --column {name}={column!r}.",
                    )
                )
                break
    return warnings
