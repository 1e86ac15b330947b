"""The rule that says whether SPR is "improving" or "worsening", or that we "cannot tell"."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lengthwise.fitting.results.verdict import CANNOT_TELL, FAILED_CHECKS, PARTIAL_CATCH, SURE
from lengthwise.models.backend import Array
from lengthwise.models.population.fishing_history import RECENT_YEARS

IMPROVING = "improving"
WORSENING = "worsening"
YEARS_BACK = 10
DOUBTS = (*FAILED_CHECKS, PARTIAL_CATCH)  # These reservations bar a firm direction.
RULE = (
    f"The direction compares the mean SPR of the last {RECENT_YEARS} years with that {YEARS_BACK} "
    f'years earlier, or else with the first {RECENT_YEARS} years of catch. "Improving" or '
    f'"worsening" needs a probability of at least {SURE:.0%}, a sampler that passed its checks, '
    "series that agree, and a catch that looks whole."
)


class Direction(NamedTuple):
    """`earlier` and `later` are the first and last of the years that were compared."""

    word: str
    reason: str
    p_improving: float | None = None
    earlier: tuple[int, int] | None = None
    later: tuple[int, int] | None = None


def decide(spr: Array, years: Array, catch_years: Array, reservations: Sequence[str]) -> Direction:
    """`spr` is by (draw, year).

    The years run to the last with a catch, since nothing tells how F changed after it.
    """
    span = int(np.ptp(catch_years)) + 1 if len(catch_years) else 0
    back = min(YEARS_BACK, span - RECENT_YEARS)
    if back < RECENT_YEARS:
        return Direction(CANNOT_TELL, f"That needs {2 * RECENT_YEARS} years of catch.")
    last = int(catch_years[-1])
    later = (last - RECENT_YEARS + 1, last)
    earlier = (later[0] - back, last - back)
    now, then = (spr[:, (a <= years) & (years <= b)].mean(axis=1) for a, b in (later, earlier))
    p = float(np.mean(now > then))
    change = f"{'risen' if p > 0.5 else 'fallen'} since {earlier[0]}-{earlier[1]}"
    doubt = next((x for x in reservations if x in DOUBTS), None)
    if round(max(p, 1 - p), 12) < SURE:
        word, reason = CANNOT_TELL, f"SPR has more likely {change}, but the data do not settle it."
    elif doubt:
        word, reason = CANNOT_TELL, f"SPR seems to have {change}, but {doubt}."
    else:
        word, reason = IMPROVING if p > 0.5 else WORSENING, f"SPR has very probably {change}."
    return Direction(word, reason, p, earlier, later)
