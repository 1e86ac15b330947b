"""An assessment from one sample: the stepwise chain as prior, and the sample's likelihood."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from lengthwise.models.backend import Array, Tensor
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

    @property
    def structure(self) -> Hashable:
        """Equal for observations that differ only in their data."""
        return type(self).__name__, tuple(self.data())

    @abstractmethod
    def data(self) -> dict[str, Tensor]:
        """`reach` is a length that the oldest fish must pass."""
        a, b = self.exploitation_prior
        return {"exploitation_a": a, "exploitation_b": b}

    @abstractmethod
    def terms(self, data: Data, stock: Traits) -> dict[str, Term]:
        """The likelihood, by the name of each observed variable."""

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
    exploitation = pm.Beta("E", data["exploitation_a"], data["exploitation_b"])
    stock["F"] = pm.Deterministic("F", fishing_mortality(exploitation, stock["M"]))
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
        found = status(assumed, stock)
        for name in ("Z", "SPR"):
            pm.Deterministic(name, found[name])
        if isinstance(mean := terms.get("mean_length"), Normal):
            pm.Deterministic("Lbar", mean.mean)
    return model
