"""The mean length of the fish at or above Lc."""

from dataclasses import dataclass

import numpy as np

from lengthwise.models.backend import Tensor, namespace
from lengthwise.models.observation.observation import Observation
from lengthwise.models.observation.terms import Normal, Term
from lengthwise.models.part import Data, Stock
from lengthwise.models.population.equilibrium import mean_length
from lengthwise.models.population.spread import Catch
from lengthwise.models.population.structural_error import as_observed


@dataclass(frozen=True, kw_only=True)
class MeanLength(Observation):
    """`model_error` is the model's own, as a share of the mean."""

    lc: float
    mean_length: float
    se: float
    model_error: float

    def data(self) -> dict[str, Tensor]:
        return {
            "lc": self.lc,
            "observed_mean": self.mean_length,
            "se": self.se,
            "model_error": self.model_error,
        }

    def term(self, data: Data, stock: Stock) -> Normal:
        """Its mean is NaN for a life history whose fish never reach Lc."""
        fish = as_observed(stock)
        if "CV_Linf" in fish:
            mean = Catch(fish, fish["SL50"]).mean_length(data["lc"])
        else:
            mean = mean_length(fish, fish["F"] + fish["M"], data["lc"])
        mean = namespace(mean).where(fish["LAmax"] > data["least_lamax"], mean, np.nan)
        return Normal.of_length(data["observed_mean"], mean, data["se"], data["model_error"])

    def terms(self, data: Data, stock: Stock) -> dict[str, Term]:
        return {"mean_length": self.term(data, stock)}
