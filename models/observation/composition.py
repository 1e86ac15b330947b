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
from lengthwise.models.life_history.chain import Chain
from lengthwise.models.model_data import add_data
from lengthwise.models.population.fishing_history import add_stock
from lengthwise.models.population.ogives import ogive, ogive_between

GROUPS = 13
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
    return {
        "cells": edges,
        "limit": limit,
        "recruits": share / share.sum() * (left[:, :-1] > 0),
        "crossing": np.where(left[:, :-1] > 0, crossing, 0.0),
    }


def fine_groups(cv: float) -> dict[str, Array]:
    """With each group's limit at the middle of a cell, since old fish pile up there."""
    spacing = 4 * cv / (GROUPS - 1)
    width = spacing / math.ceil(spacing / _WIDEST_CELL)
    edges = np.arange(1 + 2 * cv + width / 2, width / 4, -width)[::-1]
    return growth_groups(cv, np.r_[0.0, edges])


def numbers_at_length(groups: Mapping[str, Tensor], z_k: Tensor) -> Tensor:
    """Fish per recruit by (..., group, cell), for Z/K by (..., cell)."""
    xp = namespace(z_k)
    z_k = z_k[..., None, :]
    hazard = z_k * groups["crossing"]
    leaving = xp.exp(-hazard.cumsum(axis=-1))
    entering = xp.concatenate([xp.ones_like(leaving[..., :1]), leaving[..., :-1]], axis=-1)
    return groups["recruits"] * (entering - leaving) / z_k


def middles(edges: Tensor) -> Tensor:
    return (edges[..., 1:] + edges[..., :-1]) / 2


def spawning_ratio(
    groups: Mapping[str, Array], m_k: Tensor, f_k: Array, l50: Tensor, l95: Tensor, exponent: float
) -> Array:
    """SPR for F/K by (..., cell). Each group matures at the same share of its own limit."""
    length = middles(groups["cells"])
    m_k, l50, l95 = (np.expand_dims(x, -1) for x in (m_k, l50, l95))
    eggs = ogive(length / groups["limit"], l50[..., None], l95[..., None]) * length**exponent
    fished, unfished = (
        (numbers_at_length(groups, z_k) * eggs).sum(axis=(-2, -1))
        for z_k in (m_k + f_k, m_k + 0 * length)
    )
    return fished / unfished


def catch_shares(
    groups: Mapping[str, Tensor], edges: Tensor, m_k: Tensor, f_k: Tensor, selected: Tensor
) -> Tensor:
    """Shares by (year, bin), for F/K by year. Open bins lie below and above `edges`."""
    xp, cells = namespace(f_k), groups["cells"]
    caught = numbers_at_length(groups, m_k + f_k[:, None] * selected).sum(axis=1) * selected
    below = normal_cdf((edges - middles(cells)[:, None]) / (_BLUR * (cells[-1] - cells[-2])))
    ends = xp.ones_like(below[:, :1])
    in_bin = xp.concatenate([below, ends], axis=1) - xp.concatenate([0 * ends, below], axis=1)
    shares = xp.dot(caught, in_bin) / caught.sum(axis=1, keepdims=True)
    return (1 - _STRAYS) * shares + _STRAYS / shares.shape[1]


def selection(groups: Mapping[str, Tensor], sl50: Tensor, sl95: Tensor) -> Tensor:
    return ogive_between(groups["cells"], sl50, sl95)


def _log_gamma(x: Tensor) -> Tensor:
    """Stirling's series, to 1e-10. PyTensor 2 cannot keep the gradient of its own on disk."""
    xp, y = namespace(x), x + 10
    pair = x * (x + 9)  # x (x + 1) ... (x + 9), two factors at a time
    rising = pair * (pair + 8) * (pair + 14) * (pair + 18) * (pair + 20)
    series = (1 / 12 - (1 / 360 - 1 / (1260 * y**2)) / y**2) / y
    return (y - 0.5) * xp.log(y) - y + 0.5 * math.log(2 * math.pi) + series - xp.log(rising)


def dirichlet_multinomial(counts: Tensor, shares: Tensor, concentration: Tensor) -> Tensor:
    """The log likelihood, but for a constant. Unlike PyMC's, it takes fractional counts."""
    by_year = _log_gamma(concentration) - _log_gamma(concentration + counts.sum(axis=1))
    expected = concentration * shares
    return by_year.sum() + (_log_gamma(counts + expected) - _log_gamma(expected)).sum()


def composition_model(chain: Chain, values: Mapping[str, Tensor]) -> Any:
    """The unsampled `pm.Model`. `values` adds edges, counts and groups to the shared data."""
    import pymc as pm

    with pm.Model(check_bounds=False) as model:
        data = add_data(values)
        traits, f = add_stock(chain, data, reach=data["reach"])
        sl50 = pm.Beta("SL50_Linf", *SL50_PRIOR)
        sl95 = sl50 * (1 + pm.LogNormal("selection_width", *WIDTH_PRIOR))
        pm.Deterministic("SL50", sl50 * traits["Linf"])
        pm.Deterministic("SL95", sl95 * traits["Linf"])
        shares = catch_shares(
            data,
            data["edges"] / traits["Linf"],
            traits["M_K"],
            f / traits["K"],
            selection(data, sl50, sl95),
        )
        most = pm.Deterministic("Neff", data["most_effective"] * pm.Uniform("effective_share"))
        pm.Potential("compositions", dirichlet_multinomial(data["counts"], shares, most))
    return model
