"""Mean length when F changes from year to year (after Gedamke & Hoenig 2006)."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from lengthwise.models.backend import Array, Tensor, namespace, take
from lengthwise.models.latents import Latent, Positive, Real
from lengthwise.models.life_history.growth import Traits, age_at
from lengthwise.models.observation.lasting_errors import decorrelated
from lengthwise.models.observation.observation import Comparison, Observation
from lengthwise.models.observation.terms import CorrelatedNormal, Normal, Term
from lengthwise.models.part import Data, Stock
from lengthwise.models.population.equilibrium import mean_length
from lengthwise.models.population.spread import Catch
from lengthwise.models.population.structural_error import apparent_f, as_observed

_SE_FACTOR = Positive(log_median=0.0, log_sd=0.5)
_YEAR_NOISE = Positive(log_median=math.log(0.01), log_sd=0.7)  # It is a share of the mean length.
_LASTING_YEAR_NOISE = Positive(log_median=math.log(0.025), log_sd=0.5)
_FOREVER = 1e9


def periods(sampled: Array, years: Array) -> dict[str, Array]:
    """How long before each mid-year sample each year ends and starts, by (sample, year).

    The years run from the latest back. The first year's F has always held.
    """
    starts = sampled[:, None] + 0.5 - years[::-1]
    ends = np.maximum(starts - 1, 0.0)
    starts[:, -1] = _FOREVER
    return {"ends_ago": ends, "starts_ago": np.maximum(starts, 0.0)}


def mean_lengths(traits: Traits, z: Tensor, lc: Tensor, ago: Mapping[str, Tensor]) -> Tensor:
    """Mean length at or above Lc in each sample, for Z by year and one life history.

    A fish that passed Lc some time ago has lived through every Z since, and none outlives Amax.
    """
    xp = namespace(z)
    z = z[::-1]
    span = traits["Amax"] - age_at(lc, traits)
    youngest = xp.minimum(ago["ends_ago"], span)
    duration = xp.minimum(ago["starts_ago"], span) - youngest
    hazard = z * duration
    log_survival = hazard - hazard.cumsum(axis=1)

    def fish(k: Tensor) -> Tensor:
        """Their number, each weighted by exp(-k * its time since Lc)."""
        return (xp.exp(log_survival - k * youngest) * -xp.expm1(-(z + k) * duration) / (z + k)).sum(
            axis=1
        )

    return traits["Linf"] - (traits["Linf"] - lc) * fish(traits["K"]) / fish(0.0)


@dataclass(frozen=True, kw_only=True)
class MeanLengthSeries(Observation):
    """The means of the `sampled` years. F has a value in each of `years`.

    `year_shares` are the shares of all the fish that each of `years` gave. Where `errors_last`, a
    year's error is larger, and partly carries over to the next.
    """

    lc: float
    means: Array
    se: Array
    model_error: float
    sampled: Array
    years: Array
    year_shares: Array
    errors_last: bool = False

    def data(self) -> dict[str, Tensor]:
        data = {
            **periods(self.sampled, self.years),
            "lc": self.lc,
            "observed_means": self.means,
            "se": self.se,
            "model_error": self.model_error,
            "year_shares": self.year_shares,
        }
        if self.errors_last:
            data["rotation"], data["sampling_variances"] = decorrelated(
                self.sampled, self.se**2, np.eye(len(self.sampled))
            )
        return data

    def priors(self, data: Data) -> dict[str, Latent]:
        year_noise = _LASTING_YEAR_NOISE if self.errors_last else _YEAR_NOISE
        return {"bias_z": Real(), "se_factor": _SE_FACTOR, "year_noise": year_noise}

    def derive(self, data: Data, stock: Stock) -> dict[str, Tensor]:
        """The model's error is the same every year, so a long series cannot average it away."""
        return {"bias": data["model_error"] * stock["bias_z"]}

    @property
    def reported(self) -> tuple[str, ...]:
        return ("bias", "se_factor", "year_noise")

    @property
    def coords(self) -> dict[str, Array]:
        return {"sampled": self.sampled}

    def terms(self, data: Data, stock: Stock) -> dict[str, Term]:
        """For one stock, and not for draws."""
        fish = as_observed(stock)
        lc = data["lc"]
        observed = data["observed_means"]
        f_by_year = apparent_f(stock, stock["F_by_year"])
        expected = mean_lengths(fish, f_by_year + fish["M"], lc, data)
        if "CV_Linf" in fish:
            # The spread of length at age adds what it would at equilibrium under the mean F.
            f = (f_by_year * data["year_shares"]).sum()
            with_spread = Catch({**fish, "F": f}, lc).mean_length(lc)
            expected += with_spread - mean_length(fish, f + fish["M"], lc)
        expected = expected * (1 + fish["bias"])
        if self.errors_last:
            sampling_variances = fish["se_factor"] ** 2 * data["sampling_variances"]
            sd = (sampling_variances + (fish["year_noise"] * observed.mean()) ** 2) ** 0.5
            return {"mean_length": CorrelatedNormal(observed, expected, data["rotation"], sd)}
        sampling_error = fish["se_factor"] * data["se"]
        sd = (sampling_error**2 + (fish["year_noise"] * observed) ** 2) ** 0.5
        return {"mean_length": Normal(observed, expected, sd)}

    def compare(self, data: Data, draws: Stock, rng: np.random.Generator) -> dict[str, Comparison]:
        replicates, pointwise = np.empty((2, len(draws["K"]), len(self.means)), "f4")
        for i in range(len(replicates)):
            term = self.terms(data, take(draws, i))["mean_length"]
            replicates[i] = term.replicate(rng)
            pointwise[i] = term.pointwise()
        return {"mean_length": Comparison(self.means, replicates, pointwise, tuple(self.coords))}
