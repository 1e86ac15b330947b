"""The lengths of fish whose age or maturity is known."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from lengthwise.models.backend import Array, Tensor, with_last_axis
from lengthwise.models.latents import Latent, Positive
from lengthwise.models.life_history.biology import Biology
from lengthwise.models.life_history.chain import Chain
from lengthwise.models.life_history.chain_model import add_chain
from lengthwise.models.life_history.growth import length_at_age
from lengthwise.models.observation.observation import Observation
from lengthwise.models.observation.terms import Normal, Term, YesOrNo
from lengthwise.models.part import Data, Stock
from lengthwise.models.population.ogives import ogive_logit
from lengthwise.models.population.population import Population

T0_SD = 1.0

_SCATTER = Positive(log_median=math.log(0.1), log_sd=0.7)
_LEAST_SCATTER = 0.2  # The youngest fish scatter as if they were this share of Linf.


@dataclass(frozen=True, kw_only=True)
class AgesAndStages(Observation):
    """A fish that was not aged, or not staged, has NaN for that. Stages need a fitted ogive."""

    length: Array
    age: Array
    mature: Array
    in_results: bool = False

    @property
    def oldest(self) -> float:
        return float(np.nanmax(self.age, initial=0.0))

    def data(self) -> dict[str, Tensor]:
        aged = np.isfinite(self.age)
        staged = np.isfinite(self.mature)
        return {
            "ages": self.age[aged],
            "observed_length_at_age": self.length[aged],
            "staged_lengths": self.length[staged],
            "observed_stages": self.mature[staged].astype(int),
        }

    def priors(self, data: Data) -> dict[str, Latent]:
        return {"CV": _SCATTER}

    @property
    def reported(self) -> tuple[str, ...]:
        return ("CV",)

    def terms(self, data: Data, stock: Stock) -> dict[str, Term]:
        terms: dict[str, Term] = {}
        if np.isfinite(self.age).any():
            linf, k, t0, cv = (with_last_axis(stock[name]) for name in ("Linf", "K", "t0", "CV"))
            expected = length_at_age(data["ages"], linf, k, t0)
            scatter = cv * (expected**2 + (_LEAST_SCATTER * linf) ** 2) ** 0.5
            terms["length_at_age"] = Normal(data["observed_length_at_age"], expected, scatter)
        if np.isfinite(self.mature).any():
            lmat, l95 = (with_last_axis(stock[name]) for name in ("Lmat", "L95"))
            logit = ogive_logit(data["staged_lengths"], lmat, l95)
            terms["stages"] = YesOrNo(data["observed_stages"], logit)
        return terms


def local_model(chain: Chain, fish: AgesAndStages, biology: Biology) -> Any:
    """The unsampled `pm.Model` of these fish alone."""
    import pymc as pm

    data = fish.data()
    population = Population(biology, fits_ogive=True)
    with pm.Model(check_bounds=False) as model:
        stock = add_chain(chain, oldest_seen=fish.oldest)
        for name, prior in (fish.priors(data) | population.priors(data)).items():
            stock[name] = prior.add(name)
        stock["L95"] = pm.Deterministic("L95", population.derive(data, stock)["L95"])
        fish.add(data, stock)
    return model
