"""The names and units of the quantities in results."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd
import xarray as xr

from lengthwise.models.backend import Array

UNDATED = 0  # stands for the year in a file that has none
SUMMARY_LEVELS = (0.05, 0.5, 0.95)  # Results give the median and a 90% interval.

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
    **dict.fromkeys(["biomass", "catch_at_limit"], "the catch's unit"),
    **dict.fromkeys(["t0", "Amax", "Amat", "generation_time"], "years"),
    "r": "1/year",
    "weight_a": "g, cm",
}
# A printed table has these beside the symbols, so each must be short.
MEANINGS = {
    "Lmax": "local maximum length",
    "Linf": "asymptotic length",
    "K": "growth coefficient",
    "t0": "age at length zero",
    "Amax": "maximum age",
    "LAmax": "length at maximum age",
    "Lmat": "length at 50% maturity",
    "Amat": "age at 50% maturity",
    "L95": "length at 95% maturity",
    "M": "natural mortality",
    "F": "fishing mortality",
    "Z": "total mortality",
    "SPR": "spawning potential ratio",
    "SL50": "length at 50% selection",
    "SL95": "length at 95% selection",
    "CV": "scatter of length at age",
    "ogive_width": "L95 over Lmat, less one",
    "CV_Linf": "spread of Linf between fish",
    "Linf_error": "Linf over the given one",
    "M_K_error": "M/K over the given one",
    "F_error": "F that lengths show, over F",
    "escape_K": "escape from the gear, over K",
    "male_Linf_ratio": "males' Linf over females'",
    "male_K_ratio": "males' K over females'",
    "male_Lmat_ratio": "males' Lmat over females'",
    "weight_a": "in W = a L^b",
    "weight_b": "its exponent",
    "fecundity_exponent": "eggs go as L to this power",
    "sigma_R": "SD of log recruitment",
    "rho_R": "its autocorrelation",
    "r": "intrinsic rate of increase",
    "generation_time": "mean age of mothers",
    "stray_excess": "Lmax added by misnamed fish",
    "reference_F_share": "the reference's F, over F",
    "reference_Linf_ratio": "its Linf, over Linf",
    "Neff": "effective sample size",
    "F_step": "SD of yearly change in ln F",
    "steepness": "of the stock-recruit curve",
    "series_F_error": "F that series show, over F",
    "Fmax": "F at greatest yield",
    "F01": "F0.1, from the yield curve",
    "F10": "F at an SPR of 10%",
    "F30": "F at an SPR of 30%",
    "F40": "F at an SPR of 40%",
    "Flimit": "F at the SPR limit",
    "Lbar0": "mean length, unfished",
    "Lbar30": "mean length at F30",
    "Lc30": "Lc for an SPR of 30%",
    "Lc_eumetric": "Lc for greatest yield",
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
