"""Indices of abundance: catch rates, or the results of surveys."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from lengthwise.models.backend import Array, Tensor, namespace
from lengthwise.models.latents import Latent, Several
from lengthwise.models.observation.catch import LEVEL
from lengthwise.models.observation.observation import Series
from lengthwise.models.observation.terms import CorrelatedNormal, Term
from lengthwise.models.part import Data, Stock
from lengthwise.models.population.catch_walk import NONE_LEFT

_DRIFT = 0.03  # This is the SD of a year's change in log catchability.


@dataclass(frozen=True, kw_only=True)
class Index:
    """It follows the fish that one `gear` selects, or else those that the whole fishery does.

    `exponent` is that of weight on length, or zero for an index of numbers.
    """

    name: str
    years: Array
    values: Array
    log_sd: Array
    exponent: float
    gear: int | None = None

    @property
    def covariance(self) -> Array:
        """Of its log errors. Catchability drifts around its mean, which is estimated."""
        since = self.years - self.years[0]
        centring = np.eye(len(since)) - 1 / len(since)
        drift = centring @ np.minimum.outer(since, since) @ centring
        return np.diag(self.log_sd**2) + _DRIFT**2 * drift


@dataclass(frozen=True, kw_only=True)
class Indices(Series):
    """All of them, end to end."""

    series: Sequence[Index]
    years: Array = field(init=False)

    def __post_init__(self) -> None:
        years = [year for index in self.series for year in index.years]
        object.__setattr__(self, "years", np.array(years, int))

    def data(self) -> dict[str, Tensor]:
        from scipy.linalg import block_diag

        covariance = block_diag(*(index.covariance for index in self.series))
        rotation, sd = CorrelatedNormal.rotation_and_sd(covariance)
        logs = np.log(np.concatenate([index.values for index in self.series]))
        return {"observed_log_index": logs, "index_rotation": rotation, "index_sd": sd}

    def priors(self, data: Data) -> dict[str, Latent]:
        return {"index_level": Several(LEVEL, "index", tuple(index.name for index in self.series))}

    def derive(self, data: Data, stock: Stock) -> dict[str, Tensor]:
        at_age = stock["at_age"]
        xp = namespace(at_age.selected)
        expected = []
        for i, index in enumerate(self.series):
            selected = at_age.selected if index.gear is None else at_age.by_gear[index.gear]
            followed = at_age.total(selected * at_age.each(index.exponent))
            logs = at_age.in_years(xp.log(followed + NONE_LEFT), index.years)
            level = np.log(index.values).mean() + stock["index_level"][..., i : i + 1]
            expected.append(logs - logs.mean(axis=-1, keepdims=True) + level)
        return {"expected_log_index": xp.concatenate(expected, axis=-1)}

    def until(self, year: int) -> Self:
        """An index that is left with under two years says nothing."""
        series = []
        for index in self.series:
            if (kept := index.years <= year).sum() > 1:
                cut = {name: getattr(index, name)[kept] for name in ("years", "values", "log_sd")}
                series.append(replace(index, **cut))
        return replace(self, series=series)

    @property
    def coords(self) -> dict[str, Array]:
        labels = [f"{index.name} {year}" for index in self.series for year in index.years]
        return {"index_value": np.array(labels)}

    @property
    def labels(self) -> list[str]:
        return [f"index: {label}" for label in self.coords["index_value"]]

    def terms(self, data: Data, stock: Stock) -> dict[str, Term]:
        term = CorrelatedNormal(
            observed=data["observed_log_index"],
            mean=stock["expected_log_index"],
            rotation=data["index_rotation"],
            sd=data["index_sd"],
        )
        return {"log_index": term}
