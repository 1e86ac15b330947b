"""Equilibrium mean length, yield and spawning potential, with knife-edge capture and maturity."""

import numpy as np
from scipy.special import binom

from lengthwise.models.backend import Tensor, namespace
from lengthwise.models.life_history.growth import Traits, age_at

_SERIES_TERMS = 96
_JUST_UNDER_ONE = 1 - 1e-15


def capture_age(lc: Tensor, traits: Traits, never: Tensor) -> Tensor:
    """The age at Lc; `never` for fish that do not grow to it."""
    xp = namespace(lc, traits["Linf"])
    reachable = xp.minimum(lc, _JUST_UNDER_ONE * traits["Linf"])
    return xp.where(lc < traits["Linf"], age_at(reachable, traits), never)


def first_breeding_age(traits: Traits) -> Tensor:
    """For rates of increase, which spawning by newborn fish would make infinite."""
    return np.minimum(1.0, traits["Amax"] / 2)


def mean_length(traits: Traits, z: Tensor, lc: Tensor) -> Tensor:
    """Mean length at or above Lc (Ehrhardt & Ault 1992). Needs Lc < LAmax."""
    linf = traits["Linf"]
    k = traits["K"]
    span = traits["Amax"] - age_at(lc, traits)
    xp = namespace(z, span)
    return linf - (linf - lc) * z / (z + k) * xp.expm1(-(z + k) * span) / xp.expm1(-z * span)


def mean_length_without_age_limit(linf: Tensor, z_over_k: Tensor, lc: Tensor) -> Tensor:
    """The same where no age is the last (Beverton & Holt 1956). It needs only Z/K."""
    return lc + (linf - lc) / (1 + z_over_k)


def _biomass(traits: Traits, z: Tensor, start: Tensor, end: Tensor, exponent: float) -> Tensor:
    """Integral over age of (L/Linf)^exponent times survival from `start` at rate z.

    The binomial series of (1 - u)^exponent integrates term by term. It ends by itself for a
    whole exponent, and otherwise converges geometrically.
    """
    xp = namespace(z, start, end, traits["K"])
    order = np.arange(int(exponent) + 1 if float(exponent).is_integer() else _SERIES_TERMS)
    k = traits["K"]
    since_t0 = start - traits["t0"]
    span = end - start
    # The terms go on the first axis, since NumPy is slow along a short last one.
    other_axes = max(getattr(value, "ndim", 0) for value in (k, z, since_t0, span))
    order = order.reshape(-1, *[1] * other_axes)
    rate = z + order * k
    terms = xp.exp(-order * k * since_t0) * xp.expm1(-rate * span) / rate
    return (binom(exponent, order) * -((-1.0) ** order) * terms).sum(axis=0)


def spawning_potential_ratio(
    traits: Traits, f: Tensor, lc: Tensor, weight_exponent: float = 3.0, age_limit: float = 1.0
) -> Tensor:
    """Fished over unfished spawning biomass per recruit, to age `age_limit` * Amax.

    It is NaN for fish that die before they mature.
    """
    m = traits["M"]
    matures = traits["Amat"]
    oldest = age_limit * traits["Amax"]
    xp = namespace(f, m, lc, traits["Linf"])
    caught = capture_age(lc, traits, oldest)
    mature_and_caught = xp.minimum(xp.maximum(caught, matures), oldest)
    before_capture = _biomass(traits, m, matures, mature_and_caught, weight_exponent)
    surviving = xp.exp(-m * (mature_and_caught - matures))

    def spawners(fishing: Tensor) -> Tensor:
        escaping = xp.exp(-fishing * xp.maximum(matures - caught, 0.0))
        exposed = _biomass(traits, m + fishing, mature_and_caught, oldest, weight_exponent)
        return before_capture + surviving * escaping * exposed

    # Fish too slow to reach Lc lose nothing, though their weights can round to zero.
    never = caught >= oldest
    ratio = xp.where(never, 1.0, spawners(f)) / xp.where(never, 1.0, spawners(0.0))
    return xp.where(matures < oldest, ratio, np.nan)[()]


def yield_per_recruit(
    traits: Traits, f: Tensor, lc: Tensor, weight_exponent: float = 3.0, age_limit: float = 1.0
) -> Tensor:
    """Lifetime catch per fish of age zero, in asymptotic weights."""
    m = traits["M"]
    oldest = age_limit * traits["Amax"]
    xp = namespace(f, m)
    caught = xp.minimum(capture_age(lc, traits, oldest), oldest)
    return f * xp.exp(-m * caught) * _biomass(traits, m + f, caught, oldest, weight_exponent)
