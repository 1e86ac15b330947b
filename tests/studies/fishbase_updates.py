"""Checks updates of the default model.

One of the folds of prior_scores.py is updated with the studies that it left out, and compared with
the bundled model, which was fitted to all.
"""

from functools import partial

import numpy as np
import pandas as pd

import lengthwise as lw
from lengthwise.data.studies.table import DTYPES

from tests.studies.prior_scores import evidence, fitted_without, is_held_out
from tests.studies.running import percent

DRAWS, FOLD, SPECIES = 8000, 1, 200


def quantiles(model, species):
    """Those of the prior that a user gets by the species' name alone."""
    priors = (lw.life_history(name, model=model, draws=DRAWS, seed=1) for name in species)
    return pd.concat({name: x.summary() for name, x in zip(species, priors, strict=True)})


def agreement(updated, full, trait):
    own, other = (x.xs(trait, level=1) for x in (updated, full))
    median = (own["median"] / other["median"] - 1).abs() <= 0.05
    width = ((own["q95"] - own["q05"]) / (other["q95"] - other["q05"]) - 1).abs() <= 0.15
    return percent((median & width).mean())


def of_fold(folder, fold):
    studies, species = evidence()
    model = fitted_without(fold, folder)
    held_out = studies.loc[is_held_out(studies, fold), list(DTYPES)]
    names = np.random.default_rng(1).choice(
        sorted(set(held_out["species"])), SPECIES, replace=False
    )
    records = held_out["species"].map(species.groupby("species")["record_length_mm"].first())
    models = {
        "Not updated": model,
        "Updated": lw.refit(held_out.assign(record_length_mm=records), model=model, seed=1),
        "Updated from a table with no record lengths": lw.refit(
            held_out.assign(record_length_mm=np.nan), model=model, seed=1
        ),
    }
    full = quantiles(lw.get_model(), names)
    found = {name: quantiles(own, names) for name, own in models.items()}
    return [
        {"Model": x} | {t: agreement(own, full, t) for t in ("Linf", "K")}
        for x, own in found.items()
    ]


def tables(run):
    return {"updates": run.each("updates", partial(of_fold, run.folder), [FOLD])}
