"""Checks an assessment's data against its prior, and its answer against the prior on F."""

from typing import Any

import numpy as np

from lengthwise.fitting.sampling.importance import take
from lengthwise.models.backend import Array, normal_cdf
from lengthwise.models.errors import InputError
from lengthwise.models.observation.mean_length import MeanLength

_LEAST_REACHING = 0.01
_FEW_REACHING = 0.5
_CONFLICT = 0.025


def refuse_unreachable(prior: dict[str, Array], lc: float) -> None:
    if np.mean(prior["LAmax"] > lc) < _LEAST_REACHING:
        raise InputError(
            f"No plausible fish reaches lc ({lc:g} mm): 99% of these life histories stop growing "
            f"by {np.quantile(prior['LAmax'], 0.99):.0f} mm. Check lc and lmax, both in mm."
        )


def check_against_prior(
    prior: dict[str, Array], seen: MeanLength
) -> tuple[dict[str, Any], list[str]]:
    """Prior predictive tail probabilities, and warnings where they are small."""
    lc, observed = seen.lc, seen.mean_length
    data = seen.data()
    reaches = prior["LAmax"] > data["reach"]
    traits = take(prior, reaches)
    unfished, fished = seen.expected(data, traits | {"F": 0.0}), seen.expected(data, traits)
    found = {
        "p_reaches_lc": float(reaches.mean()),
        "p_unfished_mean_as_long": float(normal_cdf((unfished - observed) / seen.sd).mean()),
        "p_mean_as_short": float(normal_cdf((observed - fished) / seen.sd).mean()),
    }
    warnings = []
    if found["p_reaches_lc"] < _FEW_REACHING:
        warnings.append(
            f"Lc ({lc:g} mm) conflicts with the prior: fish reach it in only "
            f"{found['p_reaches_lc']:.0%} of life histories. Check Lc and Lmax."
        )
    if found["p_unfished_mean_as_long"] < _CONFLICT:
        warnings.append(
            f"The mean length ({observed:g} mm) conflicts with the prior: it exceeds the plausible "
            f"unfished mean (97.5% are below {np.quantile(unfished, 1 - _CONFLICT):.0f} mm). "
            "Lmax or Lc may be too low, or the gear may select large fish."
        )
    if found["p_mean_as_short"] < _CONFLICT:
        warnings.append(
            f"The mean length ({observed:g} mm) conflicts with the prior: it is so near Lc that "
            "only extreme fishing explains it. Check for a recruitment pulse, or for gear that "
            "misses large fish."
        )
    return found, warnings


def f_prior_sensitivity(
    exploitation: Array, spr: Array, limit: float, shape: tuple[float, float]
) -> dict[str, dict[str, float]]:
    """The answer under priors that lean to lighter and to heavier fishing, by reweighting.

    Raising a beta's shape by one multiplies it by E or 1 - E, so the weights are bounded.
    """
    a, b = shape
    priors = {
        "lighter": (a, b + 1, 1 - exploitation),
        "used": (a, b, np.ones_like(spr)),
        "heavier": (a + 1, b, exploitation),
    }
    return {
        name: {
            "a": first,
            "b": second,
            "SPR": float(np.quantile(spr, 0.5, weights=weights, method="inverted_cdf")),
            "p_overfished": float(np.average(spr < limit, weights=weights)),
        }
        for name, (first, second, weights) in priors.items()
    }


def sensitivity_warnings(sensitivity: dict[str, dict[str, float]]) -> list[str]:
    low, high = (sensitivity[name]["p_overfished"] for name in ("lighter", "heavier"))
    if (low < 0.5) == (high < 0.5):
        return []
    return [
        f"The prior on F decides the verdict: P(overfished) is {low:.2f} if light fishing is "
        f"favoured and {high:.2f} if heavy fishing is."
    ]
