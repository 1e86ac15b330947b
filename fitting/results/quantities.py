"""The names and units of the quantities in results."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd
import xarray as xr

from lengthwise.models.backend import Array

UNDATED = 0  # stands for the year in a file that has none

# xarray and NetCDF forbid a slash in a name; tables show the ratios as people write them.
RATIO_LABELS = {
    "M_K": "M/K",
    "Lmat_Linf": "Lmat/Linf",
    "F_M": "F/M",
    "F_F30": "F/F30",
    "F_Flimit": "F/Flimit",
}
UNITS = {
    **dict.fromkeys(
        [
            "Lmax",
            "Linf",
            "LAmax",
            "Lmat",
            "L95",
            "SL50",
            "SL95",
            "Lopt",
            "Lbar0",
            "Lbar30",
            "Lc30",
            "Lc_eumetric",
        ],
        "mm",
    ),
    **dict.fromkeys(["K", "M", "F", "Z", "Fmax", "F01", "F10", "F30", "F40", "Flimit"], "1/year"),
    **dict.fromkeys(["t0", "Amax", "Amat"], "years"),
}


def axis_label(name: str) -> str:
    return f"{name} ({UNITS[name]})" if name in UNITS else name


def as_dataset(
    draws: Mapping[str, Array], chains: int = 1, gears: Sequence[str] = ()
) -> xr.Dataset:
    """From arrays by draw, or by (draw, gear), with the chains end to end."""
    variables = {
        name: (
            ("chain", "draw", "gear")[: values.ndim + 1],
            values.reshape(chains, -1, *values.shape[1:]),
            {"units": UNITS.get(name.removesuffix("_by_gear"), "1")},
        )
        for name, values in draws.items()
    }
    count = len(next(iter(draws.values()))) // chains
    coords: dict[str, Any] = {"chain": pd.RangeIndex(chains), "draw": pd.RangeIndex(count)}
    if gears:
        coords["gear"] = list(gears)
    return xr.Dataset(variables, coords)
