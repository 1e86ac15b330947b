"""The report's charts as geometry for inline SVG: a few kB each, and a millisecond to draw."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

MARGIN = 16
LEFT = 56  # This leaves room for the labels of levels.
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
    """Each of the `paths` is a style and an outline. `marks` are lines down, with their labels.

    `levels` are the height, label and style of lines across, and `upward` says what they measure.
    """

    label: str
    width: int
    paths: list[tuple[str, str]]
    ticks: list[tuple[float, str]]
    marks: Sequence[tuple[float, str]] = ()
    levels: Sequence[tuple[float, str, str]] = ()
    upward: str = ""


class _Frame(NamedTuple):
    low: float
    high: float
    top: float
    left: int = LEFT
    width: int = WIDE

    def across(self, value: float) -> float:
        share = (value - self.low) / (self.high - self.low)
        return round(self.left + share * (self.width - self.left - MARGIN), 1)

    def up(self, height: float) -> float:
        return round(BASELINE - height / self.top * (BASELINE - _TOP), 1)

    def band(
        self, values: Sequence[float], curves: Sequence[Sequence[float]], style: str = ""
    ) -> list[tuple[str, str]]:
        """From its lower, middle and upper curves."""

        def points(heights: Iterable[float]) -> list[str]:
            return [
                f"{self.across(x):g} {self.up(y):g}" for x, y in zip(values, heights, strict=True)
            ]

        low, middle, high = map(points, curves)
        return [
            (f"band {style}".strip(), "M" + "L".join(low + high[::-1])),
            (f"outline {style}".strip(), "M" + "L".join(middle)),
        ]

    def labelled(self, ticks: Iterable[float]) -> list[tuple[float, str]]:
        return [(self.across(tick), f"{tick:.5g}") for tick in ticks]


def histogram(
    label: str,
    edges: Sequence[float],
    shares: Sequence[float],
    outline: Sequence[float] | None = None,
    marks: Mapping[str, float] | None = None,
    width: int = 230,
    fish: float | None = None,
) -> Chart:
    """With the number of `fish` that a share of one stands for, it has an axis of counts."""
    marks = marks or {}
    low, high = min([edges[0], *marks.values()]), max([edges[-1], *marks.values()])
    high = max(high, low + 1e-9)
    widths = np.maximum(np.diff(edges), 1e-12)
    usual_width = np.median(widths)
    scale = usual_width / widths * (fish or 1)
    tallest = max((scale * heights).max() for heights in (shares, outline or shares))
    frame = _Frame(low, high, tallest, LEFT if fish else MARGIN, width)

    def steps(heights: Sequence[float]) -> str:
        corners = zip(edges[1:], scale * heights, strict=True)
        moves = "".join(f"V{frame.up(y):.0f}H{frame.across(x):g}" for x, y in corners)
        return f"M{frame.across(edges[0]):g} {BASELINE}{moves}V{BASELINE}"

    counts = [x for x in _ticks(0, tallest, 4) if x % 1 == 0] if fish else []
    return Chart(
        label,
        width,
        [("filled", steps(shares)), *([("outline", steps(outline))] if outline else [])],
        frame.labelled(_ticks(low, high, 5 if width < 400 else 8)),
        _in_order([(frame.across(value), name) for name, value in marks.items()], width),
        [(frame.up(count), f"{count:,.0f}", "level") for count in counts],
        f"Fish per {usual_width:.3g} mm" if fish else "",
    )


def points_right(marks: Sequence[tuple[float, str]], width: int) -> bool:
    """All labels go one way, toward the side that has more room."""
    places = [place for place, _ in marks]
    return not places or width - max(places) > min(places)


def _in_order(marks: list[tuple[float, str]], width: int) -> list[tuple[float, str]]:
    """From the top row down, so that no label meets the line of one above it."""
    return sorted(marks, reverse=not points_right(marks, width))


def by_year(
    label: str, years: Sequence[int], curves: Sequence[Sequence[float]], limit: float | None = None
) -> Chart:
    """`curves` are a share's lower end, middle and upper end."""
    frame = _Frame(years[0], years[-1], max(1.0, *curves[-1]))
    middle = (frame.up(limit or 0.5), f"{limit or 0.5:.0%}", "limit" if limit else "level")
    return Chart(
        label,
        WIDE,
        frame.band(years, curves),
        frame.labelled(year for year in _ticks(years[0], years[-1], 6) if year % 1 == 0),
        levels=[(frame.up(1), "100%", "level"), middle],
    )


def ogives(
    lengths: Sequence[float], selected: Sequence[Sequence[float]], mature: Sequence[Sequence[float]]
) -> Chart:
    frame = _Frame(lengths[0], lengths[-1], 1.0)
    return Chart(
        "Total length (mm)",
        WIDE,
        frame.band(lengths, mature, "mature") + frame.band(lengths, selected, "selected"),
        frame.labelled(_ticks(lengths[0], lengths[-1], 8)),
        levels=[(frame.up(share), f"{share:.0%}", "level") for share in (0, 0.5, 1)],
    )
