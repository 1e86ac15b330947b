"""F through time: a random walk in its logarithm, around a level with the assessment's prior.

Independent priors for each year would add up to a very sure prior on their mean.
"""

import math
from collections.abc import Mapping

import numpy as np

from lengthwise.models.assessment import fishing_mortality
from lengthwise.models.backend import Array, Tensor, namespace

STEP_PRIOR = (math.log(0.2), 0.5)  # lognormal, for the SD of a year's change in ln F


def walk_data(years: Array, exploitation_prior: tuple[float, float]) -> dict[str, Tensor]:
    """`walk` turns independent normal draws into a walk over these years with a mean of zero."""
    since = (years - years[0]).astype(float)
    centring = np.eye(len(years)) - 1 / len(years)
    variances, shapes = np.linalg.eigh(centring @ np.minimum.outer(since, since) @ centring)
    shapes *= np.where(shapes[0] < 0, -1, 1)  # the same on every machine
    a, b = exploitation_prior
    return {"walk": shapes * np.sqrt(variances.clip(0)), "exploitation_a": a, "exploitation_b": b}


def yearly_f(exploitation: Tensor, m: Tensor, step: Tensor, walk: Tensor, z: Tensor) -> Tensor:
    deviation = step * (walk * z[..., None, :]).sum(axis=-1)
    return fishing_mortality(exploitation, m) * namespace(deviation).exp(deviation)


def draw_yearly_f(data: Mapping[str, Tensor], m: Array, rng: np.random.Generator) -> Array:
    """From the prior, by (draw, year)."""
    size = (len(m), 1)
    exploitation = rng.beta(data["exploitation_a"], data["exploitation_b"], size)
    z = rng.standard_normal((len(m), len(data["walk"])))
    step = rng.lognormal(*STEP_PRIOR, size)
    return yearly_f(np.minimum(exploitation, np.nextafter(1, 0)), m[:, None], step, data["walk"], z)


def add_fishing(data: Mapping[str, Tensor], m: Tensor) -> Tensor:
    """Adds F by year to the current model."""
    import pymc as pm

    exploitation = pm.Beta("E", data["exploitation_a"], data["exploitation_b"])
    step = pm.LogNormal("F_step", *STEP_PRIOR)
    z = pm.Normal("F_z", shape=data["walk"].shape[:1])
    return pm.Deterministic("F_by_year", yearly_f(exploitation, m, step, data["walk"], z))
