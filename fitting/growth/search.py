"""Finds the growth curve with the best ELEFAN score, on a grid or by differential evolution."""

from dataclasses import dataclass, replace

import numpy as np

from lengthwise.models.backend import Array
from lengthwise.models.life_history.growth import pauly_t0
from lengthwise.models.observation.elefan import Peaks, fit_to_ages

GRID = 40  # values of Linf and of K
_ANCHORS = 24
_AT_ONCE = 1200  # curves times samples


@dataclass(frozen=True)
class Search:
    edges: Array
    times: Array
    counts: Array
    windows: tuple[int, ...]  # the score is the mean over these
    method: str
    linf: tuple[float, float]
    k: tuple[float, float]
    season: tuple[float, float] | None  # C and ts; None to estimate them
    aged: tuple[Array, Array] | None  # ages and lengths

    def peaks(self) -> Peaks:
        return Peaks.of(self.edges, self.times, self.counts, self.windows)

    def score(self, peaks: Peaks, curves: Array) -> Array:
        parts = np.array_split(curves, -(-curves.shape[1] * len(self.times) // _AT_ONCE), axis=1)
        score = np.concatenate([peaks.explained(part) for part in parts])
        return score + (fit_to_ages(curves[0], curves[1], *self.aged)[1] if self.aged else 0)

    def _grid(self, peaks: Peaks, k: Array, season: tuple[float, float]) -> tuple[Array, Array]:
        """Curves by (parameter, Linf, K, anchor) and their scores, for K by (Linf, K)."""
        linf, anchors = np.linspace(*self.linf, GRID), np.arange(_ANCHORS) / _ANCHORS
        curves = np.array(np.broadcast_arrays(linf[:, None, None], k[..., None], anchors, *season))
        return curves, self.score(peaks, curves.reshape(5, -1)).reshape(curves.shape[1:])

    def surface(self, peaks: Peaks, season: tuple[float, float]) -> tuple[Array, Array]:
        return self._grid(peaks, np.geomspace(*self.k, GRID)[None], season)

    def _on_surface(self, peaks: Peaks) -> Array:
        """The ridge is narrower than a step of K, so a finer grid then follows it."""
        season = self.season or (0, 0)
        curves, scores = self.surface(peaks, season)
        ridge = curves[1, 0, scores.max(axis=2).argmax(axis=1), :1]
        finer = ridge * (self.k[1] / self.k[0]) ** (np.linspace(-1, 1, 11) / (GRID - 1))
        curves, scores = self._grid(peaks, finer.clip(*self.k), season)
        return curves.reshape(5, -1)[:, scores.argmax()]

    def _evolve(self, peaks: Peaks, rng: np.random.Generator) -> Array:
        from scipy.optimize import differential_evolution

        def curves(points: Array) -> Array:
            # Good curves lie along a ridge of constant K Linf^2, which is straight in logarithms.
            fixed = np.repeat(np.reshape(self.season or (), (-1, 1)), points.shape[1], axis=1)
            return np.vstack([np.exp(points[:2]), points[2:], fixed])

        found = differential_evolution(
            lambda points: -self.score(peaks, curves(points)),
            [np.log(self.linf), np.log(self.k), *[(0, 1)] * (1 if self.season else 3)],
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
        return curves(found.x[:, None])[:, 0]

    def best(self, rng: np.random.Generator) -> Array:
        """The best curve's parameters, its t0 and its score."""
        if not (peaks := self.peaks()).weights.any():
            return np.full(7, np.nan)
        curve = self._on_surface(peaks) if self.method == "surface" else self._evolve(peaks, rng)
        return self.completed(curve[:, None], peaks)[0]

    def completed(self, curves: Array, peaks: Peaks | None = None) -> Array:
        """A row for each curve, with its t0 and its score."""
        linf, k = curves[:2]
        t0 = pauly_t0(linf, k) if self.aged is None else fit_to_ages(linf, k, *self.aged)[0]
        return np.c_[curves.T, t0, self.score(peaks or self.peaks(), curves)]

    def resampled(self, rng: np.random.Generator) -> "Search":
        """With each sample's fish, and the aged fish, drawn again with replacement.

        The windows are resampled too, since that choice moves Linf more than sampling does.
        """
        sizes = self.counts.sum(axis=1)
        counts = rng.multinomial(np.ceil(sizes).astype(int), self.counts / sizes[:, None])
        aged = self.aged
        if aged is not None:
            index = rng.integers(len(aged[0]), size=len(aged[0]))
            aged = aged[0][index], aged[1][index]
        return replace(
            self,
            counts=counts,
            aged=aged,
            windows=tuple(rng.choice(self.windows, len(self.windows))),
        )


def bootstrap(search: Search, seed: int, replicates: range) -> Array:
    """Each replicate has its own stream, so workers do not change the result."""
    streams = (np.random.default_rng([seed, i]) for i in replicates)
    return np.array([search.resampled(rng).best(rng) for rng in streams])
