"""The tables that ship with the package."""

import math
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from lengthwise.models.errors import InputError
from lengthwise.models.life_history.regression import Regression, Statistics
from lengthwise.models.life_history.relatives import unscaled

TABLES = Path(__file__).parent / "tables"
POSTERIORS = Path(__file__).parent / "posteriors"


def dataset(name: str) -> pd.DataFrame:
    """A table that ships with the package.

    Parameters
    ----------
    name
        The table's name. `dataset("sources")` lists them all.

    Returns
    -------
    pandas.DataFrame
        Lengths are total length in mm, and rates are per year.

    References
    ----------
    Each table's paper is in its `attrs["source"]`.

    Examples
    --------
    >>> len(dataset("hawaii_unstudied_stocks"))
    8
    """
    sources = pd.read_csv(TABLES / "sources.csv")
    if name == "sources":
        return sources
    source = dict(zip(sources["table"], sources["source"], strict=True))
    if name not in source:
        raise InputError(
            f"There is no bundled table {name!r}. Choose from: {', '.join(source)}.",
            code="unknown-name",
        )
    table = pd.read_csv(TABLES / f"{name}.csv", dtype={"table": str})
    table.attrs["source"] = source[name]
    return table


def northwestern_hawaii() -> pd.DataFrame:
    """The studied stocks of Nadon (2014), with their mean lengths where nobody fishes."""
    means = dataset("hawaii_mean_lengths").query("region == 'NWHI'")[["species", "mean_length"]]
    return dataset("hawaii_studied_stocks").drop(columns="mean_length").merge(means)


@cache
def scientific_names() -> dict[str, str | None]:
    """The taxa that the bundled `fishbase` model knows, each with the one above it."""
    import h5py

    with h5py.File(POSTERIORS / "fishbase.nc") as file:  # far quicker than opening the whole model
        names, parents = file["taxa/taxon"].asstr()[:].tolist(), file["taxa/parent"][:].tolist()
    return {name: None if i < 0 else names[i] for name, i in zip(names, parents, strict=True)}


@cache
def accepted_names() -> frozenset[int]:
    """The checksums of FishBase's species."""
    import h5py

    with h5py.File(POSTERIORS / "fishbase.nc") as file:
        return frozenset(file["accepted_names/checksums"][:].tolist())


@cache
def fishbase_taxa() -> pd.DataFrame:
    """Those taxa's `parent`, and a species' typical `linf_mm`."""
    import h5py

    with h5py.File(POSTERIORS / "fishbase.nc") as file:
        columns = {"linf_mm": unscaled("Linf", file["taxa/size"][:].astype(float))}
        names = file["taxa/taxon"].asstr()[:]
    table = pd.DataFrame(columns, names)
    table = table[~table.index.duplicated(keep="last")]
    return table.assign(parent=table.index.map(scientific_names()))


def higher_taxa(name: str) -> list[str]:
    """The name, and then each taxon that holds it."""
    above = scientific_names().get(name)
    return [name, *higher_taxa(above)] if above else [name]


def is_genus(name: str) -> bool:
    return len(higher_taxa(name)) == len(("genus", "family", "order", "group"))


@cache
def published_fits() -> dict[Regression, Statistics]:
    """The papers' 43 regressions."""
    fits = {}
    table = dataset("published_fits").fillna(
        {"predictors": "", "lmax_above": 0.0, "lmax_up_to": math.inf}
    )
    for row in table.to_dict("records"):
        predictors = tuple(filter(None, row["predictors"].split("+")))
        size = range(1 + len(predictors))
        regression = Regression(
            row["taxon"],
            row["step"],
            predictors,
            row["form"],
            row["error"],
            row["lmax_above"],
            row["lmax_up_to"],
        )
        fits[regression] = Statistics(
            row["n"],
            row["sigma"],
            np.array([row[f"b{i}"] for i in size]),
            np.array([[row[f"cov{min(i, j)}{max(i, j)}"] for j in size] for i in size]),
        )
    return fits


@cache
def published_lmax_ranges() -> dict[str, tuple[float, float]]:
    """The papers give each taxon's range of Linf; step A, inverted, turns it into one of Lmax."""
    ranges = {}
    for row in dataset("taxa").dropna().itertuples():
        classes = [
            statistics.estimate
            for regression, statistics in published_fits().items()
            if (regression.taxon, regression.step) == (row.taxon, "A")
        ]
        low, high = (
            float(round((linf - intercept) / slope))
            for linf, (intercept, slope) in [
                (row.linf_min, classes[0]),
                (row.linf_max, classes[-1]),
            ]
        )
        ranges[row.taxon] = low, high
    return ranges
