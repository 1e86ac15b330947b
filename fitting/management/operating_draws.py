"""The simulated stocks of a closed loop, from a posterior or from ranges."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from lengthwise.data import checks
from lengthwise.fitting.management.reference_points import life_history_of
from lengthwise.fitting.priors.specify import KNOWN_TRAITS
from lengthwise.fitting.results.assessment import Assessment
from lengthwise.fitting.results.life_history import LifeHistory
from lengthwise.models.backend import Array
from lengthwise.models.errors import InputError
from lengthwise.models.life_history.growth import DEFAULT_T0, length_at_age
from lengthwise.models.life_history.mortality import swap_m05_and_amax
from lengthwise.models.population.ogives import L95_RATIO

_OLDEST = 200.0
# option: (name in the model, least, most)
_STOCK = {
    **{
        name: (name.capitalize(), *KNOWN_TRAITS[name][:2])
        for name in ("linf", "k", "m", "amax", "lmat")
    },
    "t0": ("t0", *KNOWN_TRAITS["t0"][:2]),
    "f": ("F", 0.0, 20.0),
    "lc": ("SL50", 1.0, checks.LONGEST_FISH),
}
# option: (default, least, most)
SETTINGS: dict[str, tuple[Any, float, float]] = {
    "steepness": ((0.6, 0.9), 0.21, 1.0),
    "recruitment_sd": (0.5, 0.0, 2.0),
    "autocorrelation": (0.3, 0.0, 0.99),
    "observation_error": (0.05, 0.0, 1.0),
    "catch_error": (0.2, 0.0, 2.0),
    "implementation_error": (0.1, 0.0, 2.0),
    "discard_mortality": (0.1, 0.0, 1.0),
    "length_cv": (0.1, 0.0, 0.3),
    "width": (0.1, 0.001, 5.0),
    "l95_ratio": (L95_RATIO, 1.001, 2.0),
    "weight_exponent": (3.0, 1.0, 6.0),
}
OPTIONS = (*_STOCK, *SETTINGS)


def _checked(name: str, value: Any) -> float | tuple[float, float]:
    least, most = (_STOCK | SETTINGS)[name][1:]
    if np.ndim(value):
        return checks.span(name, value, least, most)
    return checks.number(name, value, least, most, allow_low=True)


def _from_result(result: Any, size: int, rng: np.random.Generator) -> dict[str, Array]:
    draws = life_history_of(result, "F", "Lmat", "L95", "SL50", "SL95")
    if "lc" in result.inputs:
        draws["SL50"] = np.full(len(draws["K"]), result.inputs["lc"])
    rows = rng.choice(len(draws["K"]), size, replace=size > len(draws["K"]))
    return {name: x[rows] for name, x in draws.items() if name not in ("LAmax", "Amat")}


def draw_stocks(
    result: Assessment | LifeHistory | None, options: Mapping[str, Any], size: int, seed: int
) -> tuple[dict[str, Array], dict[str, Any], list[str]]:
    """Each simulation's traits, the checked options with their defaults, and warnings."""
    given = {checks.choice("An option", k, OPTIONS): x for k, x in options.items() if x is not None}
    traits = {} if result is None else _from_result(result, size, np.random.default_rng([seed, 0]))
    defaults = {name: default for name, (default, *_) in SETTINGS.items()}
    if result is not None and "weight_exponent" in result.inputs:
        defaults["weight_exponent"] = result.inputs["weight_exponent"]
    settings = {name: _checked(name, value) for name, value in (defaults | given).items()}
    for name, value in settings.items():
        # A stream for each, so that changing one leaves the others' draws as they were.
        rng = np.random.default_rng([seed, 1, OPTIONS.index(name)])
        low, high = np.broadcast_to(value, 2)
        traits[_STOCK[name][0] if name in _STOCK else name] = rng.uniform(low, high, size)

    if "M" in traits:
        traits.setdefault("Amax", swap_m05_and_amax(traits["M"]))
    traits.setdefault("t0", np.full(size, DEFAULT_T0))
    if missing := [k for k, (name, *_) in _STOCK.items() if name not in traits and k != "amax"]:
        raise InputError(
            f"The stock lacks {', '.join(missing)}. Give an assessment, or each as a number or a "
            "range (low, high)."
        )
    if "SL95" not in traits or given.keys() & {"lc", "width"}:
        traits["SL95"] = traits["SL50"] * (1 + traits["width"])
    if "L95" not in traits or given.keys() & {"lmat", "l95_ratio"}:
        traits["L95"] = traits["Lmat"] * traits["l95_ratio"]

    warnings = []
    if (old := traits["Amax"] > _OLDEST).any():
        warnings.append(f"In {old.sum()} simulations the maximum age is cut to {_OLDEST:g} years.")
        traits["Amax"] = traits["Amax"].clip(max=_OLDEST)
    largest = length_at_age(traits["Amax"], traits["Linf"], traits["K"], traits["t0"])
    for option, name in (("lmat", "Lmat"), ("lc", "SL50")):
        if (share := np.mean(traits[name] > largest)) > 0.5 or largest.min() <= 0:
            raise InputError(
                f"In {share:.0%} of simulations the oldest fish are shorter than {option}. Check "
                "it, and that linf is in mm."
            )
        if share > 0.01:
            warnings.append(f"In {share:.0%} of simulations the oldest fish are under {option}.")
    if (brief := np.mean(traits["Amax"] < 3)) > 0.1:
        warnings.append(f"In {brief:.0%} of simulations fish live under 3 of the yearly steps.")
    return traits, settings, warnings
