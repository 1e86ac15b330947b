"""What a pooled model saves of each step so that studies can be added without its rows."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse

from lengthwise.models.backend import Array
from lengthwise.models.life_history.pooled_effects import Effects, Variances

# The draws of SDs, and their dimensions after the draw.
_SDS = {
    "family_sd": ("coefficient",),
    "genus_sd": (),
    "species_sd": (),
    "study_sd": (),
    "scale_sd": (),
    "scale": ("family",),
}


def variances_of(draws: Mapping[str, Array], families: pd.Index) -> Variances:
    mean_square = {name: np.mean(np.square(draws[name]), axis=0) for name in _SDS}
    return Variances(
        family=mean_square["family_sd"],
        genus=mean_square["genus_sd"],
        species=mean_square["species_sd"],
        study=mean_square["study_sd"],
        scale=dict(zip(families, mean_square["scale"], strict=True)),
    )


def as_group(effects: Effects, draws: Mapping[str, Array], families: pd.Index) -> xr.Dataset:
    entries = effects.precision.tocoo()
    variables = {
        **{name: (("draw", *dims), draws[name].astype("f4")) for name, dims in _SDS.items()},
        "effect": ("term", effects.mean),
        "precision": ("entry", entries.data),
        "precision_row": ("entry", entries.row.astype("i4")),
        "precision_column": ("entry", entries.col.astype("i4")),
    }
    return xr.Dataset(
        variables, {"term": effects.terms.to_numpy(str), "family": families.to_numpy(str)}
    )


def from_group(group: xr.Dataset) -> tuple[Effects, dict[str, Array], pd.Index]:
    """The effects, the draws of the SDs, and the families."""
    terms = pd.Index(group["term"].values.astype(str))
    positions = group["precision_row"].values, group["precision_column"].values
    precision = sparse.csr_array((group["precision"].values, positions), (len(terms),) * 2)
    draws = {name: group[name].values.astype(float) for name in _SDS}
    families = pd.Index(group["family"].values.astype(str))
    return Effects(terms, group["effect"].values, precision), draws, families
