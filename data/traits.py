"""Trait tables: a row per study, with any of a species' life-history traits."""

import numpy as np
import pandas as pd

from lengthwise.data.files import PathLike
from lengthwise.data.taxa import canonical_taxon
from lengthwise.models.backend import Array
from lengthwise.models.chain import with_longevity
from lengthwise.models.errors import InputError
from lengthwise.models.growth import DEFAULT_T0
from lengthwise.models.mortality import swap_m05_and_amax
from lengthwise.models.regression import Regression, Rows

TRAITS = {
    "lmax_mm": "Lmax",
    "linf_mm": "Linf",
    "k": "K",
    "t0": "t0",
    "amax": "Amax",
    "lmat_mm": "Lmat",
}
COLUMNS = ("taxon", "species", *TRAITS)


def read_traits(source: PathLike | pd.DataFrame) -> pd.DataFrame:
    table = source if isinstance(source, pd.DataFrame) else pd.read_csv(source)
    if missing := [name for name in ("taxon", "species") if name not in table]:
        raise InputError(f"The trait table lacks {missing}. Its columns are {', '.join(COLUMNS)}.")
    table = table.reindex(columns=COLUMNS).astype(dict.fromkeys(TRAITS, float))
    return table.assign(taxon=table["taxon"].map(canonical_taxon))


def rows_for(regression: Regression, studies: pd.DataFrame) -> Rows | None:
    """The studies of this taxon and size class that have every trait the regression needs."""
    own = studies[studies["taxon"] == regression.taxon]
    traits: dict[str, Array] = {
        name: own[column].to_numpy(float) for column, name in TRAITS.items()
    }
    traits["t0"] = np.where(np.isnan(traits["t0"]), DEFAULT_T0, traits["t0"])
    traits = with_longevity(traits | {"M05": swap_m05_and_amax(traits["Amax"])})
    needed = [traits[name] for name in (regression.response, *regression.predictors)]
    usable = np.isfinite(needed).all(axis=0)
    if regression.step == "A":
        usable &= regression.covers(traits["Lmax"])
    if not usable.any():
        return None
    return Rows.of(regression, {name: values[usable] for name, values in traits.items()})
