"""Samples any assessment model: by weights, by tempering, or by NUTS."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from lengthwise.fitting.assessment.adaptive import Plan, resample_adaptively
from lengthwise.fitting.assessment.draws import as_group, with_status
from lengthwise.fitting.priors.chain_nuts import with_life_histories
from lengthwise.fitting.priors.transport_fit import smooth_prior
from lengthwise.fitting.sampling import laplace, nuts, tempering
from lengthwise.fitting.sampling.importance import CHEAP, Effort, effective_size, resample
from lengthwise.fitting.sampling.library_versions import convergence, import_samplers
from lengthwise.models.assessment import AssessmentModel
from lengthwise.models.backend import Array, Tensor, take
from lengthwise.models.errors import Caution, InputError
from lengthwise.models.normal_scores import NormalScores
from lengthwise.models.part import Stock
from lengthwise.models.population.per_recruit import spawning_ratio

_LEAST_LIFE_HISTORIES = 200
_LEAST_DRAWS_TO_RERUN = 4000  # Fewer cannot pass the checks, however long the run.


class Sampling(NamedTuple):
    sampler: str
    draws: int
    seed: int


class NutsRun(NamedTuple):
    thin: int
    tune: int
    target_accept: float


@dataclass(frozen=True)
class Tuning:
    """How hard to sample one kind of model. Each NUTS run is tried if the one before fell short."""

    nuts: tuple[NutsRun, ...]
    adaptive: Plan = Plan()
    plain: Effort = CHEAP


@dataclass(frozen=True)
class Posterior:
    """`stock` has every variable, with the chains end to end. `group` is what a result keeps."""

    stock: dict[str, Tensor]
    group: xr.Dataset
    diagnostics: dict[str, Any]
    warnings: list[Caution]
    weights_failed: bool = False
    sample_stats: xr.Dataset | None = None


def _convergence(group: xr.Dataset) -> dict[str, float]:
    # A gear of unknown shape has no decline in many draws, and such ties defeat the checks.
    group = group.drop_vars("decline_by_gear", errors="ignore")
    by_gear = [name for name in group if "gear" in group[name].dims]
    each_gear = {
        f"{name} {i}": group[name].isel(gear=i, drop=True)
        for name in by_gear
        for i in range(group.sizes["gear"])
    }
    return convergence(group.drop_vars(by_gear).assign(each_gear))


def of_chains(
    model: AssessmentModel,
    draws: Stock,
    chains: int,
    diagnostics: Mapping[str, Any],
    sample_stats: xr.Dataset | None = None,
) -> Posterior:
    """From Markov chains of the life history and of the model's `sampled` variables."""
    stock = with_status(model, model.completed(draws))
    group = as_group(model, stock, chains)
    diagnostics = {**diagnostics, **_convergence(group)}
    warnings = nuts.trouble(diagnostics)
    return Posterior(stock, group, diagnostics, warnings, sample_stats=sample_stats)


def _smoothed(model: AssessmentModel) -> AssessmentModel:
    return model if model.smooth else replace(model, smooth=smooth_prior(model.life_history))


def as_pymc(model: AssessmentModel) -> Any:
    """PyMC cannot sample a life history that exists only as draws, and takes its smooth form."""
    import_samplers()
    return (_smoothed(model) if model.life_history.draws else model).pymc()


def _implausible() -> InputError:
    return InputError(
        "No plausible life history fits these inputs. Check them and their units.",
        code="implausible-input",
    )


def _approximation(scores: NormalScores) -> laplace.Mixture:
    if (mixture := laplace.approximate(scores)) is None:
        raise _implausible()
    return mixture


def _start_for_nuts(model: AssessmentModel) -> dict[str, Array] | None:
    """From the prior's centre, a history's chains can fall into a mode that has no weight."""
    if not (model.dynamics and model.smooth):
        return None
    scores = NormalScores(model)
    return {name: x[0] for name, x in scores.free(_approximation(scores).mode[None]).items()}


def by_nuts(model: AssessmentModel, tuning: Tuning, draws: int, seed: int) -> Posterior:
    names = [*model.life_history.variables, *model.sampled]
    # With more unknowns than F, NUTS needs a seventh of the steps on the prior's smooth form.
    unsampled = as_pymc(model if model.only_f_is_free else _smoothed(model))
    compiled = nuts.compile_model(unsampled, names, _start_for_nuts(model))
    for attempt, run in enumerate(tuning.nuts):
        trace = nuts.sample(compiled, names, draws=draws, seed=seed, progress=True, **run._asdict())
        sampled = with_life_histories(trace.posterior, model.sampled)
        diagnostics = {
            "sampler": "nuts",
            "rerun": attempt > 0,
            "divergences": trace.divergences,
            "iterations": trace.iterations,
        }
        posterior = of_chains(model, sampled, nuts.CHAINS, diagnostics, trace.sample_stats)
        if draws < _LEAST_DRAWS_TO_RERUN or not posterior.warnings:
            break
    return posterior


def by_tempering(model: AssessmentModel, draws: int, rng: np.random.Generator) -> Posterior:
    """For a stock through time, or one with aged fish.

    Lengths alone leave a wide, curved ridge, which Laplace's approximation misjudges. But they say
    so little that the prior is near enough to start from.
    """
    scores = NormalScores(model)
    start = _approximation(scores) if model.dynamics and model.dynamics.has_series else None
    if (found := tempering.sample(scores, start, draws, rng)) is None:
        raise _implausible()
    points = found.scores
    # A chain that did not move repeats its draw, which need go through the model only once.
    _, first, repeats = np.unique(points @ scores.level, return_index=True, return_inverse=True)
    distinct = with_status(model, model.completed(scores.draws(points[first])))
    if model.dynamics:
        distinct["SPR_by_year"] = spawning_ratio(model.assumed, distinct, distinct["F_by_year"])
    diagnostics = {"sampler": "tempering", "divergences": 0}
    warnings = []
    if found.faults:
        finding = f"The quick fit cannot be trusted: {', and '.join(found.faults)}."
        remedy = "Check the inputs, give known traits, or use the nuts sampler."
        warnings.append(Caution("not-converged", finding, remedy=remedy))
    stock = take(distinct, repeats)
    return Posterior(stock, as_group(model, stock), diagnostics | found.diagnostics, warnings)


def _with_status_of_repeats(model: AssessmentModel, draws: Stock) -> dict[str, Tensor]:
    """Resampling repeats many draws, and each one's SPR is needed only once."""
    _, first, repeats = np.unique(draws["F"], return_index=True, return_inverse=True)
    return take(with_status(model, take(draws, first)), repeats)


def by_importance(
    model: AssessmentModel, tuning: Tuning, draws: int, rng: np.random.Generator
) -> Posterior | None:
    """For one F. None if no life history could give the observations."""

    def from_prior(size: int) -> tuple[dict[str, Tensor], Array]:
        proposal = model.life_history.propose(size, rng)
        stock = model.from_prior(proposal.traits, size, rng)
        return stock, proposal.log_weight + model.log_likelihood(stock)

    if model.only_f_is_free:
        resampled = resample(from_prior, draws, rng, tuning.plain)
    else:
        resampled = resample_adaptively(model, draws, rng, tuning.adaptive)
    if resampled is None:
        return None

    diagnostics = resampled.diagnostics
    warnings = (
        []
        if resampled.reliable
        else [Caution("unreliable-weights", f"{resampled.trouble} Use the nuts sampler.")]
    )
    if (drawn := model.life_history.draws) and np.ptp(linf := drawn["Linf"]):
        # New values of F do not make new life histories.
        distinct = effective_size(np.unique(resampled.draws["Linf"], return_counts=True)[1])
        diagnostics["ess"] = min(distinct, diagnostics["ess"])
        if distinct < _LEAST_LIFE_HISTORIES:
            warnings = [
                Caution(
                    "unreliable-weights",
                    f"Only about {distinct:.0f} of the {len(linf):,} life histories fit. Draw "
                    "more.",
                )
            ]
    stock = _with_status_of_repeats(model, resampled.draws)
    group = as_group(model, stock)
    return Posterior(stock, group, diagnostics, warnings, weights_failed=bool(warnings))


def sample(
    model: AssessmentModel, tuning: Tuning, sampling: Sampling, rng: np.random.Generator
) -> Posterior:
    """At equilibrium, "auto" weights draws, and turns to NUTS if they fail."""
    if sampling.sampler == "nuts":
        return by_nuts(model, tuning, sampling.draws, sampling.seed)
    if model.smooth:
        return by_tempering(model, sampling.draws, rng)

    weighted = by_importance(model, tuning, sampling.draws, rng)
    if weighted is None:
        raise _implausible()
    if sampling.sampler == "importance" or not weighted.weights_failed:
        return weighted
    posterior = by_nuts(model, tuning, sampling.draws, sampling.seed)
    posterior.diagnostics["rejected_importance"] = weighted.diagnostics
    return posterior
