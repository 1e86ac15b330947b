"""Proposals for importance sampling that have learnt where the posterior is.

Life histories still come from the chain, which is cheap to draw: from a narrower range of Linf
where that is free, and then thinned toward the likely Linf and M/K. The other variables are drawn
given those two. The weights undo each of these steps exactly.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from lengthwise.fitting.sampling.importance import (
    COSTLY,
    Effort,
    Resampled,
    effective_size,
    resample,
)
from lengthwise.fitting.sampling.student_mixture import StudentMixture
from lengthwise.models.assessment import AssessmentModel
from lengthwise.models.backend import Array, Tensor, normal_logpdf, take
from lengthwise.models.life_history.growth import Traits
from lengthwise.models.life_history.mixture import Mixture

_LEAST_ESS = 130  # The pilot's weights are flattened until they give this many effective draws.
_SETTLED = 0.16  # Learning stops at this many effective draws per proposal.
_LEAST_KEPT = 0.12  # No life history is kept with less than this share of the average chance.
# The proposal for ln Linf is a mixture with these multiples of its posterior SD.
_WIDTHS = np.array([1.2] * 7 + [3.0])
_POOLED_ROUNDS = 4
_NEGLIGIBLE = 0.03  # A pilot draw with under this share of the mean weight only costs time.


class Plan(NamedTuple):
    """Each attempt learns from up to `rounds` rounds of pilot draws, more with each attempt."""

    pilot: int = 2500
    rounds: int = 10
    attempts: int = 3
    pool: int = 3  # This many life histories are drawn for each that is kept.
    effort: Effort = COSTLY


def _log_density(step: Mixture, linf: Array) -> Array:
    each = normal_logpdf(np.log(linf), np.log(step.coefficients.T), step.sigma[:, None])
    return np.logaddexp.reduce(each) - np.log(len(each))


def _log_linf_and_m_k(traits: Traits, size: int) -> Array:
    """Lengths tell little else of a life history. The array is by (2, draw)."""
    return np.log([np.broadcast_to(x, size) for x in (traits["Linf"], traits["M"] / traits["K"])])


@dataclass(frozen=True)
class Proposer:
    """Draws from the prior until it has a `posterior`: of ln Linf, ln M/K and the free latents."""

    model: AssessmentModel
    pool: int
    linf: Mixture | None = None
    posterior: StudentMixture | None = None

    def _life_histories(self, size: int, rng: np.random.Generator) -> tuple[Traits, Array]:
        chain = self.model.life_history
        if self.linf is None or chain.free_linf is None:
            proposal = chain.propose(size, rng)
            return proposal.traits, proposal.log_weight + np.zeros(size)
        proposal = chain.with_linf(self.linf).propose(size, rng)
        linf = proposal.traits["Linf"]
        correction = _log_density(chain.free_linf, linf) - _log_density(self.linf, linf)
        return proposal.traits, proposal.log_weight + correction

    def _thinned(
        self, posterior: StudentMixture, size: int, rng: np.random.Generator
    ) -> tuple[Traits, Array]:
        traits, log_weight = self._life_histories(self.pool * size, rng)
        points = _log_linf_and_m_k(traits, len(log_weight))
        in_posterior = posterior.densities(points).sum(axis=0)
        in_prior = StudentMixture.single(points).densities(points)[0]
        wanted = in_posterior / in_prior
        chance = np.clip(wanted / (self.pool * wanted.mean() + 1e-300), _LEAST_KEPT / self.pool, 1)
        kept = np.flatnonzero(rng.random(len(chance)) < chance)
        return take(traits, kept), (log_weight - np.log(chance))[kept]

    def draw(self, size: int, rng: np.random.Generator) -> tuple[dict[str, Tensor], Array, Array]:
        """About `size` stocks, their log weights, and their latents on the free scales."""
        if self.posterior is None:
            traits, log_weight = self._life_histories(size, rng)
            free = self.model.draw_free(size, rng)
        else:
            traits, log_weight = self._thinned(self.posterior, size, rng)
            free, proposed = self.posterior.draw_rest(
                _log_linf_and_m_k(traits, len(log_weight)), rng
            )
            log_weight = log_weight + self.model.log_prior(free) - proposed
        possible = np.flatnonzero(np.isfinite(log_weight))
        traits = take(traits, possible)
        log_weight = log_weight[possible]
        free = free[:, possible]
        with np.errstate(over="ignore", invalid="ignore"):
            stock = self.model.with_free(traits, free)
        if possible.size:
            log_weight = log_weight + self.model.log_likelihood(stock)
        return stock, log_weight, free

    def weighted(self, rng: np.random.Generator, size: int) -> tuple[dict[str, Tensor], Array]:
        return self.draw(size, rng)[:2]

    def learning_from(self, points: Array, weights: Array) -> "Proposer":
        linf = None
        if prior := self.model.life_history.free_linf:
            centre = np.average(points[0], weights=weights)
            sd = np.sqrt(np.average((points[0] - centre) ** 2, weights=weights)) + 1e-4
            medians = np.full((1, len(_WIDTHS)), np.exp(centre))
            linf = Mixture(prior.regression, medians, sd * _WIDTHS)
        return replace(self, linf=linf, posterior=StudentMixture.fitted(points, weights))


def _flattened(log_weight: Array) -> Array:
    for power in 0.8 ** np.arange(60):
        weights = np.exp(power * (log_weight - log_weight.max()))
        if effective_size(weights) >= _LEAST_ESS:
            break
    return weights


def _adapted(proposer: Proposer, pilot: int, rounds: int, rng: np.random.Generator) -> Proposer:
    """The pilot draws are then thrown away, so that they do not bias the result."""
    pilots: list[tuple[Array, Array]] = []
    for _ in range(rounds):
        stock, log_weight, free = proposer.draw(pilot, rng)
        if np.isfinite(log_weight).sum() < 2 * len(free) + 10:
            continue
        weights = np.exp(log_weight - log_weight.max())
        efficiency = effective_size(weights) / len(weights)
        points = np.r_[_log_linf_and_m_k(stock, len(weights)), free]
        # The last few rounds are pooled, each counting as its effective number of draws.
        pilots.append((points, weights * weights.sum() / np.square(weights).sum()))
        recent = zip(*pilots[-_POOLED_ROUNDS:], strict=True)
        points, weights = (np.concatenate(arrays, axis=-1) for arrays in recent)
        weights = _flattened(np.log(weights + 1e-300))
        matters = weights > _NEGLIGIBLE * weights.mean()
        proposer = proposer.learning_from(points[:, matters], weights[matters])
        if efficiency > _SETTLED:
            break
    return proposer


def resample_adaptively(
    model: AssessmentModel, draws: int, rng: np.random.Generator, plan: Plan
) -> Resampled | None:
    """Learns more, and starts again, if the weights fail. The diagnostics count the attempts."""
    proposer = Proposer(model, plan.pool)
    for attempt in range(1, plan.attempts + 1):
        proposer = _adapted(proposer, plan.pilot * attempt**2, plan.rounds, rng)
        resampled = resample(partial(proposer.weighted, rng), draws, rng, plan.effort)
        if resampled is None:
            break
        resampled.diagnostics["attempts"] = attempt
        if resampled.reliable:
            break
    return resampled
