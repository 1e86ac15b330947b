"""Labels of size classes, such as 10-15, 6a10, [10,15), >40 and 25 cm."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lengthwise.data.reading import cells
from lengthwise.models.backend import Array
from lengthwise.models.errors import Caution, InputError

_NUMBER = r"(\d+(?:[.,]\d+)?)"
_UNIT = re.compile(r"(?<=\d)\s*(mm|cm|in)\b\.?", re.I)
_FORMS = {
    "closed": rf"{_NUMBER}\s*(?:[-\u2010-\u2014_]|to|a|\u00e0|at\u00e9|bis|s/d)\s*<?{_NUMBER}",
    "bracketed": r"[\[(\]]\s*(\d+(?:\.\d+)?)\s*[,;-]\s*(\d+(?:\.\d+)?)\s*[\])\[]",
    "above": rf"(?:>|over\s)\s*{_NUMBER}",
    "from": rf"(?:>=|\u2265|\+)\s*{_NUMBER}|{_NUMBER}\s*(?:\+|-?\s?plus)",
    "below": rf"(?:<=?|\u2264|under\s)\s*{_NUMBER}",
    "exact": _NUMBER,
}


@dataclass(frozen=True)
class Label:
    form: str
    ends: tuple[float, ...]
    unit: str | None


@dataclass(frozen=True)
class Classes:
    """By label, in the labels' own unit. `width` is None if every length is exact."""

    middle: Array
    width: Array | None
    unit: str | None
    warnings: list[Caution]


def parse(text: str) -> Label | None:
    unit, bare = _UNIT.search(text), _UNIT.sub("", text).strip()
    for form, pattern in _FORMS.items():
        if match := re.fullmatch(pattern, bare, re.I):
            ends = tuple(float(x.replace(",", ".")) for x in match.groups() if x)
            if any(map(cells.is_ambiguous, filter(None, match.groups()))):
                return None
            return (
                Label(form, ends, unit[1].lower() if unit else None)
                if ends == tuple(sorted(set(ends)))
                else None
            )
    return None


def read_classes(texts: Sequence[str], name: str) -> Classes:
    """Texts that are no labels give NaN. A class reaches to where the next would start."""
    labels = {i: label for i, text in enumerate(texts) if (label := parse(text))}
    units = {label.unit for label in labels.values()} - {None}
    if len(units) > 1:
        raise InputError(
            f"The lengths of {name} are labelled in several units. Use one.", code="unusable-table"
        )
    closed = np.array(sorted({x.ends for x in labels.values() if len(x.ends) == 2})).reshape(-1, 2)
    gaps, spans = (closed[1:, 0] - closed[:-1, 1]).round(6), closed[:, 1] - closed[:, 0]
    if (gaps < 0).any():
        one, other = (f"{low:g}-{high:g}" for low, high in closed[gaps.argmin() :][:2])
        raise InputError(
            f"The size classes {one} and {other} of {name} overlap. Keep one set of classes, "
            "with --where.",
            code="unusable-table",
            options=["where"],
        )
    gap = gaps.min() if gaps.size and gaps.min() <= min(1, spans.min()) else 0.0
    first, last = spans[[0, -1]] + gap if spans.size else (1.0, 1.0)

    ends, warnings = np.full((len(texts), 2), np.nan), []
    for i, label in labels.items():
        x = label.ends[0]
        if label.form in ("above", "from"):
            x += gap * (x in closed[:, 1])
            warnings.append(
                Caution(
                    "open-size-class",
                    f"The class {texts[i]} has no upper end, and was taken to reach {x + last:g}. "
                    "If its fish were longer, the mean and Lmax are too low: give their lengths.",
                )
            )
            ends[i] = x, x + last
        elif label.form == "below":
            x += gap * (x not in closed[:, 0])
            ends[i] = max(x - first, 0), x
        elif label.form == "exact":
            ends[i] = x + np.array([-0.5, 0.5]) * min(gap or 1, first)
        else:
            ends[i] = x, label.ends[1] + gap
    width = ends[:, 1] - ends[:, 0] if spans.size else None
    return Classes(ends.mean(axis=1).round(9), width, next(iter(units), None), warnings)
