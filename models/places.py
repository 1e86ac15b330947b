"""The mean lengths of many species at several places, as a PyMC model of relative fishing.

A species' life history is the same everywhere, so its errors cancel between places. Each species
has a level of F/M of its own: pooling the level would count the priors' common bias many times.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from lengthwise.models.backend import Array
from lengthwise.models.population.equilibrium import mean_length_without_age_limit

TRAITS = ("log_Linf", "log_M_over_K")

_LEVEL_MEDIAN, _LEVEL_LOG_SD = 0.7, 1.0  # of a species' F/M at the typical place
_PLACE_LOG_SD = 1.0
# All the fish of an area may be larger or smaller for other reasons: its water, habitat or divers.
# These are SDs of ln Linf. They do not average out over species, and together they make 4%.
_AREA_SD, _PLACE_SD = 0.035, 0.02
# Per degree. It allows both no effect and a fall of 5%.
_WARMING, _WARMING_SD = -0.02, 0.02
_DEPARTURE_MEDIAN = 0.05
_TAILS = 5  # degrees of freedom, since one school or one misnamed fish can move a mean far


@dataclass(frozen=True)
class PlaceData:
    """`stocks` has a row for each species, place, gear and pair, with `lc`, `mean_length` and `se`.

    Only stocks of one `level` are compared, and those of one `area` share their surroundings.
    `trait_means` and `trait_roots` are each species' prior: its mean and its Cholesky factor.
    """

    stocks: pd.DataFrame
    trait_means: Array
    trait_roots: Array


def build(data: PlaceData) -> Any:
    import pymc as pm

    stocks = data.stocks
    coded = {x: pd.factorize(stocks[x], sort=True) for x in ("species", "place", "level", "area")}
    species, place, level, area = (codes for codes, _ in coded.values())
    coords = {name: list(labels) for name, (_, labels) in coded.items()}
    observed = stocks["mean_length"].to_numpy()

    with pm.Model(coords=coords | {"trait": TRAITS, "stock": range(len(stocks))}) as model:
        z = pm.Normal("life_history_z", dims=("species", "trait"))
        traits = data.trait_means + (data.trait_roots * z[:, None, :]).sum(axis=-1)

        effect = pm.ZeroSumNormal("place_effect", sigma=_PLACE_LOG_SD, dims="place")
        pm.Deterministic("relative_fishing", pm.math.exp(effect), dims="place")
        typical = pm.Normal("log_F_over_M", np.log(_LEVEL_MEDIAN), _LEVEL_LOG_SD, dims="level")
        f_over_m = pm.math.exp(typical[level] + effect[place])

        size = pm.ZeroSumNormal("place_size", sigma=_PLACE_SD, dims="place")[place]
        size += pm.Normal("area_size", 0, _AREA_SD, dims="area")[area]
        if "temperature" in stocks:
            warmer = (stocks["temperature"] - stocks["temperature"].mean()).to_numpy()
            size += pm.Normal("size_per_degree", _WARMING, _WARMING_SD) * warmer

        expected = mean_length_without_age_limit(
            linf=pm.math.exp(traits[species, 0] + size),
            z_over_k=pm.math.exp(traits[species, 1]) * (1 + f_over_m),
            lc=stocks["lc"].to_numpy(),
        )
        # Each species' own departure at each place is integrated out, as a further error.
        departure = pm.LogNormal("departure_sd", np.log(_DEPARTURE_MEDIAN), 0.5)
        sampling = pm.LogNormal("se_factor", 0, 0.3) * (stocks["se"].to_numpy() / observed)
        pm.StudentT(
            "log_mean_length",
            nu=_TAILS,
            mu=pm.math.log(expected),
            sigma=pm.math.sqrt(departure**2 + sampling**2),
            observed=np.log(observed),
            dims="stock",
        )
    return model
