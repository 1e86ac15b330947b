"""Reads a trait table."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from lengthwise.data.checks import LONGEST_FISH
from lengthwise.data.reading import headers
from lengthwise.data.reading.read import Source, read_table
from lengthwise.data.reading.table import Table
from lengthwise.data.taxa import canonical_taxon, is_listed
from lengthwise.models.backend import Array
from lengthwise.models.errors import InputError

MOST_STUDIES = 50_000

# Each column's possible values.
NUMBERS = {
    "lmax_mm": (5, LONGEST_FISH),
    "linf_mm": (5, LONGEST_FISH),
    "k": (0.001, 20),
    "t0": (-50, 10),
    "amax": (0.1, 500),
    "lmat_mm": (5, LONGEST_FISH),
    "sst_c": (-2, 40),
}
TRAITS = ("lmax_mm", "linf_mm", "k", "amax", "lmat_mm")
TEXTS = (
    "sex",
    "age_based",
    "ageing_method",
    "length_type",
    "lmax_kind",
    "amax_kind",
    "lmat_kind",
    "flags",
)

_ALSO_KNOWN_AS = {
    "amax": ["tmax"],
    "linf_mm": ["loo"],
    "lmat_mm": ["l50"],
    "sst_c": ["sst"],
    "t0": ["a0"],
}
_DTYPES = {
    **dict.fromkeys(["source", "taxon", "species"], str),
    "row": int,
    **dict.fromkeys(NUMBERS, float),
    **dict.fromkeys([*TEXTS, "reference", "left_out"], str),
}


def _numbers(table: Table, name: str) -> Array:
    column = table.only([headers.key(name), *_ALSO_KNOWN_AS.get(name, [])])
    if column is None:
        return np.full(len(table.frame), np.nan)
    values = table.numbers(column)
    if name.endswith("_mm"):
        if (unit := headers.unit_of(column)) not in headers.MM_PER:
            raise InputError(f"{column!r} in {table.name} has no unit. Name it {name}.")
        values = values * headers.MM_PER[unit]
    if name in TRAITS:
        table.refuse(column, values <= 0, "is not above zero. Correct it, or leave it empty.")
    return values


def read_studies(source: Source, **file_options: Any) -> pd.DataFrame:
    """A row per study, with every known column whether or not the file has it."""
    table = read_table(source, **file_options)
    if len(table.frame) > MOST_STUDIES:
        raise InputError(f"{table.name} is over the limit of {MOST_STUDIES:,} studies. Split it.")
    columns: dict[str, Any] = {name: _numbers(table, name) for name in NUMBERS}
    species = table.only(headers.SPECIES)
    if species is None or all(np.isnan(columns[name]).all() for name in TRAITS):
        raise InputError(
            f"{table.name} is not a trait table. It needs taxon, species, and values "
            "in some of lmax_mm, linf_mm, k, t0, amax and lmat_mm. See refit --template."
        )
    names = table.mapped(species, lambda text: text.replace("_", " ").capitalize())
    table.refuse(species, np.asarray(table.labels(species) == ""), "is empty. Name the species.")
    taxon = table.only(headers.TAXON)
    stated = np.asarray(table.labels(taxon)) if taxon else np.full(len(names), "")
    columns["taxon"] = [
        canonical_taxon(own or (name if is_listed(name) else ""))
        for own, name in zip(stated, names, strict=True)
    ]
    for name in (*TEXTS, "reference"):
        column = table.only([headers.key(name)])
        columns[name] = np.asarray(table.labels(column)) if column else ""
    return restored(
        columns | {"source": table.name, "row": table.rows, "species": names, "left_out": ""}
    )


def recorded(studies: pd.DataFrame) -> dict[str, list[Any]]:
    """As JSON can hold it."""
    return studies.astype(object).where(studies.notna(), None).to_dict("list")


def restored(columns: Mapping[str, Any]) -> pd.DataFrame:
    return pd.DataFrame({name: columns.get(name, []) for name in _DTYPES}).astype(_DTYPES)
