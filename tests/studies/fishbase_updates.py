"""Checks updates of `fishbase`: python -m tests.studies.fishbase_updates FOLDS [FIFTH]

With FIFTH (0 to 4), the model is fitted without that fifth of FishBase's references, updated with
them, and compared with the bundled model, which was fitted to all. Without it, one study of each
species is added to the folds of fishbase_scores.py, and the species' other studies are scored.
Fits are kept in the folder FOLDS, and used again if they are there.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import lengthwise as lw
from lengthwise.data.fishbase.species import Species
from lengthwise.data.fishbase.studies import trait_table, usable
from lengthwise.data.fishbase.tables import Tables
from lengthwise.fitting.refitting.scoring import crps
from lengthwise.models.life_history.relatives import scaled

from tests.simulators.published_stocks import REFERENCE
from tests.studies.fishbase_scores import COLUMNS, fifth_of, fitted_without, folds
from tests.studies.targets import report

DRAWS = 20_000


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


def scores(model, rows):
    """The log-scale CRPS of each study, predicted from its species' name alone."""
    normal = np.random.default_rng(1).standard_normal(4000)
    for species, own in rows.groupby("species"):
        joint = model._joint(model._taxa.lineage(species))
        for trait, column in COLUMNS.items():
            mean, sd = joint.expected(trait)
            for value in scaled(trait, own[column].dropna()):
                held = abs(value - mean) < 1.645 * sd
                yield species, trait, crps(mean + sd * normal, value), held


def before_and_after_one_study(model, held_out, studied):
    """Adds each species' first held-out growth study, and scores its others."""
    aged = held_out[held_out["age_based"] != "no"]
    first = aged.dropna(subset="k").groupby("species")["reference"].first()
    aged = aged[aged["species"].isin(first.index)]
    is_first = aged["reference"] == aged["species"].map(first)
    updated = lw.refit(aged[is_first].drop(columns="record_length_mm"), model=model, seed=1)
    for side, own in (("before", model), ("after", updated)):
        for species, *score in scores(own, aged[~is_first]):
            yield "studied" if species in studied else "new", side, species, *score


def worth_of_one_study(folder, studies, species):
    found = []
    for _, out, model in folds(folder, studies, species):
        found += before_and_after_one_study(model, studies[out], set(studies["species"][~out]))
    table = pd.DataFrame(found, columns=["case", "side", "species", "trait", "crps", "held"])
    keys = ["case", "trait", "side"]
    by_species = table.groupby([*keys, "species"]).mean().groupby(keys)
    print(by_species.mean().assign(species=by_species.size()).round(3).to_string())


def against_the_full_fit(folder, studies, species, fifth):
    out = fifth_of(studies["reference"]) == fifth
    model = fitted_without(out, studies, species, Path(folder, f"without{fifth}.nc"), fifth)
    held_out = studies[out]
    names = sorted(set(held_out["species"]))
    new = set(names) - set(studies["species"][~out])
    print(f"{len(held_out):,} rows of {len(names):,} species, of which {len(new)} are new")

    full = quantiles(lw.get_model("fishbase"), names)
    agreement("Not updated", quantiles(model, names), full)
    agreement("Updated", quantiles(lw.refit(held_out, model=model, seed=1), names), full)
    bare = quantiles(
        lw.refit(held_out.drop(columns="record_length_mm"), model=model, seed=1), names
    )
    agreement("No record lengths", bare, full)
    agreement("The same, species not new", bare.drop(new), full.drop(new))


def main(folder, fifth=None):
    warnings.simplefilter("ignore", lw.LengthwiseWarning)
    species = Species(tables := Tables(REFERENCE / "fishbase"))
    studies = usable(trait_table(tables, species))
    if fifth is None:
        worth_of_one_study(folder, studies, species)
    else:
        against_the_full_fit(folder, studies, species, int(fifth))


if __name__ == "__main__":
    main(*sys.argv[1:])
