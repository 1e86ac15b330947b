"""Fishing mortality that has long been steady.

The usual prior is a beta distribution on the exploitation rate, E = F / (F + M).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from lengthwise.models.backend import Array, Tensor
from lengthwise.models.latents import Latent, Share
from lengthwise.models.part import Data, Part, Stock


def fishing_mortality(exploitation: Tensor, m: Tensor) -> Tensor:
    return m * exploitation / (1 - exploitation)


@dataclass(frozen=True, kw_only=True)
class Fishing(Part):
    """One F, which has lasted long enough for the stock to be at equilibrium.

    `f_prior` is a user's prior on F itself, in place of the beta distribution. `years` are those
    that a result gives F for, if it goes by year.
    """

    exploitation_prior: tuple[float, float] = (1.0, 1.0)
    f_prior: Latent | None = None
    years: Sequence[int] = ()

    sampled: ClassVar[tuple[str, ...]] = ("F",)  # These variables are kept from a trace.

    def priors(self, data: Data) -> dict[str, Latent]:
        if self.f_prior is not None:
            return {"F": self.f_prior}
        return {"E": Share(*self.exploitation_prior, by_rest=True)}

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

    def level(self, stock: Stock) -> Tensor:
        """The F that the prior is of."""
        return stock["F"]
