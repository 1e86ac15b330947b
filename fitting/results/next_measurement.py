"""What a further measurement would do for a verdict, averaged over what it might show.

Each posterior draw stands for one possible truth. A measurement with normal error reweights the
draws, so the probability of being overfished after any outcome follows from the draws alone.
"""

import math
from collections.abc import Mapping

import numpy as np

from lengthwise.fitting.results.verdict import is_firm
from lengthwise.models.backend import Array
from lengthwise.models.observation.largest_fish import UNFISHED_ERROR
from lengthwise.models.population.trait_errors import ERRORS

MORE_LENGTHS, TIMES_AS_MANY = "more lengths", 4
# Lightly fished samples of one real stock differ this much in ln Lmax, between gears and times.
_BETWEEN_SAMPLES = 0.06
# A measurement that removes under this share of the doubt is not worth offering.
LEAST_WORTH = 0.05
# measurement: the quantity, and the SD of the log of a measurement of it
MEASUREMENTS = {
    "unfished Lmax": ("Lmax", math.hypot(UNFISHED_ERROR, _BETWEEN_SAMPLES)),
    "Linf": ("Linf", ERRORS["linf_error"]),
    "longevity": ("Amax", ERRORS["m_k_error"]),
    "length at maturity": ("Lmat", 0.05),
}
IN_WORDS = {
    "unfished Lmax": "Lengths from a reserve, a remote place or early years (an unfished Lmax)",
    "Linf": "The length that these fish grow toward (Linf), from a growth study",
    "longevity": "The greatest age that these fish reach",
    "length at maturity": "The length at which they mature",
    MORE_LENGTHS: "Four times as many lengths",
}
NONE_HELPS = "No single measurement of growth, size or maturity would lower the uncertainty much."
_STEP, _SDS, _MOST_STEPS = 0.2, 5, 2000


def worth(signal: Array, overfished: Array) -> dict[str, float]:
    """Of seeing each draw's `signal` with standard normal noise.

    `doubt_removed` is the expected fall in p (1 - p), as a share; `p_settled` is the chance of a
    probability that is then firm.
    """
    steps = np.clip((signal - np.median(signal)) / _STEP, -_MOST_STEPS, _MOST_STEPS)
    cell = np.round(steps - steps.min()).astype(int)
    noise = np.exp(-0.5 * np.arange(-_SDS, _SDS + _STEP / 2, _STEP) ** 2)
    outcomes, bad = (np.convolve(np.bincount(cell, x), noise) for x in (None, overfished))
    p, now = bad / np.maximum(outcomes, 1e-300), overfished.mean()
    doubt = np.average(p * (1 - p), weights=outcomes)
    return {
        "doubt_removed": max(0.0, float(1 - doubt / (now * (1 - now)))) if 0 < now < 1 else 0.0,
        "p_settled": float(np.average(is_firm(p), weights=outcomes)),
    }


def worth_of_several(signals: Array, overfished: Array) -> dict[str, float]:
    """For signals by (draw, statistic), along the line that best parts the two kinds of draw."""
    signals = signals - signals.mean(axis=0)
    total = np.atleast_2d(np.cov(signals.T)) + np.eye(signals.shape[1])
    direction = np.linalg.solve(total, overfished @ signals)
    return worth(signals @ direction / (np.linalg.norm(direction) or 1.0), overfished)


def worth_offering(worths: Mapping[str, Mapping[str, float]]) -> dict[str, Mapping[str, float]]:
    return {name: x for name, x in worths.items() if x["doubt_removed"] >= LEAST_WORTH}


def worth_of_traits(draws: Mapping[str, Array], overfished: Array) -> dict[str, dict[str, float]]:
    """Those that were not given exactly."""
    return {
        name: worth(np.log(draws[quantity]) / sd, overfished)
        for name, (quantity, sd) in MEASUREMENTS.items()
        if quantity in draws and np.ptp(draws[quantity]) > 1e-9 * draws[quantity][0]
    }
