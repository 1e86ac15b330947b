"""Turns what a user says about a fishery into a checked chain and observation."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from lengthwise.data import checks
from lengthwise.fitting.priors.model_lookup import ModelLike
from lengthwise.fitting.priors.specify import Specification, specify_chain
from lengthwise.fitting.results.base import sources_of
from lengthwise.fitting.results.draws import draws_of
from lengthwise.fitting.results.life_history import LifeHistory
from lengthwise.fitting.sampling.importance import take
from lengthwise.models.errors import InputError
from lengthwise.models.life_history.chain import Drawn
from lengthwise.models.observation.mean_length import Fishery
from lengthwise.models.population.ogives import L95_RATIO

ASSUMPTIONS: dict[str, Any] = {
    "model_error": 0.02,
    "exploitation_prior": (1.0, 1.0),
    "weight_exponent": 3.0,
    "age_limit": 1.0,
}
COMPOSITION_ASSUMPTIONS: dict[str, Any] = {
    "exploitation_prior": ASSUMPTIONS["exploitation_prior"],
    "weight_exponent": ASSUMPTIONS["weight_exponent"],
    "cv_linf": 0.1,
    "l95_ratio": L95_RATIO,
    "most_effective": 1000.0,
}
_RANGES = {
    "model_error": (0, 0.5),
    "exploitation_prior": (0.5, 1000),
    "weight_exponent": (1, 6),
    "age_limit": (1, 10),
    "cv_linf": (0.03, 0.25),
    "l95_ratio": (1.001, 2),
    "most_effective": (10, 1e6),
}


def checked_assumptions(given: Mapping[str, Any]) -> dict[str, Any]:
    def checked(name: str, value: Any) -> float:
        return checks.number(name, value, *_RANGES[name], allow_low=True)

    shape = given.get("exploitation_prior", (1, 1))
    if np.shape(shape) != (2,):
        raise InputError(f"exploitation_prior is {shape!r}. Give a beta's two shapes, as (1, 1).")
    return {
        name: tuple(checked(name, x) for x in value) if value is shape else checked(name, value)
        for name, value in given.items()
    }


def _fishery(
    observed: Mapping[str, Any], assumptions: Mapping[str, Any], largest: float
) -> Fishery:
    if missing := [name for name, value in observed.items() if value is None]:
        raise InputError(
            f"Missing: {', '.join(missing)}. Give lc, mean_length and se, or a file of lengths."
        )
    lc, mean_length = (checks.length(name, observed[name]) for name in ("lc", "mean_length"))
    if mean_length <= lc:
        raise InputError(
            f"mean_length ({mean_length:g} mm) is not above lc ({lc:g} mm). It must be the mean "
            "of the fish at or above lc alone, with both in mm."
        )
    if mean_length > 2 * largest:
        raise InputError(
            f"No plausible fish reaches these lengths: lc is {lc:g} mm and mean_length "
            f"{mean_length:g} mm, but the largest fish are about {largest:g} mm. Check that "
            "every length is in mm."
        )
    se = checks.number("se", observed["se"], 0, mean_length / 2, "mm")
    return Fishery(
        lc, mean_length, se, **checked_assumptions({k: assumptions[k] for k in ASSUMPTIONS})
    )


def maturing_in_time(stock: Specification) -> Specification:
    """SPR exists only where fish mature before they die, whatever the model's own limit."""
    if isinstance(stock.chain, Drawn):
        return stock
    return replace(stock, chain=replace(stock.chain, matures_below="LAmax"))


def _from_draws(prior: LifeHistory) -> Specification:
    traits = draws_of(prior)
    if "Lmat" not in traits:
        raise InputError("This life history has no Lmat. Give maturity records, or use bayes.")
    matures = traits["Lmat"] < traits["LAmax"]
    warnings = prior.warnings
    if not matures.any():
        raise InputError("In no draw do fish mature before the maximum age. Check the records.")
    if not matures.all():
        warnings.append(f"{np.sum(~matures)} life histories never mature, and were left out.")
    inputs = {
        name: prior.inputs[name] for name in ("taxon", "lmax", "lmax_sd", "model", "m_method")
    }
    inputs["life_history"] = prior.inputs | {"seed": prior.seed}
    return Specification(Drawn(take(traits, matures)), inputs, warnings, sources_of(prior))


def specify_assessment(
    taxon: str | LifeHistory,
    model: ModelLike,
    m_method: str | float,
    options: Mapping[str, Any],
    *,
    lmax: Any,
    lmax_sd: Any,
    **observed: Any,
) -> tuple[Specification, Fishery]:
    """`observed` is lc, mean_length and se; `options` are known traits and assumptions."""
    if isinstance(taxon, LifeHistory):
        usual = (lmax, model, m_method) == (None, "bayes", "survivorship")
        if not usual or options.keys() - ASSUMPTIONS.keys():
            raise InputError(
                "The life history is already drawn. Drop lmax, model, m_method and known traits."
            )
        stock = _from_draws(taxon)
        largest = float(taxon.summary().loc["Linf", "median"])
    else:
        stock = specify_chain(taxon, lmax, lmax_sd, model, m_method, options, also=ASSUMPTIONS)
        largest = max(stock.inputs["lmax"] or 0.0, stock.inputs.get("linf", 0.0))
    given = {name: value for name, value in options.items() if value is not None}
    fishery = _fishery(observed, ASSUMPTIONS | given, largest)
    if fishery.lc * 10 < largest:
        stock.warnings.append(
            f"Lc ({fishery.lc:g} mm) is under a tenth of the largest fish. Check that it is in mm."
        )
    return maturing_in_time(stock), fishery
