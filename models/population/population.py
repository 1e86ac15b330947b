"""How a stock's fish differ from its typical life history."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from lengthwise.models.backend import Tensor
from lengthwise.models.latents import Latent, Positive
from lengthwise.models.life_history.biology import Biology
from lengthwise.models.part import Data, Part, Stock
from lengthwise.models.population.trait_errors import error_priors

# With the life-history prior's wider spread and its males, assessed stocks had more false alarms.
_CV = Positive(log_median=math.log(0.1), log_sd=0.35)


@dataclass(frozen=True)
class Population(Part):
    """`cv_linf` is the spread of Linf between fish, or None to estimate it.

    `errors` are the SDs by which the whole stock may depart from given traits. It
    `fits_ogive` where staged fish show the width of that.
    """

    biology: Biology
    cv_linf: float | None = 0.0
    errors: Mapping[str, float] = field(default_factory=dict)
    fits_ogive: bool = False

    def data(self) -> dict[str, Tensor]:
        data = dict(self.errors)
        if self.cv_linf:
            data["cv_linf"] = self.cv_linf
        return data

    def priors(self, data: Data) -> dict[str, Latent]:
        spread = {}
        if self.cv_linf is None:
            is_measured = "CV_Linf" in self.biology.measured
            spread["CV_Linf"] = self.biology.prior("CV_Linf") if is_measured else _CV
        ogive = {"ogive_width": self.biology.prior("ogive_width")} if self.fits_ogive else {}
        return {**spread, **error_priors(data), **ogive}

    def derive(self, data: Data, stock: Stock) -> dict[str, Tensor]:
        """A stock whose fish all follow one curve has no CV_Linf."""
        derived = {"CV_Linf": data["cv_linf"]} if self.cv_linf else {}
        if self.fits_ogive:
            derived["L95"] = stock["Lmat"] * (1 + stock["ogive_width"])
        return derived

    @property
    def reported(self) -> tuple[str, ...]:
        return tuple(self.priors(self.data()))
