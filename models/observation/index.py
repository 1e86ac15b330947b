"""Indices of abundance: catch rates, or the results of surveys."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lengthwise.models.backend import Array, Tensor, namespace, positions
from lengthwise.models.latents import Latent, Several
from lengthwise.models.observation.catch import LEVEL
from lengthwise.models.observation.observation import Observation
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
class Indices(Observation):
    """All of them, end to end. `first_year` is the model's, and `gears` its number of gears."""

    series: Sequence[Index]
    first_year: int
    gears: int

    @cached_property
    def _data(self) -> dict[str, Tensor]:
        from scipy.linalg import block_diag

        series = self.series
        covariance = block_diag(*(index.covariance for index in series))
        rotation, sd = CorrelatedNormal.rotation_and_sd(covariance)
        own = np.repeat(np.arange(len(series)), [len(index.years) for index in series])
        same = own[:, None] == own
        averaging = same / same.sum(axis=1)
        logs = np.log(np.concatenate([index.values for index in series]))
        followed = [self.gears if index.gear is None else index.gear for index in series]
        return {
            "observed_log_index": logs,
            "index_rotation": rotation,
            "index_sd": sd,
            "index_rows": np.concatenate([index.years for index in series]) - self.first_year,
            "index_series": own,
            "index_centring": np.eye(len(own)) - averaging,
            "index_centres": averaging @ logs,
            "index_selection": np.eye(self.gears + 1)[followed],
            "index_exponents": np.array([index.exponent for index in series]),
        }

    def data(self) -> dict[str, Tensor]:
        return dict(self._data)

    def priors(self, data: Data) -> dict[str, Latent]:
        names = tuple(index.name for index in self.series)
        return {"index_level": Several(LEVEL, "index", names, data["index_exponents"].shape[0])}

    def derive(self, data: Data, stock: Stock) -> dict[str, Tensor]:
        at_age = stock["at_age"]
        xp = namespace(at_age.selected)
        curves = xp.stack([*at_age.by_gear, at_age.selected], axis=-2)
        weights = at_age.size[..., None, :] ** data["index_exponents"][:, None]
        each = (data["index_selection"] @ curves) * weights * at_age.counted[..., None, :]
        own = positions(data["index_series"])
        alive = at_age.fish.alive[..., positions(data["index_rows"]), :]
        logs = xp.log((alive * each[..., own, :]).sum(axis=-1) + NONE_LEFT)
        level = data["index_centres"] + stock["index_level"][..., own]
        return {"expected_log_index": logs @ data["index_centring"] + level}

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
