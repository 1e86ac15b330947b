"""F in every year."""

from dataclasses import dataclass

import numpy as np

from lengthwise.models.backend import Tensor, namespace, with_last_axis
from lengthwise.models.latents import Latent, Real, Several
from lengthwise.models.part import Data, Stock
from lengthwise.models.population.fishing import Fishing, fishing_mortality

RECENT_YEARS = 3
CHANGE_SD = 0.25  # This is the SD of a year's change in ln F.


@dataclass(frozen=True, kw_only=True)
class FishingHistory(Fishing):
    """A random walk in ln F. The prior of one F is that of its last years.

    A prior on the mean of all years would grow surer of today's F as the history grew longer.
    """

    sampled = ("F_by_year",)

    def priors(self, data: Data) -> dict[str, Latent]:
        level = super().priors(data) if self.f_prior is None else {"F_level": self.f_prior}
        if len(self.years) == 1:
            return level
        return level | {"F_change": Several(Real(CHANGE_SD), "later_year", tuple(self.years[1:]))}

    def derive(self, data: Data, stock: Stock) -> dict[str, Tensor]:
        level = stock["F_level"] if self.f_prior else fishing_mortality(stock["E"], stock["M"])
        if len(self.years) == 1:
            return {"F_by_year": level[..., None]}
        changes_so_far = np.triu(np.ones((len(self.years),) * 2), 1)[:-1]
        recent = changes_so_far[:, -RECENT_YEARS:].mean(axis=1, keepdims=True)
        walk = stock["F_change"] @ (changes_so_far - recent)
        return {"F_by_year": with_last_axis(level) * namespace(walk).exp(walk)}

    def describe(self, data: Data, stock: Stock) -> dict[str, Tensor]:
        if len(self.years) == 1:
            return {}
        logs = namespace(stock["F_by_year"]).log(stock["F_by_year"])
        return {"F_step": ((logs[..., 1:] - logs[..., :-1]) ** 2).mean(axis=-1) ** 0.5}

    def level(self, stock: Stock) -> Tensor:
        return np.exp(np.log(stock["F_by_year"][:, -RECENT_YEARS:]).mean(axis=1))

    @property
    def reported(self) -> tuple[str, ...]:
        return ("F_step",) if len(self.years) > 1 else ()
