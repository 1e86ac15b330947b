"""One sample's Lc and mean length, as the user gave them or as its lengths show them."""

import math
from dataclasses import dataclass

from lengthwise.data import checks
from lengthwise.data.lengths.record import SampleSummary
from lengthwise.fitting.assessment.arguments import Request
from lengthwise.models.errors import Caution, InputError

_FISH_IF_UNSTATED = 30


@dataclass(frozen=True)
class Summaries:
    """Checked against the stock's size."""

    lc: float
    mean_length: float
    se: float
    n: float | None

    @property
    def fish_behind_mean(self) -> float:
        """As stated, or else as the standard error implies."""
        return self.n or ((self.mean_length - self.lc) / self.se) ** 2


def _check_mean(lc: float, mean_length: float, largest: float) -> None:
    checks.length("lc", lc)
    if mean_length <= lc:
        raise InputError(
            f"mean_length ({mean_length:g} mm) is not above lc ({lc:g} mm). It must be the mean "
            "of the fish at or above lc alone, with both in mm.",
            code="implausible-input",
        )
    if mean_length > 2 * largest:
        raise InputError(
            f"No plausible fish reaches these lengths: lc is {lc:g} mm and mean_length "
            f"{mean_length:g} mm, but the largest fish are about {largest:g} mm. Check that "
            "every length is in mm.",
            code="implausible-input",
        )


def summarise(
    given: Request, record: SampleSummary | None, largest: float, warnings: list[Caution]
) -> Summaries:
    """From the `record` of any lengths. `largest` is about the length of the largest fish."""
    source = record or given
    lc = source.lc
    mean_length = source.mean_length
    if lc is None or mean_length is None:
        missing = [name for name in ("lc", "mean_length") if name not in given.stated()]
        raise InputError(
            f"Missing: {', '.join(missing)}. Give lc and mean_length, or a file of lengths.",
            code="missing-input",
        )
    _check_mean(lc, mean_length, largest)
    if source.se is not None:
        se = checks.number("se", source.se, 0, mean_length / 2, "mm")
    else:
        # Above Lc, lengths scatter by no more than their mean's distance from it, unless in
        # schools.
        se = (mean_length - lc) / math.sqrt(given.n or _FISH_IF_UNSTATED)
        fish = (
            f"{given.n:,.0f} fish" if given.n else f"only {_FISH_IF_UNSTATED} fish, to be cautious"
        )
        finding = f"With no standard error given, it is taken as {se:.2g} mm: that of {fish}."
        warnings.append(
            Caution("assumed-error", finding, remedy="" if given.n else "Give the number of fish.")
        )
    if lc * 10 < largest:
        if record is None and not largest / 8 < mean_length < 8 * lc:
            raise InputError(
                f"lc is {lc:g} mm and mean_length {mean_length:g} mm, but the largest fish are "
                f"about {largest:g} mm. Check that every length is in mm.",
                code="implausible-input",
            )
        warnings.append(
            Caution(
                "doubtful-unit",
                f"Lc ({lc:g} mm) is under a tenth of the largest fish. Check that it is in mm.",
            )
        )
    return Summaries(lc, mean_length, se, source.n)
