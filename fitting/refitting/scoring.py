"""Scores predictions of studies, with or without their species held out."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from lengthwise.data.studies.evidence import NAMES
from lengthwise.data.taxa import genus_of
from lengthwise.fitting.priors.stepwise import StepwiseModel
from lengthwise.fitting.refitting.refit import NewStudies, with_studies
from lengthwise.fitting.sampling.progress import track
from lengthwise.models.backend import Array

SCORED = ("linf_mm", "k", "amax", "lmat_mm", "m")


def crps(draws: Array, observed: float) -> float:
    """The continuous ranked probability score of an ensemble, unbiased for its size."""
    n = len(draws)
    spread = (2 * np.arange(n) - n + 1) @ np.sort(draws) / (n * (n - 1))
    return float(np.abs(draws - observed).mean() - spread)


def score(
    studies: pd.DataFrame, model: StepwiseModel, draws: int, seed: int
) -> Iterator[dict[str, Any]]:
    """A record per study and trait, predicted from the study's taxon, genus and Lmax alone."""
    for study in track(studies.to_dict("records"), "Studies"):
        entry = model._serving(study["taxon"], study["species"])
        chain = model._chain(entry, study["lmax_mm"], genus=genus_of(study["species"]))
        predicted = chain.propose(draws, np.random.default_rng([seed, study["row"]])).traits
        for column in SCORED:
            if np.isfinite(observed := study[column]):
                logs = np.log(predicted[NAMES[column]])
                yield {
                    **{name: study[name] for name in ("row", "taxon", "species")},
                    "trait": NAMES[column],
                    "observed": observed,
                    "median": float(np.exp(np.median(logs))),
                    "rank": float(np.mean(logs < np.log(observed))),
                    "crps": crps(logs, np.log(observed)),
                }


def summarise_scores(scored: pd.DataFrame) -> pd.DataFrame:
    rows = {}
    for trait in (NAMES[column] for column in SCORED):
        if (of_trait := scored[scored["trait"] == trait]).empty:
            continue
        errors = of_trait.assign(bias=np.log(of_trait["median"] / of_trait["observed"]))
        rows[trait] = {
            "species": of_trait["species"].nunique(),
            "studies": len(of_trait),
            **{f"coverage{p}": (abs(of_trait["rank"] - 0.5) <= p / 200).mean() for p in (50, 90)},
            **errors.groupby("species")[["crps", "bias"]].mean().mean(),
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("trait")


def held_out(
    studies: pd.DataFrame,
    scored: pd.DataFrame,
    base: StepwiseModel,
    inputs: dict[str, Any],
    folds: int,
    seed: int,
) -> Iterator[tuple[pd.DataFrame, StepwiseModel]]:
    """Each fold's rows to score, and a model refitted without any row of their species."""
    species = scored.drop_duplicates("species").sort_values("species")
    shuffled = species.iloc[np.random.default_rng(seed).permutation(len(species))]
    order = shuffled.sort_values("taxon", kind="stable")["species"].to_numpy()  # spreads each taxon
    everything = pd.concat([base.studies, studies], ignore_index=True)
    without_studies = base._without_studies()
    for fold in track(range(min(folds, len(order))), "Folds"):
        absent = order[fold::folds]
        training = everything.copy()
        # Blanked, not dropped, so that every fold fits in one compiled model.
        training.loc[training["species"].isin(absent), list(NAMES)] = np.nan
        model = with_studies(without_studies, NewStudies(training), inputs, seed)
        yield scored[scored["species"].isin(absent)], model
