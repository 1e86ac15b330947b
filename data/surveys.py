"""Reads survey densities, and the traits of their species."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from lengthwise.data.arguments import text, texts
from lengthwise.data.reading import headers
from lengthwise.data.reading.options import Columns, RowOptions
from lengthwise.data.reading.read import Source, read_table
from lengthwise.data.reading.table import Table, listed, suggestion
from lengthwise.models.backend import Array
from lengthwise.models.errors import Caution, InputError

# option: (what it holds, the keys of its usual names)
_COLUMNS = {
    "species_column": ("species", (*headers.SPECIES, "group", "taxon")),
    "method_column": ("method", ("method", "surveymethod", "gear")),
    "column": ("density", ("density", "cpue", *headers.COUNT)),
    "block": ("space-time block", ("block", "blockid", "stratum", "strat")),
    "site": ("site", ("site", "siteid", "rep", "replicate", "sitevisitid", "station", "transect")),
}
_MOST_LEVELS = 500


@dataclass(frozen=True, kw_only=True)
class SurveyOptions(RowOptions):
    heading = "survey file"

    species_column: str | None = text("The column of species, if it is not found.", "NAME")
    method_column: str | None = text("The column of methods, likewise.", "NAME")
    column: str | None = text("The column of densities, likewise.", "NAME")
    block: Columns = texts("The columns that name the block, likewise.", "NAME")
    site: Columns = texts("The columns that name the site, likewise.", "NAME")


@dataclass(frozen=True)
class Survey:
    """A survey table, and how to find its columns."""

    table: Table
    options: Mapping[str, Any]

    @classmethod
    def read(cls, source: Source, given: SurveyOptions) -> "Survey":
        table = read_table(source, given.sheet, given.encoding, given.decimal)
        return cls(table.where(given.conditions), given.stated())

    def columns(self, option: str, needed: bool = True) -> list[str]:
        meaning, keys = _COLUMNS[option]
        if option in self.options:
            return [self.table.column(name) for name in np.ravel(self.options[option])]
        if (found := self.table.only(keys)) is None and needed:
            raise InputError(
                f"{self.table.name} has no column for the {meaning}. Name it with "
                f"--{option.replace('_', '-')}: {listed(self.table.columns, 40)}.",
                code="ambiguous-file",
            )
        return [found] if found else []

    def names(self, option: str) -> pd.Categorical:
        """Only the species may be blank, which marks a site with no fish."""
        (column,) = self.columns(option)
        labels = self.table.labels(column).remove_unused_categories()
        blank = np.asarray(labels == "")
        if option == "species_column":
            blank = blank & (self.densities() > 0)
        self.table.refuse(column, blank, f"names no {_COLUMNS[option][0]}. Fill it in.")
        return labels

    def densities(self) -> Array:
        """NaN where missing."""
        (column,) = self.columns("column")
        values = self.table.numbers(column)
        self.table.refuse(column, values < 0, "is negative. Correct it, or leave the cell empty.")
        return values

    def groups(self, columns: Sequence[str]) -> Array:
        """A number for each combination of these columns, whatever the order of the rows."""
        codes = np.zeros(len(self.table.frame), np.int64)
        for column in columns:
            labels = self.table.labels(column)
            self.table.refuse(column, np.asarray(labels == ""), "is blank. Fill it in.")
            codes = pd.factorize(codes * len(labels.categories) + labels.codes, sort=True)[0]
        return codes

    def method(self, name: str) -> str:
        """The file's spelling of a method."""
        present = list(self.names("method_column").categories)
        if same := [each for each in present if each.casefold() == str(name).strip().casefold()]:
            return same[0]
        raise InputError(
            f"{self.table.name} has no method {name!r}.{suggestion(str(name), present)} "
            f"Its methods are: {listed(present)}.",
            code="unknown-name",
        )


def read_traits(source: Source, species: Sequence[str]) -> tuple[pd.DataFrame, list[Caution]]:
    """A row for each of these species, with columns of numbers or of text; and notes."""
    table = read_table(source)
    column = table.only(_COLUMNS["species_column"][1]) or table.columns[0]
    names = pd.Index(table.mapped(column, str.casefold))
    table.refuse(column, names.duplicated(), "is listed twice. Give each species one row.")
    rows = names.get_indexer([name.casefold() for name in species])
    if (rows < 0).all():
        raise InputError(
            f"{table.name} has none of the survey's species, such as {listed(species, 3)}. Use "
            "the same names in both.",
            code="unusable-table",
        )
    warnings = []
    if (rows < 0).any():
        warnings.append(
            Caution("species-not-fitted", f"{np.sum(rows < 0)} species have no traits.")
        )
    traits = {}
    for name in (name for name in table.columns if name != column):
        numbers, unusable = table.parse(name)
        numeric = unusable.sum() <= np.isfinite(numbers).sum() and "family" not in headers.key(name)
        labels = pd.Series(np.asarray(table.labels(name))).replace("", None)
        values = (pd.Series(table.numbers(name)) if numeric else labels).reindex(rows)
        most = np.inf if numeric else min(_MOST_LEVELS, values.count() - 1)
        if 1 < values.nunique() <= most:
            traits[name] = values.set_axis(species)
        else:
            warnings.append(
                Caution(
                    "unused-column",
                    f"The trait {name!r} is not used: it has {values.nunique()} values.",
                )
            )
    return pd.DataFrame(traits, species), warnings
