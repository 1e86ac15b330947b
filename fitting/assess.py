"""Assesses one stock from its mean length."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

import numpy as np
import xarray as xr

from lengthwise.data import checks
from lengthwise.fitting import criticism, samplers
from lengthwise.fitting.priors import DRAWS, draw_prior
from lengthwise.fitting.results import Assessment, as_dataset
from lengthwise.fitting.specify import Specification, specify_chain
from lengthwise.fitting.stacks import import_samplers
from lengthwise.fitting.stepwise import ModelLike
from lengthwise.models import assessment
from lengthwise.models.assessment import Fishery
from lengthwise.models.errors import InputError

SAMPLERS = ("auto", "importance", "nuts")
METHODS = ("bayes", "monte-carlo")
SPR_LIMIT = 0.30
ASSUMPTIONS: dict[str, Any] = {
    "model_error": 0.02,
    "exploitation_prior": (1.0, 1.0),
    "weight_exponent": 3.0,
    "age_limit": 1.0,
}

MOST_DRAWS = 200_000


def _specify_fishery(
    lc: float, mean_length: float, se: float, assumptions: Mapping[str, Any], largest: float
) -> Fishery:
    lc, mean_length = checks.length("lc", lc), checks.length("mean_length", mean_length)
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
    shape = assumptions["exploitation_prior"]
    if np.shape(shape) != (2,):
        raise InputError(f"exploitation_prior is {shape!r}. Give a beta's two shapes, as (1, 1).")
    a, b = (checks.number("exploitation_prior", x, 0.5, 1000, allow_low=True) for x in shape)
    return Fishery(
        lc,
        mean_length,
        checks.number("se", se, 0, mean_length / 2, "mm"),
        checks.number("model_error", assumptions["model_error"], 0, 0.5, allow_low=True),
        (a, b),
        checks.number("weight_exponent", assumptions["weight_exponent"], 1, 6, allow_low=True),
        checks.number("age_limit", assumptions["age_limit"], 1, 10, allow_low=True),
    )


def _specify(
    taxon: str,
    lmax: float | None,
    lmax_sd: float,
    observed: tuple[float, float, float],
    model: ModelLike,
    m_method: str | float,
    options: Mapping[str, Any],
) -> tuple[Specification, Fishery]:
    stock = specify_chain(taxon, lmax, lmax_sd, model, m_method, options, also=ASSUMPTIONS)
    largest = max(stock.inputs["lmax"] or 0.0, stock.inputs.get("linf", 0.0))
    given = {name: value for name, value in options.items() if value is not None}
    fishery = _specify_fishery(*observed, ASSUMPTIONS | given, largest)
    # SPR exists only where fish mature before they die, whatever the model's own limit.
    return replace(stock, chain=replace(stock.chain, matures_below="LAmax")), fishery


def assessment_model(
    taxon: str,
    lmax: float | None = None,
    lmax_sd: float = 0.0,
    *,
    lc: float,
    mean_length: float,
    se: float,
    model: ModelLike = "bayes",
    m_method: str | float = "survivorship",
    **options: Any,
) -> Any:
    """The unsampled `pm.Model` behind `assess`, from the same arguments."""
    stock, fishery = _specify(taxon, lmax, lmax_sd, (lc, mean_length, se), model, m_method, options)
    prior = draw_prior(stock.chain, DRAWS, np.random.default_rng(0)).traits
    criticism.refuse_unreachable(prior, fishery.lc)
    import_samplers()
    return assessment.assessment_model(stock.chain, fishery)


def assess(
    taxon: str,
    lmax: float | None = None,
    lmax_sd: float = 0.0,
    *,
    lc: float,
    mean_length: float,
    se: float,
    n: float | None = None,
    model: ModelLike = "bayes",
    m_method: str | float = "survivorship",
    spr_limit: float = SPR_LIMIT,
    method: str = "bayes",
    sampler: str = "auto",
    draws: int = DRAWS,
    seed: int | None = None,
    **options: Any,
) -> Assessment:
    """The joint posterior of life history, F and SPR, given a mean length.

    Parameters
    ----------
    taxon, lmax, lmax_sd, model, m_method, draws, seed
        As in `life_history`.
    lc
        The smallest fully selected total length, in mm.
    mean_length, se
        The mean of the lengths at or above `lc`, and its standard error, in mm.
    n
        The number of fish behind the mean. It is only recorded.
    spr_limit
        A stock is overfished when its SPR is below this.
    method
        "bayes", or "monte-carlo" for the method of Nadon (2014), which solves for Z draw by draw.
    sampler
        "importance", "nuts", or "auto": importance sampling, then NUTS if its weights fail.
    **options
        Known traits, as in `life_history`, and these assumptions:

        - `model_error` (0.02): SD of the mean length's model error, as a share of it.
        - `exploitation_prior` (1, 1): shapes of the beta prior on F / (F + M).
        - `weight_exponent` (3): spawning output goes as length to this power.
        - `age_limit` (1): SPR counts ages up to this multiple of Amax.

    Examples
    --------
    >>> fit = assess("Scaridae", lmax=653, lmax_sd=12, lc=260, mean_length=401, se=5, seed=1)
    >>> 0.2 < fit.p_overfished < 0.3
    True
    """
    stock, fishery = _specify(taxon, lmax, lmax_sd, (lc, mean_length, se), model, m_method, options)
    settings: dict[str, Any] = {
        "n": None if n is None else checks.number("n", n, 0, 1e12),
        "spr_limit": checks.number("spr_limit", spr_limit, 0, 0.99),
        "method": checks.choice("method", method, METHODS),
        "sampler": checks.choice("sampler", sampler, SAMPLERS),
        "draws": checks.whole_number("draws", draws, 100, MOST_DRAWS),
    }
    if method == "monte-carlo" and sampler != "auto":
        raise InputError("The monte-carlo method uses no sampler. Drop sampler or method.")
    draws, seed = settings["draws"], checks.seed_or_random(seed)
    rng = np.random.default_rng(seed)

    prior = draw_prior(stock.chain, draws, rng)
    criticism.refuse_unreachable(prior.traits, fishery.lc)
    prior_f = fishery.draw_f(prior.traits["M"], draws, rng)
    conflict, doubts = criticism.check_against_prior(prior.traits, prior_f, fishery)

    if method == "monte-carlo":
        posterior = samplers.by_monte_carlo(prior.traits, fishery, rng)
    elif sampler == "nuts":
        posterior = samplers.by_nuts(stock.chain, fishery, draws, seed)
    else:
        posterior = samplers.by_importance(stock.chain, fishery, draws, rng)
        if sampler == "auto" and posterior.warnings:
            conflict["rejected_importance"] = posterior.diagnostics
            posterior = samplers.by_nuts(stock.chain, fishery, draws, seed)

    sensitivity = {}
    if method == "bayes":
        f, z, spr = (posterior.draws[name].values.ravel() for name in ("F", "Z", "SPR"))
        limit, shape = settings["spr_limit"], fishery.exploitation_prior
        sensitivity = criticism.f_prior_sensitivity(f, z, spr, limit, shape)
        doubts += criticism.sensitivity_warnings(sensitivity)

    groups = {
        "posterior": posterior.draws,
        "prior": as_dataset(prior.traits | fishery.status(prior.traits, prior_f)),
        "observed_data": xr.Dataset({"mean_length": fishery.mean_length}),
    }
    if posterior.sample_stats is not None:
        groups["sample_stats"] = posterior.sample_stats
    return Assessment._create(
        groups,
        stock.sources,
        inputs=stock.inputs | asdict(fishery) | settings,
        seed=seed,
        diagnostics=posterior.diagnostics | conflict | {"cut_off": prior.diagnostics["cut_off"]},
        f_prior_sensitivity=sensitivity,
        warnings=stock.warnings + prior.warnings + doubts + posterior.warnings,
    )._warn()
