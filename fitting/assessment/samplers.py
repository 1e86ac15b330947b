"""Samples any assessment model, by importance sampling or by NUTS."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from lengthwise.fitting.assessment.adaptive import Plan, resample_adaptively
from lengthwise.fitting.assessment.draws import as_group, with_status
from lengthwise.fitting.assessment.options import Sampling
from lengthwise.fitting.priors.chain_nuts import sample_chain
from lengthwise.fitting.sampling import nuts
from lengthwise.fitting.sampling.importance import CHEAP, Effort, effective_size, resample
from lengthwise.fitting.sampling.library_versions import convergence
from lengthwise.models.assessment import AssessmentModel
from lengthwise.models.backend import Array, Tensor, take
from lengthwise.models.errors import Caution, InputError
from lengthwise.models.life_history.chain import Drawn, propose
from lengthwise.models.part import Stock

_LEAST_LIFE_HISTORIES = 200
_LEAST_DRAWS_TO_RERUN = 4000  # Fewer cannot pass the checks, however long the run.


class NutsRun(NamedTuple):
    thin: int
    tune: int
    target_accept: float
    from_the_mode: bool = False


@dataclass(frozen=True)
class Tuning:
    """How hard to sample one kind of model. Each NUTS run is tried if the one before fell short."""

    nuts: tuple[NutsRun, ...]
    adaptive: Plan = Plan()  # noqa: RUF009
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


def by_nuts(model: AssessmentModel, tuning: Tuning, draws: int, seed: int) -> Posterior:
    for attempt, run in enumerate(tuning.nuts):
        sampled, trace = sample_chain(
            model.structure,
            model.life_history,
            model.reusable_pymc,
            model.data_for_nuts,
            model.sampled,
            draws=draws,
            seed=seed,
            **run._asdict(),
        )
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


def _with_chain_checks(posterior: Posterior) -> Posterior:
    """For weighted draws whose chains came from separate proposals."""
    diagnostics = posterior.diagnostics | _convergence(posterior.group)
    # Weighted draws repeat, which the chains' own count of effective draws cannot see.
    for name in ("ess", "ess_tail"):
        diagnostics[name] = min(diagnostics[name], posterior.diagnostics["ess"])
    diagnostics |= {"rerun": False, "iterations": diagnostics["proposals"]}
    warnings = posterior.warnings + nuts.trouble(diagnostics)
    return replace(posterior, diagnostics=diagnostics, warnings=warnings)


def _with_status_of_repeats(model: AssessmentModel, draws: Stock) -> dict[str, Tensor]:
    """Resampling repeats many draws, and each one's SPR is needed only once."""
    _, first, repeats = np.unique(draws["F"], return_index=True, return_inverse=True)
    return take(with_status(model, take(draws, first)), repeats)


def by_importance(
    model: AssessmentModel, tuning: Tuning, draws: int, rng: np.random.Generator
) -> Posterior | None:
    """For one F, or one year's. None if no life history could give the observations."""

    def from_prior(size: int) -> tuple[dict[str, Tensor], Array]:
        proposal = propose(model.life_history, size, rng)
        stock = model.from_prior(proposal.traits, size, rng)
        return stock, proposal.log_weight + model.log_likelihood(stock)

    if model.only_f_is_free:
        effort = tuning.plain
        resampled = resample(from_prior, draws, rng, tuning.plain)
    else:
        effort = tuning.adaptive.effort
        resampled = resample_adaptively(model, draws, rng, tuning.adaptive)
    if resampled is None:
        return None

    diagnostics = resampled.diagnostics
    warnings = (
        []
        if resampled.reliable
        else [Caution("unreliable-weights", f"{resampled.trouble} Use the nuts sampler.")]
    )
    if isinstance(model.life_history, Drawn) and np.ptp(linf := model.life_history.traits["Linf"]):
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
    by_year = model.fishing.over_years(resampled.draws["F"], rng)
    stock = _with_status_of_repeats(model, resampled.draws | by_year)
    group = as_group(model, stock, effort.chains)
    posterior = Posterior(stock, group, diagnostics, warnings, weights_failed=bool(warnings))
    return posterior if effort.chains == 1 else _with_chain_checks(posterior)


def sample(
    model: AssessmentModel, tuning: Tuning, sampling: Sampling, rng: np.random.Generator
) -> Posterior:
    """The sampler "auto" weights draws where that can work, and turns to NUTS if they fail."""
    has_one_f = model.years is None or len(model.years) == 1
    if sampling.sampler == "importance" and not has_one_f:
        raise InputError(
            "Importance sampling serves one year. Drop sampler, or give pool_years.",
            code="conflicting-options",
        )
    if sampling.sampler == "nuts" or not has_one_f:
        return by_nuts(model, tuning, sampling.draws, sampling.seed)

    weighted = by_importance(model, tuning, sampling.draws, rng)
    if weighted is None:
        raise InputError(
            "No plausible life history fits these inputs. Check them and their units.",
            code="implausible-input",
        )
    if sampling.sampler == "importance" or not weighted.weights_failed:
        return weighted
    posterior = by_nuts(model, tuning, sampling.draws, sampling.seed)
    posterior.diagnostics["rejected_importance"] = weighted.diagnostics
    return posterior
