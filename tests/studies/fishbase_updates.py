"""Checks updates of the default model: python -m tests.studies.fishbase_updates FOLDS

One of the folds of prior_scores.py is updated with the studies that it left out, and compared with
the bundled model, which was fitted to all. Fits are kept in the folder FOLDS.
"""

import sys
import warnings

import numpy as np
import pandas as pd

import lengthwise as lw
from lengthwise.data.studies.table import DTYPES

from tests.studies.prior_scores import evidence, fitted_without, is_held_out
from tests.studies.targets import report

DRAWS = 8000


def quantiles(model, species):
    """Those of the prior that a user gets by the species' name alone."""
    priors = (lw.life_history(name, model=model, draws=DRAWS, seed=1) for name in species)
    return pd.concat({name: x.summary() for name, x in zip(species, priors, strict=True)})


def agreement(title, updated, full):
    for trait in ("Linf", "K"):
        own, other = (x.xs(trait, level=1) for x in (updated, full))
        median = (own["median"] / other["median"] - 1).abs() <= 0.05
        width = ((own["q95"] - own["q05"]) / (other["q95"] - other["q05"]) - 1).abs() <= 0.15
        report(f"{title}: {trait}, median within 5%", median.mean(), least=0.9)
        report(f"{title}: {trait}, width within 15%", width.mean(), least=0.9)
        report(f"{title}: {trait}, both", (median & width).mean(), least=0.9)


def main(folder, fold=1):
    warnings.simplefilter("ignore", lw.LengthwiseWarning)
    studies, species = evidence()
    model, out = fitted_without(fold, folder), is_held_out(studies, fold)
    held_out = studies.loc[out, list(DTYPES)]
    names = sorted(set(held_out["species"]))
    new = set(names) - set(studies["species"][~out])
    print(f"{len(held_out):,} rows of {len(names):,} species, of which {len(new)} are new")

    full = quantiles(lw.get_model(), names)
    agreement("Not updated", quantiles(model, names), full)
    records = held_out["species"].map(species.groupby("species")["record_length_mm"].first())
    with_records = held_out.assign(record_length_mm=records)
    agreement("Updated", quantiles(lw.refit(with_records, model=model), names), full)
    bare = quantiles(lw.refit(held_out.assign(record_length_mm=np.nan), model=model), names)
    agreement("No record lengths", bare, full)
    agreement("The same, species not new", bare.drop(new), full.drop(new))


if __name__ == "__main__":
    main(*sys.argv[1:])
