"""Fitted gears in a result: saved along a dimension, and handed to the equations one by one."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

from lengthwise.fitting.results.quantities import UNITS
from lengthwise.models.backend import Array
from lengthwise.models.population import gears
from lengthwise.models.population.assumptions import Assumptions

_LEVELS = {"median": 0.5, "q05": 0.05, "q95": 0.95}


def stacked(draws: xr.Dataset, assumed: Assumptions) -> xr.Dataset:
    """With `SL50_by_gear` in place of `SL50_0`, `SL50_1` and so on."""
    if not (count := len(assumed.gears)):
        return draws
    by_gear = {
        f"{part}_by_gear": (
            ("chain", "draw", "gear"),
            np.stack([draws[f"{part}_{i}"] for i in range(count)], axis=-1),
            {"units": UNITS.get(part, "1")},
        )
        for part in gears.PARTS
    }
    named = [name for name, _ in assumed.gears]
    return draws.drop_vars(gears.names(count)).assign(by_gear).assign_coords(gear=named)


def unstacked(draws: xr.Dataset | None) -> dict[str, Array]:
    if draws is None or "gear" not in draws.dims:
        return {}
    return {
        f"{part}_{i}": draws[f"{part}_by_gear"].values[..., i].ravel()
        for i in range(draws.sizes["gear"])
        for part in gears.PARTS
    }


def table(traits: Mapping[str, Array], assumed: Assumptions) -> pd.DataFrame:
    """A length that a share of the draws never falls to is NaN past that share."""
    rows = {}
    for i, (name, shape) in enumerate(assumed.gears):
        gear = gears.gear_of(traits, i)
        draws = {"F": traits["F"] * gear["F_share"], "SL50": gear["SL50"], "SL95": gear["SL95"]}
        draws["DL50"] = gears.fallen_to_half(gear)
        rows[name] = {"shape": shape, "p_dome": np.mean(gear["decline"] > 0)} | {
            f"{quantity}_{label}": np.quantile(x, level, method="nearest")
            for quantity, x in draws.items()
            for label, level in _LEVELS.items()
        }
    found = pd.DataFrame.from_dict(rows, orient="index").rename_axis("gear")
    return found.replace(np.inf, np.nan)
