"""What is believed of growth before the lengths: a wide prior or a taxon's, and any aged fish."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lengthwise.models.backend import Array
from lengthwise.models.life_history.growth import Traits, length_at_age
from lengthwise.models.observation.cohorts import ANCHOR, COSINE, LINF, SINE, K
from lengthwise.models.observation.elefan import fit_to_ages

# Medians and log SDs. Linf is a multiple of the catch's Lmax, and SL50 of its median.
_LINF, _K, _Z_OVER_K = (1.05, 0.3), (0.35, 0.85), (2.3, 0.8)
_CV, _SPAWNING_SD, _SL50, _WIDTH = (0.08, 0.4), (0.12, 0.6), (0.8, 0.5), (0.25, 0.7)
_LIFETIMES = (6.0, 0.5)
_SEASON_SD, _FIXED = 0.3, 1e-3
_MOST_AGED = 500
_WALL = 0.01  # how sharply, in logarithms, the prior ends at the limits of Linf and K


def wide(lmax: float) -> tuple[Array, Array]:
    """The mean and covariance of ln Linf, ln K and ln Z."""
    medians, sds = np.transpose([_LINF, _K, _Z_OVER_K])
    sums = np.array([[1, 0, 0], [0, 1, 0], [0, 1, 1]])
    return sums @ np.log(medians * [lmax, 1, 1]), (sums * sds**2) @ sums.T


def stepwise(traits: Traits) -> tuple[Array, Array]:
    """With F / Z uniform, ln Z/M is a standard exponential."""
    logs = np.log([traits[name] for name in ("Linf", "K", "M")])
    fishing = np.array([0, 0, 1])
    return logs.mean(axis=1) + fishing, np.cov(logs) + np.diag(fishing)


@dataclass(frozen=True)
class Prior:
    centre: Array
    whitening: Array
    limits: Array  # logarithms, by (Linf or K, end)
    aged: tuple[Array, Array] | None

    @classmethod
    def of(
        cls,
        rates: tuple[Array, Array],
        median_length: float,
        season: tuple[float, float] | None,
        limits: Array,
        aged: tuple[Array, Array] | None,
    ) -> "Prior":
        amplitude, ts = season or (0, 0)
        phase = amplitude * np.exp(2j * np.pi * ts)
        medians, sds = np.transpose([_CV, _SPAWNING_SD, _SL50, _WIDTH, _LIFETIMES])
        others = np.log(medians * [1, 1, median_length, 1, 1])
        centre = np.r_[rates[0], 0, phase.real, phase.imag, others]
        centre[[LINF, K]] = centre[[LINF, K]].clip(*np.log(limits).T)
        whitening = np.diag(np.r_[np.zeros(SINE + 1), 1 / sds])
        whitening[:ANCHOR, :ANCHOR] = np.linalg.inv(np.linalg.cholesky(rates[1]))
        whitening[[COSINE, SINE], [COSINE, SINE]] = 1 / (_SEASON_SD if season is None else _FIXED)
        return cls(centre, whitening, np.log(limits), aged)

    def __call__(self, shared: Array) -> Array:
        """Standard normal residuals, for points by (parameter, point)."""
        growth = shared[[LINF, K]]
        outside = growth - growth.clip(self.limits[:, :1], self.limits[:, 1:])
        parts = [self.whitening @ (shared - self.centre[:, None]), outside / _WALL]
        if self.aged:
            parts.append(self._misfit_of_ages(*np.exp(growth)))
        return np.vstack(parts)

    def _misfit_of_ages(self, linf: Array, k: Array) -> Array:
        """With the best t0 for each curve."""
        assert self.aged is not None
        age, length = self.aged
        t0 = fit_to_ages(linf, k, age, length)[0]
        return (length[:, None] - length_at_age(age[:, None], linf, k, t0)) / self._scatter

    @cached_property
    def _scatter(self) -> float:
        """Of the aged fish around their own best curve. They count as `_MOST_AGED` at most."""
        assert self.aged is not None
        linf, k = np.meshgrid(*(np.exp(np.linspace(low, high, 40)) for low, high in self.limits))
        explained = fit_to_ages(linf.ravel(), k.ravel(), *self.aged)[1].max()
        length = self.aged[1]
        return np.sqrt(max(1 - explained, 1e-3) * length.var() * max(len(length) / _MOST_AGED, 1))
