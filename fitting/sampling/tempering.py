"""Leads many short chains from a rough start to the posterior (Del Moral et al. 2006).

At each stage the posterior counts for more and the start for less. The chains are resampled for
that, and then take a few steps, which need no gradient. Chains that hardly move, that still drift
at the end, or that nearly all descend from a few, show that the start was too far off to trust.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.special import softmax

from lengthwise.fitting.sampling.importance import effective_size, systematic
from lengthwise.fitting.sampling.laplace import Mixture
from lengthwise.models.backend import Array
from lengthwise.models.normal_scores import NormalScores

_DRAWS_PER_CHAIN = 5
_LEAST_CHAINS = 400
_EFFECTIVE_AT_EACH_STAGE = 0.85
_MOST_STAGES = 100
_STEPS_AT_EACH_STAGE = 3
_LATER_STEPS = 10
_ACCEPTED = 0.3
_EFFORTS = (1, 3)  # A run that fails its checks is made again, with this many times the steps.

LEAST_STRIDE = 0.15
MOST_DRIFT = 0.15
LEAST_EFFECTIVE = 30


class Chains:
    """They follow the posterior to some `power`, times the start to the rest of it.

    With no start they begin at the prior, and take the shape of their steps from each other.
    `ancestors` says which of the first chains each one descends from.
    """

    def __init__(
        self, target: NormalScores, start: Mixture | None, count: int, rng: np.random.Generator
    ) -> None:
        self._target = target
        self._learns_its_steps = start is None
        self._start = self._steps = start or Mixture.prior(len(target.level))
        self._rng = rng
        self.power = 0.0
        self.stride = 0.7
        self.points = self._start.draw(count, rng)
        self.ancestors = np.arange(count)
        self.log_weights = self._log_weights(self.points)

    def _log_weights(self, points: Array) -> Array:
        """Of the posterior against the start."""
        return self._target.log_density(points) - self._start.log_density(points)

    def next_stage(self) -> None:
        """Raises the power as far as leaves most chains effective, and resamples them for it."""
        logs = self.log_weights
        least = _EFFECTIVE_AT_EACH_STAGE * np.isfinite(logs).sum()
        rise = 1 - self.power
        while effective_size(softmax(rise * logs)) < least:
            rise *= 0.9
        self.power = 1.0 if rise == 1 - self.power else self.power + rise
        # In order of level, so that chance hardly changes the shares of light and heavy fishing.
        order = np.argsort(self.points @ self._target.level)
        kept = order[systematic(softmax(rise * logs[order]), len(logs), self._rng)]
        self.points = self.points[kept]
        self.ancestors = self.ancestors[kept]
        self.log_weights = logs[kept]
        if self._learns_its_steps:
            self._steps = Mixture.like(self.points)

    def _height(self, points: Array, log_weights: Array) -> Array:
        """What the chains follow, over what their steps would leave as it is."""
        height = self.power * log_weights
        if self._learns_its_steps:
            height += self._start.log_density(points) - self._steps.log_density(points)
        return height

    def step(self) -> float:
        """Gives the share of the chains that moved."""
        rng = self._rng
        count = len(self.points)
        in_normals = self._steps.log_densities(self.points)
        own = (in_normals + rng.gumbel(size=in_normals.shape)).argmax(axis=1)
        strides = np.minimum(self.stride * rng.lognormal(0, 0.5, (count, 1)), 1)
        proposed = self._steps.moved(self.points, own, strides, rng)
        log_weights = self._log_weights(proposed)
        gain = self._height(proposed, log_weights) - self._height(self.points, self.log_weights)
        moves = -rng.standard_exponential(count) < gain
        self.points = np.where(moves[:, None], proposed, self.points)
        self.log_weights = np.where(moves, log_weights, self.log_weights)
        return float(moves.mean())

    def tune(self, steps: int) -> None:
        for _ in range(steps):
            self.stride = min(self.stride * math.exp(self.step() - _ACCEPTED), 2.0)

    def kept(self, steps: int) -> Array:
        """By (draw, chain, unknown), spread over so many steps."""
        kept = []
        for _ in range(_DRAWS_PER_CHAIN):
            for _ in range(steps // _DRAWS_PER_CHAIN):
                self.step()
            kept.append(self.points)
        return np.array(kept)


def _effective_draws(values: Array, ancestors: Array) -> float:
    """For values by (draw, chain), from how the chains' families differ (Chan & Lai 2013)."""
    by_family = np.bincount(ancestors, (values - values.mean()).sum(axis=0)) / values.size
    families = len(np.unique(ancestors))
    if families == 1:
        return 1.0
    return float(values.var() / np.sum(by_family**2) * (1 - 1 / families))


def _drift(kept: Array) -> float:
    """The most that any unknown's mean moved between the two halves, in SDs, beyond chance."""
    early, late = (half.mean(axis=0) for half in np.array_split(kept, 2))
    change = late - early
    by_chance = 3 * change.std(axis=0, ddof=1) / math.sqrt(len(change))
    beyond = (np.abs(change.mean(axis=0)) - by_chance) / kept.std(axis=(0, 1))
    return float(max(beyond.max(), 0))


def _faults(chains: Chains, diagnostics: dict[str, Any]) -> list[str]:
    faults = []
    if chains.power < 1 or diagnostics["stride"] < LEAST_STRIDE:
        faults.append("the posterior is too far from normal")
    if diagnostics["drift"] > MOST_DRIFT:
        faults.append(f"its draws were still drifting, by {diagnostics['drift']:.2f} SD")
    if diagnostics["ess"] < LEAST_EFFECTIVE:
        faults.append(f"only {diagnostics['ess']:.0f} draws are effective")
    return faults


class Sampled(NamedTuple):
    """`scores` are by (draw, unknown). `faults` say why they cannot be trusted."""

    scores: Array
    diagnostics: dict[str, Any]
    faults: list[str]


def sample(
    target: NormalScores, start: Mixture | None, draws: int, rng: np.random.Generator
) -> Sampled | None:
    """None if no chain begins at a stock that could give the observations."""
    count = max(math.ceil(draws / _DRAWS_PER_CHAIN), _LEAST_CHAINS)
    for effort in _EFFORTS:
        chains = Chains(target, start, count, rng)
        if not np.isfinite(chains.log_weights).any():
            return None
        stages = 0
        while chains.power < 1 and stages < _MOST_STAGES:
            chains.next_stage()
            chains.tune(effort * _STEPS_AT_EACH_STAGE)
            stages += 1
        kept = chains.kept(effort * _LATER_STEPS)
        diagnostics = {
            "stages": stages,
            "stride": min(chains.stride, 1),
            "drift": _drift(kept),
            "ess": min(_effective_draws(kept @ target.level, chains.ancestors), draws),
            "rerun": effort > 1,
        }
        if not (faults := _faults(chains, diagnostics)):
            break
    # The last draws come first, and in no order of chains, so that any number of them will serve.
    scores = kept[::-1, rng.permutation(count)].reshape(-1, kept.shape[-1])
    return Sampled(scores[:draws], diagnostics, faults)
