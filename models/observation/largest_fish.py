"""How long the largest fish are: in the catch, where fishing shortens them, and when unfished."""

import math
from dataclasses import dataclass, replace
from typing import Self

from lengthwise.models.backend import Tensor, namespace
from lengthwise.models.latents import Latent, Positive
from lengthwise.models.observation.observation import Observation
from lengthwise.models.observation.reference import SHARE_OF_F_ELSEWHERE
from lengthwise.models.observation.terms import Normal, Term
from lengthwise.models.part import Data, Stock
from lengthwise.models.population.spread import Catch
from lengthwise.models.population.structural_error import as_observed

LMAX_LEVEL = 0.99
# Another place, time or gear never shows quite the same fish. This SD is a share of the length.
UNFISHED_ERROR = 0.05
# Strays among the largest fish raise a catch's Lmax by this share: seldom, but then by much.
_STRAY_EXCESS = Positive(log_median=math.log(0.003), log_sd=2.0)


def _lmax_under(stock: Stock, share_of_f: Tensor) -> Tensor:
    fish = as_observed(stock)
    fish["F"] = share_of_f * fish["F"]
    # A gear that selects far above all the fish finds, through its tail, the largest of them.
    longest = Catch(fish, stock["SL50"]).longest()
    capture = namespace(longest, stock["SL50"]).minimum(stock["SL50"], longest)
    return Catch(fish, capture).exceeded_by(1 - LMAX_LEVEL, capture)


def unfished_lmax(stock: Stock) -> Tensor:
    """The Lmax that a gear which misses no large fish would find here if nobody fished."""
    return _lmax_under({**stock, "F": 0.0}, 0.0)


@dataclass(frozen=True, kw_only=True)
class UnfishedLmax(Observation):
    """From a reserve, a remote area or old records."""

    lmax: float
    sd: float

    def data(self) -> dict[str, Tensor]:
        sd = math.hypot(self.sd, UNFISHED_ERROR * self.lmax)
        return {"observed_unfished_lmax": self.lmax, "unfished_lmax_sd": sd}

    def terms(self, data: Data, stock: Stock) -> dict[str, Term]:
        observed = data["observed_unfished_lmax"]
        sd = data["unfished_lmax_sd"]
        return {"unfished_lmax": Normal(observed, unfished_lmax(stock), sd)}


@dataclass(frozen=True, kw_only=True)
class StatedLmax(UnfishedLmax):
    """From no stated place, and so perhaps from fish that are fished as hard as these."""

    def data(self) -> dict[str, Tensor]:
        return {name.replace("unfished", "stated"): x for name, x in super().data().items()}

    def priors(self, data: Data) -> dict[str, Latent]:
        return {"Lmax_F_share": SHARE_OF_F_ELSEWHERE}

    @property
    def reported(self) -> tuple[str, ...]:
        return tuple(self.priors({}))

    def terms(self, data: Data, stock: Stock) -> dict[str, Term]:
        predicted = _lmax_under(stock, stock["Lmax_F_share"])
        observed = data["observed_stated_lmax"]
        return {"stated_lmax": Normal(observed, predicted, data["stated_lmax_sd"])}


@dataclass(frozen=True, kw_only=True)
class CatchLmax(Observation):
    """`share_beyond` is that of the fish at or above Lc which exceed `lmax`."""

    lc: float
    lmax: float
    sd: float
    share_beyond: float
    model_error: float
    may_be_strays: bool = False

    def with_structural_error(self) -> Self:
        return replace(self, may_be_strays=True)

    def data(self) -> dict[str, Tensor]:
        return {
            "lc": self.lc,
            "observed_catch_lmax": self.lmax,
            "catch_lmax_sd": self.sd,
            "catch_lmax_error": self.model_error,
            "share_beyond": self.share_beyond,
        }

    def priors(self, data: Data) -> dict[str, Latent]:
        return {"stray_excess": _STRAY_EXCESS} if self.may_be_strays else {}

    @property
    def reported(self) -> tuple[str, ...]:
        return tuple(self.priors({}))

    def terms(self, data: Data, stock: Stock) -> dict[str, Term]:
        fish = as_observed(stock)
        predicted = Catch(fish, fish["SL50"]).exceeded_by(data["share_beyond"], data["lc"])
        if self.may_be_strays:
            predicted = predicted * (1 + stock["stray_excess"])
        term = Normal.of_length(
            data["observed_catch_lmax"], predicted, data["catch_lmax_sd"], data["catch_lmax_error"]
        )
        return {"catch_lmax": term}
