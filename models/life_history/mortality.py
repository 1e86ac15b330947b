"""Natural mortality from longevity or growth."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from lengthwise.models.backend import Tensor, namespace

FITTED_SURVIVORSHIP = 0.05


class MortalityRule(NamedTuple):
    """M = scale * Amax^amax_power * K^k_power * (Linf in cm)^linf_power.

    Where `log_sd` is not zero, that is the median of a lognormal M.
    """

    scale: Tensor
    amax_power: Tensor
    k_power: Tensor = 0.0
    linf_power: Tensor = 0.0
    log_sd: Tensor = 0.0

    def __call__(self, amax: Tensor, k: Tensor, linf: Tensor) -> Tensor:
        growth = k**self.k_power * (linf / 10) ** self.linf_power
        return self.scale * amax**self.amax_power * growth

    def draw(self, traits: Mapping[str, Tensor], size: int, rng: np.random.Generator) -> Tensor:
        median = self(traits["Amax"], traits["K"], traits["Linf"])
        return median * rng.lognormal(0, self.log_sd, size) if self.log_sd else median

    def longevity(self, m: float) -> float:
        """The Amax that gives this M, for a rule that uses longevity alone."""
        return float((m / self.scale) ** (1 / self.amax_power))


def survivorship_rule(survivorship: float) -> MortalityRule:
    return MortalityRule(scale=-math.log(survivorship), amax_power=-1.0)


NAMED_RULES = {
    "survivorship": survivorship_rule(FITTED_SURVIVORSHIP),
    "hamel-cope": MortalityRule(scale=5.4, amax_power=-1.0),
    "then-tmax": MortalityRule(scale=4.899, amax_power=-0.916),
    "then-growth": MortalityRule(scale=4.118, amax_power=0.0, k_power=0.73, linf_power=-0.33),
    "hamel-cope-prior": MortalityRule(scale=5.4, amax_power=-1.0, log_sd=0.31),
    # The papers' M Amax of 3.0, and Hamel and Cope's 5.4, are each one SD from this median.
    "uncertain": MortalityRule(scale=4.0, amax_power=-1.0, log_sd=0.3),
}


def swap_m05_and_amax(value: Tensor) -> Tensor:
    """Amax from step C's response M05, or M05 from Amax: the map is its own inverse."""
    return -math.log(FITTED_SURVIVORSHIP) / value


CHARNOV = (-0.063, 0.998)
CHARNOV_SE = (0.07, 0.06)


def charnov(length: Tensor, linf: Tensor, k: Tensor, intercept: Tensor, slope: Tensor) -> Tensor:
    """M at a length (Charnov et al. 2013, as in Garcia-Carreras et al. 2016, eq. 6)."""
    return namespace(intercept).exp(intercept) * (k * (length / linf) ** -1.5) ** slope


def gislason(length: Tensor, linf: Tensor, k: Tensor) -> Tensor:
    """M at a length (Gislason et al. 2010), whose formula is for cm."""
    return math.exp(0.55) * (length / 10) ** -1.61 * (linf / 10) ** 1.44 * k


_SMALLEST = 0.1  # M rises no further below this share of Linf.


def lorenzen(size: Tensor) -> Tensor:
    """M at this share of Linf, divided by M at Linf: inverse to length (Lorenzen 2022)."""
    return 1 / namespace(size).clip(size, _SMALLEST, 1)


def lorenzen_at_linf(traits: Mapping[str, Tensor]) -> Tensor:
    """The M at Linf that makes M the mean from maturity to Amax, and so keeps longevity."""
    xp = namespace(traits["K"], traits["Amax"], traits["Amat"])
    last = traits["K"] * (traits["Amax"] - traits["t0"])
    first = xp.minimum(traits["K"] * (traits["Amat"] - traits["t0"]), 0.99 * last)
    return traits["M"] / (1 + xp.log(xp.expm1(-last) / xp.expm1(-first)) / (last - first))
