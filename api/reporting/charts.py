"""The report's charts as geometry for inline SVG: a few kB each, and a millisecond to draw."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

MARGIN = 16
WIDE = 480
BASELINE = 100
_TOP = 8


def _ticks(low: float, high: float, most: int) -> list[float]:
    power = 10 ** math.floor(math.log10((high - low) / most))
    step = next(s * power for s in (1, 2, 5, 10) if (high - low) / (s * power) <= most)
    return [
        i * step for i in range(math.ceil(low / step - 0.05), math.floor(high / step + 0.05) + 1)
    ]


@dataclass(frozen=True)
class Chart:
    label: str
    width: int
    filled: str
    outline: str | None
    ticks: list[tuple[float, str]]
    marks: list[tuple[float, str]]


def histogram(
    label: str,
    edges: Sequence[float],
    shares: Sequence[float],
    outline: Sequence[float] | None = None,
    marks: Mapping[str, float] | None = None,
    width: int = 230,
) -> Chart:
    marks = marks or {}
    low, high = min([edges[0], *marks.values()]), max([edges[-1], *marks.values()])
    high = max(high, low + 1e-9)
    widths = np.maximum(np.diff(edges), 1e-12)
    tallest = max((np.divide(heights, widths)).max() for heights in (shares, outline or shares))

    def across(value: float) -> float:
        return round(MARGIN + (value - low) / (high - low) * (width - 2 * MARGIN), 1)

    def steps(heights: Sequence[float]) -> str:
        tops = BASELINE - np.divide(heights, widths) / tallest * (BASELINE - _TOP)
        moves = "".join(f"V{y:.0f}H{across(x):g}" for x, y in zip(edges[1:], tops, strict=True))
        return f"M{across(edges[0]):g} {BASELINE}{moves}V{BASELINE}"

    return Chart(
        label,
        width,
        steps(shares),
        steps(outline) if outline else None,
        [(across(tick), f"{tick:.4g}") for tick in _ticks(low, high, 5 if width < 400 else 8)],
        [(across(value), name) for name, value in marks.items()],
    )
