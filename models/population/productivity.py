"""Generation time and the intrinsic rate of increase, from a whole life history."""

import numpy as np

from lengthwise.models.backend import Array
from lengthwise.models.life_history.biology import compensation_of
from lengthwise.models.life_history.growth import Traits, length_at_age
from lengthwise.models.population.equilibrium import first_breeding_age

# Gauss's rule, over the square root of the time since maturity. The first years count for most.
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_SHARES = (((_NODES + 1) / 2) ** 2).astype(np.float32)[:, None]
_WIDTHS = (_WEIGHTS * (_NODES + 1)).astype(np.float32)[:, None]
_LIFETIMES = 12  # After this many times 1/M, too few fish are left to matter.
_NEWTON_STEPS = 3


def productivity(traits: Traits) -> dict[str, Array]:
    """r solves the Euler-Lotka equation, with Beverton-Holt recruitment in an empty stock.

    Generation time is the mean age of an unfished stock's mothers, weighted by their eggs.
    """
    names = ("K", "t0", "M", "Amax", "fecundity_exponent", "steepness")
    k, t0, m, amax, exponent, steepness = (traits[x].astype(np.float32) for x in names)
    first = np.maximum(traits["Amat"], first_breeding_age(traits)).astype(np.float32)
    since_first = np.clip(amax - first, 0, _LIFETIMES / m) * _SHARES
    size = length_at_age(first + since_first, 1.0, k, t0)
    eggs = _WIDTHS * np.exp(exponent * np.log(np.maximum(size, 1e-6)) - m * since_first)
    eggs /= eggs.sum(axis=0)
    generation_time = first + (eggs * since_first).sum(axis=0)

    log_offspring = np.log1p(compensation_of(np.minimum(steepness, 1 - 1e-6)))
    r = log_offspring / generation_time
    for _ in range(_NEWTON_STEPS):
        discounted = eggs * np.exp(-r * since_first)
        total = discounted.sum(axis=0)
        mean_age = first + (discounted * since_first).sum(axis=0) / total
        r += (log_offspring + np.log(total) - r * first) / mean_age
    return {"r": r, "generation_time": generation_time}
