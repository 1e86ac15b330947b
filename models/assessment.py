"""The assessment model: a life history, fishing, a population, selection and some observations.

The same parts give NumPy's draws and weights, and the PyMC model.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from lengthwise.models.backend import Array, Tensor, take
from lengthwise.models.latents import Latent, Several
from lengthwise.models.life_history.chain import Chain, Prior
from lengthwise.models.life_history.chain_model import add_chain
from lengthwise.models.life_history.transport import Smooth
from lengthwise.models.model_data import add_dimension, as_constants
from lengthwise.models.observation.catch import Catch
from lengthwise.models.observation.largest_fish import unfished_lmax
from lengthwise.models.observation.mean_length import MeanLength
from lengthwise.models.observation.observation import Comparison, Observation, Series
from lengthwise.models.part import Data, Part, Stock
from lengthwise.models.population import catch_walk
from lengthwise.models.population.assumptions import Assumptions
from lengthwise.models.population.fishing import Fishing
from lengthwise.models.population.per_recruit import spawning_ratio
from lengthwise.models.population.population import Population
from lengthwise.models.population.structural_error import StructuralError
from lengthwise.models.population.through_time import ThroughTime

DRAWS_AT_ONCE = 100  # Numbers by year and age are too large to hold for every draw.


@dataclass(frozen=True, kw_only=True)
class AssessmentModel:
    """`assumed` says how SPR follows from a stock.

    Where `lmax_is_outcome`, no Lmax set the life history, and results give the Lmax that the gear
    would find with no fishing. Without `dynamics`, the population is at equilibrium. If there is a
    `smooth` form of the life history, the fit takes that in its place.
    """

    life_history: Prior
    fishing: Fishing
    population: Population
    selectivity: Part
    observations: Sequence[Observation]
    assumed: Assumptions
    lmax_is_outcome: bool = False
    structural_error: StructuralError | None = None
    dynamics: ThroughTime | None = None
    smooth: Smooth | None = None

    @property
    def _parts_after_f(self) -> list[Part]:
        parts = [self.population, self.structural_error, self.selectivity, self.dynamics]
        return [*filter(None, parts), *self.observations]

    @property
    def _parts(self) -> list[Part]:
        return [self.fishing, *self._parts_after_f]

    @property
    def has_catch(self) -> bool:
        return any(isinstance(observation, Catch) for observation in self.observations)

    def with_structural_error(self, may_hide_a_dome: bool = True) -> Self:
        """The model of a real stock, from that of an ideal one."""
        return replace(
            self,
            structural_error=StructuralError(
                self.population.biology, may_hide_a_dome, through_time=self.dynamics is not None
            ),
            dynamics=self.dynamics and self.dynamics.with_structural_error(),
            observations=[x.with_structural_error() for x in self.observations],
        )

    def until(self, year: int) -> Self:
        """The model of a history that has no data after this year."""
        assert self.dynamics
        series = [x.until(year) for x in self.observations if isinstance(x, Series)]
        series = [x for x in series if len(x.years)]
        years = range(self.fishing.years[0], max(x.years.max() for x in series) + 1)
        others = [x for x in self.observations if not isinstance(x, Series)]
        return replace(
            self,
            fishing=replace(self.fishing, years=years),
            dynamics=replace(self.dynamics, years=years),
            observations=[*series, *others],
        )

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
        """Of the free variables besides the life history."""
        return {name: x for part in self._parts for name, x in part.priors(self.data).items()}

    @property
    def sampled(self) -> list[str]:
        """The variables of a trace, besides the life history, from which all others follow."""
        free = {name: None for part in self._parts_after_f for name in part.priors(self.data)}
        return [*self.fishing.sampled, *free]

    @property
    def only_f_is_free(self) -> bool:
        return len(self.priors) == 1

    def derived(self, draws: Stock) -> dict[str, Tensor]:
        """With all that the likelihood needs, from the life history and the `sampled` variables."""
        stock = dict(draws)
        for part in self._parts_after_f:
            stock |= part.derive(self.data, stock)
        return stock

    def _described(self, data: Data, stock: Stock) -> dict[str, Tensor]:
        described = dict(stock)
        for part in self._parts:
            described |= part.describe(data, stock)
        described.pop("at_age", None)
        return described

    def completed(self, draws: Stock) -> dict[str, Tensor]:
        """With all that a result reports, too."""
        if self.dynamics is None:
            return self._described(self.data, self.derived(draws))
        blocks = [
            self._described(self.data, self.derived(take(draws, slice(x, x + DRAWS_AT_ONCE))))
            for x in range(0, len(draws["F_by_year"]), DRAWS_AT_ONCE)
        ]
        return {
            name: np.concatenate([block[name] for block in blocks]) if np.ndim(first) else first
            for name, first in blocks[0].items()
        }

    def draw_free(self, size: int, rng: np.random.Generator) -> Array:
        """The variables that have `priors`, on their free scales, by (variable, draw)."""
        return np.vstack([prior.draw_free(size, rng) for prior in self.priors.values()])

    def by_name(self, rows: Array) -> dict[str, Array]:
        """From an array by (variable, draw)."""
        by_name = {}
        row = 0
        for name, prior in self.priors.items():
            count = len(prior.labels) if isinstance(prior, Several) else 1
            by_name[name] = rows[row : row + count] if isinstance(prior, Several) else rows[row]
            row += count
        return by_name

    def log_prior(self, free: Array) -> Array:
        """The log density of what `draw_free` gives."""
        densities = [self.priors[name].log_density(x) for name, x in self.by_name(free).items()]
        return np.sum(densities, axis=0)

    def with_free(self, traits: Stock, free: Array) -> dict[str, Tensor]:
        """Whole stocks, from life histories and the other variables as `draw_free` gives them."""
        values = {name: self.priors[name].value(x) for name, x in self.by_name(free).items()}
        stock = {**traits, **values}
        return self.completed(stock | self.fishing.derive(self.data, stock))

    def from_prior(self, traits: Stock, size: int, rng: np.random.Generator) -> dict[str, Tensor]:
        """Whole stocks with these life histories."""
        if self.only_f_is_free:  # It is quicker to draw F than to go by way of its free scale.
            return self.completed({**traits, "F": self.fishing.draw_f(traits["M"], size, rng)})
        return self.with_free(traits, self.draw_free(size, rng))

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
        """F, Z, F/M and SPR. Through time, they are the last year's."""
        f = stock["F_by_year"][..., -1] if self.dynamics else stock["F"]
        spr = spawning_ratio(self.assumed, stock, f)
        return {"F": f, "Z": f + stock["M"], "F_M": f / stock["M"], "SPR": spr}

    def outcomes(self, stock: Stock) -> dict[str, Tensor]:
        return {"Lmax": unfished_lmax(stock)} if self.lmax_is_outcome else {}

    def _add_life_history(self) -> dict[str, Tensor]:
        if self.smooth:
            return self.smooth.add()
        assert isinstance(self.life_history, Chain)
        return add_chain(self.life_history, least_lamax=self.data["least_lamax"])

    def add(self, life_history: Stock) -> None:
        """Adds all else to the current PyMC model, and names whatever a result reports."""
        import pymc as pm

        data = as_constants(self.data)
        data |= {k: pm.Data(k, x) for k, x in self.data.items() if k.startswith("observed_")}
        stock = dict(life_history)
        for part in self._parts:
            for name, prior in part.priors(data).items():
                if name not in stock:  # Two observations may share a variable.
                    stock[name] = prior.add(name)
            stock |= part.derive(data, stock)
        if self.has_catch:
            pm.Potential("catch_walk", catch_walk.log_weight(stock, self.assumed.weight_exponent))
        for observation in self.observations:
            observation.add(data, stock)
            if isinstance(observation, MeanLength):
                pm.Deterministic("Lbar", observation.term(data, stock).mean)
        stock = self._described(data, stock)
        if self.fishing.years:
            f = stock["F_by_year"] if self.dynamics else stock["F"][None]
            pm.Deterministic("F_by_year", f, dims=add_dimension("year", self.fishing.years))
        names = [*self.life_history.variables, "Amax", "LAmax", "Amat", "L95", *self.reported]
        reported = {name: stock[name] for name in names if name in stock}
        _name(reported | self.status(stock) | self.outcomes(stock))

    def pymc(self) -> Any:
        """The unsampled `pm.Model` of this stock alone."""
        import pymc as pm

        with pm.Model(check_bounds=False) as model:
            self.add(self._add_life_history())
        return model


def _name(values: Mapping[str, Tensor]) -> None:
    """Records those of these values that the current model has no variable for."""
    import pymc as pm
    import pytensor.tensor as pt

    model = pm.modelcontext(None)
    for name, value in values.items():
        if model.name_for(name) not in model.named_vars:
            dimension = model.name_for(name.rpartition("_by_")[2])
            dims = dimension if dimension in model.coords else None
            pm.Deterministic(name, pt.as_tensor(value), dims=dims)
