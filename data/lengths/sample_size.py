"""How many fish were measured, where the counts are not that."""

import numpy as np

from lengthwise.data import checks
from lengthwise.models.backend import Array
from lengthwise.models.errors import Caution, InputError

BLANKS = ("one", "drop")

_MANY, _MANY_IF_FRACTIONAL = 100_000, 5_000


def with_blanks(
    count: Array, length: Array, choice: str | None, name: str, notes: list[str]
) -> Array:
    blank = np.isnan(count) & (length > 0)
    if choice is not None and checks.choice("blank_count", choice, BLANKS) == "one":
        notes.append(f"{blank.sum():,} blank counts were read as one fish.")
        return np.where(blank, 1.0, count)
    if choice is None and blank.any():
        offer = "give --blank-count one if each is one fish"
        repeats = len(np.unique(length)) < 0.8 * len(length)
        if blank.mean() > 0.3 and repeats and not (count == 1).any():
            raise InputError(
                f"{blank.sum():,} rows of {name} have a length and no count: {offer}, or "
                "--blank-count drop if none.",
                code="ambiguous-file",
                options=["blank_count"],
            )
        notes.append(f"Some lengths have a blank count: {offer}.")
    return count


def are_shares(totals: Array) -> Array:
    return np.isclose(totals, 1, rtol=0.02) | np.isclose(totals, 100, rtol=0.005)


def _not_fish(finding: str) -> Caution:
    remedy = "Give --sample-size, the number of fish that were measured in all."
    return Caution("counts-not-fish", finding, remedy=remedy, options=["sample_size"])


def doubts(fish: dict[str, Array]) -> list[Caution]:
    count = fish["count"]
    total, fractional = count.sum(), (count % 1).any()
    if fractional:
        samples = [
            np.unique(fish[x], return_inverse=True)[1] for x in ("year", "period") if x in fish
        ]
        each = [np.array([total]), *(np.bincount(index, count) for index in samples)]
        if any(are_shares(totals).all() for totals in each):
            return [_not_fish(f"The counts look like shares, yet are taken as {total:.3g} fish.")]
    if total > (_MANY_IF_FRACTIONAL if fractional else _MANY) and total > 20 * len(count):
        finding = (
            f"The counts add up to {total:,.0f} fish. If they were raised to the catch, the result "
            "is too sure."
        )
        return [_not_fish(finding)]
    return []
