"""The fitted gears of a result."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

from lengthwise.models.backend import Array
from lengthwise.models.population.assumptions import Assumptions
from lengthwise.models.population.gears import BY_GEAR, gear_of

_LEVELS = {"median": 0.5, "q05": 0.05, "q95": 0.95}


def draws_by_gear(group: xr.Dataset | None) -> dict[str, Array]:
    """By (draw, gear), with the chains end to end. It is empty if the group has no gears."""
    if group is None:
        return {}
    return {
        name: group[name].values.reshape(-1, group.sizes["gear"])
        for name in BY_GEAR
        if name in group
    }


def gear_table(traits: Mapping[str, Array], assumed: Assumptions) -> pd.DataFrame:
    """Selection never falls back to half in a logistic draw, so a quantile of DL50 can be NaN."""
    rows = {}
    for index, (name, shape) in enumerate(assumed.gears):
        gear = gear_of(traits, index)
        draws = {"F": traits["F"] * gear["F_share"], "SL50": gear["SL50"], "SL95": gear["SL95"]}
        with np.errstate(divide="ignore"):
            draws["DL50"] = gear["SL95"] + gear["SL50"] / gear["decline"]
        rows[name] = {"shape": shape, "p_dome": np.mean(gear["decline"] > 0)}
        for quantity, values in draws.items():
            for label, level in _LEVELS.items():
                rows[name][f"{quantity}_{label}"] = np.quantile(values, level, method="nearest")
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("gear")
    return table.replace(np.inf, np.nan)
