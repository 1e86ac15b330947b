"""The papers' observation: one mean length, of the fish at or above Lc."""

from dataclasses import dataclass

import numpy as np

from lengthwise.models.backend import Tensor, namespace
from lengthwise.models.life_history.growth import Traits
from lengthwise.models.observation.one_sample import Data, Observation
from lengthwise.models.observation.terms import Normal, Term
from lengthwise.models.population.equilibrium import mean_length
from lengthwise.models.population.exploitation import draw_f
from lengthwise.models.population.spread import Catch


@dataclass(frozen=True, kw_only=True)
class MeanLength(Observation):
    lc: float
    mean_length: float
    se: float
    model_error: float
    cv_linf: float = 0.0

    def data(self) -> dict[str, Tensor]:
        own = {"lc": self.lc, "observed_mean": self.mean_length, "se": self.se}
        own |= {"model_error": self.model_error, "reach": self.lc / (1 + 3 * self.cv_linf)}
        return super().data() | own | ({"cv_linf": self.cv_linf} if self.cv_linf else {})

    def from_prior(self, traits: Traits, size: int, rng: np.random.Generator) -> dict[str, Tensor]:
        """More quickly than by way of a free scale."""
        return {**traits, "F": draw_f(self.exploitation_prior, traits["M"], size, rng)}

    def term(self, data: Data, stock: Traits) -> Normal:
        """Its mean is NaN for a life history whose fish never reach Lc."""
        lc = data["lc"]
        if self.cv_linf:
            mean = Catch({**stock, "CV_Linf": data["cv_linf"]}, lc).mean_length(lc)
        else:
            mean = mean_length(stock, stock["F"] + stock["M"], lc)
        mean = namespace(mean).where(stock["LAmax"] > data["reach"], mean, np.nan)
        return Normal.of_length(data["observed_mean"], mean, data["se"], data["model_error"])

    def terms(self, data: Data, stock: Traits) -> dict[str, Term]:
        return {"mean_length": self.term(data, stock)}
