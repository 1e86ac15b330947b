"""From a survey table to the cells that compare one method with the standard."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from lengthwise.data.surveys import Survey
from lengthwise.models.backend import Array
from lengthwise.models.errors import Caution, InputError
from lengthwise.models.surveys.delta import Cells

ABSENCES = ("explicit", "implied")
_MOST_SPECIES = 20_000
_MOST_METHODS = 10


@dataclass(frozen=True)
class Tallies:
    """`records` has a row for each species at each visit: a site, surveyed by one method."""

    name: str
    species: list[str]
    methods: list[str]
    records: pd.DataFrame
    visits: pd.Series  # by block and method
    absences: str
    notes: list[str]
    warnings: list[Caution]

    def occupancy(self) -> Array:
        """The share of all visits that found each species, with half a sighting added."""
        sightings = np.bincount(
            self.records["species"], self.records["density"] > 0, len(self.species)
        )
        return (sightings + 0.5) / (self.visits.sum() + 1)

    def cells(self, standard: str, other: str) -> Cells:
        pair = [self.methods.index(standard), self.methods.index(other)]
        visits = self.visits.unstack(fill_value=0)[pair]
        if not visits.all(axis=1).any():
            raise InputError(
                f"No block of {self.name} has both {other} and {standard}, so a change of method "
                "cannot be told from one of place or time. Use wider blocks (--block), or leave "
                "that method out with --where.",
                code="too-few-data",
            )
        records = self.records[self.records["method"].isin(pair)]
        by_cell = records.groupby(["species", "block", "method"])["density"]

        def across(table: pd.Series) -> pd.DataFrame:
            return table.unstack(fill_value=0).reindex(columns=pair, fill_value=0)

        rows = across(by_cell.size())
        sites = across(by_cell.count()).to_numpy()
        if self.absences == "implied":  # A visit with no row for the species did not find it.
            all_visits = visits.loc[rows.index.get_level_values("block")].to_numpy()
            sites = sites + all_visits - rows.to_numpy()
        by_both = sites.min(axis=1) > 0
        was_seen = across(by_cell.max().fillna(0)).to_numpy().max(axis=1) > 0
        kept = by_both & was_seen
        index = rows.index[kept]
        positive = records[records["density"] > 0]
        cell = index.get_indexer(pd.MultiIndex.from_frame(positive[["species", "block"]]))
        positive = positive[cell >= 0]
        return Cells(
            len(self.species),
            index.get_level_values("species").to_numpy(int),
            sites[kept],
            cell[cell >= 0],
            (positive["method"] == pair[1]).to_numpy(int),
            positive["density"].to_numpy(),
        )


def _absences(
    records: pd.DataFrame, visits: pd.Series, given: Any
) -> tuple[str, str, list[Caution]]:
    """Which kind, a note that says so, and a warning if the file leaves it in doubt."""
    rows = records.groupby(["species", "block"])["density"].agg(["size", "max"]).query("max > 0")
    in_block = visits.groupby("block").sum()[rows.index.get_level_values("block")]
    gaps = int(in_block.sum() - rows["size"].sum())
    zeros = int((records["density"] == 0).sum())
    kind = given or ("explicit" if zeros > gaps else "implied")
    if kind == "explicit" and not zeros:
        raise InputError(
            "The file has no zeros, so its absences cannot be explicit. Drop absences.",
            code="conflicting-options",
        )
    meaning = "counts as absent" if kind == "implied" else "was not looked for"
    note = f"Absences are {kind}: a species with no row at a listed site {meaning}."
    doubt = Caution(
        "assumed-absences",
        f"The file has {zeros:,} zeros, but also lacks {gaps:,} rows of species in their own "
        f"blocks. Absences were taken as {kind}; set --absences if they are not.",
    )
    return kind, note, [doubt] if zeros and gaps and not given else []


def tally(survey: Survey, absences: str | None) -> Tallies:
    name = survey.table.name
    species = survey.names("species_column")
    methods = survey.names("method_column")
    if not 2 <= len(methods.categories) <= _MOST_METHODS:
        raise InputError(
            f"{name} has only one method, {methods[0]}. Add another in the same blocks."
            if len(methods.categories) == 1
            else f"{name} has over {_MOST_METHODS} methods. Check --method-column.",
            code="unusable-table",
        )
    if len(species.categories) > _MOST_SPECIES:
        raise InputError(
            f"{name} is over the limit of {_MOST_SPECIES:,} species. Split it.", code="too-large"
        )
    blocks = survey.columns("block")
    rows = pd.DataFrame(
        {
            "block": survey.groups(blocks),
            "method": methods.codes.astype(int),
            "site": survey.groups([*blocks, *survey.columns("site")]),
            "density": survey.densities(),
        }
    )
    visits = rows.groupby(["block", "method"])["site"].nunique()
    named = species.remove_categories([""] if "" in species.categories else [])
    rows = rows.assign(species=named.codes.astype(int)).query("species >= 0")
    records = rows.groupby(["species", "block", "method", "site"]).sum(min_count=1).reset_index()
    if not (records["density"] > 0).any():
        raise InputError(f"{name} has no density above zero. Check --column.", code="too-few-data")

    kind, note, warnings = _absences(records, visits, absences)
    notes = [*survey.table.notes, note]
    if repeats := len(rows) - len(records):
        notes.append(f"{repeats:,} rows repeat a species at a site, as sizes would, and are added.")
    if blank := int(rows["density"].isna().sum()):
        warnings.append(
            Caution(
                "rows-left-out", f"{blank:,} rows have no density, and count as not looked for."
            )
        )
    return Tallies(
        name,
        list(named.categories),
        list(methods.categories),
        records,
        visits,
        kind,
        notes,
        warnings,
    )
