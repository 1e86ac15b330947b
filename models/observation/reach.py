"""Observations in which the largest fish are an outcome of fishing, not an input.

With an Lc, they are the mean length above it and how far the largest fish reach. Without one, they
are the shares of the sample between its own quantiles, which also show selection.
"""

import math
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from lengthwise.models.backend import Array, Tensor, namespace
from lengthwise.models.latents import Latent, Positive
from lengthwise.models.life_history.growth import Traits
from lengthwise.models.observation.one_sample import Data, Observation
from lengthwise.models.observation.terms import Counts, Normal, Term
from lengthwise.models.population import growth_groups
from lengthwise.models.population.spread import Catch
from lengthwise.models.population.trait_errors import as_observed, error_priors

LMAX_LEVEL = 0.99
CV_PRIOR = Positive(math.log(growth_groups.CV_LINF), 0.35)
UNFISHED_ERROR = 0.05  # as a share: another place, time or gear never shows quite the same fish
MOST_EFFECTIVE = 60.0
_CELL = 0.05  # of Linf
_LEAST_CV = 0.02
_AT_ONCE = 200
_SHAPING = ("Linf", "K", "t0", "M", "Amax", "F", "SL50", "SL95", "CV_Linf")


def unfished_lmax(stock: Traits, capture: Tensor) -> Tensor:
    """The Lmax that a gear would find among these fish if nobody fished."""
    unfished = as_observed(stock) | {"F": 0.0}
    # A gear that selects far above all the fish finds, through its tail, the largest of them.
    reach = Catch(unfished, capture).longest()
    capture = namespace(reach, capture).minimum(capture, reach)
    return Catch(unfished, capture).exceeded_by(1 - LMAX_LEVEL, capture)


@dataclass(frozen=True, kw_only=True)
class Reaching(Observation):
    """`unfished` is an unfished Lmax and its SD; `errors` are SDs from `trait_errors`."""

    unfished: tuple[float, float] | None = None
    cv_linf: float | None = None
    errors: dict[str, float] = field(default_factory=dict)

    def data(self) -> dict[str, Tensor]:
        own = super().data() | self.errors | {"reach": 1e-6}
        if self.cv_linf is not None:
            own["cv_linf"] = self.cv_linf
        if self.unfished is not None:
            lmax, sd = self.unfished
            own |= {"unfished": lmax, "unfished_sd": math.hypot(sd, UNFISHED_ERROR * lmax)}
        return own

    def latents(self, data: Data) -> dict[str, Latent]:
        spread = {"CV_Linf": CV_PRIOR} if self.cv_linf is None else {}
        return {**super().latents(data), **spread, **error_priors(data)}

    def _growing(self, data: Data, stock: Traits) -> dict[str, Tensor]:
        return dict(stock) if self.cv_linf is None else {**stock, "CV_Linf": data["cv_linf"]}

    def _unfished_terms(self, data: Data, stock: Traits) -> dict[str, Term]:
        if self.unfished is None:
            return {}
        lmax = self.outcomes(data, stock)["Lmax"]
        return {"unfished_lmax": Normal(data["unfished"], lmax, data["unfished_sd"])}


@dataclass(frozen=True, kw_only=True)
class MeanAndLargest(Reaching):
    """`largest` is the catch's Lmax, its SD, and the share of the fish above Lc that exceed it."""

    lc: float
    mean_length: float
    se: float
    model_error: float
    capture: float
    largest: tuple[float, float, float] | None

    def data(self) -> dict[str, Tensor]:
        own = {"lc": self.lc, "capture": self.capture, "model_error": self.model_error}
        own |= {"observed_mean": self.mean_length, "se": self.se}
        if self.largest is not None:
            own |= dict(zip(("largest", "largest_sd", "beyond"), self.largest, strict=True))
        return super().data() | own

    def outcomes(self, data: Data, stock: Traits) -> dict[str, Tensor]:
        return {"Lmax": unfished_lmax(self._growing(data, stock), data["capture"])}

    def terms(self, data: Data, stock: Traits) -> dict[str, Term]:
        catch = Catch(as_observed(self._growing(data, stock)), data["capture"])
        error, mean = data["model_error"], catch.mean_length(data["lc"])
        terms = {"mean_length": Normal.of_length(data["observed_mean"], mean, data["se"], error)}
        if self.largest is not None:
            lmax = catch.exceeded_by(data["beyond"], data["lc"])
            terms["catch_lmax"] = Normal.of_length(data["largest"], lmax, data["largest_sd"], error)
        return {**terms, **self._unfished_terms(data, stock)}


@cache
def _groups() -> dict[str, Array]:
    """Fixed limits, each at the middle of a cell. A draw's CV sets their weights."""
    limits = np.arange(0.6, 1.51, _CELL)
    return growth_groups.groups_with_limits(limits, np.r_[0, np.arange(1.5, 31) * _CELL])


@dataclass(frozen=True, kw_only=True)
class Shares(Reaching):
    """`counts` are the effective fish below, between and above the lengths in `cuts`."""

    cuts: Array
    counts: Array
    most_effective: float = MOST_EFFECTIVE

    def data(self) -> dict[str, Tensor]:
        own = {"cuts": self.cuts, "fish": self.counts, "most_effective": self.most_effective}
        return super().data() | own

    def latents(self, data: Data) -> dict[str, Latent]:
        return super().latents(data) | growth_groups.SELECTION_PRIORS

    def derived(self, data: Data, stock: Traits) -> dict[str, Tensor]:
        return super().derived(data, stock) | growth_groups.selection_lengths(stock)

    def outcomes(self, data: Data, stock: Traits) -> dict[str, Tensor]:
        return {"Lmax": unfished_lmax(self._growing(data, stock), stock["SL50"])}

    def _shares(self, groups: Data, cuts: Tensor, stock: Traits) -> Tensor:
        """By (draw, bin). A stock has one value of each trait, or a column of draws."""
        linf, k, xp = stock["Linf"], stock["K"], namespace(stock["F"])
        # The blur that hides the cells supplies part of the spread.
        variance = xp.maximum(
            stock["CV_Linf"] ** 2 - (growth_groups.BLUR * _CELL) ** 2, _LEAST_CV**2
        )
        recruits = xp.exp(-0.5 * (groups["limit"] - 1) ** 2 / variance[..., None])
        return growth_groups.catch_shares(
            {**groups, "recruits": recruits},
            cuts / linf,
            stock["M"] / k,
            (stock["F"] / k).ravel(),
            growth_groups.selection(groups, stock["SL50"] / linf, stock["SL95"] / linf),
            (k * (stock["Amax"] - stock["t0"]))[..., None],
        )

    def _shares_of_draws(self, stock: Traits) -> Array:
        """In single precision, which is twice as fast, and finer than the cells."""
        groups, cuts = {k: x.astype("f4") for k, x in _groups().items()}, self.cuts.astype("f4")
        values = np.array(np.broadcast_arrays(*(stock[name] for name in _SHAPING)), "f4")[..., None]
        parts = np.array_split(values, -(-values.shape[1] // _AT_ONCE), axis=1)
        shares = [self._shares(groups, cuts, dict(zip(_SHAPING, x, strict=True))) for x in parts]
        return np.vstack(shares, dtype=float)

    def terms(self, data: Data, stock: Traits) -> dict[str, Term]:
        seen = as_observed(self._growing(data, stock))
        if namespace(stock["F"]) is np:
            shares = self._shares_of_draws(seen)
        else:
            shares = self._shares(_groups(), data["cuts"], seen)[0]
        counts = Counts(data["fish"], shares, data["most_effective"])
        return {"counts": counts, **self._unfished_terms(data, stock)}
