"""F through time: a random walk in its logarithm, around a level with the assessment's prior.

Independent priors for each year would add up to a very sure prior on their mean.
"""

import math
from collections.abc import Mapping

import numpy as np

from lengthwise.models.backend import Array, Tensor, namespace
from lengthwise.models.life_history.chain import UPPER, Chain, Drawn
from lengthwise.models.life_history.chain_model import add_chain
from lengthwise.models.life_history.mortality import swap_m05_and_amax
from lengthwise.models.population.exploitation import fishing_mortality

STEP_PRIOR = (math.log(0.2), 0.5)  # lognormal, for the SD of a year's change in ln F
_RIDGE_WIDTH = 0.1  # in ln Z/K


def walk_data(years: Array, exploitation_prior: tuple[float, float]) -> dict[str, Tensor]:
    """`walk` turns independent normal draws into a walk over these years with a mean of zero."""
    since = (years - years[0]).astype(float)
    centring = np.eye(len(years)) - 1 / len(years)
    variances, shapes = np.linalg.eigh(centring @ np.minimum.outer(since, since) @ centring)
    shapes *= np.where(shapes[0] < 0, -1, 1)  # the same on every machine
    a, b = exploitation_prior
    walk = {"walk": shapes * np.sqrt(variances.clip(0)), "walk_variances": variances.clip(0)}
    return walk | {"exploitation_a": a, "exploitation_b": b}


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


def ridge_data(prior: Mapping[str, Array], chain: Chain | Drawn) -> dict[str, float]:
    """How far M and K each give way as F rises, by how uncertain each is.

    Lengths fix Z/K, so M/K and F lie on a thin, bent ridge that NUTS is slow to follow. Sampling
    M and K relative to these slopes straightens it.
    """
    upper = chain.upper if isinstance(chain, Chain) else UPPER
    logs = {"M05": -np.log(prior["Amax"]), "K": np.log(prior["K"])}
    covariance = np.cov(logs["M05"], logs["K"])
    pulls = covariance @ [-1, 1] / (np.var(logs["M05"] - logs["K"]) + _RIDGE_WIDTH**2)
    typical = {"M05": swap_m05_and_amax(np.median(prior["Amax"])), "K": np.median(prior["K"])}
    return {
        f"{name}_pull": pull / max(1 - typical[name] / upper[name], 0.5)  # from log to logit
        for name, pull in zip(logs, pulls, strict=True)
    }


def add_stock(chain: Chain | Drawn, data: Mapping[str, Tensor], reach: Tensor) -> dict[str, Tensor]:
    """Adds the life history and F by year to the current model."""
    import pymc as pm

    exploitation = pm.Beta("E", data["exploitation_a"], data["exploitation_b"])
    log_z_over_m = -namespace(exploitation).log1p(-exploitation)
    shifts = {f"{name}_shift": data[f"{name}_pull"] * log_z_over_m for name in ("M05", "K")}
    traits = add_chain(chain, {**data, **shifts}, reach)
    step = pm.LogNormal("F_step", *STEP_PRIOR)
    if "z_precision" in data:
        # Slow swings in F, which the data fix, are sampled on the data's scale; quick ones on the
        # prior's. Either scale alone is a funnel in F_step.
        seen = (exploitation * step * data["z_precision"]) ** 2 * data["walk_variances"]
        z = pm.Normal("F_z", 0, (1 + seen) ** 0.5) / (1 + seen) ** 0.5
    else:
        z = pm.Normal("F_z", shape=data["walk"].shape[:1])
    f = yearly_f(exploitation, traits["M"], step, data["walk"], z)
    return traits | {"F_by_year": pm.Deterministic("F_by_year", f)}
