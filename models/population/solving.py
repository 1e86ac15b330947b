"""Solves for rates and lengths, for every draw at once. NaN means that no solution exists."""

from collections.abc import Callable, Mapping

import numpy as np

from lengthwise.models.backend import Array, Tensor
from lengthwise.models.life_history.growth import Traits, length_at_age
from lengthwise.models.population.assumptions import Assumptions, per_draw
from lengthwise.models.population.equilibrium import mean_length
from lengthwise.models.population.per_recruit import per_recruit

MOST_F = 3.0
LEAST_Z = 1e-6

_STEP = 1e-6  # Slopes are taken over this share of F.
_ITERATIONS = 60


def root(
    function: Callable[[Array], Array], low: Tensor, high: Tensor, tolerance: float = 1e-6
) -> Array:
    """Where each element of `function` changes sign between the limits.

    This is the Anderson-Bjorck form of false position. SciPy's `find_root` evaluates ever smaller
    subsets of the draws, which would rebuild each one's age schedule at every step.
    """
    a = low
    b = high
    at_a = function(a)
    at_b = function(b)
    exists = at_a * at_b <= 0
    with np.errstate(invalid="ignore", divide="ignore"):
        for _ in range(_ITERATIONS):
            moving = exists & (at_b != 0) & (abs(b - a) > tolerance)
            if not moving.any():
                break
            # The new point is kept off the ends, so that the bracket closes from both sides.
            least = np.minimum(0.5, np.maximum(tolerance / 2 / abs(b - a), 1e-12))
            share = np.clip(at_b / (at_b - at_a), least, 1 - least)
            c = np.where(moving, b + share * (a - b), b)
            at_c = function(c)
            crossed = at_c * at_b < 0
            shrink = 1 - at_c / at_b
            a = np.where(crossed, b, a)
            at_a = np.where(crossed, at_b, at_a * np.where(shrink > 0.1, shrink, 0.1))
            b = c
            at_b = at_c
    return np.where(exists, b, np.nan)


def total_mortality(traits: Traits, lc: Tensor, observed: Array) -> Array:
    """The Z that gives this mean length; `LEAST_Z` where even no deaths cannot."""

    def excess(log_z: Tensor) -> Array:
        with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
            return np.log(mean_length(traits, np.exp(log_z), lc) - lc) - np.log(observed - lc)

    z = np.exp(root(excess, np.log(LEAST_Z), np.log(1e6), tolerance=1e-9))
    z = np.where(excess(np.log(LEAST_Z)) <= 0, LEAST_Z, z)
    return np.where(lc < traits["LAmax"], z, np.nan)


def f_at_spr(spr: Callable[[Tensor], Array], target: Tensor, most: Tensor = MOST_F) -> Array:
    # On these scales the curve is nearly straight, so a few steps suffice.
    def excess(root_f: Tensor) -> Array:
        return np.log(np.maximum(spr(root_f**2), 1e-300) / target)

    return root(excess, 0.0, np.sqrt(most)) ** 2


def f_at_slope(ypr: Callable[[Tensor], Array], share: float, most: Tensor = MOST_F) -> Array:
    """Where the yield's slope is this share of its slope at zero: 0 for Fmax, 0.1 for F0.1."""
    with np.errstate(invalid="ignore", divide="ignore"):
        initial = ypr(_STEP) / _STEP

        def excess(log_f: Tensor) -> Array:
            f = np.exp(log_f)
            return (ypr(f * (1 + _STEP)) - ypr(f * (1 - _STEP))) / (2 * _STEP * f * initial) - share

        return np.exp(root(excess, np.log(1e-5), np.log(most), tolerance=1e-5))


def largest_fish(assumed: Assumptions, draws: Traits) -> Array:
    """Just short of the length that only the very fastest growers pass."""
    traits = per_draw(assumed, draws)
    return traits["LAmax"] * (1 + 2 * traits["CV_Linf"]) * (1 - 1e-5)


def lc_at_spr(assumed: Assumptions, traits: Traits, f: Array, target: float) -> Array:
    """The Lc that brings SPR to the target at this F."""
    stock = per_recruit(assumed, traits)
    return root(
        lambda lc: stock.caught_from(lc).spr(f) - target,
        1.0,
        largest_fish(assumed, traits),
        tolerance=1e-3,
    )


def eumetric_lc(assumed: Assumptions, traits: Traits, f: Array) -> Array:
    """The Lc with the greatest yield at this F, by golden-section search."""
    golden = (np.sqrt(5) - 1) / 2
    stock = per_recruit(assumed, traits)

    def ypr(lc: Array) -> Array:
        return stock.caught_from(lc).ypr(f)

    far = largest_fish(assumed, traits)
    near = np.ones_like(f)
    best = near + golden * (far - near)
    highest = ypr(best)
    for _ in range(20):
        trial = far + golden * (near - far)
        at_trial = ypr(trial)
        better = at_trial > highest
        far, near = np.where(better, best, trial), np.where(better, near, far)
        best = np.where(better, trial, best)
        highest = np.maximum(at_trial, highest)
    return best


def unfished_mortality(stocks: Mapping[str, Tensor]) -> Array:
    """The M of stocks that nobody fishes, from their growth, longevity, Lc and mean length."""
    names = {"linf": "Linf", "k": "K", "t0": "t0", "amax": "Amax"}
    traits = {name: np.asarray(stocks[column], float) for column, name in names.items()}
    traits["LAmax"] = length_at_age(traits["Amax"], traits["Linf"], traits["K"], traits["t0"])
    return total_mortality(traits, np.asarray(stocks["lc"]), np.asarray(stocks["mean_length"]))
