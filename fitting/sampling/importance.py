"""Importance sampling: weight prior draws, check the weights, and resample."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from lengthwise.models.backend import Array, Tensor, for_each_draw, take

_LARGEST_BATCH = 100_000
_LEAST_ESS = 1000
_MOST_PARETO_K = 0.7
_NEGLIGIBLE = 25.0  # in log weight, below the best


class Effort(NamedTuple):
    first_batch: int
    most_proposals: int
    ess_per_draw: float


# By what a proposal's likelihood costs.
CHEAP, COSTLY = Effort(30_000, 2_000_000, 1.5), Effort(4000, 150_000, 0.6)


def pareto_k(log_weight: Array) -> float:
    """Tail shape of the weights (Vehtari et al. 2024), as in ArviZ, which is slow to import."""
    tail = math.ceil(min(len(log_weight) / 5, 3 * math.sqrt(len(log_weight))))
    largest = np.sort(np.partition(log_weight, -tail - 1)[-tail - 1 :])
    weights = np.exp(largest - largest[-1])
    excess = weights[weights > weights[0]] - weights[0]
    if len(excess) < 5:
        return 0.0 if weights[0] > 0 else math.inf  # tied weights have no tail
    n = len(excess)
    points = 30 + int(math.sqrt(n))
    quartile = max(excess[int(n / 4 + 0.5) - 1], 1e-200)
    grid = 1 / excess[-1] + (1 - np.sqrt(points / (np.arange(points) + 0.5))) / (3 * quartile)
    shapes = np.log1p(-grid[:, None] * excess).mean(axis=1)
    profile = n * (np.log(-grid / shapes) - shapes - 1)
    best = np.average(grid, weights=np.exp(profile - profile.max()))
    return float((n * np.log1p(-best * excess).mean() + 5) / (n + 10))


def effective_size(weights: Array) -> float:
    return float(weights.sum() ** 2 / np.square(weights).sum())


def systematic(weights: Array, size: int, rng: np.random.Generator) -> Array:
    """Positions in proportion to their weights, in rising order."""
    edges = np.cumsum(weights)
    points = (rng.random() + np.arange(size)) / size * edges[-1]
    return np.searchsorted(edges, points)


@dataclass(frozen=True)
class Resampled:
    draws: dict[str, Tensor]
    diagnostics: dict[str, Any]
    reliable: bool

    @property
    def trouble(self) -> str:
        found = self.diagnostics
        shape = "" if found["pareto_k"] is None else f" and Pareto k {found['pareto_k']:.2f}"
        return (
            f"Importance sampling is unreliable here: {found['proposals']:,} prior draws gave "
            f"{found['weight_ess']:.0f} effective ones{shape}."
        )


def resample(
    propose: Callable[[int], tuple[Mapping[str, Tensor], Array]],
    draws: int,
    rng: np.random.Generator,
    effort: Effort = CHEAP,
) -> Resampled | None:
    """Proposes until the weights support `draws` draws. None if no proposal is possible."""
    wanted = max(effort.ess_per_draw * draws, 1.5 * _LEAST_ESS)
    kept: list[Mapping[str, Tensor]] = []
    log_weights, kept_log_weights = [], []
    best, ess, proposals, size = -math.inf, 0.0, 0, effort.first_batch
    while ess < wanted and proposals < effort.most_proposals:
        values, log_weight = propose(size)
        proposals += size
        best = max(best, float(log_weight.max(initial=-math.inf)))
        keep = np.flatnonzero(log_weight > best - _NEGLIGIBLE)
        log_weights.append(log_weight)
        if keep.size:
            kept.append(take(values, keep))
            kept_log_weights.append(log_weight[keep])
            weights = np.exp(np.concatenate(kept_log_weights) - best)
            ess = effective_size(weights)
        shortfall = int(proposals * (1.05 * wanted / max(ess, 1.0) - 1))
        size = min(max(shortfall, effort.first_batch // 3), _LARGEST_BATCH)
    if not kept:
        return None

    index = rng.permutation(systematic(weights, draws, rng))
    sizes = [len(batch) for batch in kept_log_weights]
    pooled = {
        name: np.concatenate(
            [for_each_draw(batch[name], n) for batch, n in zip(kept, sizes, strict=True)]
        )[index]
        for name in kept[0]
    }
    shape = pareto_k(np.concatenate(log_weights))
    diagnostics = {
        "sampler": "importance",
        "ess": min(ess, effective_size(np.bincount(index))),
        "divergences": 0,
        "weight_ess": ess,
        "pareto_k": shape if math.isfinite(shape) else None,
        "proposals": proposals,
    }
    return Resampled(pooled, diagnostics, ess >= _LEAST_ESS and shape <= _MOST_PARETO_K)
