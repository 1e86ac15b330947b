"""The mean length of the fish at or above Lc, in some years of a history.

Its errors partly last from one year to the next, as when boats change their grounds. If they were
taken as independent, the model would put each such shift down to fishing.
"""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from lengthwise.models.backend import Array, Tensor, namespace, normal_cdf, with_last_axis
from lengthwise.models.latents import Latent, Positive, Real
from lengthwise.models.observation.largest_fish import CatchLmax
from lengthwise.models.observation.observation import Series
from lengthwise.models.observation.terms import CorrelatedNormal, Term
from lengthwise.models.part import Data, Stock
from lengthwise.models.population.catch_walk import NONE_LEFT

_SE_FACTOR = Positive(log_median=0.0, log_sd=0.5)
_YEAR_NOISE = Positive(log_median=math.log(0.01), log_sd=0.7)  # It is a share of the mean length.
_LASTING_YEAR_NOISE = Positive(log_median=math.log(0.025), log_sd=0.5)
_LASTING_SHARE = 0.7  # This share of the noise's variance lasts, and the rest is new each year.
_KEPT_EACH_YEAR = 0.8
_ROOT_TWO_PI = math.sqrt(2 * math.pi)


def decorrelated(years: Array, sampling_variances: Array, lasting: float) -> tuple[Array, Array]:
    """Combinations of the years whose errors are independent, and the sampling variance of each.

    The noise has the same variance in each combination as in one year, so the likelihood needs no
    matrix algebra, whatever the noise's size. `lasting` is the share of it that carries over.
    """
    from scipy.linalg import eigh

    carried = _KEPT_EACH_YEAR ** np.abs(years[:, None] - years)
    noise = lasting * carried + (1 - lasting) * np.eye(len(years))
    variances, vectors = eigh(np.diag(sampling_variances), noise)
    return vectors.T, variances


@dataclass(frozen=True, kw_only=True)
class MeanLengthSeries(Series):
    """Where `errors_last`, a year's noise is larger, and partly carries over to the next."""

    lc: float
    means: Array
    se: Array
    model_error: float
    errors_last: bool = False

    def with_structural_error(self) -> Self:
        return replace(self, errors_last=True)

    def data(self) -> dict[str, Tensor]:
        rotation, variances = decorrelated(
            self.years, self.se**2, _LASTING_SHARE if self.errors_last else 0.0
        )
        return {
            "observed_mean_length": self.means,
            "mean_rotation": rotation,
            "mean_variances": variances,
        }

    def priors(self, data: Data) -> dict[str, Latent]:
        year_noise = _LASTING_YEAR_NOISE if self.errors_last else _YEAR_NOISE
        return {"bias_z": Real(), "se_factor": _SE_FACTOR, "year_noise": year_noise}

    def derive(self, data: Data, stock: Stock) -> dict[str, Tensor]:
        at_age = stock["at_age"]
        xp = namespace(at_age.length)
        margin = (at_age.length - self.lc) / at_age.length_sd
        above = normal_cdf(margin)
        # This is the sum of the lengths of a class's fish that are above Lc, for each of its fish.
        summed = at_age.length * above + at_age.length_sd * xp.exp(-(margin**2) / 2) / _ROOT_TWO_PI
        numbers = at_age.in_samples(self.years)
        lengths, fish = ((numbers * x[..., None, :]).sum(axis=-1) for x in (summed, above))
        # The model's error is the same every year, so a long series cannot average it away.
        bias = self.model_error * stock["bias_z"]
        expected = (lengths + NONE_LEFT * self.lc) / (fish + NONE_LEFT) * with_last_axis(1 + bias)
        return {"bias": bias, "expected_mean_length": expected}

    @property
    def reported(self) -> tuple[str, ...]:
        return ("bias", "se_factor", "year_noise")

    @property
    def coords(self) -> dict[str, Array]:
        return {"sampled": self.years}

    @property
    def labels(self) -> list[str]:
        return [f"mean length: {year}" for year in self.years]

    def until(self, year: int) -> Self:
        kept = self.years <= year
        return replace(self, years=self.years[kept], means=self.means[kept], se=self.se[kept])

    def terms(self, data: Data, stock: Stock) -> dict[str, Term]:
        sampling = with_last_axis(stock["se_factor"]) ** 2 * data["mean_variances"]
        noise = with_last_axis(stock["year_noise"]) * self.means.mean()
        term = CorrelatedNormal(
            observed=data["observed_mean_length"],
            mean=stock["expected_mean_length"],
            rotation=data["mean_rotation"],
            sd=(sampling + noise**2) ** 0.5,
        )
        return {"mean_length": term}


@dataclass(frozen=True, kw_only=True)
class LmaxOfYears(CatchLmax, Series):
    """That of all the years' `fish`, as at equilibrium under their mean F."""

    fish: Array

    def until(self, year: int) -> Self:
        kept = self.years <= year
        return replace(self, years=self.years[kept], fish=self.fish[kept])

    def terms(self, data: Data, stock: Stock) -> dict[str, Term]:
        at_age = stock["at_age"]
        f = at_age.in_years(at_age.f, self.years) @ (self.fish / self.fish.sum())
        return super().terms(data, {**stock, "F": f})
