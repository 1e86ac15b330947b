"""A stock run forward under a minimum size and a change of effort. It imports nothing from
lengthwise.

It steps by month, follows groups of fish that differ in Linf, and has its own equations.
"""

from typing import NamedTuple

import numpy as np
from scipy.stats import norm

_GROUPS = norm.ppf((np.arange(15) + 0.5) / 15)[:, None]
_YEARS_BEFORE = 30


class Future(NamedTuple):
    """Each year's catch, as a share of the last before the change; and the last year's SPR."""

    catch: np.ndarray
    spr: float


def run_forward(fish, measures, steepness, strengths, years=20):
    """For each (minimum size, effort), after 30 years of the same fishing from the unfished state.

    `strengths` are those of the year classes from then on. SPR is as the fish lived it, so it lags.
    """
    age = (np.arange(round(12 * fish.amax)) + 0.5) / 12
    scale = 1 + fish.cv * _GROUPS
    length = scale * fish.linf * (1 - np.exp(-fish.k * (age - fish.t0))).clip(1e-6)
    weight = length**3
    eggs = weight * (length >= scale * fish.lmat)
    unfished = np.exp(-fish.m * (age - age[0])) * np.ones_like(length)
    unfished_eggs = np.sum(unfished * eggs)

    def year(both, size, effort, strength):
        """`both` has the fish, and those that steady recruitment would leave."""
        f = effort * fish.f * fish.selected(length) * (length >= size)
        survival = np.exp(-(fish.m + f) / 12)
        landed = f / (fish.m + f) * (1 - survival) * weight
        catch = 0.0
        for _ in range(12):
            share = np.sum(both[0] * eggs) / unfished_eggs
            catch += np.sum(both[0] * landed)
            both[..., 1:] = (both * survival)[..., :-1]
            born = 4 * steepness * share / (1 - steepness + (5 * steepness - 1) * share)
            both[0, :, 0] = born * strength
        return catch

    start = np.array([unfished, unfished])
    for _ in range(_YEARS_BEFORE):
        today = year(start, 0, 1, 1.0)
    futures = []
    for size, effort in measures:
        both = start.copy()
        catch = np.array([year(both, size, effort, x) for x in strengths[:years]])
        futures.append(Future(catch / today, np.sum(both[1] * eggs) / unfished_eggs))
    return futures
