"""Adds a trait table's weights, sexes, eggs and recruitment to the default model."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from lengthwise.data.reading.table import listed
from lengthwise.data.studies.biology import biology_rows, sex_changes, with_possible_values
from lengthwise.data.studies.table import BIOLOGY
from lengthwise.fitting.priors.fishbase import FishBaseModel
from lengthwise.fitting.refitting.biology_fit import with_studies
from lengthwise.models.errors import Caution
from lengthwise.models.life_history.biology import WEIGHED_AT
from lengthwise.models.life_history.relatives import unscaled

_COLUMN_OF = {"condition": "weight_a", "ogive_width": "l95_ratio"}


class BiologyUpdate(NamedTuple):
    """`groups` is empty if there was nothing to add. `used` is by study."""

    groups: dict[str, xr.Dataset]
    used: pd.Series
    warnings: list[Caution]


def _typical_linf(model: FishBaseModel, species: str, taxon: str) -> float:
    lineage = model._taxa.lineage(model._serving(taxon, species))
    return float(unscaled("Linf", model._joint(lineage).expected("size")[0]))


def _doubts(studies: pd.DataFrame, trust: dict[str, pd.Series]) -> list[Caution]:
    possible = with_possible_values(studies)
    unused = [
        f"{column} for {species}"
        for column in BIOLOGY
        for species in studies["species"][studies[column].notna() & possible[column].isna()]
    ]
    wild = [
        f"{_COLUMN_OF.get(trait, trait)} for {species}"
        for trait, by_species in trust.items()
        for species in by_species.index[by_species < 0.5]
    ]
    remedy = "Check each for a slip of typing. Weights are in g and cm, and a needs its b."
    findings = {
        "rows-left-out": (unused, "These values are impossible, and are not used"),
        "wild-values": (wild, "These values are far from all else, and so count for little"),
    }
    return [
        Caution(code, f"{finding}: {listed(values, 8)}.", remedy=remedy)
        for code, (values, finding) in findings.items()
        if values
    ]


def update_biology(model: FishBaseModel, kept: pd.DataFrame) -> BiologyUpdate:
    """`kept` are the studies, with whatever the model already has blanked."""
    tree = model._biology.tree
    is_placed = np.array([tree.can_place(*x) for x in kept[["species", "taxon"]].to_numpy()], bool)
    studies = kept[is_placed].copy()
    unsized = studies["weight_a"].notna() & studies[["weighed_mm", "linf_mm"]].isna().all(axis=1)
    for (species, taxon), own in studies[unsized].groupby(["species", "taxon"]):
        studies.loc[own.index, "weighed_mm"] = WEIGHED_AT * _typical_linf(
            model, str(species), str(taxon)
        )
    rows = biology_rows(studies)
    sexes = sex_changes(studies)
    used = kept.index.isin(sexes.index) | (kept[list(BIOLOGY)].notna().any(axis=1) & is_placed)
    if not rows and sexes.empty:
        return BiologyUpdate({}, used & False, _doubts(studies, {}))
    trees, trust = with_studies(model._biology, rows, sexes)
    return BiologyUpdate({"biology": trees.dataset}, used, _doubts(studies, trust))
