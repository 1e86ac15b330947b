"""The mean-length assessment: the stepwise chain as prior, conditioned on one mean length."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from lengthwise.models.backend import Array, Tensor, normal_logpdf
from lengthwise.models.life_history.chain import Chain
from lengthwise.models.life_history.chain_model import add_chain, chain_data
from lengthwise.models.life_history.growth import Traits
from lengthwise.models.model_data import Alone, add_data
from lengthwise.models.population.equilibrium import mean_length, spawning_potential_ratio
from lengthwise.models.population.exploitation import draw_f, fishing_mortality


@dataclass(frozen=True)
class Fishery:
    """The observed mean length and the assumptions that link it to F and SPR."""

    lc: float
    mean_length: float
    se: float
    model_error: float
    exploitation_prior: tuple[float, float]
    weight_exponent: float
    age_limit: float

    @property
    def sd(self) -> float:
        return math.hypot(self.se, self.model_error * self.mean_length)

    def draw_f(self, m: Tensor, size: int, rng: np.random.Generator) -> Array:
        """F from its prior."""
        return draw_f(self.exploitation_prior, m, size, rng)

    def status(self, traits: Traits, f: Tensor) -> dict[str, Tensor]:
        """What follows from a life history and F."""
        spr = spawning_potential_ratio(traits, f, self.lc, self.weight_exponent, self.age_limit)
        return {"F": f, "Z": f + traits["M"], "F_M": f / traits["M"], "SPR": spr}

    def log_likelihood(self, traits: Traits, f: Array) -> Array:
        """Minus infinity for a life history whose fish never reach Lc."""
        with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
            expected = mean_length(traits, f + traits["M"], self.lc)
            fit = normal_logpdf(self.mean_length, expected, self.sd)
        return np.where((traits["LAmax"] > self.lc) & np.isfinite(fit), fit, -np.inf)


def assessment_data(chain: Chain, fishery: Fishery) -> dict[str, Tensor]:
    return chain_data(chain) | {
        "lc": fishery.lc,
        "observed_mean": Alone(fishery.mean_length),
        "observation_sd": fishery.sd,
        "exploitation_a": fishery.exploitation_prior[0],
        "exploitation_b": fishery.exploitation_prior[1],
    }


def assessment_model(chain: Chain, fishery: Fishery) -> Any:
    """The unsampled `pm.Model`."""
    import pymc as pm

    with pm.Model(check_bounds=False) as model:
        data = add_data(assessment_data(chain, fishery))
        traits = add_chain(chain, data, reach=data["lc"])
        exploitation = pm.Beta("E", data["exploitation_a"], data["exploitation_b"])
        f = fishing_mortality(exploitation, traits["M"])
        status = fishery.status(traits, f)
        for name in ("F", "Z", "SPR"):
            pm.Deterministic(name, status[name])
        expected = pm.Deterministic("Lbar", mean_length(traits, status["Z"], data["lc"]))
        pm.Normal("mean_length", expected, data["observation_sd"], observed=data["observed_mean"])
    return model
