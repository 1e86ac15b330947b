"""What every observation of a stock provides to the assessment model."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from lengthwise.models.backend import Array, Tensor
from lengthwise.models.life_history.mixture import LOWER
from lengthwise.models.model_data import add_dimension
from lengthwise.models.observation.terms import Term
from lengthwise.models.part import Data, Part, Stock


class Comparison(NamedTuple):
    """One observed variable against each draw. `term` is there if it holds all draws at once.

    `labels` name the entries of `log_likelihood`, where it is of summaries of the observed values.
    """

    observed: Array
    replicates: Array
    log_likelihood: Array
    dims: tuple[str, ...] = ()
    term: Term | None = None
    labels: Sequence[str] = ()


@dataclass(frozen=True, kw_only=True)
class Observation(Part, ABC):
    """A new kind needs its `data` and its `terms`.

    `least_lamax` is a length that the oldest fish must pass for this observation to be possible.
    An observation that is not `in_results` informs the fit, but a result keeps no replicates of it.
    """

    least_lamax: float = LOWER
    in_results: bool = True

    @abstractmethod
    def terms(self, data: Data, stock: Stock) -> dict[str, Term]:
        """The likelihood, by the name of each observed variable."""

    @property
    def coords(self) -> dict[str, Array]:
        """The labels along each dimension of its first observed variable."""
        return {}

    @property
    def labels(self) -> Sequence[str]:
        """Of its values in a result's log likelihood, unless they are bins of length."""
        return ()

    def log_likelihood(self, data: Data, draws: Stock) -> Tensor:
        return sum(term.log_likelihood() for term in self.terms(data, draws).values())

    def compare(self, data: Data, draws: Stock, rng: np.random.Generator) -> dict[str, Comparison]:
        compared = {}
        for name, term in self.terms(data, draws).items():
            dims = tuple(self.coords) if np.ndim(term.observed) else ()
            compared[name] = Comparison(
                term.observed, term.replicate(rng), term.pointwise(), dims, term, self.labels
            )
        return compared

    def add(self, data: Data, stock: Stock) -> None:
        """Adds its likelihood to the current PyMC model."""
        dims = tuple(add_dimension(name, labels) for name, labels in self.coords.items())
        for i, (name, term) in enumerate(self.terms(data, stock).items()):
            term.add(name, dims=dims if dims and i == 0 else None)


@dataclass(frozen=True, kw_only=True)
class Series(Observation, ABC):
    """An observation of a stock in some `years`, whose errors are normal."""

    years: Array

    @abstractmethod
    def until(self, year: int) -> Self:
        """Without the years after this one."""
