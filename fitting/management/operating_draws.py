"""The simulated stocks of a closed loop, from a posterior or from ranges."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from lengthwise.data import checks
from lengthwise.data.biology import bundled_biology
from lengthwise.fitting.management.stock_draws import (
    life_history_of,
    maturing,
    tiny_capture,
)
from lengthwise.fitting.priors.arguments import Traits
from lengthwise.fitting.results.assessment import Assessment
from lengthwise.fitting.results.assumptions import Schedule, assume
from lengthwise.fitting.results.base import group_of
from lengthwise.fitting.results.biology import as_assumed, with_median_shapes
from lengthwise.fitting.results.draws import biology_of
from lengthwise.fitting.results.life_history import LifeHistory
from lengthwise.models.backend import Array, for_each_draw, take
from lengthwise.models.errors import Caution, InputError
from lengthwise.models.life_history.biology import Biology
from lengthwise.models.life_history.growth import DEFAULT_T0, length_at_age
from lengthwise.models.life_history.mortality import swap_m05_and_amax
from lengthwise.models.population.age_classes import oldest_age
from lengthwise.models.population.assumptions import Assumptions, per_draw
from lengthwise.models.population.dynamics import beverton_holt
from lengthwise.models.population.equilibrium import capture_age
from lengthwise.models.population.gears import BY_GEAR

_OLDEST = 100_000.0  # It bounds memory. A cut that real draws met would change their SPR.
# option: (name in the model, least, most)
_STOCK = {
    **{
        name: (name.capitalize(), *Traits.declared()[name].limits)
        for name in ("linf", "k", "m", "amax", "lmat")
    },
    "t0": ("t0", *Traits.declared()["t0"].limits),
    "f": ("F", 0.0, 20.0),
    "lc": ("SL50", 1.0, checks.LONGEST_FISH),
}
# option: (default, least, most)
SETTINGS: dict[str, tuple[Any, float, float]] = {
    "steepness": (None, 0.21, 1.0),
    "recruitment_sd": (None, 0.0, 2.0),
    "autocorrelation": (None, 0.0, 0.99),
    "observation_error": (0.05, 0.0, 1.0),
    "catch_error": (0.2, 0.0, 2.0),
    "implementation_error": (0.1, 0.0, 2.0),
    "discard_mortality": (0.1, 0.0, 1.0),
}
# option: the trait that the prior has for it
_FROM_THE_PRIOR = {
    "steepness": "steepness",
    "recruitment_sd": "sigma_R",
    "autocorrelation": "rho_R",
}
# option: the assumption that it changes
ASSUMED = {
    "length_cv": "cv_linf",
    "width": "width",
    "l95_ratio": "l95_ratio",
    "weight_exponent": "weight_exponent",
    "age_limit": "age_limit",
    "spr_limit": "spr_limit",
}
_SINGLE = ("age_limit", "spr_limit")  # which cannot be ranges
_DRAWN = (*_STOCK, *SETTINGS, *ASSUMED)
OPTIONS = (*_DRAWN, "sl50")


@dataclass(frozen=True)
class Stocks:
    """`traits` are by simulation, and hold what `assumed` leaves to the draws."""

    assumed: Assumptions
    traits: dict[str, Array]
    settings: dict[str, Any]
    warnings: list[Caution]


def _checked(name: str, value: Any) -> Any:
    if name in _SINGLE:
        return value
    least, most = (
        Schedule.declared()[ASSUMED[name]].limits
        if name in ASSUMED
        else (_STOCK | SETTINGS)[name][1:]
    )
    if np.ndim(value):
        return checks.span(name, value, least, most)
    return checks.number(name, value, least, most, allow_low=True)


def _past(result: Any) -> dict[str, Array]:
    """A history's steepness; each year's F; and the strength of the recruits at each year's end."""
    posterior = group_of(result, "posterior")
    if posterior is None or "depletion_by_year" not in posterior:
        return {}
    f, depletion, recruits = (
        posterior[f"{name}_by_year"].values.reshape(-1, posterior.sizes["year"])
        for name in ("F", "depletion", "recruitment")
    )
    steepness = posterior["steepness"].values.ravel()
    strength = np.ones_like(f)
    strength[:, :-1] = recruits[:, 1:] / beverton_holt(depletion[:, :-1], steepness[:, None])
    return {"steepness": steepness, "past_F": f, "past_strength": strength}


def _from_result(result: Any, size: int, seed: int) -> tuple[dict[str, Array], list[Caution]]:
    draws = life_history_of(result, with_f=True) | _past(result)
    spawns, warnings = maturing(result.assumptions, draws, "they are not simulated")
    usable = np.flatnonzero(spawns)
    rows = np.random.default_rng([seed, 0]).choice(usable, size, replace=size > len(usable))
    return take(draws, rows), warnings


def _doubts(traits: Mapping[str, Array]) -> list[Caution]:
    doubts = tiny_capture(traits["SL50"], traits)
    for option, name in (("lmat", "Lmat"), ("sl50 (lc)", "SL50")):
        spread = 2 * traits["CV_Linf"] * (name == "SL50")
        share = np.mean(traits[name] > traits["LAmax"] * (1 + spread))
        if share > 0.5 or traits["LAmax"].min() <= 0:
            raise InputError(
                f"In {share:.0%} of simulations the oldest fish are shorter than {option}. Check "
                "it, and that linf is in mm.",
                code="implausible-input",
            )
        if share > 0.01:
            doubts.append(
                Caution(
                    "few-reach-capture",
                    f"In {share:.0%} of simulations the oldest fish are under {option}.",
                )
            )
    if (brief := np.mean(traits["Amax"] < 3)) > 0.1:
        doubts.append(
            Caution(
                "short-lives",
                f"In {brief:.0%} of simulations fish live under 3 of the yearly steps.",
            )
        )
    return doubts


def _settings(options: Mapping[str, Any]) -> dict[str, Any]:
    given = {checks.choice("An option", k, OPTIONS): x for k, x in options.items() if x is not None}
    if "sl50" in given:
        if "lc" in given:
            raise InputError(
                "lc is another name for sl50 here. Give one.", code="conflicting-options"
            )
        given["lc"] = given.pop("sl50")
    defaults = {name: default for name, (default, *_) in SETTINGS.items() if default}
    return {name: _checked(name, value) for name, value in (defaults | given).items()}


def _without_a_result(biology: Biology) -> Assumptions:
    assumed = as_assumed(Assumptions(selectivity="logistic", width=0.1), biology)
    return with_median_shapes(assumed, biology)


def draw_stocks(
    result: Assessment | LifeHistory | None, options: Mapping[str, Any], size: int, seed: int
) -> Stocks:
    settings = _settings(options)
    traits, warnings = ({}, []) if result is None else _from_result(result, size, seed)
    biology = bundled_biology().of_fish([]) if result is None else biology_of(result)
    rng = np.random.default_rng([seed, 2])
    of_prior = {
        k: biology.one(name, size, rng).astype(float) for k, name in _FROM_THE_PRIOR.items()
    }
    if "f" in settings:  # Another F cannot have had the assessed past.
        traits = {name: x for name, x in traits.items() if not name.startswith("past_")}
    changes = {
        ASSUMED[k]: x if k in _SINGLE else np.mean(x) for k, x in settings.items() if k in ASSUMED
    }
    assumed = assume(
        _without_a_result(biology) if result is None else result.assumptions,
        selectivity="logistic" if "width" in changes else None,
        **changes,
    )
    if result is not None and result.assumptions.gears and not assumed.gears:
        warnings.append(
            Caution(
                "assumption-changed",
                "With a width, one logistic curve takes the place of the fitted gears.",
            )
        )
    # A stream for each, so that changing one leaves the others' draws as they were.
    drawn = {
        name: np.random.default_rng([seed, 1, _DRAWN.index(name)]).uniform(
            np.min(x), np.max(x), size
        )
        for name, x in settings.items()
        if name not in _SINGLE
    }
    if not assumed.gears:
        traits = {name: x for name, x in traits.items() if name not in BY_GEAR}
    traits = of_prior | (per_draw(assumed, traits) if traits else {})
    shapes: dict[str, Any] = {
        "width": traits["SL95"] / traits["SL50"] - 1 if "SL95" in traits else assumed.width or 0.0,
        "l95_ratio": traits["L95"] / traits["Lmat"]
        if "L95" in traits
        else assumed.l95_ratio or 1.0,
        "length_cv": traits.get("CV_Linf", assumed.cv_linf),
        "weight_exponent": assumed.weight_exponent,
    }
    traits |= shapes | {_STOCK[k][0] if k in _STOCK else k: x for k, x in drawn.items()}
    if "M" in traits:
        traits.setdefault("Amax", swap_m05_and_amax(traits["M"]))
    traits.setdefault("t0", np.array(DEFAULT_T0))
    if missing := [k for k, (name, *_) in _STOCK.items() if name not in traits and k != "amax"]:
        raise InputError(
            f"The stock lacks {', '.join(missing)}. Give an assessment, or each as a number or a "
            "range (low, high).",
            code="missing-input",
        )
    traits = {name: for_each_draw(x, size) for name, x in traits.items()}
    if (old := oldest_age(assumed, traits) > _OLDEST).any():
        warnings.append(
            Caution(
                "assumption-changed",
                f"In {old.sum()} simulations the maximum age is cut to {_OLDEST:,.0f} years.",
            )
        )
        traits["Amax"] = np.where(old, _OLDEST / assumed.age_limit, traits["Amax"])

    traits["LAmax"] = length_at_age(traits["Amax"], traits["Linf"], traits["K"], traits["t0"])
    traits["Amat"] = capture_age(traits["Lmat"], traits, np.inf)
    if assumed.maturity == "knife-edge" and (traits["Amat"] >= oldest_age(assumed, traits)).any():
        l95_ratio = biology.l95_ratio
        warnings.append(
            Caution(
                "assumption-changed",
                "Some of these fish would never reach Lmat, so maturity is logistic, with L95 at "
                f"{l95_ratio} Lmat.",
            )
        )
        assumed = assume(assumed, l95_ratio=l95_ratio)
        traits["l95_ratio"] = np.full(size, l95_ratio)
    traits["SL95"] = traits["SL50"] * (1 + traits["width"])
    traits["L95"] = traits["Lmat"] * traits["l95_ratio"]
    traits["CV_Linf"], traits["b"] = traits["length_cv"], traits["weight_exponent"]
    used = {option: getattr(assumed, name) for option, name in ASSUMED.items()}
    return Stocks(assumed, traits, used | settings, warnings + _doubts(traits))
