"""Growth from simulated length samples."""

import numpy as np
import pandas as pd

import lengthwise as lw

from tests.simulators.cohort_stocks import simulated

_STOCKS = 40


def outcomes(index):
    stock, table = simulated(index, "held out")
    summary, row = lw.elefan(table, seed=index).summary(), {}
    for name, truth in (("Linf", stock.linf), ("K", stock.k)):
        low, median, high = np.log(summary.loc[name, ["q05", "median", "q95"]] / truth)
        row |= {f"{name} held": low < 0 < high, f"{name} error": abs(median)}
    return [row | {"stocks": "all"}] + [row | {"stocks": "K under 0.25"}] * bool(stock.k < 0.25)


def tables(run):
    table = run.each("growth", outcomes, range(_STOCKS))
    rows = [
        {"Stocks": kind[0].upper() + kind[1:], "Cases": len(own)}
        | {
            x: f"{own[f'{x} held'].mean():.0%}, {own[f'{x} error'].mean():.2f}"
            for x in ("Linf", "K")
        }
        for kind, own in table.groupby("stocks")
    ]
    return {"growth": pd.DataFrame(rows)}
