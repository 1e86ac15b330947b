"""From survey records to the inputs of each level of data."""

import contextlib
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from lengthwise.data.reading import headers
from lengthwise.data.reading.read import Source, read_table
from lengthwise.models.backend import Array
from lengthwise.models.errors import InputError
from lengthwise.models.life_history.growth import length_at_age

_LEAST_FISH = 20
_COLUMNS = ("length_mm", "weight_g", "age", "mature", "count")


def _weight(fish: pd.DataFrame) -> dict[str, float]:
    x = np.log(fish["length_mm"] / 10)
    y = np.log(fish["weight_g"])
    (b, log_a), covariance = np.polyfit(x, y, 1, cov=True)
    return {"weight_a": np.exp(log_a), "weight_b": b, "weight_b_se": np.sqrt(covariance[0, 0])}


def _growth(fish: pd.DataFrame) -> dict[str, float]:
    from scipy.optimize import curve_fit

    age = fish["age"].to_numpy()
    length = fish["length_mm"].to_numpy()
    limits = [1, 0.01, -10], [20 * length.max(), 10, 5]
    growth, covariance = curve_fit(
        length_at_age, age, length, [length.max(), 0.3, 0], bounds=limits
    )
    se = np.sqrt(np.diag(covariance))
    correlation = covariance / np.outer(se, se)
    return {
        **dict(zip(("linf", "k", "t0"), growth, strict=True)),
        **dict(zip(("linf_se", "k_se", "t0_se"), se, strict=True)),
        **dict(
            zip(
                ("corr_linf_k", "corr_linf_t0", "corr_k_t0"),
                correlation[np.triu_indices(3, 1)],
                strict=True,
            )
        ),
    }


def _maturity(fish: pd.DataFrame) -> dict[str, float]:
    """Logistic regression on age; nothing if the stages are separated by age or fall with it."""
    design = np.column_stack([np.ones(len(fish)), fish["age"]])
    mature = fish["mature"].to_numpy()
    beta: Array = np.zeros(2)
    for _ in range(25):
        p = special.expit(design @ beta)
        covariance = np.linalg.pinv(design.T * (p * (1 - p)) @ design)
        beta = beta + (step := covariance @ design.T @ (mature - p))
    if np.abs(step).max() > 1e-6 or beta[1] <= 0:
        return {}
    gradient = np.array([-1, beta[0] / beta[1]]) / beta[1]
    return {
        "maturity_intercept": beta[0],
        "maturity_slope": beta[1],
        "maturity_slope_se": np.sqrt(covariance[1, 1]),
        "amat_se": np.sqrt(gradient @ covariance @ gradient),
    }


def level_inputs(fish: Source, global_lmax: Mapping[str, float] | None = None) -> pd.DataFrame:
    """Fits weight, growth and maturity to survey records, giving a table for `data_levels`.

    Parameters
    ----------
    fish
        Columns `species` and `length_mm`; and any of `year`, `weight_g`, `age` (in years, with
        the part of the year), `mature` (0 or 1) and `count`.
    global_lmax
        Each species' record length in mm, for level I.

    Returns
    -------
    pandas.DataFrame
        A row per species and year. A value is blank if there were too few fish, or no fit.

    References
    ----------
    Garcia-Carreras, Jennings & Le Quesne (2016), ICES J. Mar. Sci.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> mm = np.linspace(200, 800, 50)  # simulated
    >>> fish = pd.DataFrame({"species": "Cod", "length_mm": mm, "weight_g": 1e-5 * mm**3})
    >>> float(level_inputs(fish)["weight_b"][0].round(2))
    3.0
    """
    table = read_table(fish)
    if not (species := table.only(headers.SPECIES)) or not table.only(["length"]):
        raise InputError(
            f"{table.name} needs the columns species and length_mm. Add them.",
            code="unusable-table",
        )
    records = pd.DataFrame({"stock": np.asarray(table.labels(species))})
    for name in (*_COLUMNS, "year"):
        if (column := table.only([headers.key(name)])) is None:
            continue
        if headers.unit_of(column) != headers.unit_of(name):
            raise InputError(
                f"{column!r} in {table.name} must be {name}. Convert and rename it.",
                code="unusable-table",
            )
        records[name] = values = table.numbers(column)
        wrong = (
            ~np.isin(values, [0, 1])
            if name == "mature"
            else (values < 0) | ((values == 0) & ("_" in name))
        )
        table.refuse(
            column, wrong & np.isfinite(values), "is impossible. Correct it, or leave it empty."
        )
    groups = [name for name in ("stock", "year") if name in records]
    records = records.reindex(columns=[*groups, *_COLUMNS]).dropna(subset="length_mm")
    copies = records["count"].fillna(1).round().astype(int)
    if copies.sum() > 5_000_000:
        raise InputError(
            "The counts add up to over 5 million fish. Give the fish that were measured.",
            code="too-large",
        )

    rows = []
    for labels, fish_of_group in records.loc[records.index.repeat(copies)].groupby(groups):
        row: dict[str, Any] = dict(zip(groups, labels, strict=True))
        row |= {
            "global_lmax": (global_lmax or {}).get(row["stock"], np.nan),
            "local_lmax": fish_of_group["length_mm"].max(),
        }
        for fit, needed in (
            (_weight, ["weight_g"]),
            (_growth, ["age"]),
            (_maturity, ["age", "mature"]),
        ):
            usable = fish_of_group.dropna(subset=needed)
            if len(usable) >= _LEAST_FISH and usable[needed[0]].nunique() >= 4:
                with contextlib.suppress(RuntimeError):  # the optimiser found no curve
                    row |= fit(usable)
        rows.append(row)
    return pd.DataFrame(rows)
