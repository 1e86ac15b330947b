"""The papers' observation: one mean length, of the fish at or above Lc."""

import math
from dataclasses import dataclass

import numpy as np

from lengthwise.models.backend import Tensor, namespace
from lengthwise.models.life_history.growth import Traits
from lengthwise.models.observation.one_sample import Data, Observation
from lengthwise.models.observation.terms import Normal, Term
from lengthwise.models.population.equilibrium import mean_length


@dataclass(frozen=True, kw_only=True)
class MeanLength(Observation):
    lc: float
    mean_length: float
    se: float
    model_error: float

    @property
    def sd(self) -> float:
        return math.hypot(self.se, self.model_error * self.mean_length)

    def data(self) -> dict[str, Tensor]:
        own = {"lc": self.lc, "reach": self.lc, "observed_mean": self.mean_length, "sd": self.sd}
        return super().data() | own

    def expected(self, data: Data, stock: Traits) -> Tensor:
        """NaN for a life history whose fish never reach Lc."""
        found = mean_length(stock, stock["F"] + stock["M"], data["lc"])
        return namespace(found).where(stock["LAmax"] > data["reach"], found, np.nan)

    def terms(self, data: Data, stock: Traits) -> dict[str, Term]:
        return {
            "mean_length": Normal(data["observed_mean"], self.expected(data, stock), data["sd"])
        }
