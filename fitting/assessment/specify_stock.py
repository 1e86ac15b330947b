"""Turns what a user says about a fishery into a checked chain and observation."""

import warnings
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from lengthwise.data import checks
from lengthwise.fitting.priors.from_growth import growth_result
from lengthwise.fitting.priors.life_history import life_history
from lengthwise.fitting.priors.model_lookup import ModelLike
from lengthwise.fitting.priors.specify import Specification, check_units, specify_chain
from lengthwise.fitting.results.base import sources_of
from lengthwise.fitting.results.draws import draws_of
from lengthwise.fitting.results.life_history import LifeHistory
from lengthwise.fitting.sampling.importance import take
from lengthwise.models.errors import InputError, LengthwiseWarning
from lengthwise.models.life_history.chain import Chain, Drawn, of_unknown_size
from lengthwise.models.population.assumptions import Assumptions
from lengthwise.models.population.trait_errors import ERRORS

# Options that change a result's assumptions; and those of its likelihood, with their defaults.
ASSUMED = ("weight_exponent", "age_limit", "l95_ratio", "cv_linf")
MEAN_SETTINGS: dict[str, Any] = {"model_error": 0.02, "exploitation_prior": (1.0, 1.0)}
_WITH_GROWTH = 40_000  # life histories
_RANGES = {
    "model_error": (0, 0.5),
    "exploitation_prior": (0.5, 1000),
    "most_effective": (10, 1e6),
    "recruitment_sd": (0, 2),
}


def checked_settings(defaults: Mapping[str, Any], options: Mapping[str, Any]) -> dict[str, Any]:
    def checked(name: str, value: Any) -> float:
        return checks.number(name, value, *_RANGES[name], allow_low=True)

    given = {k: x if options.get(k) is None else options[k] for k, x in defaults.items()}
    if np.shape(shape := given.get("exploitation_prior", (1, 1))) != (2,):
        raise InputError(f"exploitation_prior is {shape!r}. Give a beta's two shapes, as (1, 1).")
    return {
        name: tuple(checked(name, x) for x in value) if value is shape else checked(name, value)
        for name, value in given.items()
    }


def assumed_inputs(assumed: Assumptions, names: Collection[str]) -> dict[str, Any]:
    """The assumptions that are arguments, as a result's `inputs` repeat them."""
    return {name: getattr(assumed, name) for name in (*names, "spr_limit")}


def checked_mean(observed: Mapping[str, Any], largest: float) -> dict[str, float]:
    """`observed` is lc, mean_length and se."""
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
    return {"lc": lc, "mean_length": mean_length, "se": se}


def _from_draws(prior: LifeHistory) -> Specification:
    traits = draws_of(prior)
    if "Lmat" not in traits:
        raise InputError("This life history has no Lmat. Give maturity records, or use bayes.")
    matures = traits["Lmat"] < traits["LAmax"]
    doubts = prior.warnings
    if not matures.any():
        raise InputError("In no draw do fish mature before the maximum age. Check the records.")
    if not matures.all():
        doubts.append(f"{np.sum(~matures)} life histories never mature, and were left out.")
    inputs = {
        name: prior.inputs[name] for name in ("taxon", "lmax", "lmax_sd", "model", "m_method")
    }
    inputs |= {"notes": prior.inputs["notes"]} if "notes" in prior.inputs else {}
    inputs["life_history"] = prior.inputs | {"seed": prior.seed}
    return Specification(
        Drawn(take(traits, matures)), inputs, doubts, sources_of(prior), prior.assumptions
    )


def specify_stock(
    taxon: str | LifeHistory,
    lmax: Any,
    lmax_sd: Any,
    model: ModelLike | None,
    m_method: str | float,
    options: Mapping[str, Any],
    own: Collection[str],
) -> Specification:
    """An assessment's prior. `options` are known traits, and the assessment's `own`."""
    if isinstance(taxon, str) and options.get("growth") is not None:
        known = {name: value for name, value in options.items() if name not in own}
        known["growth"] = growth = growth_result(known["growth"])
        known |= {"model": model, "m_method": m_method, "draws": _WITH_GROWTH, "seed": growth.seed}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", LengthwiseWarning)  # the assessment repeats them
            return _from_draws(life_history(taxon, lmax, lmax_sd, **known))
    options = {name: x for name, x in options.items() if name != "growth" or x is not None}
    if not isinstance(taxon, LifeHistory):
        stock = specify_chain(taxon, lmax, lmax_sd, model, m_method, options, also=own)
        assert isinstance(stock.chain, Chain)
        check_units(stock.inputs)
        # SPR exists only where fish mature before they die, whatever the model's own limit.
        return replace(stock, chain=replace(stock.chain, matures_below="LAmax"))
    given = {name for name, value in options.items() if value is not None}
    if (lmax, model or "bayes", m_method) != (None, "bayes", "survivorship") or given - set(own):
        raise InputError(
            "The life history is already drawn. Drop lmax, model, m_method and known traits."
        )
    check_units(taxon.inputs)
    return _from_draws(taxon)


def typical_size(stock: Specification) -> float:
    """About the length of the largest fish, for checks on units."""
    if isinstance(stock.chain, Drawn):
        return float(np.median(stock.chain.traits["Linf"]))
    stated = max(stock.inputs["lmax"] or 0.0, stock.inputs.get("linf", 0.0))
    return stated or stock.chain.steps["Linf"].typical({})


def without_a_size(stock: Specification) -> Specification:
    """With the stock's size left for the lengths to tell, where an Lmax had set it."""
    if isinstance(stock.chain, Drawn) or stock.chain.lmax is None:
        return stock
    return replace(stock, chain=of_unknown_size(stock.chain))


def trait_errors(stock: Specification, options: Mapping[str, Any]) -> dict[str, float]:
    """The SD of each error that applies. A regression's own scatter covers what it predicts."""
    given = stock.inputs.get("life_history", stock.inputs)
    studied = {
        "linf_error": "linf" in given,
        "m_k_error": bool(given.keys() & {"k", "m", "amax"}),
    }
    sds = {
        name: checks.number(name, options[name], 0, 1, allow_low=True)
        if options.get(name) is not None
        else sd * (studied[name] or "fish" in given or "growth" in given)
        for name, sd in ERRORS.items()
    }
    return {name: sd for name, sd in sds.items() if sd}
