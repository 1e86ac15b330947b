"""Trait tables: a row per study, with any of a species' life-history traits."""

from typing import Any

import numpy as np
import pandas as pd

from lengthwise.data.reading import headers
from lengthwise.data.reading.read import Source, read_table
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


def read_traits(source: Source, **file_options: Any) -> pd.DataFrame:
    table = read_table(source, **file_options)
    studies: dict[str, Any] = {}
    for name, keys in (("taxon", headers.TAXON), ("species", headers.SPECIES)):
        if (column := table.only(keys)) is None:
            raise InputError(f"{table.name} has no {name} column. Use these: {', '.join(COLUMNS)}.")
        studies[name] = np.asarray(table.labels(column))
    for name in TRAITS:
        column = table.only([headers.key(name)])
        studies[name] = np.nan if column is None else table.numbers(column)
        if column and name.endswith("_mm"):
            if (unit := headers.unit_of(column)) not in headers.MM_PER:
                raise InputError(f"{column!r} in {table.name} has no unit. Name it {name}.")
            studies[name] = studies[name] * headers.MM_PER[unit]
    frame = pd.DataFrame(studies, table.rows)
    return frame.assign(taxon=frame["taxon"].map(canonical_taxon))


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
