"""From a trait table to the data of the `fishbase` model's regressions."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from lengthwise.data.fishbase.studies import usable
from lengthwise.data.studies import codes
from lengthwise.fitting.priors.taxon_tree import LEVELS
from lengthwise.models.life_history.relatives import PREDICTORS, scaled

RESPONSES = {name: name for name in PREDICTORS} | {"A": "Linf", "B": "K", "C": "Amax", "D": "Lmat"}
# Kinds of row that may differ in level and scatter. Predictions are for a row of none of them.
KINDS = ["length_frequencies", "other_method", "no_curve", "male"]

_COLUMNS = {"Lmax": "lmax_mm", "Linf": "linf_mm", "K": "k", "Amax": "amax", "Lmat": "lmat_mm"}


def study_rows(studies: pd.DataFrame, species: pd.DataFrame) -> pd.DataFrame:
    """Scaled traits and kinds, joined to `species`, which has a row for each."""
    used = usable(studies)
    has_curve = used["linf_mm"].notna()
    method = used["ageing_method"].map(codes.ageing_method)
    from_lengths = method == codes.LENGTH_FREQUENCIES
    unaged = (method == codes.OTHER_METHOD) | (used["age_based"].map(codes.answer) == "no")
    temperature = used["sst_c"].mask(used["sst_kind"] == "species")
    own = {
        "species": used["species"],
        "study": used["species"] + ": " + used["reference"],
        **{name: scaled(name, used[column]) for name, column in _COLUMNS.items()},
        "temperature": scaled("temperature", temperature),
        "has_temperature": temperature.notna(),
        "length_frequencies": has_curve & from_lengths,
        "other_method": has_curve & ~from_lengths & unaged,
        "no_curve": ~has_curve,
        "male": used["sex"].map(codes.sex) == "male",
    }
    return pd.DataFrame(own).merge(species, on="species")


def temperature_rows(rows: pd.DataFrame) -> pd.DataFrame:
    """Those of the studies, and each species' preference as one more, of another method."""
    preferred = rows.drop_duplicates("species")
    preferred = preferred.assign(
        study=preferred["species"], temperature=scaled("temperature", preferred["preferred_c"])
    )
    both = [rows.assign(other_method=False), preferred.assign(other_method=True)]
    kept = ["study", *LEVELS, "temperature", "other_method"]
    return pd.concat(both)[kept].drop_duplicates(["study", "temperature"])


def complete_rows(name: str, rows: pd.DataFrame) -> pd.DataFrame:
    return rows.dropna(subset=[RESPONSES[name], *PREDICTORS[name]])


def nested_data(
    name: str, rows: pd.DataFrame, levels: Sequence[str], kinds: Sequence[str]
) -> dict[str, Any]:
    """As `nested_model` takes it. Each level's nodes are numbered as they first appear."""
    data = {
        "response": rows[RESPONSES[name]].to_numpy(float),
        "design": rows[[*PREDICTORS[name], *kinds]].to_numpy(float),
    }
    first_rows = np.arange(len(rows))  # of each node in the level below
    for i, level in enumerate(levels):
        nodes = pd.factorize(rows[level])[0]
        data[f"parent_{i}"] = nodes[first_rows]
        first_rows = np.unique(nodes, return_index=True)[1]
    if "study" in levels:
        family, study = pd.factorize(rows["family"])[0], data["parent_0"]
        methods = rows[list(kinds)].astype(float)
        data["family_0"] = family
        data["family_1"] = family[np.unique(study, return_index=True)[1]]
        data["methods_0"] = methods.to_numpy()
        data["methods_1"] = methods.groupby(study).mean().to_numpy()
    return data
