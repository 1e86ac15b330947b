"""Length-based management rules, as DLMtool defines them, and what any rule is told."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from lengthwise.models.backend import Array, Tensor

RULES = ("minlenLopt1", "EtargetLopt", "slotlim")
_RECENT_YEARS = 3
_LEAST_EFFORT = 0.01


@dataclass(frozen=True)
class Seen:
    """What the manager knows at the start of a year. Arrays have a row per simulation.

    `year` is 0 in the first year under the rule. `mean_length` (of the landings, in mm) and `catch`
    have a column for each past year. `effort` is as last advised. Catch and effort are 1 in the
    last year before the rule.
    """

    year: int
    mean_length: Array
    catch: Array
    effort: Array
    linf: float
    lmat: float
    lopt: float


Decide = Callable[[Seen], Mapping[str, Tensor]]


@dataclass(frozen=True)
class Rule:
    """A rule from `rule`. A length that is None is taken from what the manager knows."""

    name: str
    linf: float | None = None
    lmat: float | None = None
    lopt: float | None = None
    buffer: float = 0.1
    offset: float = 0.0

    def limits(self, seen: Seen | None = None) -> dict[str, float]:
        """The lengths of 5% and of full retention, and any maximum legal length, in mm."""
        if self.name == "minlenLopt1":
            full = (0.7 + self.buffer) * self._length("lopt", seen)
            return {"lr5": 0.9 * full, "lfr": full}
        if self.name == "slotlim":
            full = self.offset + 1.1 * self._length("lmat", seen)
            linf = self._length("linf", seen)
            upper = np.where(full < linf, full + 0.75 * (linf - full), np.inf)[()]
            return {"lr5": 0.95 * full, "lfr": full, "upper": upper}
        return {}

    def _length(self, name: str, seen: Seen | None) -> Any:
        given = getattr(self, name)
        return getattr(seen, name, np.nan) if given is None else given

    def __call__(self, seen: Seen) -> Mapping[str, Tensor]:
        if self.name != "EtargetLopt":
            return self.limits(seen)
        ratio = seen.mean_length[:, -_RECENT_YEARS:].mean(axis=1) / self._length("lopt", seen)
        effort = seen.effort * (1 - self.buffer) * (0.5 + 0.5 * ratio)
        return {"effort": np.maximum(effort, _LEAST_EFFORT)}


def current_effort(_: Seen) -> Mapping[str, Tensor]:
    return {}


@dataclass(frozen=True)
class GearChange:
    """From the first year on: each gear's lengths of selection, and its F, as multiples."""

    mesh: tuple[float, ...]
    effort: tuple[float, ...]

    def __call__(self, _: Seen) -> Mapping[str, Tensor]:
        return {}
