"""Numbers at length at equilibrium, from growth-type groups (Hordyk et al. 2016).

Lengths here are shares of the stock's Linf. On that scale the groups and cells are constants, so
the likelihood is smooth in Linf; on a file's own bins it would have a spike wherever a group's
limit crossed an edge.
"""

from collections.abc import Mapping

import numpy as np

from lengthwise.models.backend import Array, Tensor, namespace, running_total

GROUPS = 13
CV_RANGE = (0.03, 0.25)
BLUR = 0.6  # This SD, in cells, is the least that hides the cells from the bins.
STRAYS = 1e-4  # This share of the fish may be of any length.
_STEP_SHAPE = (0.7988, 0.03528)  # With these, a tanh follows the normal distribution function.

_SDS = 2  # As in LBSPR, the groups cover this many SDs on each side of the mean Linf.
_ENDLESS = 1e4  # A fish in its group's last cell stays for this long, in units of 1/K.


def normal_groups(count: int, sds: float) -> tuple[Array, Array]:
    """Evenly spaced deviations of Linf, in SDs, and the share of the recruits that has each."""
    deviations = np.linspace(-sds, sds, count)
    density = np.exp(-0.5 * deviations**2)
    return deviations, density / density.sum()


def groups_with_limits(limits: Array, edges: Array) -> dict[str, Array]:
    """The time (in 1/K) at which each group enters each cell, and that it takes to cross it."""
    to_grow = limits[:, None] - edges
    with np.errstate(invalid="ignore", divide="ignore"):
        crossing = np.where(to_grow[:, 1:] > 0, np.log(to_grow[:, :-1] / to_grow[:, 1:]), _ENDLESS)
    crossing = np.where(to_grow[:, :-1] > 0, crossing, 0.0)
    entered = crossing.cumsum(axis=1) - crossing
    return {"cells": edges, "limit": limits[:, None], "crossing": crossing, "entered": entered}


def growth_groups(cv: float, edges: Array, count: int = GROUPS) -> dict[str, Array]:
    """Groups with normal weights, whose tails are cut off."""
    deviations, shares = normal_groups(count, _SDS)
    recruits = np.tile(shares[:, None], len(edges) - 1)
    return groups_with_limits(1 + cv * deviations, edges) | {"recruits": recruits}


def numbers_at_length(groups: Mapping[str, Tensor], z_k: Tensor, lifetime: Tensor) -> Tensor:
    """Fish per recruit by (..., group, cell), for Z/K that broadcasts to that.

    `lifetime` is the time from length zero to the maximum age, in units of 1/K.
    """
    xp = namespace(z_k)
    hazard = z_k * xp.minimum(xp.maximum(lifetime - groups["entered"], 0), groups["crossing"])
    leaving = xp.exp(-running_total(hazard))
    entering = xp.concatenate([xp.ones_like(leaving[..., :1]), leaving[..., :-1]], axis=-1)
    return groups["recruits"] * (entering - leaving) / z_k


def middles(edges: Tensor) -> Tensor:
    return (edges[..., 1:] + edges[..., :-1]) / 2


def _blurred_step(z: Tensor) -> Tensor:
    """The normal distribution function to 0.0002, at a tenth of its cost."""
    return 0.5 + 0.5 * namespace(z).tanh(z * (_STEP_SHAPE[0] + _STEP_SHAPE[1] * z * z))


def fished_numbers(
    groups: Mapping[str, Tensor], m_k: Tensor, f_k: Tensor, lifetime: Tensor
) -> Tensor:
    """Fish per recruit by (row, cell), for F/K by those and M/K by (row, group, cell)."""
    return numbers_at_length(groups, m_k + f_k[:, None, :], lifetime).sum(axis=1)


def in_bins(groups: Mapping[str, Tensor], edges: Tensor, caught: Tensor) -> Tensor:
    """Shares by (..., sample, bin) of fish by cell. Open bins lie below and above `edges`."""
    xp = namespace(caught)
    cells = groups["cells"]
    blur = BLUR * (cells[-1] - cells[-2])
    below = _blurred_step((edges[..., None, :] - middles(cells)[:, None]) / blur)
    shorter = xp.dot(caught, below) if edges.ndim == 1 else caught @ below
    shorter = shorter / caught.sum(axis=-1, keepdims=True)
    between = shorter[..., 1:] - shorter[..., :-1]
    shares = xp.concatenate([shorter[..., :1], between, 1 - shorter[..., -1:]], axis=-1)
    return with_strays(xp.maximum(shares, 0), STRAYS, edges)


def with_strays(shares: Tensor, strays: float, edges: Tensor) -> Tensor:
    """With this share of the fish as likely to be in one bin as in any other."""
    return (1 - strays) * shares + strays / (edges.shape[-1] + 1)
