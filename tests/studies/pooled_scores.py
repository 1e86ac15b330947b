"""Scores the models on a literature table's clean set, with `pooled` cross-validated by species.

python -m tests.studies.pooled_scores STUDIES.csv [MORE.csv ...]

Unlike `lengthwise validate`, this scores males' Lmat too, and compares the models on the same taxa.
"""

import sys

import pandas as pd

import lengthwise as lw
from lengthwise.data.studies.rules import apply_rules
from lengthwise.fitting.refitting import scoring
from lengthwise.fitting.refitting.refit import inherited

FOLDS, DRAWS, SEED = 5, 4000, 1


def main(*paths):
    studies = lw.read_studies(pd.concat(map(pd.read_csv, paths), ignore_index=True))
    clean = apply_rules(studies, ["female-maturity", "genera", "plausible"]).dropna(
        subset="lmax_mm"
    )
    shared = clean[clean["taxon"].isin(lw.get_model().taxa)]
    print(f"{len(clean)} studies of {clean['species'].nunique()} species")

    def show(title, records):
        print(f"\n{title}\n{scoring.summarise_scores(pd.DataFrame(records)).round(3)}")

    for name in ("published", "bayes"):
        show(f"{name}, ten taxa", scoring.score(shared, lw.get_model(name), DRAWS, SEED))

    base = lw.get_model()
    settings = inherited(base, pooled=True, draws=200)
    known, unknown = [], []
    for part, model in scoring.held_out(studies, clean, base, settings, FOLDS, SEED):
        known += scoring.score(part, model, DRAWS, SEED)
        unknown += scoring.score(part.assign(species="? " + part["species"]), model, DRAWS, SEED)
    for title, records in (("pooled", known), ("pooled without the genus", unknown)):
        show(f"{title}, ten taxa", [r for r in records if r["taxon"] in base.taxa])
    show("pooled, all families", known)


if __name__ == "__main__":
    main(*sys.argv[1:])
