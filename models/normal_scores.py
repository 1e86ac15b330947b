"""A stock through time as a function of standard normal scores, one for each unknown.

On that scale the prior is simple, no unknown has a limit, and a fit is nearly least squares.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lengthwise.models.assessment import DRAWS_AT_ONCE, AssessmentModel
from lengthwise.models.backend import Array, Tensor, for_each_draw
from lengthwise.models.latents import Several
from lengthwise.models.life_history.transport import Smooth
from lengthwise.models.observation.terms import Counts
from lengthwise.models.part import Stock
from lengthwise.models.population import catch_walk


@dataclass(frozen=True)
class NormalScores:
    """Scores are by (draw, unknown). Those of the life history come first."""

    model: AssessmentModel

    @property
    def _smooth(self) -> Smooth:
        assert self.model.smooth
        return self.model.smooth

    @property
    def names(self) -> list[str]:
        """The variable that each score belongs to."""
        names = [Smooth.VARIABLE] * len(self._smooth.random)
        for name, prior in self.model.priors.items():
            names += [name] * (len(prior.labels) if isinstance(prior, Several) else 1)
        return names

    @cached_property
    def level(self) -> Array:
        """The direction in which the F/M that the data show rises fastest, with a length of one."""
        count = len(self.names)
        stock = self.draws(np.eye(count + 1, count, -1))
        logs = np.log(self.model.fishing.level(stock) / stock["M"] * stock.get("series_F_error", 1))
        return (logs[1:] - logs[0]) / np.linalg.norm(logs[1:] - logs[0])

    def free(self, scores: Array) -> dict[str, Array]:
        """The values of the PyMC model's free variables."""
        count = len(self._smooth.random)
        by_name = self.model.by_name(scores.T[count:])
        values = {name: self.model.priors[name].at(x) for name, x in by_name.items()}
        return values | ({Smooth.VARIABLE: scores[:, :count]} if count else {})

    def draws(self, scores: Array) -> dict[str, Tensor]:
        """The life history, F and the other unknowns."""
        free = self.free(scores)
        traits = self._smooth.at(free.pop(Smooth.VARIABLE, None))
        stock = {name: for_each_draw(x, len(scores)) for name, x in traits.items()} | free
        return stock | self.model.fishing.derive(self.model.data, stock)

    def _stock(self, scores: Array) -> tuple[Stock, Array]:
        """With its log density, but for a constant."""
        model = self.model
        stock = model.derived(self.draws(scores))
        total = model.log_likelihood(stock) - (scores**2).sum(axis=1) / 2
        if model.has_catch:
            total += catch_walk.log_weight(stock, model.assumed.weight_exponent)
        return stock, np.where(np.isfinite(total), total, -np.inf)

    def log_density(self, scores: Array) -> Array:
        """Minus infinity for a stock that could not give the observations."""
        starts = range(0, len(scores), DRAWS_AT_ONCE)
        with np.errstate(all="ignore"):
            return np.concatenate([self._stock(scores[x : x + DRAWS_AT_ONCE])[1] for x in starts])

    def with_deviates(self, scores: Array) -> tuple[Array, Array]:
        """The log density, and by (draw, value) the deviates whose squares make up most of it."""
        model = self.model
        with np.errstate(all="ignore"):
            stock, log_density = self._stock(scores)
            deviates = [scores]
            if model.has_catch:
                deviates = [
                    scores[:, np.array(self.names) != "F_change"],
                    catch_walk.deviates(stock, model.assumed.weight_exponent),
                ]
            for observation in model.observations:
                for term in observation.terms(model.data, stock).values():
                    assert not isinstance(term, Counts)
                    deviates.append(term.deviates())
        return log_density, np.column_stack(deviates)
