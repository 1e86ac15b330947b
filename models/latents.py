"""Priors of the variables that an assessment adds to a life history.

Each has a free scale, on which its posterior is nearly linear in ln Linf and ln M/K. Importance
sampling proposes it there.
"""

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from scipy.special import betaln, expit, log_expit

from lengthwise.models.backend import Array, Tensor, normal_logpdf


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

    def add(self, name: str, **shape: Any) -> Tensor:
        import pymc as pm

        return pm.LogNormal(name, self.log_median, self.log_sd, **shape)


class Fraction(NamedTuple):
    """Uniform from 0 to 1. Its free scale is the logit."""

    def draw_free(self, size: int, rng: np.random.Generator) -> Array:
        return rng.logistic(size=size)

    def log_density(self, free: Array) -> Array:
        return log_expit(free) + log_expit(-free)

    def value(self, free: Array) -> Array:
        return expit(free)

    def add(self, name: str, **shape: Any) -> Tensor:
        import pymc as pm

        return pm.Uniform(name, **shape)


class Real(NamedTuple):
    """A normal distribution around zero, which is its own free scale."""

    sd: float = 1.0

    def draw_free(self, size: int, rng: np.random.Generator) -> Array:
        return rng.normal(0, self.sd, size)

    def log_density(self, free: Array) -> Array:
        return normal_logpdf(free, 0, self.sd)

    def value(self, free: Array) -> Array:
        return free

    def add(self, name: str, **shape: Any) -> Tensor:
        import pymc as pm

        return pm.Normal(name, 0, self.sd, **shape)


@dataclass(frozen=True)
class Given:
    """A user's PreliZ distribution of a positive quantity. Its free scale is the logarithm.

    `description` has its family and parameters, and so tells one compiled model from another.
    """

    description: str
    distribution: Any = field(compare=False)

    def draw(self, size: int, rng: np.random.Generator) -> Array:
        return np.asarray(self.distribution.ppf(rng.uniform(1e-12, 1, size)), float)

    def draw_free(self, size: int, rng: np.random.Generator) -> Array:
        return np.log(self.draw(size, rng))

    def log_density(self, free: Array) -> Array:
        with np.errstate(over="ignore", invalid="ignore"):
            return self.distribution.logpdf(np.exp(free)) + free

    def value(self, free: Array) -> Array:
        return np.exp(free)

    def add(self, name: str, **shape: Any) -> Tensor:
        return self.distribution.to_pymc(name, **shape)


@dataclass(frozen=True)
class Several:
    """Independent variables with one prior, one for each label of a dimension.

    Their values are by (draw, label). On the free scale they are by (label, draw). With a `count`
    from the data, one compiled model serves any number of them.
    """

    prior: "Latent"
    dimension: str
    labels: tuple[Hashable, ...]
    count: Tensor = None

    def draw_free(self, size: int, rng: np.random.Generator) -> Array:
        return np.array([self.prior.draw_free(size, rng) for _ in self.labels])

    def log_density(self, free: Array) -> Array:
        return np.sum([self.prior.log_density(row) for row in free], axis=0)

    def value(self, free: Array) -> Array:
        return self.prior.value(free).T

    def add(self, name: str, **shape: Any) -> Tensor:
        import pymc as pm

        if self.dimension in pm.modelcontext(None).coords:
            shape["dims"] = self.dimension
        count = len(self.labels) if self.count is None else self.count
        return self.prior.add(name, shape=(count,), **shape)


Latent: TypeAlias = Share | Positive | Fraction | Real | Given | Several
