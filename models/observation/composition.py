"""Length compositions at equilibrium, from growth-type groups (Hordyk et al. 2016).

Lengths here are shares of the stock's Linf. On that scale the groups and cells are constants, so
the likelihood is smooth in Linf; on a file's own bins it would have a spike wherever a group's
limit crossed an edge.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from lengthwise.models.backend import Array, Tensor, namespace, normal_cdf
from lengthwise.models.life_history.chain import Chain, Drawn
from lengthwise.models.life_history.growth import Traits
from lengthwise.models.model_data import add_data
from lengthwise.models.observation.terms import Counts
from lengthwise.models.population.fishing_history import add_stock
from lengthwise.models.population.ogives import ogive_between

GROUPS = 13
CV_RANGE = (0.03, 0.25)
SL50_PRIOR = (2.0, 2.0)  # beta shapes, for SL50 / Linf
WIDTH_PRIOR = (math.log(0.25), 0.6)  # lognormal, for SL95 / SL50 - 1
_WIDEST_CELL = 0.034
_BLUR = 0.6  # in cells: the least that hides the cells from the bins
_STRAYS = 1e-4  # the share of fish that may be of any length
_ENDLESS = 1e4  # growth left to a fish in its group's last cell, in units of 1/K


def growth_groups(cv: float, edges: Array, count: int = GROUPS) -> dict[str, Array]:
    """Groups over two SDs of Linf, and the time (in 1/K) that each takes to cross each cell."""
    deviation = np.linspace(-2, 2, count)
    limit, share = 1 + cv * deviation[:, None], np.exp(-0.5 * deviation[:, None] ** 2)
    left = limit - edges
    with np.errstate(invalid="ignore", divide="ignore"):
        crossing = np.where(left[:, 1:] > 0, np.log(left[:, :-1] / left[:, 1:]), _ENDLESS)
    crossing = np.where(left[:, :-1] > 0, crossing, 0.0)
    return {
        "cells": edges,
        "limit": limit,
        "recruits": share / share.sum() * (left[:, :-1] > 0),
        "crossing": crossing,
        "entered": crossing.cumsum(axis=1) - crossing,
    }


def fine_groups(cv: float) -> dict[str, Array]:
    """With each group's limit at the middle of a cell, since old fish pile up there."""
    spacing = 4 * cv / (GROUPS - 1)
    width = spacing / math.ceil(spacing / _WIDEST_CELL)
    edges = np.arange(1 + 2 * cv + width / 2, width / 4, -width)[::-1]
    return growth_groups(cv, np.r_[0.0, edges])


def numbers_at_length(groups: Mapping[str, Tensor], z_k: Tensor, lifetime: Tensor) -> Tensor:
    """Fish per recruit by (..., group, cell), for Z/K by (..., cell).

    `lifetime` is the time from length zero to the maximum age, in units of 1/K.
    """
    xp = namespace(z_k)
    z_k = z_k[..., None, :]
    hazard = z_k * xp.minimum(xp.maximum(lifetime - groups["entered"], 0), groups["crossing"])
    leaving = xp.exp(-hazard.cumsum(axis=-1))
    entering = xp.concatenate([xp.ones_like(leaving[..., :1]), leaving[..., :-1]], axis=-1)
    return groups["recruits"] * (entering - leaving) / z_k


def middles(edges: Tensor) -> Tensor:
    return (edges[..., 1:] + edges[..., :-1]) / 2


def catch_shares(
    groups: Mapping[str, Tensor],
    edges: Tensor,
    m_k: Tensor,
    f_k: Tensor,
    selected: Tensor,
    lifetime: Tensor,
) -> Tensor:
    """Shares by (year, bin), for F/K by year. Open bins lie below and above `edges`."""
    xp, cells = namespace(f_k), groups["cells"]
    caught = (
        numbers_at_length(groups, m_k + f_k[:, None] * selected, lifetime).sum(axis=1) * selected
    )
    below = normal_cdf((edges - middles(cells)[:, None]) / (_BLUR * (cells[-1] - cells[-2])))
    ends = xp.ones_like(below[:, :1])
    in_bin = xp.concatenate([below, ends], axis=1) - xp.concatenate([0 * ends, below], axis=1)
    shares = xp.dot(caught, in_bin) / caught.sum(axis=1, keepdims=True)
    return (1 - _STRAYS) * shares + _STRAYS / shares.shape[1]


def selection(groups: Mapping[str, Tensor], sl50: Tensor, sl95: Tensor) -> Tensor:
    return ogive_between(groups["cells"], sl50, sl95)


def counts_term(data: Mapping[str, Tensor], stock: Traits) -> Counts:
    """For one draw of the life history, selection, F by year and Neff."""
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
        sl50 = stock["Linf"] * pm.Beta("SL50_Linf", *SL50_PRIOR)
        own = {
            "SL50": sl50,
            "SL95": sl50 * (1 + pm.LogNormal("selection_width", *WIDTH_PRIOR)),
            "Neff": data["most_effective"] * pm.Uniform("effective_share"),
        }
        stock |= {name: pm.Deterministic(name, x) for name, x in own.items()}
        counts_term(data, stock).add("compositions")
    return model
