"""One step's prior: the mixture over its regression's posterior draws, truncated to a range."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri, logsumexp, ndtri

from lengthwise.models.backend import (
    Array,
    Tensor,
    namespace,
    normal_cdf,
    normal_logpdf,
    with_last_axis,
)
from lengthwise.models.errors import InputError
from lengthwise.models.life_history.regression import Regression, location, on_error_scale

LOWER = 1e-6  # Every trait's lower limit is positive, so that it has a logarithm.

_REDRAWS = 500
# These two limits are on the average over all draws.
_MOST_TRIES_PER_DRAW = 40
_MOST_ENUMERATED_PER_DRAW = 400
_ENUMERATED_AT_ONCE = 500_000


def component_log_density(value: Tensor, centre: Tensor, sigma: Tensor, log: Tensor) -> Tensor:
    """Log density of ln(value) under each component, before truncation."""
    jacobian = on_error_scale(value, True) * (1.0 - log)
    return normal_logpdf(on_error_scale(value, log), centre, sigma) + jacobian


def component_mass(upper: Tensor, centre: Tensor, sigma: Tensor, log: Tensor) -> Tensor:
    """Each component's probability of falling within the range."""
    below = normal_cdf((on_error_scale(LOWER, log) - centre) / sigma)
    return normal_cdf((on_error_scale(upper, log) - centre) / sigma) - below


# Given the rows of the draws that are wanted, and a component for each, it gives centre and sigma.
Components = Callable[[Array | slice, Array], tuple[Array, Array]]


def draw_truncated(
    components: Components,
    count: int,
    log: bool,
    upper: Tensor,
    size: int,
    rng: np.random.Generator,
) -> tuple[Array, Array]:
    """Draws from a truncated mixture of `count` components, and the tries that each took.

    The tries are an unbiased estimate of one over the mixture's mass within the range.
    """
    upper = np.broadcast_to(upper, size)

    def propose(rows: Array | slice, number: int) -> tuple[Array, Array]:
        centre, sigma = components(rows, rng.integers(count, size=number))
        draws = centre + sigma * rng.standard_normal(number)
        with np.errstate(over="ignore"):
            draws = np.exp(draws) if log else draws
        return draws, ~((draws > LOWER) & (draws < upper[rows]))

    values, outside = propose(slice(None), size)
    tries = np.ones(size)
    pending = np.flatnonzero(outside)
    budget = _MOST_TRIES_PER_DRAW * max(size, 1000)
    for _ in range(_REDRAWS):
        if not pending.size or budget < 0:
            break
        budget -= pending.size
        tries[pending] += 1
        values[pending], outside = propose(pending, pending.size)
        pending = pending[outside]

    if pending.size * count > _MOST_ENUMERATED_PER_DRAW * max(size, 5000):
        raise InputError(
            "nearly all of its distribution lies outside the possible range",
            code="implausible-input",
        )
    block = max(1, _ENUMERATED_AT_ONCE // count)
    for start in range(0, pending.size, block):
        rows = pending[start : start + block]
        centre, sigma = np.broadcast_arrays(*components(rows[:, None], np.arange(count)[None, :]))
        shape = (rows.size, count)
        values[rows], mass = _draw_by_inversion(
            np.broadcast_to(centre, shape), np.broadcast_to(sigma, shape), log, upper[rows], rng
        )
        tries[rows] += 1 / mass
    return values, tries


def _draw_by_inversion(
    centre: Array, sigma: Array, log: bool, upper: Array, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Exact draws, and the mixture's mass, where the range is too unlikely for rejection."""
    masses = component_mass(upper[:, None], centre, sigma, log)
    cumulative = masses.cumsum(axis=1)
    total = cumulative[:, -1]
    component = (cumulative < (rng.random(len(total)) * total)[:, None]).sum(axis=1)
    chosen = np.arange(len(total)), component
    below = normal_cdf((on_error_scale(LOWER, log) - centre[chosen]) / sigma[chosen])
    share = below + rng.random(len(total)) * masses[chosen]
    draws = centre[chosen] + sigma[chosen] * ndtri(share)
    # Where the mass underflows, the range is so far below the mixture that only its top is left.
    top = upper * (1 - 1e-9)
    draws = np.where(total > 0, np.minimum(np.exp(draws) if log else draws, top), top)
    return draws, np.maximum(total, 1e-100) / centre.shape[1]


@dataclass(frozen=True)
class Mixture:
    """A regression with draws of its coefficients (coefficient, draw) and of its sigma."""

    regression: Regression
    coefficients: Array
    sigma: Array

    @classmethod
    def lognormal(cls, step: str, median: float, log_sd: float) -> "Mixture":
        """A step that is a plain lognormal, whatever came before it."""
        regression = Regression("", step, (), "intercept", "lognormal")
        return cls(regression, np.array([[median]]), np.array([log_sd]))

    @property
    def parameters(self) -> dict[str, Array]:
        named = zip(self.regression.coefficient_names, self.coefficients, strict=True)
        return dict(named) | {"sigma": self.sigma}

    def given(self, traits: Mapping[str, Tensor]) -> Components:
        """The components at these draws of the predictors."""
        terms = self.regression.terms(traits)

        def components(rows: Array | slice, index: Array) -> tuple[Array, Array]:
            predicted = self.coefficients[0].take(index)
            for slopes, term in zip(self.coefficients[1:], terms, strict=True):
                predicted = predicted + slopes.take(index) * (term[rows] if np.ndim(term) else term)
            return location(predicted, self.regression.log_link), self.sigma.take(index)

        return components

    def centres(self, traits: Mapping[str, Tensor]) -> Tensor:
        """Every component's, along a new last axis."""
        predicted = self.coefficients[0]
        for slopes, term in zip(self.coefficients[1:], self.regression.terms(traits), strict=True):
            predicted = with_last_axis(term) * slopes + predicted
        return location(predicted, self.regression.log_link)

    def log_density(self, value: Tensor, traits: Mapping[str, Tensor], upper: Tensor) -> Tensor:
        """Of the trait itself, which must be under `upper`."""
        xp = namespace(value)
        log = self.regression.log_response
        centres = self.centres(traits)
        each = component_log_density(with_last_axis(value), centres, self.sigma, log)
        mass = component_mass(with_last_axis(upper), centres, self.sigma, log).sum(axis=-1)
        total = (logsumexp if xp is np else xp.logsumexp)(each, axis=-1)
        return xp.where(value < upper, total - xp.log(mass * value), -np.inf)

    def typical(self, traits: Mapping[str, Tensor]) -> float:
        """The median of the components' centres, at one value of each predictor."""
        centres = self.centres(traits)
        return float(np.median(np.exp(centres) if self.regression.log_response else centres))

    def draw(
        self, traits: Mapping[str, Tensor], upper: Tensor, size: int, rng: np.random.Generator
    ) -> tuple[Array, Array]:
        log = self.regression.log_response
        return draw_truncated(self.given(traits), len(self.sigma), log, upper, size, rng)

    def estimate_density(
        self, value: Tensor, traits: Mapping[str, Tensor], size: int, rng: np.random.Generator
    ) -> Array:
        """An unbiased estimate of the untruncated density of ln(value), for each draw."""
        index = rng.integers(len(self.sigma), size=(8, size))
        centre, sigma = self.given(traits)(slice(None), index)
        log = self.regression.log_response
        return np.exp(component_log_density(value, centre, sigma, log)).mean(axis=0)

    def at(self, design: Array) -> Array:
        """Each draw's centre for each row of a design matrix, as (draw, row)."""
        return location(self.coefficients.T @ design.T, self.regression.log_link)

    def with_student_errors(self, nu: Array) -> "Mixture":
        """Student's t is a normal whose variance is divided by a chi-square over its `nu`.

        Each draw takes one quantile of that, so together they give the t's tails.
        """
        quantiles = (np.random.default_rng(0).permutation(len(nu)) + 0.5) / len(nu)
        sigma = self.sigma * np.sqrt(nu / chdtri(nu, quantiles))
        return Mixture(self.regression, self.coefficients, sigma)

    def thinned(self, count: int) -> "Mixture":
        """At most `count` of the draws, evenly spread over the distribution of sigma."""
        count = min(count, len(self.sigma))
        ranks = ((np.arange(count) + 0.5) * len(self.sigma) / count).astype(int)
        keep = np.argsort(self.sigma, kind="stable")[ranks]
        return Mixture(self.regression, self.coefficients[:, keep], self.sigma[keep])
