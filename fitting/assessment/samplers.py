"""Three ways from a chain and a mean length to draws of life history and F."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from lengthwise.fitting.assessment.adaptive import resample_adaptively
from lengthwise.fitting.priors.chain_nuts import sample_chain
from lengthwise.fitting.results.quantities import as_dataset
from lengthwise.fitting.sampling import nuts
from lengthwise.fitting.sampling.importance import CHEAP, Effort, effective_size, resample, take
from lengthwise.models.backend import Array, Tensor
from lengthwise.models.errors import InputError
from lengthwise.models.life_history.chain import (
    Chain,
    Drawn,
    life_histories,
    propose,
)
from lengthwise.models.life_history.chain_model import chain_data
from lengthwise.models.life_history.growth import Traits
from lengthwise.models.observation.mean_length import MeanLength
from lengthwise.models.observation.one_sample import Observation, reusable_model, status
from lengthwise.models.population.assumptions import Assumptions
from lengthwise.models.population.solving import LEAST_Z, total_mortality

_LEAST_LIFE_HISTORIES = 200
_REPORTED = ("SL50", "SL95", "CV_Linf", "Linf_error", "M_K_error")


@dataclass(frozen=True)
class Posterior:
    draws: xr.Dataset
    diagnostics: dict[str, Any]
    warnings: list[str]
    sample_stats: xr.Dataset | None = field(default=None)


def completed(
    stock: Traits, seen: Observation, assumed: Assumptions, chains: int = 1
) -> xr.Dataset:
    """All that a result reports of these draws of the life history, F and the other latents."""
    found = life_histories(stock, len(stock["F"]))
    own = {name: stock[name] for name in _REPORTED if name in stock}
    stock = found | own | {"F": stock["F"]}
    with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
        outcomes = seen.outcomes(seen.data(), stock)
    return as_dataset(outcomes | found | outcomes | status(assumed, stock) | own, chains)


def by_importance(
    chain: Chain | Drawn,
    seen: Observation,
    assumed: Assumptions,
    draws: int,
    rng: np.random.Generator,
    effort: Effort = CHEAP,
) -> Posterior:
    """Has a warning exactly when the weights fail their checks."""

    def from_prior(size: int) -> tuple[dict[str, Tensor], Array]:
        proposal = propose(chain, size, rng)
        stock = seen.from_prior(proposal.traits, size, rng)
        return stock, proposal.log_weight + seen.log_likelihood(stock)

    if isinstance(seen, MeanLength):
        resampled = resample(from_prior, draws, rng, effort)
    else:
        resampled = resample_adaptively(chain, seen, draws, rng)
    if resampled is None:
        raise InputError("No plausible life history fits these inputs. Check them and their units.")
    warnings = [] if resampled.reliable else [f"{resampled.trouble} Use the nuts sampler."]
    found = completed(resampled.draws, seen, assumed)
    if isinstance(chain, Drawn) and np.ptp(linf := chain.traits["Linf"]):
        # New values of F do not make new life histories.
        distinct = effective_size(np.unique(resampled.draws["Linf"], return_counts=True)[1])
        resampled.diagnostics["ess"] = min(distinct, resampled.diagnostics["ess"])
        if distinct < _LEAST_LIFE_HISTORIES:
            warnings = [
                f"Only about {distinct:.0f} of the {len(linf):,} life histories fit. Draw more."
            ]
    return Posterior(found, resampled.diagnostics, warnings)


def by_nuts(
    chain: Chain, seen: Observation, assumed: Assumptions, draws: int, seed: int
) -> Posterior:
    own = {*seen.latents(seen.data()), *(("SL50", "SL95") if assumed.sl50 is None else ())}
    traits, trace = sample_chain(
        type(seen).__name__,
        chain,
        lambda: reusable_model(chain, seen),
        chain_data(chain) | seen.data(),
        ["F", *(name for name in _REPORTED if name in own)],
        draws=draws,
        thin=2,
        seed=seed,
        target_accept=0.9 if isinstance(seen, MeanLength) else 0.97,
    )
    found = completed(traits, seen, assumed, nuts.CHAINS)
    diagnostics = {"sampler": "nuts", **trace.diagnostics(found)}
    return Posterior(found, diagnostics, nuts.trouble(diagnostics), trace.sample_stats)


def by_monte_carlo(
    prior: dict[str, Array], seen: MeanLength, assumed: Assumptions, rng: np.random.Generator
) -> Posterior:
    """Nadon (2014, chapter 5): each prior draw meets one draw of the mean, and gives its own Z."""
    size = len(prior["M"])
    observed = rng.normal(seen.mean_length, seen.se, size)
    z = total_mortality(prior, seen.lc, observed)
    solved = np.flatnonzero(np.isfinite(z))
    if not solved.size:
        raise InputError("No draw has a Z that gives this mean length. Check lc and mean_length.")

    traits = take(prior, solved)
    f = z[solved] - traits["M"]
    shares = {
        "negative_f": float(np.mean(f < 0)),
        "z_at_zero": float(np.mean(z[solved] == LEAST_Z)),
        "left_out": 1 - solved.size / size,
    }
    meanings = {
        "negative_f": "have a negative F and an SPR above 100%; they are kept",
        "z_at_zero": "cannot reach the mean length even with no deaths; their Z is set to zero",
        "left_out": "have no fish above Lc, or a mean at or below Lc; they are left out",
    }
    return Posterior(
        completed(traits | {"F": f}, seen, assumed),
        {"sampler": "monte-carlo", "ess": float(solved.size), "divergences": 0, **shares},
        [f"{100 * share:.3g}% of draws {meanings[key]}." for key, share in shares.items() if share],
    )
