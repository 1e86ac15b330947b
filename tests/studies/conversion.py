"""Conversion between NOAA's belt transects and point counts, on sites that had both."""

import numpy as np
import pandas as pd

import lengthwise as lw

from tests.simulators.published_stocks import REFERENCE
from tests.simulators.surveys import held_out_gaps


def gaps_of(folds):
    surveys = pd.read_csv(next((REFERENCE / "surveys").glob("belt_vs_point_count*")))
    gaps = held_out_gaps(surveys, lambda x: lw.standardize(x, "nSPC", draws=500, seed=1), folds)
    return gaps.assign(folds=folds)


def tables(run):
    rows = []
    for folds, gaps in run.each("conversion", gaps_of, [2, 1]).groupby("folds", sort=False):
        for name, weights in (("Alike", None), ("By density", gaps["fish"])):
            before, after = np.average(gaps[["before", "after"]], 0, weights)
            left_out = "Half at a time" if folds == 2 else "All"
            rows.append(
                {"Paired sites left out": left_out, "Species are weighted": name}
                | {"Mean gap before": before, "After": after}
            )
    return {"conversion": pd.DataFrame(rows)}
