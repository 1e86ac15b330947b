"""The evidence for structural error's priors: python -m tests.studies.structural_errors"""

import warnings

import numpy as np
import pandas as pd

import lengthwise as lw

from tests.simulators.published_stocks import REFERENCE
from tests.studies.assessed_periods import FOLDER, periods


def past_f_over_todays(period, years):
    """A past year counts as much as the share of its fish that are still alive."""
    f = years.loc[period.stock, "f"].loc[: period.last_year].dropna()
    if len(f) < 5:
        return np.nan
    survival = np.exp(-(period.m + f.iloc[-10:].mean()) * (period.last_year - f.index.to_numpy()))
    return np.average(f, weights=survival) / f.iloc[-3:].mean()


def males_over_females():
    curves = lw.read_fishbase(REFERENCE / "fishbase").dropna(subset=["linf_mm", "k"])
    linf = curves.pivot_table("linf_mm", ["species", "reference", "locality"], "sex")
    return np.exp(np.log(linf["male"] / linf["female"]).groupby("species").mean().dropna())


def lmax_scatter(years):
    """The SD of ln Lmax within a stock, between fleets and five-year spans of light fishing."""
    bins = pd.read_csv(FOLDER / "lengths.csv.gz", dtype={"pooled_years": str})
    bins = bins.merge(years.reset_index()).query("depletion > 0.7")

    def log_lmax(sample):
        below = sample.groupby("upper_mm")["count"].sum().cumsum()
        is_enough = below.iloc[-1] > 200
        return np.log(np.interp(0.99, below / below.iloc[-1], below.index)) if is_enough else np.nan

    by_stock = bins.groupby(["stock", "fleet", bins["year"] // 5]).apply(log_lmax).groupby("stock")
    freedom = (by_stock.count() - 1).clip(lower=0)
    return np.sqrt((by_stock.var() * freedom).sum() / freedom.sum())


def main():
    warnings.simplefilter("ignore", lw.LengthwiseWarning)
    years = pd.read_csv(FOLDER / "years.csv").set_index(["stock", "year"]).sort_index()
    tuning = periods().query("half == 'tuning'")
    lags = [past_f_over_todays(period, years) for period in tuning.itertuples()]
    print(f"SD of ln(past F / today's): {pd.Series(np.log(lags)).std():.2f}")
    stocks = tuning.drop_duplicates("stock")
    predicted = [
        lw.life_history(name, seed=1).summary().loc["M", "median"] for name in stocks["species"]
    ]
    print(f"M by name, over the assessments': {np.exp(np.log(predicted / stocks['m']).mean()):.2f}")
    ratios = males_over_females()
    print(
        f"Males' Linf over females', {len(ratios)} species:",
        *ratios.quantile([1 / 6, 0.5, 5 / 6]).round(2),
    )
    print(f"SD of ln Lmax between lightly fished samples of one stock: {lmax_scatter(years):.2f}")


if __name__ == "__main__":
    main()
