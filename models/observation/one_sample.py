"""An assessment from one sample: the stepwise chain as prior, and the sample's likelihood."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from lengthwise.models.backend import Array, Tensor
from lengthwise.models.latents import Latent, Share
from lengthwise.models.life_history.chain import Chain
from lengthwise.models.life_history.chain_model import add_chain, chain_data
from lengthwise.models.life_history.growth import Traits
from lengthwise.models.model_data import add_data, as_constants
from lengthwise.models.observation.terms import Normal, Term
from lengthwise.models.population.assumptions import Assumptions
from lengthwise.models.population.exploitation import fishing_mortality
from lengthwise.models.population.per_recruit import spawning_ratio

Data = Mapping[str, Tensor]


@dataclass(frozen=True, kw_only=True)
class Observation(ABC):
    """What was seen of a stock. Its methods take the numbers as `data`, which may be symbolic.

    A `stock` is a life history with its F, as draws or as PyMC variables.
    """

    exploitation_prior: tuple[float, float] = (1.0, 1.0)

    @abstractmethod
    def data(self) -> dict[str, Tensor]:
        """`reach` is a length that the oldest fish must pass."""
        a, b = self.exploitation_prior
        return {"exploitation_a": a, "exploitation_b": b}

    def latents(self, data: Data) -> dict[str, Latent]:
        """The free variables beyond the life history, and their priors."""
        return {"E": Share(data["exploitation_a"], data["exploitation_b"], by_rest=True)}

    def derived(self, data: Data, stock: Traits) -> dict[str, Tensor]:
        """What the likelihood needs of those variables."""
        return {"F": fishing_mortality(stock["E"], stock["M"])}

    def outcomes(self, data: Data, stock: Traits) -> dict[str, Tensor]:
        """What else the observation says of a stock."""
        return {}

    @abstractmethod
    def terms(self, data: Data, stock: Traits) -> dict[str, Term]:
        """The likelihood, by the name of each observed variable."""

    def with_latents(self, traits: Traits, free: Mapping[str, Array]) -> dict[str, Tensor]:
        """A whole stock, from draws of the life history and of each latent on its free scale."""
        data = self.data()
        stock = {**traits, **{k: x.value(free[k]) for k, x in self.latents(data).items()}}
        return stock | self.derived(data, stock)

    def from_prior(self, traits: Traits, size: int, rng: np.random.Generator) -> dict[str, Tensor]:
        priors = self.latents(self.data())
        return self.with_latents(traits, {k: x.draw_free(size, rng) for k, x in priors.items()})

    def log_likelihood(self, stock: Traits) -> Array:
        """Minus infinity for a stock that could not give the sample."""
        with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
            fit = sum(term.log_likelihood() for term in self.terms(self.data(), stock).values())
        return np.where(np.isfinite(fit), fit, -np.inf)


def status(assumed: Assumptions, stock: Traits) -> dict[str, Tensor]:
    """What follows from a life history and F."""
    f, m = stock["F"], stock["M"]
    return {"F": f, "Z": f + m, "F_M": f / m, "SPR": spawning_ratio(assumed, stock, f)}


def _add_variables(chain: Chain, seen: Observation, data: Data) -> tuple[Traits, dict[str, Term]]:
    import pymc as pm

    stock = add_chain(chain, data, reach=data["reach"])
    stock |= {name: prior.add(name) for name, prior in seen.latents(data).items()}
    stock |= {name: pm.Deterministic(name, x) for name, x in seen.derived(data, stock).items()}
    terms = seen.terms(data, stock)
    for name, term in terms.items():
        term.add(name)
    return stock, terms


def reusable_model(chain: Chain, seen: Observation) -> Any:
    """A `pm.Model` whose data can be those of any stock with the same structure."""
    import pymc as pm

    with pm.Model(check_bounds=False) as model:
        _add_variables(chain, seen, add_data(chain_data(chain) | seen.data()))
    return model


def own_model(chain: Chain, seen: Observation, assumed: Assumptions) -> Any:
    """The same `pm.Model` for this stock alone, with its status."""
    import pymc as pm

    with pm.Model(check_bounds=False) as model:
        data = as_constants(chain_data(chain, reusable=False) | seen.data())
        stock, terms = _add_variables(chain, seen, data)
        for name, value in (status(assumed, stock) | seen.outcomes(data, stock)).items():
            if name not in model.named_vars:
                pm.Deterministic(name, value)
        if isinstance(mean := terms.get("mean_length"), Normal):
            pm.Deterministic("Lbar", mean.mean)
    return model
