"""ELEFAN's score: how well yearly cohorts on one growth curve hit the peaks of length samples."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lengthwise.models.backend import Array
from lengthwise.models.life_history.growth import length_at_age, seasonal_age

PARAMETERS = ("Linf", "K", "t_anchor", "C", "ts")
_FOLLOWED = -np.log(0.05)  # Cohorts are followed to 95% of Linf, which takes this many 1/K.


def _restructured(counts: Array, window: int) -> Array:
    """One sample's peaks as positive scores and troughs as negative ones (Pauly & David 1981)."""
    scores = np.zeros(len(counts))
    if not (filled := np.flatnonzero(counts)).size:
        return scores
    counts = counts[filled[0] : filled[-1] + 1]
    ones = np.ones(window)
    nearby = np.convolve(np.pad(counts, window // 2), ones, "valid")
    ratio = np.divide(counts, nearby, out=np.zeros(len(counts)), where=counts > 0)
    excess = ratio / ratio.mean() - 1
    # A lone fish among empty bins is a poor peak, and the last bins are too thin to be troughs.
    empty = np.convolve(np.pad(counts, window // 2) == 0, ones, "valid")
    peaks = excess.clip(min=0) * 0.5**empty
    troughs = excess.clip(max=0)
    troughs[-2:] *= np.array([0.5, 0.0])[-len(counts) :]
    balance = peaks.sum() / -troughs.sum() if troughs.any() else 0.0
    scores[filled[0] : filled[-1] + 1] = peaks + balance * troughs * (counts > 0)
    return scores


@dataclass(frozen=True)
class Peaks:
    """Samples restructured with each of several windows.

    `scores` and `labels` are by (window, sample, bin), with an empty bin at each end. The bins of
    one peak share a label. `weights` are each window's share divided by its available sum of peaks.
    """

    edges: Array
    times: Array
    scores: Array
    labels: Array
    weights: Array

    @classmethod
    def of(cls, edges: Array, times: Array, counts: Array, windows: Sequence[int]) -> "Peaks":
        distinct, repeats = np.unique(windows, return_counts=True)
        densities = counts / np.diff(edges)
        restructured = [[_restructured(x, window) for x in densities] for window in distinct]
        scores: Array = np.pad(restructured, [(0, 0), (0, 0), (1, 1)])
        positive = scores.ravel() > 0
        starts = ~(positive & np.roll(positive, 1))
        tops = np.maximum.reduceat(scores.ravel(), np.flatnonzero(starts)).clip(min=0)
        available = np.bincount(np.flatnonzero(starts) // scores[0].size, tops)
        weights = repeats / len(windows) / np.where(available > 0, available, np.inf)
        return cls(edges, times, scores, starts.cumsum().reshape(scores.shape), weights)

    def explained(self, curves: Array) -> Array:
        """ESP/ASP, the explained share of the sum of peaks, for curves by (parameter, curve).

        A peak counts once, at its best bin that a cohort hits. A trough counts at every hit.
        """
        _, samples, bins = self.scores.shape
        cohorts = np.repeat(np.ceil(_FOLLOWED / curves[1]).astype(int), samples)
        pair = np.repeat(np.arange(len(cohorts)), cohorts)  # A pair is a curve and a sample.
        years = np.arange(len(pair)) - (cohorts.cumsum() - cohorts)[pair]
        linf, k, anchor, amplitude, ts = curves[..., None]
        youngest = seasonal_age((self.times - anchor) % 1, anchor, amplitude, ts).ravel()
        curve, sample = np.divmod(pair, samples)
        length = length_at_age(youngest[pair] + years, linf[curve, 0], k[curve, 0], 0.0)
        cell = sample * bins + np.searchsorted(self.edges, length, side="right")
        first = years == 0
        total = np.zeros(curves.shape[1])
        for scores, labels, weight in zip(self.scores, self.labels, self.weights, strict=True):
            score = scores.take(cell)
            label = labels.take(cell)
            # Cohorts are in order of length, so those in one peak are neighbours.
            again = np.flatnonzero((label[1:] == label[:-1]) & (score[1:] > 0) & ~first[1:]) + 1
            if again.size:
                run = np.flatnonzero(np.diff(again, prepend=-2) > 1)
                best = np.maximum.reduceat(score[again], run)
                score[again[run] - 1] = np.maximum(score[again[run] - 1], best)
                score[again] = 0
            total += weight * np.bincount(curve, score)
        return total


def fit_to_ages(linf: Array, k: Array, age: Array, length: Array) -> tuple[Array, Array]:
    """Each curve's best t0 for aged fish, and the share of their variance that it explains."""
    ages, group, fish = np.unique(age, return_inverse=True, return_counts=True)
    means = np.bincount(group, length) / fish
    linf = linf[:, None]
    decay = np.exp(-k[:, None] * (ages - ages[0]))
    # Length is linear in what is left to grow at the youngest age, so that has a closed form.
    to_grow = (fish * (linf - means) * decay).sum(axis=1) / (fish * decay**2).sum(axis=1)
    t0 = ages[0] + np.log(to_grow.clip(min=1e-9) / linf[:, 0]) / k
    misfit = fish * (means - length_at_age(ages, linf, k[:, None], t0[:, None])) ** 2
    within = np.sum((length - means[group]) ** 2)
    return t0, 1 - (within + misfit.sum(axis=1)) / np.sum((length - length.mean()) ** 2)
