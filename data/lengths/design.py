"""How a sample was taken: its clusters, its strata and their areas."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from lengthwise.data import checks
from lengthwise.data.reading.headers import GROUPING
from lengthwise.data.reading.read import Source, read_table
from lengthwise.data.reading.table import Table, listed
from lengthwise.models.backend import Array
from lengthwise.models.errors import InputError

WEIGHTINGS = ("area", "abundance")

_AREA = ("area", "areakm2", "reefarea", "reefareakm2", "ntot", "size", "weight")


@dataclass(frozen=True)
class Design:
    """Counted over all species, so a cluster without this one still counts as an absence."""

    stratum_of_cluster: Array | None = None  # None: fish are independent
    strata: tuple[str, ...] = ("",)
    areas: Array | None = None
    weighting: str | None = None


def _groups(table: Table, names: Sequence[str], within: Array | None = None) -> tuple[Array, Array]:
    """Each row's group, and the first row of each group."""
    codes = np.zeros(len(table.frame), np.int64) if within is None else within
    for name in names:
        column = table.column(name)
        labels = table.labels(column)
        table.refuse(
            column,
            np.asarray(labels == ""),
            "is empty. Fill it in, or use --where.",
            options=["where"],
        )
        codes = pd.factorize(codes * len(labels.categories) + labels.codes, sort=True)[0]
    return codes, np.unique(codes, return_index=True)[1]


def _names(table: Table, columns: Sequence[str]) -> Array:
    parts = [np.asarray(table.labels(table.column(column))) for column in columns]
    return np.array(["/".join(labels) for labels in zip(*parts, strict=True)])


def _areas(
    source: Source | Mapping[Any, float], columns: Sequence[str], strata: Sequence[str]
) -> tuple[Array, list[str]]:
    """The area of each sampled stratum, and the strata with an area but no sample."""
    if isinstance(source, Mapping):
        rows = [[*(key if isinstance(key, tuple) else [key]), area] for key, area in source.items()]
        if any(len(row) != len(columns) + 1 for row in rows):
            raise InputError(
                f"Each key of areas needs a value for each of {listed(columns)}.",
                code="unusable-table",
            )
        source = pd.DataFrame(rows, columns=[*columns, "area"])
    table = read_table(source)
    if (column := table.only(_AREA)) is None:
        raise InputError(
            f"{table.name} has no column of areas. Name that column 'area'.", code="unusable-table"
        )
    sizes = table.numbers(column)
    table.refuse(column, ~(sizes > 0), "is not an area above zero. Correct it.")
    names = _names(table, columns)
    folded = pd.Index(np.char.lower(names))
    table.refuse(column, folded.duplicated(), "is a second area for its stratum. Keep one.")
    found = folded.get_indexer([name.lower() for name in strata])
    if (found < 0).any():
        absent = listed(np.array(strata)[found < 0])
        raise InputError(
            f"{table.name} has no area for {absent}. Add it, or use --where.",
            code="unusable-table",
            options=["where"],
        )
    return sizes[found], list(np.delete(names, found))


def read_design(
    table: Table,
    cluster: Sequence[str],
    station: Sequence[str],
    stratum: Sequence[str],
    areas: Source | Mapping[Any, float] | None,
    weighting: str | None,
) -> tuple[Design, dict[str, Array], list[str]]:
    """The design, each row's place in it, and notes."""
    if (areas is not None and not stratum) or (weighting and areas is None):
        raise InputError(
            "Weighting needs both --stratum COLUMN and --areas TABLE. Give both.",
            code="missing-input",
            options=["stratum", "areas"],
        )
    if areas is not None and weighting is None and cluster:
        raise InputError(
            "Say how strata combine with --weighting: 'area' averages their mean lengths by area; "
            "'abundance' weights them by area times fish per cluster, as in a diver survey.",
            code="missing-input",
            options=["weighting"],
        )
    if areas is not None:
        weighting = checks.choice("weighting", weighting or "area", WEIGHTINGS)
    if (station and weighting != "abundance") or (weighting == "abundance" and not cluster):
        raise InputError(
            "--station needs --weighting abundance, which needs --cluster. Add them.",
            code="missing-input",
            options=["station", "weighting", "cluster"],
        )

    rows: dict[str, Array] = {}
    notes = []
    strata, sizes, stratum_of_cluster = ("",), None, None
    if stratum:
        rows["stratum"], firsts = _groups(table, stratum)
        strata = tuple(_names(replace(table, frame=table.frame.iloc[firsts]), stratum))
    if areas is not None:
        sizes, unsampled = _areas(areas, stratum, strata)
        notes.append(f"{len(strata)} strata are weighted by {weighting}.")
        if unsampled:
            notes.append(f"These strata have an area but no sample: {listed(unsampled)}.")
    if cluster:
        rows["cluster"], firsts = _groups(table, cluster, rows.get("stratum"))
        stratum_of_cluster = rows["stratum"][firsts] if stratum else np.zeros(len(firsts), int)
        notes.append(f"Fish come from {len(firsts):,} clusters, by {listed(cluster)}.")
        if station:
            stations = np.bincount(rows["cluster"][_groups(table, station, rows["cluster"])[1]])
            rows["stations"] = stations[rows["cluster"]]
    elif hints := [name for name in table.having(GROUPING) if table.frame[name].nunique() > 1]:
        notes.append(
            f"Fish are treated as independent. If {listed(hints)} groups them, give --cluster or "
            "--stratum, or the standard error will be too small."
        )
    return Design(stratum_of_cluster, strata, sizes, weighting), rows, notes
