"""Priors of the variables that an assessment adds to a life history.

Each has a free scale, on which its posterior is nearly linear in ln Linf and ln M/K. Importance
sampling proposes it there. Laplace's approximation takes each as a function of a standard normal
score.
"""

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from scipy.special import betaincinv, betaln, ndtr

from lengthwise.models.backend import Array, Tensor, normal_logpdf
from lengthwise.models.model_data import add_dimension

_RAREST = 1e-12


class Share(NamedTuple):
    """A beta distribution. Its free scale is the logarithm of the share, or of the rest."""

    a: Tensor
    b: Tensor
    by_rest: bool = False

    @property
    def _shapes(self) -> tuple[Tensor, Tensor]:
        return (self.b, self.a) if self.by_rest else (self.a, self.b)

    def draw_free(self, size: int, rng: np.random.Generator) -> Array:
        return np.log(rng.beta(*self._shapes, size))

    def log_density(self, free: Array) -> Array:
        a, b = self._shapes
        rest = -np.expm1(np.minimum(free, -1e-300))
        return np.where(free < 0, a * free + (b - 1) * np.log(rest) - betaln(a, b), -np.inf)

    def value(self, free: Array) -> Array:
        return np.minimum(-np.expm1(free) if self.by_rest else np.exp(free), np.nextafter(1, 0))

    def at(self, score: Array) -> Array:
        return np.clip(betaincinv(self.a, self.b, ndtr(score)), _RAREST, 1 - _RAREST)

    def add(self, name: str, **shape: Any) -> Tensor:
        import pymc as pm

        return pm.Beta(name, self.a, self.b, **shape)


class Positive(NamedTuple):
    """A lognormal distribution. Its free scale is the logarithm."""

    log_median: Tensor
    log_sd: Tensor

    def draw_free(self, size: int, rng: np.random.Generator) -> Array:
        return rng.normal(self.log_median, self.log_sd, size)

    def log_density(self, free: Array) -> Array:
        return normal_logpdf(free, self.log_median, self.log_sd)

    def value(self, free: Array) -> Array:
        return np.exp(free)

    def at(self, score: Array) -> Array:
        return np.exp(self.log_median + self.log_sd * score)

    def add(self, name: str, **shape: Any) -> Tensor:
        import pymc as pm

        return pm.LogNormal(name, self.log_median, self.log_sd, **shape)


class Real(NamedTuple):
    """A normal distribution around zero, which is its own free scale."""

    sd: float = 1.0

    def draw_free(self, size: int, rng: np.random.Generator) -> Array:
        return rng.normal(0, self.sd, size)

    def log_density(self, free: Array) -> Array:
        return normal_logpdf(free, 0, self.sd)

    def value(self, free: Array) -> Array:
        return free

    def at(self, score: Array) -> Array:
        return self.sd * score

    def add(self, name: str, **shape: Any) -> Tensor:
        import pymc as pm

        return pm.Normal(name, 0, self.sd, **shape)


@dataclass(frozen=True)
class Given:
    """A user's PreliZ distribution of a positive quantity. Its free scale is the logarithm.

    `description` has its family and parameters. Where the user gave a `variable` of their own
    model, PyMC takes that, and the distribution is only its prior's histogram.
    """

    description: str
    distribution: Any = field(compare=False, repr=False)
    variable: Tensor | None = field(default=None, compare=False)

    def draw(self, size: int, rng: np.random.Generator) -> Array:
        return np.asarray(self.distribution.ppf(rng.uniform(_RAREST, 1, size)), float)

    def draw_free(self, size: int, rng: np.random.Generator) -> Array:
        return np.log(self.draw(size, rng))

    def log_density(self, free: Array) -> Array:
        with np.errstate(over="ignore", invalid="ignore"):
            return self.distribution.logpdf(np.exp(free)) + free

    def value(self, free: Array) -> Array:
        return np.exp(free)

    def at(self, score: Array) -> Array:
        return np.asarray(self.distribution.ppf(np.clip(ndtr(score), _RAREST, 1 - _RAREST)), float)

    def add(self, name: str, **shape: Any) -> Tensor:
        if self.variable is None:
            return self.distribution.to_pymc(name, **shape)
        import pymc as pm

        values = pm.math.full(shape["shape"], self.variable) if shape else self.variable
        return pm.Deterministic(name, values, dims=shape.get("dims"))


@dataclass(frozen=True)
class Several:
    """Independent variables with one prior, one for each label of a dimension.

    Their values are by (draw, label). On the free scale they are by (label, draw).
    """

    prior: "Latent"
    dimension: str
    labels: tuple[Hashable, ...]

    def draw_free(self, size: int, rng: np.random.Generator) -> Array:
        return np.array([self.prior.draw_free(size, rng) for _ in self.labels])

    def log_density(self, free: Array) -> Array:
        return np.sum([self.prior.log_density(row) for row in free], axis=0)

    def value(self, free: Array) -> Array:
        return self.prior.value(free).T

    def at(self, score: Array) -> Array:
        return self.prior.at(score).T

    def add(self, name: str, **shape: Any) -> Tensor:
        dimension = add_dimension(self.dimension, self.labels)
        return self.prior.add(name, shape=(len(self.labels),), dims=dimension)


Latent: TypeAlias = Share | Positive | Real | Given | Several
