"""The periods of fully assessed stocks in ../shared/reference/assessed_series, as a user's inputs.

Species are dealt in alphabetical order into two halves. Defaults are chosen on "tuning".
"""

from functools import cache
from types import SimpleNamespace

import numpy as np
import pandas as pd

import lengthwise as lw

from tests.simulators.published_stocks import HALVES, REFERENCE

FOLDER = REFERENCE / "assessed_series"
_FISH_PER_TRIP = 3  # Some counts are an effective sample size, which is often a number of trips.
_M_TIMES_AMAX = 5.4  # Hamel and Cope's, for the stocks whose assessment states no longevity.
_YEARS_OF_CATCH = 50
_LIGHTLY_FISHED = 0.6  # Such a stock has at least this share of its unfished spawners.


@cache
def periods():
    table = pd.read_csv(FOLDER / "periods.csv").merge(pd.read_csv(FOLDER / "stocks.csv"))
    position = table["species"].rank(method="dense").astype(int) - 1
    return table.assign(half=[HALVES[i % 2] for i in position]).set_index("id")


@cache
def _bins():
    bins = pd.read_csv(FOLDER / "lengths.csv.gz", dtype={"pooled_years": str})
    bins["count"] *= np.where(bins["n_kind"] == "effective", _FISH_PER_TRIP, 1)
    return bins.set_index(["stock", "fleet"]).sort_index()


def lengths(period, years=3, ending=None, by_year=False):
    """Its fleet's fish in some years, which by default are the last three and are pooled."""
    ending = ending or period.last_year
    bins = _bins().loc[period.stock, period.fleet]
    bins = bins[bins["year"].between(max(ending - years + 1, period.first_year), ending)]
    # Empty bins are not listed, so the edges come from both ends of those that are.
    edges = np.union1d(bins["lower_mm"], bins["upper_mm"])
    counts = bins.pivot_table("count", "lower_mm", "year", "sum").reindex(edges).fillna(0)
    table = counts.rename_axis("lower_mm").stack().reset_index(name="count")
    if not by_year:
        table = table.groupby("lower_mm", as_index=False)["count"].sum()
    measured = {"length_type": "FL", "tl_ratio": period.tl_ratio} if period.tl_ratio != 1 else {}
    return lw.read_lengths(table, column="lower_mm", outliers="keep", **measured)


def known_traits(period):
    """The assessment's own, in total length."""
    amax = period.amax if np.isfinite(period.amax) else _M_TIMES_AMAX / period.m
    sizes = {name: getattr(period, name) * period.tl_ratio for name in ("linf", "lmat")}
    return {**sizes, "k": period.k, "t0": period.t0, "m": period.m, "amax": amax}


def early_lengths(period):
    """Its fleet's first three years, if they were lightly fished and ten years or more before."""
    first = _bins().loc[period.stock, period.fleet]["year"].min()
    years = pd.read_csv(FOLDER / "years.csv").query("stock == @period.stock").set_index("year")
    if first + 2 > period.last_year - 10 or years["depletion"].get(first + 2, 0) < _LIGHTLY_FISHED:
        return None
    return lengths(SimpleNamespace(**period._asdict() | {"first_year": first}), ending=first + 2)


@cache
def _table(name):
    return pd.read_csv(FOLDER / f"{name}.csv")


def history(period):
    """Its fleet's lengths by year, the stock's catch up to its last year, and its index if any."""
    first = period.last_year - _YEARS_OF_CATCH + 1
    catch = _table("years").query("stock == @period.stock and @first <= year <= @period.last_year")
    index = _table("indices").query(
        "stock == @period.stock and fleet == @period.index_fleet and year <= @period.last_year"
    )
    index = index[index["year"] >= first]
    data = {
        "lengths": lengths(period, period.last_year - period.first_year + 1, by_year=True),
        "catch": catch[["year", "catch"]],
    }
    return data | ({"index": index[["year", "index", "log_sd", "unit"]]} if len(index) else {})
