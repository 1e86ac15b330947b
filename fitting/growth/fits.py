"""Two ways from dated samples to growth curves: ELEFAN's score, and a likelihood for cohorts."""

from concurrent.futures import Executor
from typing import Any, NamedTuple

import numpy as np

from lengthwise.fitting.growth import modes
from lengthwise.fitting.growth.growth_prior import Prior
from lengthwise.fitting.growth.search import Search, bootstrap
from lengthwise.fitting.lengths.statistics import Distribution
from lengthwise.fitting.sampling.executors import in_order
from lengthwise.models.backend import Array
from lengthwise.models.errors import Caution, InputError
from lengthwise.models.observation.cohorts import ANCHOR, COSINE, LINF, SHARED, SINE, K, season_of

_PER_TASK = 5
_QUICK = 600  # samples times draws that are not worth starting workers for
_MOST_DATES = 36  # more are pooled by month
# Real fish are not the model's. These SDs are of ln Linf and ln K, for two independent errors.
_MODEL_ERROR = np.array([[0.04, -0.065], [0.0, 0.035]])
_MOST_LONGER = 0.02  # of the fish, than Linf, unless a fitted spread explains more
_USUAL_CV, _POOR_FIT = 0.15, 0.5
_FAR_TAIL, _TIMES_EXPECTED, _LEAST_STRAYS = 0.005, 3, 10


class Fit(NamedTuple):
    curves: Array  # by (the best and then each draw, as from `Search.best`)
    diagnostics: dict[str, Any]
    warnings: list[Caution]
    contradictions: list[Caution]


def _longer_than(fish: Distribution, linf: float, remedy: str) -> list[Caution]:
    if (share := fish.weight[fish.distinct > linf].sum() / fish.weight.sum()) <= _MOST_LONGER:
        return []
    return [
        Caution(
            "growth-contradicted",
            f"The lengths contradict this curve: {share:.1%} of the fish are longer than its Linf "
            f"({linf:.0f} mm), up to {fish.distinct[-1]:.0f} mm. {remedy}",
        )
    ]


def by_score(
    search: Search,
    fish: Distribution,
    draws: int,
    seed: int,
    executor: Executor | None,
    workers: int | None,
) -> Fit:
    if not search.peaks().weights.any():
        raise InputError(
            "The samples have no peaks. Give narrower bins, or more fish.", code="too-few-data"
        )
    best = search.best(np.random.default_rng(seed))
    tasks = [
        (search, seed, range(1, draws + 1)[i : i + _PER_TASK]) for i in range(0, draws, _PER_TASK)
    ]
    if workers is None and draws * len(search.times) < _QUICK:
        workers = 1
    fits = np.vstack([best, *in_order(bootstrap, tasks, "Resamples", executor, workers)])
    failed = np.isnan(fits[:, 0])
    remedy = "The score barely sees the largest fish. Use the method cohorts, which does."
    return Fit(
        fits[~failed],
        {"sampler": "bootstrap", "ess": float(draws - failed.sum())},
        [Caution("draws-left-out", f"{failed.sum()} resamples had no peaks, and were left out.")]
        if failed.any()
        else [],
        _longer_than(fish, best[0], remedy),
    )


def _by_month(times: Array, counts: Array) -> tuple[Array, Array]:
    """At the mean date of each month's fish."""
    month = np.unique(np.floor(12 * times), return_inverse=True)[1]
    pooled = (month == np.arange(month.max() + 1)[:, None]) @ counts
    return np.bincount(month, times * counts.sum(axis=1)) / pooled.sum(axis=1), pooled


def _draws(found: list[modes.Mode], prior: Prior, size: int, rng: np.random.Generator) -> Array:
    """With the model's own error, and within the prior's limits."""
    kept = np.empty((len(SHARED), 0))
    for _ in range(1000):
        shared = modes.draw(found, size, rng)
        shared[[LINF, K]] += _MODEL_ERROR.T @ rng.standard_normal((2, size))
        growth, (low, high) = shared[[LINF, K]].T, prior.limits.T
        kept = np.c_[kept, shared[:, ((low <= growth) & (growth <= high)).all(axis=1)]]
        if kept.shape[1] >= size:
            return kept[:, :size]
    raise InputError(
        "No curve within linf_range and k_range fits the lengths. Widen them.",
        code="implausible-input",
    )


def _unexplained(posterior: modes.Posterior, best: modes.Mode) -> list[Caution]:
    """Whether there are far more of the largest fish than the fit expects."""
    expected = posterior.expected(best.cohorts.shares(best.point))
    seen, due = (x.sum(axis=0)[::-1].cumsum()[::-1] for x in (posterior.counts, expected))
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
    times, counts = search.times, search.counts
    if len(times) > _MOST_DATES:
        times, counts = _by_month(times, counts)
    start = modes.Posterior(search.edges, times, np.pad(counts, [(0, 0), (0, 1)]), prior)
    posterior, found = modes.find_modes(start, prior.centre, search.k)
    best = found[0].point[: len(SHARED)]
    shared = np.c_[best, _draws(found, prior, draws, np.random.default_rng(seed))]
    season = season_of(shared[COSINE], shared[SINE]) if search.season is None else search.season
    curves = np.array(np.broadcast_arrays(*np.exp(shared[[LINF, K]]), shared[ANCHOR] % 1, *season))

    linf, cv = np.exp(best[[LINF, SHARED.index("CV")]])
    contradictions = _unexplained(posterior, found[0])
    if cv > _USUAL_CV or linf > 0.98 * search.linf[1]:
        remedy = "Check for a second species or sex, and any linf_range or lmax."
        contradictions = contradictions or _longer_than(fish, linf, remedy)
    poor = Caution(
        "poor-fit",
        f"The cohorts fit poorly: counts scatter by {posterior.noise:.0%} around them. The fish "
        "may spawn twice a year, or the gear may have changed.",
    )
    diagnostics: dict[str, Any] = {"sampler": "laplace", "ess": float(draws), "cv": float(cv)}
    diagnostics |= {"modes": [round(float(x), 3) for x in modes.chances(found) if x >= 0.001]}
    diagnostics |= {"noise": float(posterior.noise), "redundancy": posterior.redundancy}
    return Fit(
        search.completed(curves),
        diagnostics,
        [poor] if posterior.noise > _POOR_FIT else [],
        contradictions,
    )
