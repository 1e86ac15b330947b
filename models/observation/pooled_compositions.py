"""Compositions in several years, whose errors last: their pooled shape, and each year's shift.

However many years there are, their pooled counts are worth no more than one sample, and they alone
say how hard the stock is fished. Each year then adds one number, the mean of a score that rises
with length, which says how its F differs from the other years'. A year's finer shape is not used:
on real stocks it follows recruits and selection, and a model that reads it as F is sure and wrong.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from lengthwise.models.backend import Array, Tensor
from lengthwise.models.observation.compositions import USUAL_EFFECTIVE, Compositions
from lengthwise.models.observation.lasting_errors import (
    LASTING_SHARE,
    decorrelated,
    lasting_correlation,
)
from lengthwise.models.observation.observation import Comparison
from lengthwise.models.observation.terms import Counts, Normal, Term, draw_fish
from lengthwise.models.part import Data, Stock


def _scores(pooled: Array) -> Array:
    """Each bin's normal score, scaled so that the pooled fish have a mean of 0 and an SD of 1."""
    shares = pooled / pooled.sum()
    scores = ndtri(np.clip(shares.cumsum() - shares / 2, 0.001, 0.999))
    scores -= shares @ scores
    return scores / (np.sqrt(shares @ scores**2) or 1.0)


def _dirichlet(expected: Array, rng: np.random.Generator) -> Array:
    varied = rng.standard_gamma(expected) + 1e-100
    return varied / varied.sum(axis=-1, keepdims=True)


@dataclass(frozen=True, kw_only=True)
class PooledCompositions(Compositions):
    """`Neff` sizes the yearly errors in the mean score, as those of a sample of so many fish."""

    @cached_property
    def _summaries(self) -> dict[str, Array]:
        from scipy.linalg import block_diag, helmert

        fish = self.counts.sum(axis=2)
        shares = self.counts / np.maximum(fish, 1e-300)[..., None]
        effective = fish / (1 + fish / USUAL_EFFECTIVE)
        pooled = (effective[..., None] * shares).sum(axis=1)
        scores = np.repeat([_scores(of_gear) for of_gear in pooled], len(self.years), axis=0)
        combinations = []
        variances: list[float] = []
        for by_year in fish:
            sampled = by_year > 0
            rows = np.zeros((sampled.sum() - 1, len(by_year)))
            if len(rows):
                rows[:, sampled], of_rows = decorrelated(
                    self.years[sampled], 1 / by_year[sampled], helmert(sampled.sum())
                )
                variances.extend(of_rows)
            combinations.append(rows)
        contrasts = block_diag(*combinations)
        return {
            "observed_pooled": pooled,
            "observed_shifts": contrasts @ (shares.reshape(scores.shape) * scores).sum(axis=1),
            "pooling": block_diag(*(effective / effective.sum(axis=1, keepdims=True))),
            "scores": scores,
            "year_contrasts": contrasts,
            "shift_variances": np.array(variances),
        }

    def data(self) -> dict[str, Tensor]:
        data = super().data() | self._summaries
        # The years say too little of each F for the sampler to need this guide.
        del data["z_precision"], data["observed_counts"]
        return data

    def _count_terms(self, data: Data, shares: Tensor, effective: Tensor) -> dict[str, Term]:
        pooled = Counts(data["observed_pooled"], data["pooling"] @ shares, data["most_effective"])
        shifts = (shares * data["scores"]).sum(axis=-1) @ data["year_contrasts"].T
        sd = (data["shift_variances"] + 1 / effective[..., None]) ** 0.5
        return {"pooled_counts": pooled, "shifts": Normal(data["observed_shifts"], shifts, sd)}

    def _pymc_coords(self) -> dict[str, Array]:
        return {"of_gear": np.array(self.gears.names or ["all"]), "lower": self.coords["lower"]}

    @property
    def _labels(self) -> list[str]:
        """Of the pointwise log likelihood."""
        gears = [f"{name} " for name in self.gears.names] or [""]
        bins = [f"{gear}from {x:.0f} mm" for gear in gears for x in self.coords["lower"]]
        return bins + [f"shift {i + 1}" for i in range(len(self._summaries["observed_shifts"]))]

    def _compared(
        self, data: Data, shares: Array, effective: Array, rng: np.random.Generator
    ) -> tuple[Array, Array]:
        """The replicates are of every year's counts, with new errors of each kind."""
        pooled, shifts = self._count_terms(data, shares, effective).values()
        pointwise = np.hstack([pooled.pointwise().reshape(len(shares), -1), shifts.pointwise()])
        by_year = self._with_yearly_errors(data, shares, effective, rng)
        # The yearly errors are departures from the pooled shares, which have an error of their own.
        with_error = _dirichlet(data["most_effective"] * (data["pooling"] @ shares), rng)
        lasting = with_error / (data["pooling"] @ by_year)
        by_year *= np.repeat(lasting, len(self.years), axis=1)
        by_year /= by_year.sum(axis=-1, keepdims=True)
        return draw_fish(by_year, self.counts.sum(axis=2).ravel(), rng), pointwise

    def _with_yearly_errors(
        self, data: Data, shares: Array, effective: Array, rng: np.random.Generator
    ) -> Array:
        shifts = rng.multivariate_normal(
            np.zeros(len(self.years)),
            LASTING_SHARE * lasting_correlation(self.years),
            (len(shares), len(self.counts)),
            method="cholesky",
        ).reshape(len(shares), -1, 1)
        effective = effective[:, None, None]
        shifted = shares * np.exp(np.clip(shifts / effective**0.5, -5, 5) * data["scores"])
        shifted /= shifted.sum(axis=-1, keepdims=True)
        return _dirichlet(effective / (1 - LASTING_SHARE) * shifted, rng)

    def compare(self, data: Data, draws: Stock, rng: np.random.Generator) -> dict[str, Comparison]:
        counts = super().compare(data, draws, rng)["counts"]
        return {"counts": counts._replace(labels=self._labels)}
