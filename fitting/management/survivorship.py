"""Survivorship at maximum age, from stocks that nobody fishes (Nadon 2014, chapter 3)."""

import numpy as np
import pandas as pd
from scipy import special

from lengthwise.data.bundled import northwestern_hawaii
from lengthwise.data.reading.read import Source, read_table
from lengthwise.models.errors import InputError
from lengthwise.models.population.solving import LEAST_Z, unfished_mortality

_COLUMNS = ("linf", "k", "t0", "amax", "lc", "mean_length")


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
    table = read_table(northwestern_hawaii() if stocks is None else stocks)
    columns = {name: table.numbers(table.column(name)) for name in _COLUMNS}
    z = unfished_mortality(columns)
    table.refuse(
        table.column("mean_length"), ~(z > LEAST_Z), "fits no mortality rate. Check that row."
    )
    if len(z) < 3:
        raise InputError(
            "Survivorship needs at least 3 unfished stocks. Add more.", code="too-few-data"
        )
    x = 1 / columns["amax"]
    slope = x @ z / (x @ x)
    margin = special.stdtrit(len(z) - 1, 0.95) * np.sqrt(
        np.sum((z - slope * x) ** 2) / (len(z) - 1) / (x @ x)
    )
    found = np.exp(-slope + np.array([0, -margin, margin]))
    return pd.Series([*found, len(z)], ["survivorship", "q05", "q95", "stocks"])
