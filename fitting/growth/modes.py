"""The posterior of the cohort model: its modes, and a normal distribution around each.

Cohorts can be matched to the peaks in several ways, so one chain of MCMC would miss most of it.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import softmax, xlogy

from lengthwise.models.backend import Array
from lengthwise.models.observation.cohorts import ANCHOR, LINF, SHARED, Cohorts, K, Z

_SEARCH_NOISE = 0.25  # the CV of a bin's fish beyond sampling error, while the search is rough
_LEAST_NOISE, _MOST_NOISE = 0.05, 1.5
_K_STEP, _ANCHORS = 0.27, 3  # between starts, in ln K; and to a year
_FIRST_STEPS, _MORE_STEPS, _KEPT = 5, 40, 10
_LONGEST_STEP = 0.5
_SETTLED = 0.01  # in log density
_SAME_MODE = 1.5  # in SDs
_STEP = 1e-6
_MOST_CORRELATED = 0.8
# Fish that die of old age short of Linf can give the same peaks: with a Linf greater by this, in
# logarithms, and K and Z lower by this, so that the young grow as fast.
_GREATER_LINF, _LOWER_RATES = 0.18, 0.27
_SHORT_LIFE = 3.5  # in units of the model's "lifetimes"


class Mode(NamedTuple):
    cohorts: Cohorts
    point: Array
    cost: float
    curvature: Array

    @property
    def log_mass(self) -> float:
        """By Laplace's approximation."""
        return -self.cost - 0.5 * np.linalg.slogdet(self.curvature)[1]

    @property
    def covariance(self) -> Array:
        return np.linalg.inv(self.curvature)[: len(SHARED), : len(SHARED)]


@dataclass(frozen=True)
class Posterior:
    """Counts are negative binomial with the CV `noise`, and each is worth 1 / `redundancy`.

    `penalty` gives the prior as standard normal residuals, for points by (parameter, point).
    """

    edges: Array
    times: Array
    counts: Array
    penalty: Callable[[Array], Array]
    noise: float = _SEARCH_NOISE
    redundancy: float = 1.0

    def expected(self, shares: Array) -> Array:
        return self.counts.sum(axis=1, keepdims=True) * shares

    def _cost(self, point: Array, shares: Array) -> float:
        """The negative log posterior, but for a constant."""
        fish = self.counts
        mean = self.expected(shares)
        shape = self.noise**-2
        misfit = (fish + shape) * np.log((mean + shape) / (fish + shape)) + xlogy(fish, fish / mean)
        prior = np.r_[self.penalty(point[: len(SHARED), None])[:, 0], point[len(SHARED) :]]
        return float(misfit.sum() / self.redundancy + prior @ prior / 2)

    def _quadratic(self, cohorts: Cohorts, point: Array) -> tuple[Mode, Array]:
        """With Fisher's information as the curvature; and the cost's gradient."""
        count = len(SHARED)
        shares, slopes = cohorts.slopes(point)
        mean = self.expected(shares)
        sd = np.sqrt(self.redundancy * mean * (1 + self.noise**2 * mean))
        scaled = (slopes * (mean / shares / sd)[..., None]).reshape(-1, len(point))
        curvature = scaled.T @ scaled
        gradient = ((mean - self.counts) / sd).ravel() @ scaled
        # The prior's residuals are differenced: at the point, and a step along each parameter.
        moved = self.penalty(point[:count, None] + _STEP * np.eye(count, count + 1, 1))
        prior = (moved[:, 1:] - moved[:, :1]) / _STEP
        curvature[:count, :count] += prior.T @ prior
        curvature[count:, count:] += np.eye(len(point) - count)
        curvature[ANCHOR, ANCHOR] += 2 * np.pi  # its prior is flat, and a year wide
        gradient += np.r_[moved[:, 0] @ prior, point[count:]]
        return Mode(cohorts, point, self._cost(point, shares), curvature), gradient

    def climb(self, cohorts: Cohorts, point: Array, steps: int) -> Mode:
        """Fisher's scoring, damped as by Levenberg and Marquardt."""
        mode, gradient = self._quadratic(cohorts, point)
        damping = 1.0
        for _ in range(steps):
            for _ in range(8):
                step = np.linalg.solve(mode.curvature + damping * np.eye(len(point)), -gradient)
                step *= min(1, _LONGEST_STEP / (np.abs(step[: len(SHARED)]).max() + 1e-12))
                trial = mode.point + step
                if (gain := mode.cost - self._cost(trial, cohorts.shares(trial))) > 0:
                    break
                damping = 8 * damping + 1
            else:
                break
            mode, gradient = self._quadratic(cohorts, trial)
            damping /= 5
            if gain < _SETTLED:
                break
        return mode

    def start(self, shared: Array, steps: int, before: Mode | None = None) -> Mode:
        """With the ages that this K needs, and any strengths that were found `before`."""
        cohorts = Cohorts.near(self.edges, self.times, np.exp(shared[K]), shared[ANCHOR])
        strengths = np.zeros(len(cohorts.years))
        if before is not None:
            known = before.cohorts.years, before.point[len(SHARED) :]
            strengths = np.interp(cohorts.years, *known, left=0, right=0)
        return self.climb(cohorts, np.r_[shared, strengths], steps)

    def polished(self, modes: list[Mode]) -> list[Mode]:
        """The distinct ones, greatest first."""
        return _distinct([self.start(x.point[: len(SHARED)], _MORE_STEPS, x) for x in modes])

    def as_noisy_as(self, mode: Mode) -> "Posterior":
        """With the scatter around this fit, and its correlation between neighbouring bins."""
        mean = self.expected(mode.cohorts.shares(mode.point))
        used = mean > 1

        def residuals(noise: float) -> Array:
            return used * (self.counts - mean) / np.sqrt(mean * (1 + noise**2 * mean))

        strengths = np.diag(np.linalg.inv(mode.curvature))[len(SHARED) :]
        freedom = max(used.sum() - len(mean) - len(SHARED) - np.sum(1 - strengths), used.sum() / 4)

        def excess(noise: float) -> float:
            return np.sum(residuals(noise) ** 2) - freedom

        noise = _LEAST_NOISE if excess(_LEAST_NOISE) <= 0 else _MOST_NOISE
        if excess(_LEAST_NOISE) > 0 > excess(_MOST_NOISE):
            from scipy.optimize import brentq

            noise = brentq(excess, _LEAST_NOISE, _MOST_NOISE)
        correlation = np.clip(_lag1_autocorrelation(residuals(noise)), 0, _MOST_CORRELATED)
        return replace(self, noise=noise, redundancy=float((1 + correlation) / (1 - correlation)))


def _lag1_autocorrelation(residuals: Array) -> float:
    """Between neighbouring bins of one sample."""
    return np.sum(residuals[:, 1:] * residuals[:, :-1]) / (np.sum(residuals**2) + 1e-9)


def _distinct(modes: list[Mode]) -> list[Mode]:
    kept: list[Mode] = []
    for mode in sorted((x for x in modes if np.isfinite(x.log_mass)), key=lambda x: -x.log_mass):
        if not any(_are_near(mode, other) for other in kept):
            kept.append(mode)
    return kept


def _are_near(mode: Mode, other: Mode) -> bool:
    gap = (mode.point[: ANCHOR + 1] - other.point[: ANCHOR + 1]).copy()
    gap[ANCHOR] = (gap[ANCHOR] + 0.5) % 1 - 0.5
    return bool(
        gap @ np.linalg.solve(other.covariance[: len(gap), : len(gap)], gap) < _SAME_MODE**2
    )


def _dying_young(mode: Mode) -> Mode:
    """A start on the same peaks, for fish that die of old age well short of a greater Linf."""
    point = mode.point.copy()
    point[LINF] += _GREATER_LINF
    point[[K, Z]] -= _LOWER_RATES
    point[SHARED.index("lifetimes")] = np.log(_SHORT_LIFE)
    return mode._replace(point=point)


def find_modes(
    posterior: Posterior, centre: Array, k_range: tuple[float, float]
) -> tuple[Posterior, list[Mode]]:
    """From starts at every rate of growth and time of birth. `centre` gives the other values."""
    low, high = np.log(k_range)
    rates = np.linspace(low, high, 2 + int((high - low) / _K_STEP))
    starts = []
    with np.errstate(all="ignore"):
        for i, rate in enumerate(rates):
            stagger = 0.5 if i % 2 else 0.0
            for anchor in (np.arange(_ANCHORS) + stagger) / _ANCHORS:
                shared = centre.copy()
                shared[[K, Z, ANCHOR]] = rate, rate + centre[Z] - centre[K], anchor
                starts.append(posterior.start(shared, _FIRST_STEPS))
        modes = posterior.polished(_distinct(starts)[:_KEPT])
        modes += [_dying_young(mode) for mode in modes[:3]]
        for _ in range(2):
            posterior = posterior.as_noisy_as(modes[0])
            modes = posterior.polished(modes)
    return posterior, modes


def chances(modes: list[Mode]) -> Array:
    return softmax([mode.log_mass for mode in modes])


def draw(modes: list[Mode], size: int, rng: np.random.Generator) -> Array:
    """The shared parameters, by (parameter, draw)."""
    counts = rng.multinomial(size, chances(modes))
    drawn = [
        rng.multivariate_normal(x.point[: len(SHARED)], x.covariance, count, method="cholesky")
        for x, count in zip(modes, counts, strict=True)
    ]
    return rng.permutation(np.vstack(drawn)).T
