"""A mixture of multivariate t distributions, fitted to weighted draws, to propose from."""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln

from lengthwise.fitting.sampling.importance import effective_size
from lengthwise.models.backend import Array

_FREEDOM = 12
_ITERATIONS = 8
_WIDE_SHARE, _WIDE_SCALE = 0.1, 3.0  # one wide component keeps the weights bounded in the tails
_WIDER = 1.1
_DRAWS_PER_PART = 60  # effective ones
_MOST_PARTS = 4
_JITTER = 1e-8


def _log_densities(points: Array, centres: Array, scales: Array) -> Array:
    """By (component, point), for points by (variable, point) and centres for each or for all."""
    count, roots = len(points), np.linalg.cholesky(scales)
    distance = np.square(np.linalg.inv(roots) @ (points - centres)).sum(axis=1)
    half = (_FREEDOM + count) / 2
    constant = gammaln(half) - gammaln(_FREEDOM / 2) - count / 2 * np.log(_FREEDOM * np.pi)
    volume = np.log(np.diagonal(roots, axis1=1, axis2=2)).sum(axis=1, keepdims=True)
    return constant - volume - half * np.log1p(distance / _FREEDOM)


def _moments(points: Array, weights: Array) -> tuple[Array, Array]:
    weights = weights / weights.sum()
    centre = (points * weights).sum(axis=1, keepdims=True)
    gaps = points - centre
    return centre, np.einsum("in,jn->ij", gaps * weights, gaps) + _JITTER * np.eye(len(points))


@dataclass(frozen=True)
class StudentMixture:
    shares: Array  # (component, 1)
    centres: Array  # (component, variable, 1)
    scales: Array  # (component, variable, variable)

    @classmethod
    def single(cls, points: Array) -> "StudentMixture":
        centre, scale = _moments(points, np.ones(points.shape[1]))
        return cls(np.ones((1, 1)), centre[None], scale[None])

    @classmethod
    def fitted(cls, points: Array, weights: Array) -> "StudentMixture":
        """By expectation-maximisation, from slices across the first variable that varies."""
        centre, whole = _moments(points, weights)
        draws = effective_size(weights)
        count = int(np.clip(draws // _DRAWS_PER_PART, 1, _MOST_PARTS))
        along = points[np.argmax(np.diag(whole) > 100 * _JITTER)]
        cuts = np.quantile(
            along, np.arange(1, count) / count, weights=weights, method="inverted_cdf"
        )
        belongs = 1e-6 + (np.searchsorted(cuts, along) == np.arange(count)[:, None])
        for _ in range(_ITERATIONS):
            own = weights * belongs / belongs.sum(axis=0) + 1e-300
            shares = own.sum(axis=1, keepdims=True) / own.sum()
            centres, scales = map(np.array, zip(*(_moments(points, x) for x in own), strict=True))
            # A component with few draws leans on the whole.
            trust = (draws * shares / (draws * shares + len(points)))[..., None]
            mixture = cls(shares, centres, trust * scales + (1 - trust) * whole)
            belongs = mixture.densities(points) + 1e-300
        return cls(
            np.r_[(1 - _WIDE_SHARE) * shares, [[_WIDE_SHARE]]],
            np.r_[centres, centre[None]],
            np.r_[_WIDER * mixture.scales, _WIDE_SCALE * whole[None]],
        )

    def densities(self, leading: Array) -> Array:
        """Each component's part of the density of the first variables, by (component, point)."""
        first = slice(len(leading))
        logs = _log_densities(leading, self.centres[:, first], self.scales[:, first, first])
        return self.shares * np.exp(logs)

    def draw_rest(self, leading: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        """The other variables given the first ones, and the log density of each draw."""
        size, first, rest = leading.shape[1], slice(len(leading)), slice(len(leading), None)
        chances = self.densities(leading) + 1e-300
        chances /= chances.sum(axis=0)
        slopes = self.scales[:, rest, first] @ np.linalg.inv(self.scales[:, first, first])
        centres = self.centres[:, rest] + slopes @ (leading - self.centres[:, first])
        scales = self.scales[:, rest, rest] - slopes @ self.scales[:, first, rest]
        noise = rng.standard_normal(centres.shape[1:]) / np.sqrt(
            rng.chisquare(_FREEDOM, size) / _FREEDOM
        )
        chosen = (chances.cumsum(axis=0)[:-1] < rng.random(size)).sum(axis=0)
        drawn = (centres + np.linalg.cholesky(scales) @ noise)[chosen, :, np.arange(size)].T
        return drawn, np.log((chances * np.exp(_log_densities(drawn, centres, scales))).sum(axis=0))
