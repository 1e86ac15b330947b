"""Length compositions at equilibrium, from growth-type groups (Hordyk et al. 2016).

Lengths here are shares of the stock's Linf. On that scale the groups and cells are constants, so
the likelihood is smooth in Linf; on a file's own bins it would have a spike wherever a group's
limit crossed an edge.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from lengthwise.models.backend import Array, Tensor, namespace, running_total
from lengthwise.models.life_history.chain import Chain, Drawn
from lengthwise.models.life_history.growth import Traits
from lengthwise.models.model_data import add_data
from lengthwise.models.observation.latents import Latent, Positive, Share
from lengthwise.models.observation.terms import Counts
from lengthwise.models.observation.trait_errors import as_observed, error_priors
from lengthwise.models.population.fishing_history import add_stock
from lengthwise.models.population.ogives import ogive_between

GROUPS = 13
CV_LINF, CV_RANGE = 0.1, (0.03, 0.25)
SELECTION_PRIORS: dict[str, Latent] = {
    "SL50_Linf": Share(2.0, 2.0),
    "selection_width": Positive(math.log(0.25), 0.6),  # SL95 / SL50 - 1
}
_DEVIATIONS = np.linspace(-2, 2, GROUPS)
_WIDEST_CELL = 0.036
BLUR = 0.6  # in cells: the least that hides the cells from the bins
_STRAYS = 1e-4  # the share of fish that may be of any length
_ENDLESS = 1e4  # growth left to a fish in its group's last cell, in units of 1/K


def groups_with_limits(limits: Array, edges: Array) -> dict[str, Array]:
    """The time (in 1/K) at which each group enters each cell, and that it takes to cross it."""
    left = limits[:, None] - edges
    with np.errstate(invalid="ignore", divide="ignore"):
        crossing = np.where(left[:, 1:] > 0, np.log(left[:, :-1] / left[:, 1:]), _ENDLESS)
    crossing = np.where(left[:, :-1] > 0, crossing, 0.0)
    entered = crossing.cumsum(axis=1) - crossing
    return {"cells": edges, "limit": limits[:, None], "crossing": crossing, "entered": entered}


def growth_groups(cv: float, edges: Array, count: int = GROUPS) -> dict[str, Array]:
    """Groups over two SDs of Linf, with normal weights."""
    deviation = np.linspace(-2, 2, count)
    share = np.exp(-0.5 * deviation[:, None] ** 2)
    shares = np.tile(share / share.sum(), len(edges) - 1)  # PyMC's data cannot broadcast
    return groups_with_limits(1 + cv * deviation, edges) | {"recruits": shares}


def fine_groups(cv: float) -> dict[str, Array]:
    """With each group's limit at the middle of a cell, since old fish pile up there.

    The groups are spaced so that, with their tails cut off and the cells blurred, the SD is `cv`.
    """
    steps = np.arange(GROUPS) - GROUPS // 2
    variance = np.average(steps**2, weights=np.exp(-0.5 * _DEVIATIONS**2))
    cells = math.ceil(cv / math.sqrt(variance + BLUR**2) / _WIDEST_CELL)  # between two groups
    spacing = cv / math.sqrt(variance + (BLUR / cells) ** 2)
    width, half_range = spacing / cells, spacing * steps[-1]
    edges = np.arange(1 + half_range + width / 2, width / 4, -width)[::-1]
    return growth_groups(half_range / _DEVIATIONS[-1], np.r_[0.0, edges])


def numbers_at_length(groups: Mapping[str, Tensor], z_k: Tensor, lifetime: Tensor) -> Tensor:
    """Fish per recruit by (..., group, cell), for Z/K by (..., cell).

    `lifetime` is the time from length zero to the maximum age, in units of 1/K.
    """
    xp = namespace(z_k)
    z_k = z_k[..., None, :]
    hazard = z_k * xp.minimum(xp.maximum(lifetime - groups["entered"], 0), groups["crossing"])
    leaving = xp.exp(-running_total(hazard))
    entering = xp.concatenate([xp.ones_like(leaving[..., :1]), leaving[..., :-1]], axis=-1)
    return groups["recruits"] * (entering - leaving) / z_k


def middles(edges: Tensor) -> Tensor:
    return (edges[..., 1:] + edges[..., :-1]) / 2


def _blurred_step(z: Tensor) -> Tensor:
    """The normal distribution function to 0.0002, at a tenth of its cost."""
    return 0.5 + 0.5 * namespace(z).tanh(z * (0.7988 + 0.03528 * z * z))


def catch_shares(
    groups: Mapping[str, Tensor],
    edges: Tensor,
    m_k: Tensor,
    f_k: Tensor,
    selected: Tensor,
    lifetime: Tensor,
) -> Tensor:
    """Shares by (year, bin), for F/K by year. Open bins lie below and above `edges`.

    Where the other arguments have a first axis too, it is of draws in place of years.
    """
    xp, cells = namespace(f_k), groups["cells"]
    z_k = m_k + f_k[:, None] * selected
    caught = numbers_at_length(groups, z_k, lifetime).sum(axis=1) * selected
    blur = BLUR * (cells[-1] - cells[-2])
    below = _blurred_step((edges[..., None, :] - middles(cells)[:, None]) / blur)
    shorter = xp.dot(caught, below) if edges.ndim == 1 else (caught[:, None] @ below)[:, 0]
    shorter = shorter / caught.sum(axis=1, keepdims=True)
    between = shorter[:, 1:] - shorter[:, :-1]
    shares = xp.concatenate([shorter[:, :1], between, 1 - shorter[:, -1:]], axis=1)
    return (1 - _STRAYS) * shares + _STRAYS / shares.shape[1]


def selection_lengths(stock: Traits) -> dict[str, Tensor]:
    """SL50 and SL95 in mm, from the variables of `SELECTION_PRIORS`."""
    sl50 = as_observed(stock)["Linf"] * stock["SL50_Linf"]
    return {"SL50": sl50, "SL95": sl50 * (1 + stock["selection_width"])}


def selection(groups: Mapping[str, Tensor], sl50: Tensor, sl95: Tensor) -> Tensor:
    return ogive_between(groups["cells"], sl50, sl95)


def counts_term(data: Mapping[str, Tensor], stock: Traits) -> Counts:
    """For one draw of the life history, selection, F by year and Neff."""
    stock = as_observed(stock)
    linf, k = stock["Linf"], stock["K"]
    shares = catch_shares(
        data,
        data["edges"] / linf,
        stock["M"] / k,
        stock["F_by_year"] / k,
        selection(data, stock["SL50"] / linf, stock["SL95"] / linf),
        k * (stock["Amax"] - stock["t0"]),
    )
    return Counts(data["counts"], shares, stock["Neff"])


def composition_model(chain: Chain | Drawn, values: Mapping[str, Tensor]) -> Any:
    """The unsampled `pm.Model`. `values` adds edges, counts and groups to the shared data."""
    import pymc as pm

    with pm.Model(check_bounds=False) as model:
        data = add_data(values)
        stock = add_stock(chain, data, reach=data["reach"])
        priors = {**error_priors(data), **SELECTION_PRIORS}
        stock |= {name: prior.add(name) for name, prior in priors.items()}
        own = selection_lengths(stock) | {
            "Neff": data["most_effective"] * pm.Uniform("effective_share")
        }
        stock |= {name: pm.Deterministic(name, x) for name, x in own.items()}
        counts_term(data, stock).add("compositions")
    return model
