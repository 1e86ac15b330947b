"""Growth from simulated length samples: python -m tests.studies.growth [N] [half] [classic]

Add "classic" for ELEFAN's optimiser, with 20 resamples, in place of the default.
"""

import sys
import warnings
from functools import partial

import numpy as np
import pandas as pd
from loky import get_reusable_executor

import lengthwise as lw

from tests.simulators.cohort_stocks import simulated


def outcomes(index, half, classic):
    warnings.simplefilter("ignore", lw.LengthwiseWarning)
    stock, table = simulated(index, half)
    cases = {"default": {}} | ({"taxon": {"taxon": stock.taxon}} if stock.taxon else {})
    cases = {"classic": {"method": "optimiser", "draws": 20, "workers": 1}} if classic else cases
    rows = []
    for case, own in cases.items():
        fit = lw.elefan(table, **own, seed=index)
        row = {"case": case, "contradicted": bool(fit.diagnostics["contradictions"])}
        for name, truth in (("Linf", stock.linf), ("K", stock.k)):
            low, median, high = np.log(fit.summary().loc[name, ["q05", "median", "q95"]] / truth)
            row |= {f"{name} held": low < 0 < high, f"{name} error": median}
            row |= {f"{name} absolute": abs(median), f"{name} width": high - low}
        kinds = {
            "K under 0.25": stock.k < 0.25,
            "K over 0.5": stock.k > 0.5,
            "F over M": stock.f > stock.m,
            "4 or 6 samples": table["date"].nunique() <= 6,
            "published": bool(stock.taxon),
        }
        rows += [row | {"stocks": "all"}] + [row | {"stocks": k} for k, x in kinds.items() if x]
    return rows


def main(count=120, half="held out", classic=""):
    work = partial(outcomes, half=half, classic=classic)
    runs = get_reusable_executor(env={"OMP_NUM_THREADS": "1"}).map(work, range(int(count)))
    groups = pd.DataFrame(row for rows in runs for row in rows).groupby(["case", "stocks"])
    print(groups.mean().assign(n=groups.size()).round(3).to_string())


if __name__ == "__main__":
    main(*sys.argv[1:])
