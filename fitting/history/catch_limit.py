"""Next year's catch limit, from a history whose catch gives the size of the stock."""

import numpy as np

from lengthwise.fitting.results.base import Saved, group_of
from lengthwise.fitting.results.display import amount
from lengthwise.models.backend import Array, Tensor
from lengthwise.models.population.fishing_history import RECENT_YEARS

# A stock that looks lightly fished looks very large, so a limit from it alone could be many times
# any catch that the stock has borne. ICES caps a rise in its data-limited advice at this factor.
MOST_RISE = 1.2


def held(limits: Array, recent: float, whose: str, may_rise: bool, notes: list[str]) -> Array:
    """`whose` says which catch is the `recent` one."""
    most = recent * (MOST_RISE if may_rise else 1)
    if np.any(limits > most):
        times = f"{MOST_RISE:g} times " if may_rise else ""
        notes.append(f"A catch limit is held to {times}{whose}, which is {amount(recent)}.")
    return np.minimum(limits, most)


def catch_limits(fit: Saved, risks: Tensor, may_rise: bool, notes: list[str]) -> Array | None:
    """For each chance that the catch needs an F past the limit. None if the size is unknown."""
    posterior = group_of(fit, "posterior")
    observed = group_of(fit, "observed_data")
    if posterior is None or observed is None or "catch_at_limit" not in posterior:
        return None
    limits = np.quantile(posterior["catch_at_limit"], risks)
    recent = float(np.exp(observed["log_catch"][-RECENT_YEARS:]).mean())
    return held(limits, recent, f"the mean catch of the last {RECENT_YEARS} years", may_rise, notes)
