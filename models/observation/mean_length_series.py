"""Mean length when F changes from year to year (after Gedamke & Hoenig 2006)."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from lengthwise.models.backend import Array, Tensor, namespace
from lengthwise.models.life_history.chain import Chain, Drawn
from lengthwise.models.life_history.growth import Traits, age_at
from lengthwise.models.model_data import add_data
from lengthwise.models.observation.terms import Normal
from lengthwise.models.population.equilibrium import mean_length
from lengthwise.models.population.fishing import add_stock
from lengthwise.models.population.spread import Catch
from lengthwise.models.population.trait_errors import as_observed, error_priors

SE_FACTOR_PRIOR = (0.0, 0.5)  # lognormal
YEAR_NOISE_PRIOR = (math.log(0.01), 0.7)  # lognormal, as a share of the mean length
_LARGEST_ERROR = 0.03  # as a share; the years pooled are not quite an equilibrium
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
    xp, z = namespace(z), z[::-1]
    span = traits["Amax"] - age_at(lc, traits)
    youngest = xp.minimum(ago["ends_ago"], span)
    lasts = xp.minimum(ago["starts_ago"], span) - youngest
    hazard = z * lasts
    survived = hazard - hazard.cumsum(axis=1)

    def fish(k: Tensor) -> Tensor:
        """Their number, each weighted by exp(-k * its time since Lc)."""
        return (xp.exp(survived - k * youngest) * -xp.expm1(-(z + k) * lasts) / (z + k)).sum(axis=1)

    return traits["Linf"] - (traits["Linf"] - lc) * fish(traits["K"]) / fish(0.0)


def _typical_catch(data: Mapping[str, Tensor], stock: Traits) -> tuple[Catch, Tensor]:
    """The equilibrium, with a spread of length at age, at the sampled years' mean F; and that F."""
    f = (stock["F_by_year"] * data["year_shares"]).sum()
    return Catch({**stock, "F": f, "CV_Linf": data["cv_linf"]}, data["lc"]), f


def means_term(data: Mapping[str, Tensor], stock: Traits) -> Normal:
    """For one draw of the life history, F by year and the three errors."""
    stock, lc = as_observed(stock), data["lc"]
    expected = mean_lengths(stock, stock["F_by_year"] + stock["M"], lc, data)
    if "cv_linf" in data:  # the spread adds what it would at equilibrium
        catch, f = _typical_catch(data, stock)
        expected += catch.mean_length(lc) - mean_length(stock, f + stock["M"], lc)
    observed = data["observed_means"]
    sd = ((stock["se_factor"] * data["se"]) ** 2 + (stock["year_noise"] * observed) ** 2) ** 0.5
    return Normal(observed, expected * (1 + stock["bias"]), sd)


def series_model(chain: Chain | Drawn, values: Mapping[str, Tensor]) -> Any:
    """The unsampled `pm.Model`. `values` adds the means and `periods` to the shared data."""
    import pymc as pm

    with pm.Model(check_bounds=False) as model:
        data = add_data(values)
        errors = {name: prior.add(name) for name, prior in error_priors(data).items()}
        stock = add_stock(chain, data, reach=data["lc"]) | errors
        stock |= {
            # Model error is the same every year, so that a long series cannot average it away.
            "bias": pm.Deterministic("bias", data["model_error"] * pm.Normal("bias_z")),
            "se_factor": pm.LogNormal("se_factor", *SE_FACTOR_PRIOR),
            "year_noise": pm.LogNormal("year_noise", *YEAR_NOISE_PRIOR),
        }
        means_term(data, stock).add("mean_lengths")
        if "largest" in data:
            lmax = _typical_catch(data, as_observed(stock))[0].exceeded_by(
                data["beyond"], data["lc"]
            )
            Normal.of_length(data["largest"], lmax, data["largest_sd"], _LARGEST_ERROR).add(
                "catch_lmax"
            )
    return model
