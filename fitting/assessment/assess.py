"""Assesses one stock from its mean length."""

from dataclasses import asdict
from typing import Any

import numpy as np

from lengthwise.data import checks
from lengthwise.fitting.assessment import criticism, samplers
from lengthwise.fitting.assessment.lmax_bias import (
    FROM_SAMPLE,
    low_lmax_warnings,
    sensitivity_to_lmax,
)
from lengthwise.fitting.assessment.predictive import data_groups
from lengthwise.fitting.assessment.specify_fishery import (
    ASSUMED,
    MEAN_OPTIONS,
    assumed_inputs,
    specify_mean,
    specify_stock,
)
from lengthwise.fitting.lengths.sample import Lengths, describe, sample_of
from lengthwise.fitting.priors.life_history import DRAWS, draw_prior
from lengthwise.fitting.priors.model_lookup import ModelLike
from lengthwise.fitting.priors.specify import Specification, needs_lmax
from lengthwise.fitting.results.assessment import Assessment
from lengthwise.fitting.results.assumptions import assume, measured_as
from lengthwise.fitting.results.life_history import LifeHistory
from lengthwise.fitting.results.quantities import as_dataset
from lengthwise.fitting.sampling.library_versions import import_samplers
from lengthwise.models.errors import InputError
from lengthwise.models.life_history.chain import Chain
from lengthwise.models.observation.one_sample import own_model, status
from lengthwise.models.population.assumptions import Assumptions
from lengthwise.models.population.exploitation import draw_f

SAMPLERS = ("auto", "importance", "nuts")
METHODS = ("bayes", "monte-carlo")
SPR_LIMIT = Assumptions.spr_limit
MOST_DRAWS = 200_000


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
    stock = specify_stock(taxon, lmax, lmax_sd, model, m_method, options, MEAN_OPTIONS)
    seen, assumed = specify_mean(stock, options, lc=lc, mean_length=mean_length, se=se)
    prior = draw_prior(stock.chain, DRAWS, np.random.default_rng(0)).traits
    criticism.refuse_unreachable(prior, seen.lc)
    import_samplers()
    return own_model(_chain_of(stock), seen, assumed)


def _chain_of(stock: Specification) -> Chain:
    if not isinstance(stock.chain, Chain):
        raise InputError("NUTS cannot start from drawn life histories. Use the importance sampler.")
    return stock.chain


def _apply_lengths(
    lengths: Lengths, arguments: dict[str, Any], wants_lmax: bool, seed: int
) -> dict[str, Any]:
    """Fills in the arguments that the sample supplies, and returns its record."""
    if arguments["mean_length"] is not None or arguments["se"] is not None:
        raise InputError("The lengths give mean_length and se. Give those or lengths, not both.")
    sample = describe(sample_of(lengths), arguments["lc"], seed)[0]
    supplied = ["lc", "mean_length", "se"]
    if arguments["lmax"] is None and sample["lmax"] is not None and wants_lmax:
        supplied += ["lmax"] if arguments["lmax_sd"] else ["lmax", "lmax_sd"]
        sample["warnings"] = [*sample["warnings"], FROM_SAMPLE]
    arguments.update({name: sample[name] for name in supplied})
    return sample


def assess(
    taxon: str | LifeHistory,
    lmax: float | None = None,
    lmax_sd: float = 0.0,
    *,
    lc: float | None = None,
    mean_length: float | None = None,
    se: float | None = None,
    n: float | None = None,
    lengths: Lengths | None = None,
    lmax_sensitivity: bool | None = None,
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
        As in `life_history`. In place of the taxon and all that describes it, give the result of
        `local_life_history`.
    lc
        The smallest fully selected total length, in mm.
    mean_length, se
        The mean of the lengths at or above `lc`, and its standard error, in mm.
    n
        The number of fish behind the mean. It is only recorded.
    lengths
        A sample from `read_lengths`, in place of `mean_length`, `se` and `n`. It also supplies
        `lmax` and suggests `lc`, unless they are given.
    lmax_sensitivity
        Whether to repeat the assessment as if Lmax were 10%, 20% and 30% too low. By default,
        only with `lengths`.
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
    seed = checks.seed_or_random(seed)
    arguments: dict[str, Any] = dict(
        lmax=lmax, lmax_sd=lmax_sd, lc=lc, mean_length=mean_length, se=se
    )
    sample: dict[str, Any] = {}
    if lengths is not None:
        sample = _apply_lengths(lengths, arguments, needs_lmax(taxon, options), seed)
        n = sample["n"]
    lmax, lmax_sd = arguments.pop("lmax"), arguments.pop("lmax_sd")

    def with_lmax_times(factor: float) -> Specification:
        scaled = (lmax, lmax_sd) if factor == 1 else (factor * (lmax or 0), factor * lmax_sd)
        return specify_stock(taxon, *scaled, model, m_method, options, MEAN_OPTIONS)

    stock = with_lmax_times(1)
    seen, assumed = specify_mean(stock, options, **arguments)
    assumed = measured_as(assume(assumed, spr_limit=spr_limit), sample)
    settings: dict[str, Any] = {
        "n": None if n is None else checks.number("n", n, 0, 1e12),
        "method": checks.choice("method", method, METHODS),
        "sampler": checks.choice("sampler", sampler, SAMPLERS),
        "draws": checks.whole_number("draws", draws, 100, MOST_DRAWS),
    }
    if method == "monte-carlo" and sampler != "auto":
        raise InputError("The monte-carlo method uses no sampler. Drop sampler or method.")
    draws = settings["draws"]
    rng = np.random.default_rng(seed)

    prior = draw_prior(stock.chain, draws, rng)
    criticism.refuse_unreachable(prior.traits, seen.lc)
    before = prior.traits | {"F": draw_f(seen.exploitation_prior, prior.traits["M"], draws, rng)}
    conflict, doubts = criticism.check_against_prior(before, seen)

    if method == "monte-carlo":
        posterior = samplers.by_monte_carlo(prior.traits, seen, assumed, rng)
    elif sampler == "nuts":
        posterior = samplers.by_nuts(_chain_of(stock), seen, assumed, draws, seed)
    else:
        posterior = samplers.by_importance(stock.chain, seen, assumed, draws, rng)
        if sampler == "auto" and posterior.warnings and isinstance(stock.chain, Chain):
            conflict["rejected_importance"] = posterior.diagnostics
            posterior = samplers.by_nuts(_chain_of(stock), seen, assumed, draws, seed)

    sensitivity = {}
    if method == "bayes":
        f, z, spr = (posterior.draws[name].values.ravel() for name in ("F", "Z", "SPR"))
        limit, shape = assumed.spr_limit, seen.exploitation_prior
        sensitivity = criticism.f_prior_sensitivity(f / z, spr, limit, shape)
        doubts += criticism.sensitivity_warnings(sensitivity)

    by_lmax = []
    wanted = lengths is not None if lmax_sensitivity is None else lmax_sensitivity
    if wanted and method == "bayes" and isinstance(stock.chain, Chain) and stock.chain.lmax:
        by_lmax = sensitivity_to_lmax(
            posterior.draws, with_lmax_times, seen, assumed, stock.chain.lmax, rng
        )
        doubts += low_lmax_warnings(posterior.draws, by_lmax)

    groups = {
        "posterior": posterior.draws,
        "prior": as_dataset(prior.traits | status(assumed, before)),
        **data_groups(seen, posterior.draws, rng),
    }
    if posterior.sample_stats is not None:
        groups["sample_stats"] = posterior.sample_stats
    return Assessment._create(
        groups,
        [*stock.sources, *(sample_of(lengths).sources if lengths else [])],
        inputs=stock.inputs | asdict(seen) | assumed_inputs(assumed, ASSUMED) | settings,
        assumptions=assumed,
        seed=seed,
        diagnostics=posterior.diagnostics | conflict | {"cut_off": prior.diagnostics["cut_off"]},
        f_prior_sensitivity=sensitivity,
        lmax_sensitivity=by_lmax,
        lengths=sample or None,
        warnings=[
            *sample.get("warnings", []),
            *stock.warnings,
            *prior.warnings,
            *doubts,
            *posterior.warnings,
        ],
    )._warn()
