"""The compiled form of `growth_groups.fished_numbers`, for the fish at length in many years.

Years are the last axis, so that the compiler does several at once.
"""

from typing import Any

import numpy as np
import pytensor.tensor as pt

from lengthwise.models.backend import Array, Tensor
from lengthwise.models.kernels import Kernel, compiled, surviving

# These are the layers of the table by (group, cell).
_ENTERED, _CROSSING, _RECRUITS, _RELATIVE_M = range(4)


@compiled
def _through_cells(scalars: Array, f_k: Array, table: Array) -> tuple[Array, Array, Array]:
    """The fish by (cell, year); and, by group too, the shares that enter and survive each cell."""
    m_k, lifetime = scalars[0], scalars[1]
    size, years = f_k.shape
    groups = table.shape[1]
    alive = np.zeros((size, years))
    entering = np.empty((groups, size + 1, years))
    passing = np.empty((groups, size, years))
    for g in range(groups):
        for y in range(years):
            entering[g, 0, y] = 1
        for c in range(size):
            time = min(lifetime - table[_ENTERED, g, c], table[_CROSSING, g, c])
            if time <= 0:
                break
            m = m_k * table[_RELATIVE_M, g, c]
            recruits = table[_RECRUITS, g, c]
            f = f_k[c]
            now = entering[g, c]
            later = entering[g, c + 1]
            survival = passing[g, c]
            lived = alive[c]
            for y in range(years):
                survival[y] = surviving((m + f[y]) * time)
            for y in range(years):
                lived[y] += recruits * now[y] * (1 - survival[y]) / (m + f[y])
            for y in range(years):
                later[y] = now[y] * survival[y]
    return alive, entering, passing


@compiled
def _alive(scalars: Array, f_k: Array, table: Array) -> Array:
    return _through_cells(scalars, f_k.copy(), table)[0]


@compiled
def _slopes(scalars: Array, f_k: Array, table: Array, by_alive: Array) -> tuple[Array, Array]:
    """Each name that starts with by_ is the log density's derivative in that quantity."""
    # The copies are contiguous, which the loops need to be quick.
    f_k = f_k.copy()
    by_alive = by_alive.copy()
    m_k, lifetime = scalars[0], scalars[1]
    size, years = f_k.shape
    _, entering, passing = _through_cells(scalars, f_k, table)
    by_f = np.zeros((size, years))
    by_m = np.zeros(years)
    by_lifetime = 0.0
    by_group_z = np.empty(years)
    for g in range(table.shape[1]):
        by_later = np.zeros(years)
        for c in range(size - 1, -1, -1):
            time = min(lifetime - table[_ENTERED, g, c], table[_CROSSING, g, c])
            if time <= 0:
                continue
            m = m_k * table[_RELATIVE_M, g, c]
            recruits = table[_RECRUITS, g, c]
            f = f_k[c]
            now = entering[g, c]
            survival = passing[g, c]
            by_fish = by_alive[c]
            summed = by_f[c]
            if time < table[_CROSSING, g, c]:  # They reach the maximum age in this cell.
                for y in range(years):
                    by_lifetime += recruits * by_fish[y] * now[y] * survival[y]
            for y in range(years):
                inverse_z = 1 / (m + f[y])
                by_deaths = recruits * by_fish[y] * inverse_z
                kept = survival[y]
                by_group_z[y] = now[y] * (
                    (by_deaths - by_later[y]) * kept * time - by_deaths * (1 - kept) * inverse_z
                )
                by_later[y] = by_later[y] * kept + by_deaths * (1 - kept)
            for y in range(years):
                summed[y] += by_group_z[y]
                by_m[y] += by_group_z[y] * table[_RELATIVE_M, g, c]
    return np.array([by_m.sum(), by_lifetime]), by_f


_ALIVE = Kernel(_alive, [2], _slopes, differentiable=2)


def fished_numbers(by_cell: Tensor, m_k: Tensor, f_k: Tensor, lifetime: Tensor) -> Tensor:
    """By (year, cell). `by_cell` stacks the groups' entered, crossing, recruits and relative M."""
    alive: Any = _ALIVE(pt.stack([m_k, lifetime]), f_k.T, by_cell)
    return alive.T
