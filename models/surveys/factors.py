"""Species' log conversion factors as a regression on their traits, with their own errors.

Each species' factor is integrated out, so NUTS samples only the regression, and its cost grows in
step with the number of species.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from lengthwise.models.backend import Array, Tensor, normal_logpdf, softplus
from lengthwise.models.model_data import as_constants

_NEARLY_NORMAL = 3.0  # With this many sightings by each method, an estimate is taken as normal.
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(11)
_GRID = np.linspace(-5, 5, 41)  # The grid is in SDs of the regression's prediction.


class Evidence(NamedTuple):
    """What each species' own data say: a normal estimate, or else a `sparse` binomial.

    The log factor is `room` times the effect. A species that is nearly always seen has little room
    to be seen more often, so occurrence is pooled on the scale of odds.

    `variance` is infinite where there is no normal estimate. The rows of `sparse` are the
    arguments of `binomial`, and are zero where there is none.
    """

    effect: Array
    variance: Array
    sparse: Array
    room: Array

    @classmethod
    def normal(cls, effect: Array, variance: Array) -> "Evidence":
        return cls(effect, variance, np.zeros((4, len(effect))), np.ones(len(effect)))

    @classmethod
    def binomial(cls, other: Array, standard: Array, offset: Array, room: Array) -> "Evidence":
        enough = np.minimum(other, standard) >= _NEARLY_NORMAL
        shapes = np.where(enough, [other, standard], 1.0)
        effect = special.digamma(shapes[0]) - special.digamma(shapes[1]) - offset
        variance = np.where(enough, special.polygamma(1, shapes).sum(axis=0), np.inf)
        return cls(
            effect / room,
            variance / room**2,
            np.where(enough, 0.0, [other, standard, offset, room]),
            room,
        )


def _binomial(effect: Tensor, sparse: Tensor) -> Tensor:
    """The log likelihood, for effects by (species, value)."""
    other, standard, offset, room = (sparse[row][:, None] for row in range(4))
    log_odds = effect * room + offset
    return other * log_odds - (other + standard) * softplus(log_odds)


def factor_data(evidence: Evidence, design: Array, groups: Array) -> dict[str, Tensor]:
    """`groups` is by (column, trait), and marks the levels of each trait that is a category."""
    normal = np.isfinite(evidence.variance)
    sparse = evidence.sparse[:2].any(axis=0)
    return {
        "normal_design": design[normal],
        "effect": evidence.effect[normal],
        "variance": evidence.variance[normal],
        "sparse_design": design[sparse],
        "sparse": evidence.sparse[:, sparse],
        "groups": groups,
        "slope_sd": 0.5 * (1 - groups.sum(axis=1)),
        "intercept_sd": 1.5,
    }


def factor_model(values: Mapping[str, Tensor]) -> Any:
    """The unsampled `pm.Model` for the output of `factor_data`."""
    import pymc as pm

    with pm.Model(check_bounds=False) as model:
        data = as_constants(values)
        intercept = pm.Normal("intercept", 0.0, data["intercept_sd"])
        level_sd = pm.HalfNormal("level_sd", 0.5, shape=values["groups"].shape[1:])
        scale = data["slope_sd"] + (data["groups"] * level_sd).sum(axis=1)
        beta = pm.Deterministic("beta", scale * pm.Normal("z", shape=values["groups"].shape[:1]))
        sd = pm.LogNormal("species_sd", np.log(0.4), 0.7)

        total = pm.math.sqrt(data["variance"] + sd**2)
        centre = intercept + data["normal_design"] @ beta
        pm.Potential("estimates", normal_logpdf(data["effect"], centre, total).sum())
        nodes = (intercept + data["sparse_design"] @ beta)[:, None] + sd * _NODES
        likelihood = _WEIGHTS * pm.math.exp(_binomial(nodes, data["sparse"]))
        pm.Potential("sightings", pm.math.log(likelihood.sum(axis=1) + 1e-300).sum())
    return model


def draw_effects(evidence: Evidence, centre: Array, sd: float, rng: np.random.Generator) -> Array:
    """One draw of every species' effect, given the regression's prediction and scatter."""
    precision = 1 / evidence.variance + 1 / sd**2
    mean = (evidence.effect / evidence.variance + centre / sd**2) / precision
    effects = rng.normal(mean, precision**-0.5)

    sparse = np.flatnonzero(evidence.sparse[:2].any(axis=0))
    grid = _GRID + rng.uniform(-0.5, 0.5) * (_GRID[1] - _GRID[0])
    values = centre[sparse, None] + sd * grid
    logs = _binomial(values, evidence.sparse[:, sparse]) - grid**2 / 2
    mass = np.exp(logs - logs.max(axis=1, keepdims=True, initial=-np.inf)).cumsum(axis=1)
    chosen = (mass < rng.random((len(sparse), 1)) * mass[:, -1:]).sum(axis=1)
    effects[sparse] = values[np.arange(len(sparse)), chosen]
    return effects
