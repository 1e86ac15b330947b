"""The assessment model: a life history, fishing, a population, selection and some observations.

The same parts give NumPy's draws and weights, and the PyMC model.
"""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from lengthwise.models.backend import Array, Tensor, take
from lengthwise.models.latents import Latent, Several
from lengthwise.models.life_history.chain import Chain, Drawn
from lengthwise.models.life_history.chain_model import chain_data
from lengthwise.models.model_data import add_data, as_constants
from lengthwise.models.observation.largest_fish import unfished_lmax
from lengthwise.models.observation.mean_length import MeanLength
from lengthwise.models.observation.observation import Comparison, Observation
from lengthwise.models.part import Data, Part, Stock
from lengthwise.models.population import catch_walk
from lengthwise.models.population.assumptions import Assumptions
from lengthwise.models.population.fishing import Fishing, FishingByYear
from lengthwise.models.population.fishing_history import FishingHistory
from lengthwise.models.population.per_recruit import spawning_ratio
from lengthwise.models.population.population import Population
from lengthwise.models.population.through_time import ThroughTime

_DRAWS_AT_ONCE = 100  # Numbers by year and age are too large to hold for every draw.


@dataclass(frozen=True, kw_only=True)
class AssessmentModel:
    """`assumed` says how SPR follows from a stock.

    Where `lmax_is_outcome`, no Lmax set the life history, and results give the Lmax that the gear
    would find with no fishing. Without `dynamics`, the population is at equilibrium.
    """

    life_history: Chain | Drawn
    fishing: Fishing
    population: Population
    selectivity: Part
    observations: Sequence[Observation]
    assumed: Assumptions
    lmax_is_outcome: bool = False
    dynamics: ThroughTime | None = None

    @property
    def _parts_after_f(self) -> list[Part]:
        through_time = [self.dynamics] if self.dynamics else []
        return [self.population, self.selectivity, *through_time, *self.observations]

    @property
    def _parts(self) -> list[Part]:
        return [self.fishing, *self._parts_after_f]

    @property
    def years(self) -> Array | None:
        """Those that have an F of their own, if F goes by year."""
        fishing = self.fishing
        return fishing.years if isinstance(fishing, FishingByYear | FishingHistory) else None

    @property
    def structure(self) -> Hashable:
        return tuple(part.structure for part in self._parts)

    @property
    def reported(self) -> list[str]:
        """The variables that a result keeps, besides the life history, F and SPR."""
        parts = [self.selectivity, self.population, *self._parts]
        return list(dict.fromkeys(name for part in parts for name in part.reported))

    @cached_property
    def data(self) -> Data:
        data = {name: value for part in self._parts for name, value in part.data().items()}
        return data | {"least_lamax": max(x.least_lamax for x in self.observations)}

    @cached_property
    def priors(self) -> Mapping[str, Latent]:
        """Of the free variables besides the life history, with one F."""
        return {name: x for part in self._parts for name, x in part.priors(self.data).items()}

    @property
    def sampled(self) -> list[str]:
        """The variables of a trace, besides the life history, from which all others follow."""
        free = {name: None for part in self._parts_after_f for name in part.priors(self.data)}
        return [*self.fishing.sampled, *free]

    @property
    def only_f_is_free(self) -> bool:
        return len(self.priors) == 1

    def _derived(self, draws: Stock) -> dict[str, Tensor]:
        stock = dict(draws)
        for part in self._parts_after_f:
            stock |= part.derive(self.data, stock)
        return stock

    def completed(self, draws: Stock) -> dict[str, Tensor]:
        """With all that follows from draws of the life history and of the `sampled` variables."""
        if self.dynamics is None:
            return self._derived(draws)
        blocks = []
        for start in range(0, len(draws["F_by_year"]), _DRAWS_AT_ONCE):
            blocks.append(self._derived(take(draws, slice(start, start + _DRAWS_AT_ONCE))))
            del blocks[-1]["at_age"]
        return {
            name: np.concatenate([block[name] for block in blocks]) if np.ndim(first) else first
            for name, first in blocks[0].items()
        }

    def draw_free(self, size: int, rng: np.random.Generator) -> Array:
        """The variables that have `priors`, on their free scales, by (variable, draw)."""
        return np.vstack([prior.draw_free(size, rng) for prior in self.priors.values()])

    def _by_name(self, free: Array) -> dict[str, Array]:
        by_name = {}
        row = 0
        for name, prior in self.priors.items():
            count = len(prior.labels) if isinstance(prior, Several) else 1
            by_name[name] = free[row : row + count] if isinstance(prior, Several) else free[row]
            row += count
        return by_name

    def log_prior(self, free: Array) -> Array:
        """The log density of what `draw_free` gives."""
        densities = [self.priors[name].log_density(x) for name, x in self._by_name(free).items()]
        return np.sum(densities, axis=0)

    def _with_values(self, traits: Stock, free: Array) -> dict[str, Tensor]:
        stock = dict(traits)
        for name, values in self._by_name(free).items():
            stock[name] = self.priors[name].value(values)
        return stock | self.fishing.derive(self.data, stock)

    def with_free(self, traits: Stock, free: Array) -> dict[str, Tensor]:
        """Whole stocks, from life histories and the other variables as `draw_free` gives them."""
        return self.completed(self._with_values(traits, free))

    def from_prior(
        self, traits: Stock, size: int, rng: np.random.Generator, by_year: bool = False
    ) -> dict[str, Tensor]:
        """Whole stocks with these life histories. They have one F, unless `by_year`."""
        if self.only_f_is_free:  # It is quicker to draw F than to go by way of its free scale.
            stock = {**traits, "F": self.fishing.draw_f(traits["M"], size, rng)}
        else:
            stock = self._with_values(traits, self.draw_free(size, rng))
        if by_year:
            stock |= self.fishing.over_years(stock["F"], rng)
        return self.completed(stock)

    def log_likelihood(self, draws: Stock) -> Array:
        """Minus infinity for a stock that could not give the observations."""
        with np.errstate(all="ignore"):
            total = sum(x.log_likelihood(self.data, draws) for x in self.observations)
        return np.where(np.isfinite(total), total, -np.inf)

    def compare(self, draws: Stock, rng: np.random.Generator) -> dict[str, Comparison]:
        """Each observed variable against the draws."""
        compared: dict[str, Comparison] = {}
        for observation in self.observations:
            if observation.in_results:
                compared |= observation.compare(self.data, draws, rng)
        return compared

    def status(self, stock: Stock) -> dict[str, Tensor]:
        """F, Z, F/M and SPR. Where F goes by year, they are the last year's."""
        f = stock["F"] if self.years is None else stock["F_by_year"][..., -1]
        spr = spawning_ratio(self.assumed, stock, f)
        return {"F": f, "Z": f + stock["M"], "F_M": f / stock["M"], "SPR": spr}

    def outcomes(self, stock: Stock) -> dict[str, Tensor]:
        return {"Lmax": unfished_lmax(stock)} if self.lmax_is_outcome else {}

    def _add_variables(self, data: Data, labelled: bool) -> dict[str, Tensor]:
        import pymc as pm

        stock = self.fishing.add_stock(self.life_history, data)
        for part in self._parts_after_f:
            for name, prior in part.priors(data).items():
                if name not in stock:  # Two observations may share a variable.
                    stock[name] = prior.add(name)
            stock |= part.derive(data, stock)
        if self.dynamics:
            pm.Potential("catch_walk", catch_walk.log_weight(stock, data))
        for i, observation in enumerate(self.observations):
            if self.dynamics and not labelled:
                # PyMC would project the stock anew for each observed variable.
                pm.Potential(f"likelihood_{i}", observation.log_likelihood(data, stock).sum())
            else:
                observation.add(data, stock, labelled)
        stock.pop("at_age", None)
        return stock

    @property
    def data_for_nuts(self) -> dict[str, Tensor]:
        return {**chain_data(self.life_history), **self.data}

    def reusable_pymc(self) -> Any:
        """A `pm.Model` that takes the `data_for_nuts` of any model with the same structure."""
        import pymc as pm

        with pm.Model(check_bounds=False) as model:
            stock = self._add_variables(add_data(self.data_for_nuts), labelled=False)
            _name(model, {name: stock[name] for name in self.fishing.sampled})
        return model

    def labelled_pymc(self) -> Any:
        """The same `pm.Model` for a user, with named dimensions and all that is reported."""
        import pymc as pm

        values = {**chain_data(self.life_history, reusable=False), **self.data}
        with pm.Model(check_bounds=False) as model:
            data = as_constants(values)
            data |= {k: pm.Data(k, x) for k, x in values.items() if k.startswith("observed_")}
            for prior in self.priors.values():
                if isinstance(prior, Several):
                    model.add_coord(prior.dimension, prior.labels)
            stock = self._add_variables(data, labelled=True)
            if self.years is not None:
                model.add_coord("year", self.years)
                pm.Deterministic("F_by_year", stock["F_by_year"], dims="year")
            reported = {name: stock[name] for name in self.reported if name in stock}
            _name(model, reported | self.status(stock) | self.outcomes(stock))
            for observation in self.observations:
                if isinstance(observation, MeanLength):
                    pm.Deterministic("Lbar", observation.term(data, stock).mean)
        return model


def _name(model: Any, values: Mapping[str, Tensor]) -> None:
    """Records those of these values that the model has no variable for."""
    import pymc as pm

    for name, value in values.items():
        if name not in model.named_vars:
            dimension = name.rpartition("_by_")[2]
            pm.Deterministic(name, value, dims=dimension if dimension in model.coords else None)
