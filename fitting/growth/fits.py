"""From dated samples to growth curves, by a likelihood for their cohorts."""

from typing import Any, NamedTuple

import numpy as np

from lengthwise.fitting.growth import modes
from lengthwise.fitting.growth.growth_prior import Prior
from lengthwise.fitting.growth.search import Search
from lengthwise.fitting.lengths.statistics import Distribution
from lengthwise.models.backend import Array
from lengthwise.models.errors import Caution, InputError
from lengthwise.models.observation.cohorts import ANCHOR, COSINE, LINF, SHARED, SINE, K, season_of

_MOST_DATES = 36  # more are pooled by month
# Real fish are not the model's. These SDs are of ln Linf and ln K, for two independent errors.
_MODEL_ERROR = np.array([[0.04, -0.065], [0.0, 0.035]])
_MOST_LONGER = 0.02  # of the fish, than Linf, unless a fitted spread explains more
_USUAL_CV, _POOR_FIT = 0.15, 0.5
_FAR_TAIL, _TIMES_EXPECTED, _LEAST_STRAYS = 0.005, 3, 10


class Fit(NamedTuple):
    curves: Array  # by (the best and then each draw, as from `Search.completed`)
    diagnostics: dict[str, Any]
    warnings: list[Caution]
    contradictions: list[Caution]


def longer_than(fish: Distribution, linf: float, remedy: str) -> list[Caution]:
    if (share := fish.weight[fish.distinct > linf].sum() / fish.weight.sum()) <= _MOST_LONGER:
        return []
    return [
        Caution(
            "growth-contradicted",
            f"The lengths contradict this curve: {share:.1%} of the fish are longer than its Linf "
            f"({linf:.0f} mm), up to {fish.distinct[-1]:.0f} mm. {remedy}",
        )
    ]


def _by_month(times: Array, counts: Array) -> tuple[Array, Array]:
    """At the mean date of each month's fish."""
    month = np.unique(np.floor(12 * times), return_inverse=True)[1]
    pooled = (month == np.arange(month.max() + 1)[:, None]) @ counts
    return np.bincount(month, times * counts.sum(axis=1)) / pooled.sum(axis=1), pooled


def _draws(
    fitted_modes: list[modes.Mode], prior: Prior, size: int, rng: np.random.Generator
) -> Array:
    """With the model's own error, and within the prior's limits."""
    kept = np.empty((len(SHARED), 0))
    for _ in range(1000):
        shared = modes.draw(fitted_modes, size, rng)
        shared[[LINF, K]] += _MODEL_ERROR.T @ rng.standard_normal((2, size))
        growth = shared[[LINF, K]].T
        low, high = prior.limits.T
        is_within = ((low <= growth) & (growth <= high)).all(axis=1)
        kept = np.c_[kept, shared[:, is_within]]
        if kept.shape[1] >= size:
            return kept[:, :size]
    raise InputError(
        "No curve within linf_range and k_range fits the lengths. Widen them.",
        code="implausible-input",
    )


def _at_or_above(counts: Array) -> Array:
    """By bin, over all samples."""
    return counts.sum(axis=0)[::-1].cumsum()[::-1]


def _unexplained(posterior: modes.Posterior, best: modes.Mode) -> list[Caution]:
    """Whether there are far more of the largest fish than the fit expects."""
    expected = posterior.expected(best.cohorts.shares(best.point))
    seen = _at_or_above(posterior.counts)
    due = _at_or_above(expected)
    tail = np.argmax(due <= max(_FAR_TAIL * due[0], due[-1]))
    if seen[tail] < _TIMES_EXPECTED * due[tail] + _LEAST_STRAYS:
        return []
    return [
        Caution(
            "growth-contradicted",
            f"The lengths contradict this curve: {seen[tail]:,.0f} fish are over "
            f"{posterior.edges[tail]:.0f} mm, where it expects {due[tail]:,.0f}. Check for a "
            "second species or sex, and any linf_range or lmax.",
        )
    ]


def by_cohorts(search: Search, fish: Distribution, prior: Prior, draws: int, seed: int) -> Fit:
    times = search.times
    counts = search.counts
    if len(times) > _MOST_DATES:
        times, counts = _by_month(times, counts)
    start = modes.Posterior(search.edges, times, np.pad(counts, [(0, 0), (0, 1)]), prior)
    posterior, fitted_modes = modes.find_modes(start, prior.centre, search.k)
    best = fitted_modes[0].point[: len(SHARED)]
    shared = np.c_[best, _draws(fitted_modes, prior, draws, np.random.default_rng(seed))]
    season = season_of(shared[COSINE], shared[SINE]) if search.season is None else search.season
    curves = np.array(np.broadcast_arrays(*np.exp(shared[[LINF, K]]), shared[ANCHOR] % 1, *season))

    linf, cv = np.exp(best[[LINF, SHARED.index("CV")]])
    contradictions = _unexplained(posterior, fitted_modes[0])
    if cv > _USUAL_CV or linf > 0.98 * search.linf[1]:
        remedy = "Check for a second species or sex, and any linf_range or lmax."
        contradictions = contradictions or longer_than(fish, linf, remedy)
    poor = Caution(
        "poor-fit",
        f"The cohorts fit poorly: counts scatter by {posterior.noise:.0%} around them. The fish "
        "may spawn twice a year, or the gear may have changed.",
    )
    diagnostics = {
        "sampler": "laplace",
        "ess": float(draws),
        "cv": float(cv),
        "modes": [round(float(x), 3) for x in modes.chances(fitted_modes) if x >= 0.001],
        "noise": float(posterior.noise),
        "redundancy": posterior.redundancy,
    }
    return Fit(
        search.completed(curves),
        diagnostics,
        [poor] if posterior.noise > _POOR_FIT else [],
        contradictions,
    )
