"""Corrects draws from Laplace's approximation, by many short Markov chains side by side.

Their steps (Crank and Nicolson's; Cotter et al. 2013) would leave the approximation as it is, so
they are refused only as far as it is wrong. They need no gradient. Chains that hardly move, or are
still drifting at the end, show that it was too far off to trust.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.special import logsumexp

from lengthwise.fitting.sampling.laplace import Mixture
from lengthwise.models.backend import Array
from lengthwise.models.normal_scores import NormalScores

_DRAWS_PER_CHAIN = 10
_LEAST_CHAINS = 40
_TUNING_STEPS = 25
_LATER_STEPS = 20
_LONGER = (1, 4)  # Chains that fail their checks go on for this many times as long.
_ACCEPTED = 0.3

LEAST_STRIDE = 0.15
MOST_DRIFT = 0.15


class Chains:
    def __init__(
        self, target: NormalScores, mixture: Mixture, count: int, rng: np.random.Generator
    ) -> None:
        self._target = target
        self._mixture = mixture
        self._rng = rng
        self.stride = 0.5  # At one, a step is a new draw from the approximation.
        own = rng.choice(len(mixture.normals), count, p=mixture.weights)
        centres = np.array([mixture.normals[i].centre for i in own])
        self.points = self._moved(centres, own, np.ones((count, 1)))
        self._log_density = target.log_density(self.points)
        # A start that is no possible stock goes back to its mode.
        is_lost = np.isinf(self._log_density)
        self.points[is_lost] = centres[is_lost]
        if is_lost.any():
            self._log_density[is_lost] = target.log_density(centres[is_lost])
        self._in_normals = mixture.log_densities(self.points)

    def _moved(self, points: Array, own: Array, strides: Array) -> Array:
        """Each within its `own` normal of the mixture."""
        moved = strides * self._rng.standard_normal(points.shape)
        kept = np.sqrt(1 - strides**2)
        for i, normal in enumerate(self._mixture.normals):
            rows = own == i
            moved[rows] = normal.at(kept[rows] * normal.standardised(points[rows]) + moved[rows])
        return moved

    def step(self) -> float:
        """Gives the share of the chains that moved."""
        rng = self._rng
        count = len(self.points)
        own = (self._in_normals + rng.gumbel(size=self._in_normals.shape)).argmax(axis=1)
        strides = np.minimum(self.stride * rng.lognormal(0, 0.5, (count, 1)), 1)
        proposed = self._moved(self.points, own, strides)
        log_density = self._target.log_density(proposed)
        in_normals = self._mixture.log_densities(proposed)
        gain = log_density - logsumexp(in_normals, axis=1)
        gain -= self._log_density - logsumexp(self._in_normals, axis=1)
        moves = -rng.standard_exponential(count) < gain
        self.points = np.where(moves[:, None], proposed, self.points)
        self._log_density[moves] = log_density[moves]
        self._in_normals[moves] = in_normals[moves]
        return float(moves.mean())

    def tune(self, steps: int) -> None:
        for _ in range(steps):
            self.stride = min(self.stride * math.exp(self.step() - _ACCEPTED), 2.0)

    def kept(self, draws: int, steps: int) -> Array:
        """By (draw, chain, unknown), spread over about so many steps."""
        kept = []
        for _ in range(draws):
            for _ in range(math.ceil(steps / draws)):
                self.step()
            kept.append(self.points)
        return np.array(kept)


def effective_draws(values: Array) -> float:
    """For values by (draw, chain), from how much the chains' means differ."""
    between = values.mean(axis=0).var(ddof=1)
    return float(min(values.shape[1] * values.var() / between, values.size)) if between else 0.0


def _drift(kept: Array) -> float:
    """The most that any unknown's mean moved between the two halves, in SDs, beyond chance."""
    early, late = (half.mean(axis=0) for half in np.array_split(kept, 2))
    change = late - early
    by_chance = 3 * change.std(axis=0, ddof=1) / math.sqrt(len(change))
    beyond = (np.abs(change.mean(axis=0)) - by_chance) / kept.std(axis=(0, 1))
    return float(max(beyond.max(), 0))


class Corrected(NamedTuple):
    """`scores` are by (draw, chain, unknown). `faults` say why they cannot be trusted."""

    scores: Array
    diagnostics: dict[str, Any]
    faults: list[str]


def corrected(
    target: NormalScores, mixture: Mixture, draws: int, rng: np.random.Generator
) -> Corrected:
    """At least `draws` of them."""
    count = max(math.ceil(draws / _DRAWS_PER_CHAIN), _LEAST_CHAINS)
    chains = Chains(target, mixture, count, rng)
    for longer in _LONGER:
        chains.tune(_TUNING_STEPS)
        kept = chains.kept(math.ceil(draws / count), longer * _LATER_STEPS)
        diagnostics = {"stride": min(chains.stride, 1), "drift": _drift(kept), "rerun": longer > 1}
        faults = []
        if diagnostics["stride"] < LEAST_STRIDE:
            faults.append("the posterior is too far from normal")
        if diagnostics["drift"] > MOST_DRIFT:
            faults.append(f"its draws were still drifting, by {diagnostics['drift']:.2f} SD")
        if not faults:
            break
    return Corrected(kept, diagnostics, faults)
