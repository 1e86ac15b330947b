"""Classic ELEFAN: the curve with the best score, on a grid or by differential evolution."""

from dataclasses import replace

import numpy as np

from lengthwise.fitting.growth.fits import Fit, longer_than
from lengthwise.fitting.growth.search import GRID, Search
from lengthwise.fitting.lengths.statistics import Distribution
from lengthwise.fitting.sampling.executors import in_order
from lengthwise.fitting.sampling.options import Parallel
from lengthwise.models.backend import Array
from lengthwise.models.errors import Caution, InputError
from lengthwise.models.observation.elefan import PARAMETERS, Peaks

RESAMPLES = 100

_PER_TASK = 5
_QUICK = 600  # Fewer samples times resamples are not worth starting workers for.


def _on_surface(search: Search, peaks: Peaks) -> Array:
    """The ridge is narrower than a step of K, so a finer grid then follows it."""
    season = search.season or (0, 0)
    curves, scores = search.surface(peaks, season)
    best_k = scores.max(axis=2).argmax(axis=1)
    ridge = curves[PARAMETERS.index("K"), 0, best_k, :1]
    slowest, fastest = search.k
    finer = ridge * (fastest / slowest) ** (np.linspace(-1, 1, 11) / (GRID - 1))
    curves, scores = search.grid(peaks, finer.clip(slowest, fastest), season)
    return curves.reshape(len(PARAMETERS), -1)[:, scores.argmax()]


def _evolved(search: Search, peaks: Peaks, rng: np.random.Generator) -> Array:
    from scipy.optimize import differential_evolution

    def curves(points: Array) -> Array:
        # Good curves lie along a ridge of constant K Linf^2, which is straight in logarithms.
        fixed = np.repeat(np.reshape(search.season or (), (-1, 1)), points.shape[1], axis=1)
        return np.vstack([np.exp(points[:2]), points[2:], fixed])

    anchor = [(0, 1)]
    season = [] if search.season else [(0, 1), (0, 1)]
    solution = differential_evolution(
        lambda points: -search.score(peaks, curves(points)),
        [np.log(search.linf), np.log(search.k), *anchor, *season],
        strategy="rand1bin",
        popsize=30,
        recombination=0.9,
        mutation=(0.3, 0.9),
        maxiter=200,
        tol=0.005,
        polish=False,
        vectorized=True,
        updating="deferred",
        rng=rng,
    )
    return curves(solution.x[:, None])[:, 0]


def _best(search: Search, rng: np.random.Generator) -> Array:
    """The best curve's parameters, its t0 and its score. They are NaN if there is no peak."""
    peaks = search.peaks()
    if not peaks.weights.any():
        return np.full(len(PARAMETERS) + 2, np.nan)
    is_surface = search.method == "surface"
    curve = _on_surface(search, peaks) if is_surface else _evolved(search, peaks, rng)
    return search.completed(curve[:, None], peaks)[0]


def _resampled(search: Search, rng: np.random.Generator) -> Search:
    """With each sample's fish, and the aged fish, drawn again with replacement.

    The windows are resampled too, since that choice moves Linf more than sampling does.
    """
    sizes = search.counts.sum(axis=1)
    counts = rng.multinomial(np.ceil(sizes).astype(int), search.counts / sizes[:, None])
    aged = search.aged
    if aged is not None:
        age, length = aged
        picked = rng.integers(len(age), size=len(age))
        aged = age[picked], length[picked]
    windows = tuple(rng.choice(search.windows, len(search.windows)))
    return replace(search, counts=counts, aged=aged, windows=windows)


def _bootstrap(search: Search, seed: int, replicates: range) -> Array:
    """Each replicate has its own stream, so workers do not change the result."""
    streams = (np.random.default_rng([seed, i]) for i in replicates)
    return np.array([_best(_resampled(search, rng), rng) for rng in streams])


def by_score(search: Search, fish: Distribution, draws: int, seed: int, run: Parallel) -> Fit:
    if not search.peaks().weights.any():
        raise InputError(
            "The samples have no peaks. Give narrower bins, or more fish.", code="too-few-data"
        )
    best = _best(search, np.random.default_rng(seed))
    replicates = range(1, draws + 1)
    tasks = [(search, seed, replicates[i : i + _PER_TASK]) for i in range(0, draws, _PER_TASK)]
    workers = run.workers
    if workers is None and draws * len(search.times) < _QUICK:
        workers = 1
    curves = np.vstack([best, *in_order(_bootstrap, tasks, "Resamples", run.executor, workers)])
    failed = np.isnan(curves[:, 0])
    warnings = []
    if failed.any():
        finding = f"{failed.sum()} resamples had no peaks, and were left out."
        warnings.append(Caution("draws-left-out", finding))
    remedy = "The score barely sees the largest fish. Use the method cohorts, which does."
    return Fit(
        curves=curves[~failed],
        diagnostics={"sampler": "bootstrap", "ess": float(draws - failed.sum())},
        warnings=warnings,
        contradictions=longer_than(fish, best[0], remedy),
    )
