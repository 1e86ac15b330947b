"""Fishing mortality: one F, or an F for each year.

The usual prior is a beta distribution on the exploitation rate, E = F / (F + M).
"""

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from lengthwise.models.backend import Array, Tensor, namespace
from lengthwise.models.latents import Latent, Positive, Share
from lengthwise.models.life_history.chain import UPPER, Chain, Drawn
from lengthwise.models.life_history.chain_model import add_chain
from lengthwise.models.life_history.mortality import swap_m05_and_amax
from lengthwise.models.part import Data, Part, Stock

# This is the prior of the SD of a year's change in ln F.
_STEP_PRIOR = Positive(log_median=math.log(0.2), log_sd=0.5)
_RIDGE_WIDTH = 0.1  # Lengths fix ln Z/K to about this SD.


def fishing_mortality(exploitation: Tensor, m: Tensor) -> Tensor:
    return m * exploitation / (1 - exploitation)


@dataclass(frozen=True, kw_only=True)
class Fishing(Part):
    """One F, which has lasted long enough for the stock to be at equilibrium.

    `f_prior` is a user's prior on F itself, in place of the beta distribution.
    """

    exploitation_prior: tuple[float, float] = (1.0, 1.0)
    f_prior: Latent | None = None

    sampled: ClassVar[tuple[str, ...]] = ("F",)  # These variables are kept from a trace.

    def data(self) -> dict[str, Tensor]:
        a, b = self.exploitation_prior
        return {"exploitation_a": a, "exploitation_b": b}

    def priors(self, data: Data) -> dict[str, Latent]:
        if self.f_prior is not None:
            return {"F": self.f_prior}
        return {"E": Share(data["exploitation_a"], data["exploitation_b"], by_rest=True)}

    def derive(self, data: Data, stock: Stock) -> dict[str, Tensor]:
        return {} if self.f_prior else {"F": fishing_mortality(stock["E"], stock["M"])}

    def draw_f(self, m: Tensor, size: int, rng: np.random.Generator) -> Array:
        """From the prior."""
        if self.f_prior is not None:
            return self.f_prior.value(self.f_prior.draw_free(size, rng))
        if self.exploitation_prior == (1, 1):  # A uniform is much quicker to draw than a beta.
            exploitation = rng.random(size)
        else:
            exploitation = rng.beta(*self.exploitation_prior, size)
        return fishing_mortality(np.minimum(exploitation, np.nextafter(1, 0)), m)

    def over_years(self, f: Array, rng: np.random.Generator) -> dict[str, Array]:
        """For each draw of F, a draw from the prior of how it varies by year."""
        return {}

    def level(self, stock: Stock) -> Tensor:
        """The F that the prior is of."""
        return stock["F"]

    def add_stock(self, life_history: Chain | Drawn, data: Data) -> dict[str, Tensor]:
        """Adds the life history and F to the current PyMC model."""
        stock = add_chain(life_history, data, least_lamax=data["least_lamax"])
        stock |= {name: prior.add(name) for name, prior in self.priors(data).items()}
        return stock | self.derive(data, stock)

    @property
    def structure(self) -> Hashable:
        return type(self).__name__, self.f_prior


def walk_data(years: Array) -> dict[str, Array]:
    """`walk` turns independent normal draws into a walk over these years with a mean of zero."""
    since = (years - years[0]).astype(float)
    centring = np.eye(len(years)) - 1 / len(years)
    variances, shapes = np.linalg.eigh(centring @ np.minimum.outer(since, since) @ centring)
    shapes *= np.where(shapes[0] < 0, -1, 1)  # An eigenvector's sign can differ between machines.
    return {"walk": shapes * np.sqrt(variances.clip(0)), "walk_variances": variances.clip(0)}


def ridge_data(prior: Mapping[str, Array], life_history: Chain | Drawn) -> dict[str, float]:
    """How far M and K each give way as F rises, by how uncertain each is.

    Lengths fix Z/K, so M/K and F lie on a thin, bent ridge that NUTS is slow to follow. Sampling
    M and K relative to these slopes straightens it.
    """
    upper = life_history.upper if isinstance(life_history, Chain) else UPPER
    logs = {"M05": -np.log(prior["Amax"]), "K": np.log(prior["K"])}
    covariance = np.cov(logs["M05"], logs["K"])
    pulls = covariance @ [-1, 1] / (np.var(logs["M05"] - logs["K"]) + _RIDGE_WIDTH**2)
    typical = {"M05": swap_m05_and_amax(np.median(prior["Amax"])), "K": np.median(prior["K"])}
    # The division takes each slope from the log scale to the logit scale that NUTS samples.
    slopes = {
        f"{name}_pull": pull / max(1 - typical[name] / upper[name], 0.5)
        for name, pull in zip(logs, pulls, strict=True)
    }
    return slopes | {"typical_m": float(np.median(prior["M"]))}


def _f_by_year(level: Tensor, step: Tensor, walk: Tensor, deviates: Tensor) -> Tensor:
    deviation = step * (walk * deviates[..., None, :]).sum(axis=-1)
    return level * namespace(deviation).exp(deviation)


@dataclass(frozen=True, kw_only=True)
class FishingByYear(Fishing):
    """A random walk in ln F, around a level that has the prior of one F.

    Independent priors for each year would add up to a very sure prior on their mean. `ridge` is
    from `ridge_data`.
    """

    years: Array
    ridge: Mapping[str, float]

    sampled = ("F_step", "F_by_year")

    def data(self) -> dict[str, Tensor]:
        return {**super().data(), **walk_data(self.years), **self.ridge}

    def over_years(self, f: Array, rng: np.random.Generator) -> dict[str, Array]:
        step = _STEP_PRIOR.value(_STEP_PRIOR.draw_free(len(f), rng))
        deviates = rng.standard_normal((len(f), len(self.years)))
        by_year = _f_by_year(f[:, None], step[:, None], walk_data(self.years)["walk"], deviates)
        return {"F_step": step, "F_by_year": by_year}

    def level(self, stock: Stock) -> Tensor:
        return np.exp(np.log(stock["F_by_year"]).mean(axis=1))

    def add_stock(self, life_history: Chain | Drawn, data: Data) -> dict[str, Tensor]:
        import pymc as pm

        if self.f_prior is None:
            exploitation = self.priors(data)["E"].add("E")
        else:
            level = self.f_prior.add("F_level")
            exploitation = level / (level + data["typical_m"])  # This only guides the sampler.
        log_z_over_m = -pm.math.log(1 - exploitation)
        shifts = {f"{name}_shift": data[f"{name}_pull"] * log_z_over_m for name in ("M05", "K")}
        stock = add_chain(life_history, {**data, **shifts}, least_lamax=data["least_lamax"])
        if self.f_prior is None:
            level = fishing_mortality(exploitation, stock["M"])

        step = _STEP_PRIOR.add("F_step")
        if "z_precision" in data:
            # Slow swings in F, which the data fix, are sampled on the data's scale, and quick ones
            # on the prior's. Either scale alone would make a funnel in F_step.
            information = (exploitation * step * data["z_precision"]) ** 2 * data["walk_variances"]
            scale = (1 + information) ** 0.5
            deviates = pm.Normal("F_z", 0, scale) / scale
        else:
            deviates = pm.Normal("F_z", shape=data["walk"].shape[:1])
        by_year = _f_by_year(level, step, data["walk"], deviates)
        return stock | {"F_step": step, "F_by_year": by_year}

    @property
    def reported(self) -> tuple[str, ...]:
        return ("F_step",)
