"""Dated samples, where to search for their growth curve, and any curve's ELEFAN score."""

import math
from dataclasses import dataclass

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
        blocks = math.ceil(curves.shape[1] * len(self.times) / _AT_ONCE)
        parts = np.array_split(curves, blocks, axis=1)
        score = np.concatenate([peaks.explained(part) for part in parts])
        return score + (fit_to_ages(curves[0], curves[1], *self.aged)[1] if self.aged else 0)

    def grid(self, peaks: Peaks, k: Array, season: tuple[float, float]) -> tuple[Array, Array]:
        """Curves by (parameter, Linf, K, anchor) and their scores, for K by (Linf, K)."""
        linf = np.linspace(*self.linf, GRID)
        anchors = np.arange(_ANCHORS) / _ANCHORS
        curves = np.array(np.broadcast_arrays(linf[:, None, None], k[..., None], anchors, *season))
        return curves, self.score(peaks, curves.reshape(5, -1)).reshape(curves.shape[1:])

    def surface(self, peaks: Peaks, season: tuple[float, float]) -> tuple[Array, Array]:
        return self.grid(peaks, np.geomspace(*self.k, GRID)[None], season)

    def completed(self, curves: Array, peaks: Peaks | None = None) -> Array:
        """A row for each curve, with its t0 and its score."""
        linf, k = curves[:2]
        t0 = pauly_t0(linf, k) if self.aged is None else fit_to_ages(linf, k, *self.aged)[0]
        return np.c_[curves.T, t0, self.score(peaks or self.peaks(), curves)]
