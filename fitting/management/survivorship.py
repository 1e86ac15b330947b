"""Survivorship at maximum age, from stocks that nobody fishes (Nadon 2014, chapter 3)."""

import numpy as np
import pandas as pd
from scipy import special

from lengthwise.data.bundled import dataset
from lengthwise.data.reading.read import Source, read_table
from lengthwise.models.errors import InputError
from lengthwise.models.life_history.growth import length_at_age
from lengthwise.models.population.solving import LEAST_Z, total_mortality

_COLUMNS = {"linf": "Linf", "k": "K", "t0": "t0", "amax": "Amax", "lc": "lc", "mean_length": "mean"}


def _northwestern_hawaii() -> pd.DataFrame:
    means = dataset("hawaii_mean_lengths").query("region == 'NWHI'")[["species", "mean_length"]]
    return dataset("hawaii_studied_stocks").drop(columns="mean_length").merge(means)


def survivorship(stocks: Source | None = None) -> pd.Series:
    """The share of a cohort left at maximum age, from unfished stocks, for use as `m_method`.

    Each stock's mean length gives Z, which is M as there is no fishing. The slope of M on 1/Amax,
    through the origin, is minus the log of the survivorship.

    Parameters
    ----------
    stocks
        A table of `linf`, `lc` and `mean_length` (mm), `k` (per year), `t0` and `amax` (years). By
        default, the bundled stocks of the Northwestern Hawaiian Islands.

    Returns
    -------
    pandas.Series
        `survivorship`, its 90% interval as `q05` and `q95`, and the number of `stocks`.

    References
    ----------
    Nadon (2014), dissertation, University of Miami, chapter 3.

    Examples
    --------
    >>> float(survivorship()["survivorship"].round(3))
    0.043
    """
    table = read_table(_northwestern_hawaii() if stocks is None else stocks)
    traits = {name: table.numbers(table.column(column)) for column, name in _COLUMNS.items()}
    traits["LAmax"] = length_at_age(traits["Amax"], traits["Linf"], traits["K"], traits["t0"])
    z = total_mortality(traits, traits["lc"], traits["mean"])
    table.refuse(
        table.column("mean_length"), ~(z > LEAST_Z), "fits no mortality rate. Check that row."
    )
    if len(z) < 3:
        raise InputError(
            "Survivorship needs at least 3 unfished stocks. Add more.", code="too-few-data"
        )
    x = 1 / traits["Amax"]
    slope = x @ z / (x @ x)
    margin = special.stdtrit(len(z) - 1, 0.95) * np.sqrt(
        np.sum((z - slope * x) ** 2) / (len(z) - 1) / (x @ x)
    )
    found = np.exp(-slope + np.array([0, -margin, margin]))
    return pd.Series([*found, len(z)], ["survivorship", "q05", "q95", "stocks"])
