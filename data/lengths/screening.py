"""Sets aside absences, missing values and lengths that cannot be right."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from lengthwise.data.checks import LONGEST_FISH
from lengthwise.data.reading.table import listed
from lengthwise.models.backend import Array, Tensor
from lengthwise.models.errors import Caution, InputError

_GAP = 1.5
_CLEAR_GAP = 2
_LEAST_DISTINCT = 5
_FEW_CLASSES = 10  # such as divers use, which are far apart anyway
_MOST_OUTLYING = 0.02
_TOO_FEW_TO_MATTER = 0.01  # A fit to a file allows for twice this share of stray fish.


def select(fish: Mapping[str, Array], keep: Array) -> dict[str, Array]:
    return dict(fish) if keep.all() else {name: values[keep] for name, values in fish.items()}


def tally(length: Array, weight: Array) -> tuple[Array, Array]:
    """The distinct lengths in order, and the weight of each.

    Lengths within 0.01 mm count as one, at their mean, which spares a sort.
    """
    cell = (np.minimum(length, 2 * LONGEST_FISH) * 100).astype(np.intp)
    totals = np.bincount(cell, weight)
    used = np.flatnonzero(totals)
    return np.round(np.bincount(cell, weight * length)[used] / totals[used], 6), totals[used]


def _gaps(distinct: Array) -> Array:
    """Positions of the lengths that are far above the next shorter one."""
    return np.flatnonzero(distinct[1:] > _GAP * distinct[:-1]) + 1


def _median(distinct: Array, counts: Array) -> float:
    return float(distinct[np.searchsorted(counts.cumsum(), counts.sum() / 2)])


def _is_tenfold(high: float, low: float) -> bool:
    return 6 < high / low < 16


def _longest_possible(distinct: Array, counts: Array) -> float:
    """The limit past which a few lengths stand far apart from all the others.

    A gap is used, not a multiple of a percentile, because a survey full of juveniles has real
    adults at many times its 95th percentile.
    """
    for start in _gaps(distinct):
        few = counts[start:].sum() <= max(1, _MOST_OUTLYING * counts.sum())
        if few and counts[:start].sum() >= 10 and distinct[start] > 2 * _median(distinct, counts):
            return min(float(distinct[start - 1 : start + 1].mean()), LONGEST_FISH)
    return LONGEST_FISH


def _longest_of_each_species(fish: Mapping[str, Array]) -> Array:
    """By record. A large species would look impossible beside many small ones."""
    longest = np.full(len(fish["length"]), float(LONGEST_FISH))
    positive = np.flatnonzero(fish["length"] > 0)
    order = positive[np.argsort(fish["species"][positive], kind="stable")]
    for own in np.split(order, np.flatnonzero(np.diff(fish["species"][order])) + 1):
        distinct, index = np.unique(fish["length"][own], return_inverse=True)
        longest[own] = _longest_possible(distinct, np.bincount(index, fish["count"][own]))
    return longest


def _mixed_units(distinct: Array, counts: Array, name: str, may_refuse: bool) -> list[Caution]:
    """Two groups of lengths, one about ten times the other. With nothing between, it is refused."""
    for start in _gaps(distinct) if len(distinct) > _FEW_CLASSES else ():
        low, high = (
            _median(distinct[:start], counts[:start]),
            _median(distinct[start:], counts[start:]),
        )
        # Older fish that begin just above the young of the year are no copy of them in mm.
        runs_on = (
            distinct[start] < 3 * low
            and counts[start:][distinct[start:] < 5 * low].sum() > 0.05 * counts[start:].sum()
        )
        if (
            _is_tenfold(high, low)
            and not runs_on
            and min(counts[:start].sum(), counts[start:].sum()) >= 3
        ):
            groups = f"fall in two groups, around {low:.0f} and {high:.0f} mm"
            is_clear = distinct[start] > _CLEAR_GAP * distinct[start - 1]
            if may_refuse and is_clear and min(start, len(distinct) - start) >= _LEAST_DISTINCT:
                raise InputError(
                    f"The lengths in {name} {groups}, so it may mix cm and mm. Put them in one "
                    "unit, or add a column named unit. If both groups are real, give "
                    "--outliers keep.",
                    code="ambiguous-file",
                    options=["outliers"],
                )
            if (share := counts[:start].sum() / counts.sum()) < _TOO_FEW_TO_MATTER:
                finding = (
                    f"{share:.2%} of the fish are near {low:.0f} mm, about a tenth of the rest."
                )
                return [Caution("doubtful-unit", finding, remedy="Check that they are not in cm.")]
            return [Caution("mixed-units", f"The lengths {groups}. The file may mix cm and mm.")]
    return []


def screen(
    fish: dict[str, Array],
    name: str,
    outliers: str,
    means: bool,
    notes: list[str],
    warnings: list[Caution],
) -> tuple[dict[str, Array], tuple[Array, Array], list[dict[str, Any]]]:
    """Drops absences and unusable records, and says so."""
    length, count = fish["length"], fish["count"]
    absent = (count == 0) | (length == 0)
    missing = ~absent & (np.isnan(length) | np.isnan(count))
    if (zeros := int(np.sum(length == 0))) and "width" not in fish:
        notes.append(f"{zeros:,} rows with length 0 were taken as absences.")
    if missing.any():
        rows = np.unique(fish["row"][missing])
        message = Caution(
            "rows-left-out",
            f"{len(rows):,} rows have no length or no count, and were left out: {listed(rows, 5)}.",
        )
        if missing.mean() > 0.05:
            warnings.append(message)
        else:
            notes.append(str(message))
    fish = select(fish, ~(absent | missing))
    positive = select(fish, fish["length"] > 0)
    if not len(positive["row"]):
        raise InputError(
            f"{name} has no lengths above zero here. Check --column and --species.",
            code="too-few-data",
            options=["column", "species"],
        )

    distinct, counts = tally(positive["length"], positive["count"])
    longest: Tensor = LONGEST_FISH
    if not means:
        is_pooled = "species" in fish
        longest = (
            _longest_of_each_species(fish) if is_pooled else _longest_possible(distinct, counts)
        )
    length = fish["length"]
    doubtful = np.flatnonzero((length < 0) | (length > longest))
    limit = longest if outliers == "drop" else LONGEST_FISH
    dropped = (length < 0) | (length > limit)
    if dropped.all():
        raise InputError(
            f"Every length in {name} is over 20 m. Check --unit and --column.",
            code="implausible-input",
            options=["unit", "column"],
        )
    fish_kept = select(fish, ~dropped)
    if "species" in fish:
        tallied = tally(fish_kept["length"], fish_kept["count"])
    else:
        tallied = distinct[distinct <= limit], counts[distinct <= limit]
        warnings += _mixed_units(*tallied, name, outliers == "drop" and "width" not in fish)
    impossible = [
        {"row": int(fish["row"][i]), "length": float(length[i]), "left_out": bool(dropped[i])}
        for i in doubtful[:1000]
    ]
    for left_out, action in ((True, "left out"), (False, "kept")):
        if len(these := doubtful[dropped[doubtful] == left_out]):
            shown = listed((f"{length[i]:.0f} mm (row {fish['row'][i]})" for i in these), 6)
            finding = (
                f"Impossible lengths, negative or far above all others, were {action}: {shown}."
            )
            if left_out and _is_tenfold(np.median(length[these]), _median(distinct, counts)):
                finding += " They are about ten times the rest, so the file may mix cm and mm."
            warnings.append(Caution("impossible-lengths", finding))
    return fish_kept, tallied, impossible
