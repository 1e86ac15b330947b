"""The shares of one sample between its own quantiles, which show both selection and fishing."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from lengthwise.models.backend import Array, Tensor, namespace
from lengthwise.models.observation.observation import Observation
from lengthwise.models.observation.terms import Counts, Term
from lengthwise.models.part import Data, Stock
from lengthwise.models.population import growth_groups
from lengthwise.models.population.gears import gear_of
from lengthwise.models.population.selectivity import Dome, Logistic
from lengthwise.models.population.structural_error import as_observed

MOST_EFFECTIVE = 60.0

_CELL = 0.05  # A cell's width is this share of Linf.
_LEAST_CV = 0.02
_DRAWS_AT_ONCE = 200
_SHAPING_TRAITS = ("Linf", "K", "t0", "M", "Amax", "F", "SL50", "SL95", "CV_Linf")


@cache
def _groups() -> dict[str, Array]:
    """Each group's Linf is fixed at the middle of a cell, and a draw's CV sets its weight."""
    limits = np.arange(0.6, 1.51, _CELL)
    return growth_groups.groups_with_limits(limits, np.r_[0, np.arange(1.5, 31) * _CELL])


def _shares(groups: Data, cuts: Tensor, stock: Stock) -> Tensor:
    """By (draw, bin). Each trait is one value, or has the shape (draw, 1)."""
    k = stock["K"]
    xp = namespace(stock["F"])
    shape = Dome() if "decline" in stock else Logistic()
    # The blur that hides the cells supplies part of the spread.
    blur = growth_groups.BLUR * _CELL
    variance = xp.maximum(stock["CV_Linf"] ** 2 - blur**2, _LEAST_CV**2)
    recruits = xp.exp(-0.5 * (groups["limit"] - 1) ** 2 / variance[..., None])
    return growth_groups.catch_composition(
        {**groups, "recruits": recruits},
        edges=cuts / stock["Linf"],
        m_k=stock["M"] / k,
        f_k=(stock["F"] / k).ravel(),
        selected=shape.in_cells(groups["cells"], stock["Linf"], stock),
        lifetime=(k * (stock["Amax"] - stock["t0"]))[..., None],
    )


def shares_of_draws(cuts: Array, draws: Stock) -> Array:
    """In single precision, which is twice as fast, and finer than the cells."""
    groups = {name: values.astype("f4") for name, values in _groups().items()}
    names = [name for name in (*_SHAPING_TRAITS, "decline") if name in draws]
    traits = np.array(np.broadcast_arrays(*(draws[x] for x in names)), "f4")[..., None]
    blocks = np.array_split(traits, math.ceil(traits.shape[1] / _DRAWS_AT_ONCE), axis=1)
    stocks = (dict(zip(names, block, strict=True)) for block in blocks)
    return np.vstack([_shares(groups, cuts.astype("f4"), stock) for stock in stocks], dtype=float)


@dataclass(frozen=True, kw_only=True)
class LengthShares(Observation):
    """`counts` are the effective numbers of fish below, between and above the lengths in `cuts`.

    However many fish there are, their effective sample size is at most `most_effective`.
    """

    cuts: Array
    counts: Array
    most_effective: float = MOST_EFFECTIVE
    strays: float = 0.0

    def data(self) -> dict[str, Tensor]:
        return {
            "cuts": self.cuts,
            "observed_counts": self.counts,
            "most_effective": self.most_effective,
            "strays": self.strays,
        }

    @property
    def coords(self) -> dict[str, Array]:
        return {"lower": np.r_[0, self.cuts]}

    def terms(self, data: Data, stock: Stock) -> dict[str, Term]:
        fish = as_observed(stock) | gear_of(stock, 0)
        if namespace(stock["F"]) is np:
            shares = shares_of_draws(self.cuts, fish)
        else:
            shares = _shares(_groups(), data["cuts"], fish)[0]
        shares = growth_groups.with_strays(shares, data["strays"], data["cuts"])
        return {"counts": Counts(data["observed_counts"], shares, data["most_effective"])}
