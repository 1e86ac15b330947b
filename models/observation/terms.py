"""Likelihood terms, each written once for NumPy's weights and replicates and for PyMC."""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from scipy.special import gammaln, xlogy

from lengthwise.models.backend import Array, Tensor, namespace, normal_logpdf, softplus


class Normal(NamedTuple):
    observed: Tensor
    mean: Tensor
    sd: Tensor
    se: Tensor = 0.0  # This is the part of the SD that more fish would shrink.

    @classmethod
    def of_length(cls, observed: Tensor, mean: Tensor, se: Tensor, model_error: Tensor) -> "Normal":
        """With an error of the model that is a share of the length."""
        return cls(observed, mean, (se**2 + (model_error * observed) ** 2) ** 0.5, se)

    def signal(self, times: float) -> Array:
        """What `times` times as many new fish would show, by draw and in units of their noise.

        They share the model's error with the fish already measured.
        """
        sampling_share = self.se**2 / self.sd**2
        noise = self.sd * np.sqrt(1 - sampling_share + 1 / times)
        return (self.mean * sampling_share**0.5 / noise)[:, None]

    def deviates(self) -> Array:
        return (self.observed - self.mean) / self.sd

    def pointwise(self) -> Array:
        return normal_logpdf(self.observed, self.mean, self.sd)

    def log_likelihood(self) -> Array:
        """Of one value, or of a vector for each draw."""
        return self.pointwise().sum(axis=-1) if np.ndim(self.observed) else self.pointwise()

    def replicate(self, rng: np.random.Generator) -> Array:
        return np.asarray(rng.normal(self.mean, self.sd))

    def add(self, name: str, dims: tuple[str, ...] | None = None) -> None:
        import pymc as pm

        pm.Normal(name, self.mean, self.sd, observed=self.observed, dims=dims)


def _correlated_logp(value: Tensor, mean: Tensor, rotation: Tensor, sd: Tensor) -> Tensor:
    """But for a constant."""
    return normal_logpdf((value - mean) @ rotation.mT, 0.0, sd).sum(axis=-1)


def _draw_correlated(mean: Array, rotation: Array, sd: Array, rng: Any, size: Any = None) -> Array:
    shape = mean.shape if size is None else (*size, mean.shape[-1])
    independent = sd * rng.standard_normal(shape)
    return mean + independent @ np.linalg.inv(rotation.reshape(rotation.shape[-2:])).T


class CorrelatedNormal(NamedTuple):
    """One vector, whose errors times `rotation` are independent, with these SDs.

    The mean and the SDs may be by (draw, value).
    """

    observed: Tensor
    mean: Tensor
    rotation: Tensor
    sd: Tensor

    @staticmethod
    def rotation_and_sd(covariance: Array) -> tuple[Array, Array]:
        """Each value's error is taken given those before it."""
        root = np.linalg.cholesky(covariance)
        return np.linalg.inv(root / root.diagonal()), root.diagonal()

    def deviates(self) -> Array:
        """Independent and standard normal, if the model is right."""
        return (self.observed - self.mean) @ self.rotation.T / self.sd

    def log_likelihood(self) -> Array:
        return _correlated_logp(*self)

    def pointwise(self) -> Array:
        """Of each value given all the others, as leave-one-out needs."""
        variance = 1 / (self.sd**-2.0 @ self.rotation**2)
        gaps = self.deviates() / self.sd @ self.rotation * variance
        return normal_logpdf(gaps, 0, variance**0.5)

    def replicate(self, rng: np.random.Generator) -> Array:
        return _draw_correlated(self.mean, self.rotation, self.sd, rng)

    def add(self, name: str, dims: tuple[str, ...] | None = None) -> None:
        import pymc as pm

        pm.CustomDist(
            name,
            self.mean,
            self.rotation,
            self.sd,
            logp=_correlated_logp,
            random=_draw_correlated,
            signature="(n),(n,n),(n)->(n)",
            observed=self.observed,
            dims=dims,
        )


def _dirichlet_multinomial(counts: Tensor, expected: Tensor) -> Tensor:
    """The log likelihood, but for a constant. Unlike PyMC's, it takes fractional counts."""
    log_gamma = gammaln if (xp := namespace(expected)) is np else xp.gammaln
    concentration = expected.sum(axis=-1)
    whole = log_gamma(concentration) - log_gamma(concentration + counts.sum(axis=-1))
    by_bin = log_gamma(counts + expected) - log_gamma(expected)
    if xp is np:
        return whole + by_bin.sum(axis=-1)
    # PyTensor 2 gets the gradient of a plain sum wrong here.
    return whole + by_bin.cumsum(axis=-1)[..., -1]


def _counts_logp(counts: Tensor, expected: Tensor, total: Tensor) -> Tensor:
    """With the constant, for PyMC. Weights do without it."""
    log_gamma = namespace(expected).gammaln
    ways = log_gamma(total + 1) - log_gamma(counts + 1).sum(axis=-1)
    return ways + _dirichlet_multinomial(counts, expected)


def draw_fish(shares: Array, total: Array, rng: Any) -> Array:
    """Multinomial counts, which add up to a total that need not be whole."""
    whole = np.ceil(total).astype(int)
    return rng.multinomial(whole, shares) * np.expand_dims(total / np.maximum(whole, 1), -1)


def _draw_counts(expected: Array, total: Array, rng: Any, size: Any = None) -> Array:
    shape = expected.shape if size is None else (*size, expected.shape[-1])
    varied = rng.standard_gamma(np.broadcast_to(expected, shape)) + 1e-300
    return draw_fish(varied / varied.sum(axis=-1, keepdims=True), total, rng)


class Counts(NamedTuple):
    """Fish by bin, on the last axis. Their effective sample size is at most `concentration`."""

    observed: Tensor
    shares: Tensor
    concentration: Tensor

    @property
    def _expected(self) -> Tensor:
        return self.concentration * self.shares

    def log_likelihood(self) -> Tensor:
        """Of one sample, or of one for each gear."""
        by_sample = _dirichlet_multinomial(self.observed, self._expected)
        return by_sample.sum(axis=-1) if self.observed.ndim > 1 else by_sample

    def signal(self, times: float) -> Array:
        """As for `Normal`, by (draw, bin)."""
        fish = self.observed.sum(axis=-1, keepdims=True)
        precision = fish + self.concentration
        noise = np.sqrt(self.shares.mean(axis=0) * (1 / precision + 1 / (times * fish)))
        return (self._expected / precision / noise).reshape(len(self.shares), -1)

    def pointwise(self) -> Array:
        """By bin, adding up to the whole log likelihood.

        Such counts are independent negative binomials given their total, so each bin has its own
        term and an equal share of the total's.
        """
        total = self.observed.sum(axis=-1, keepdims=True)
        chance = total / (total + self.concentration)

        def negative_binomial(count: Array, shape: Array) -> Array:
            ways = gammaln(count + shape) - gammaln(shape) - gammaln(count + 1)
            return ways + xlogy(count, chance) + shape * np.log1p(-chance)

        of_total = negative_binomial(total, self.concentration) / self.observed.shape[-1]
        return negative_binomial(self.observed, self._expected) - of_total

    def replicate(self, rng: np.random.Generator) -> Array:
        return _draw_counts(self._expected, self.observed.sum(axis=-1), rng)

    def add(self, name: str, dims: tuple[str, ...] | None = None) -> None:
        import pymc as pm

        pm.CustomDist(
            name,
            self._expected,
            self.observed.sum(axis=-1),
            logp=_counts_logp,
            random=_draw_counts,
            signature="(b),()->(b)",
            observed=self.observed,
            dims=dims,
        )


class YesOrNo(NamedTuple):
    """Ones and zeros, on the last axis, with the `logit` of each one's chance."""

    observed: Tensor
    logit: Tensor

    def pointwise(self) -> Array:
        return -softplus((1 - 2 * self.observed) * self.logit)

    def log_likelihood(self) -> Array:
        return self.pointwise().sum(axis=-1)

    def deviates(self) -> Array:
        return (2 * self.observed - 1) * np.sqrt(-2 * self.pointwise())

    def replicate(self, rng: np.random.Generator) -> Array:
        return 1 * (rng.logistic(size=self.logit.shape) < self.logit)

    def add(self, name: str, dims: tuple[str, ...] | None = None) -> None:
        import pymc as pm

        pm.Bernoulli(name, logit_p=self.logit, observed=self.observed, dims=dims)


Term: TypeAlias = Normal | CorrelatedNormal | Counts | YesOrNo
