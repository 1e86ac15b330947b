"""Reads a length file into samples, one per species."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lengthwise.data import checks
from lengthwise.data.files import PathLike
from lengthwise.data.fishbase.lookup import tl_ratio_of
from lengthwise.data.lengths import conversion
from lengthwise.data.lengths.design import Design, read_design
from lengthwise.data.lengths.layouts import find_records
from lengthwise.data.lengths.screening import screen, select
from lengthwise.data.reading import cells, headers
from lengthwise.data.reading.read import Source, paths_of, read_table
from lengthwise.data.reading.table import Table, conditions_of, listed, suggestion
from lengthwise.models.backend import Array
from lengthwise.models.errors import InputError

Columns = str | Sequence[str]


@dataclass(frozen=True)
class Options:
    """How to read a length file; `read_lengths` describes each."""

    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    column: str | None = None
    count: Columns = ()
    species_column: str | None = None
    where: Columns | Mapping[str, Any] = ()
    unit: str | None = None
    bins: str | None = None
    length_type: str | None = None
    tl_ratio: float | None = None
    weight_a: float | None = None
    weight_b: float | None = None
    weight_per: str | None = None
    cluster: Columns = ()
    station: Columns = ()
    stratum: Columns = ()
    areas: Any = None
    weighting: str | None = None
    outliers: str = "drop"
    dates: str | None = None
    fishbase: PathLike | None = None

    @property
    def conditions(self) -> list[str]:
        return conditions_of(self.where)


@dataclass(frozen=True)
class Sample:
    """One species' fish. `fish` has row, length (total, mm) and count, and where the file gives
    them year, period (in `periods`), width (of the bin), se (of a mean),
    stratum, cluster and stations."""

    fish: dict[str, Array]
    tallied: tuple[Array, Array]  # as from `tally`, by count
    design: Design
    means: bool
    record: dict[str, Any]  # source, species, options, notes, warnings and impossible lengths
    sources: list[Path]
    periods: tuple[str, ...] = ()  # dates as written, read only by the methods that need them
    listed_periods: tuple[str, ...] = ()  # those that the layout lists, with or without fish


def _many(value: Columns) -> list[str]:
    return [value] if isinstance(value, str) else list(value)


def _years(table: Table) -> Array | None:
    found = table.having(headers.YEAR + headers.DATE)
    return table.mapped(found[0], cells.year_in) if found else None


def _periods(table: Table) -> tuple[Array | None, tuple[str, ...]]:
    """Each row's position among the distinct dates, from a date or from a year and a month."""
    year, month = table.having(headers.YEAR), table.having(headers.MONTH)
    if date := table.having(headers.DATE) or ([] if year else month):
        codes, texts = table.distinct(date[0])
        return codes % len(texts), tuple(texts)
    if not (year and month):
        return None, ()
    (years, year_texts), (months, month_texts) = table.distinct(year[0]), table.distinct(month[0])
    year_texts, month_texts = (
        [x.removesuffix(".0") for x in each] for each in (year_texts, month_texts)
    )
    count = len(month_texts)
    codes, pairs = pd.factorize(years.astype(int) % len(year_texts) * count + months % count)
    written = ((year_texts[pair // count], month_texts[pair % count]) for pair in pairs)
    return codes, tuple("" if any(map(cells.is_missing, x)) else "-".join(x) for x in written)


def _ratio(measured: conversion.Measured, options: Options, species: str) -> float:
    ratio, kind = options.tl_ratio, measured.length_type
    if ratio is None and kind != "TL" and options.fishbase is not None:
        if (found := tl_ratio_of(options.fishbase, species, kind)) is None:
            raise InputError(
                f"The lengths are {conversion.LENGTH_TYPES[kind]}, and FishBase has no ratio to "
                f"total length for {species or 'fish with no name'}. Give --tl-ratio."
            )
        ratio = found[0]
        measured.notes.append(found[1])
    return conversion.total_length_ratio(kind, ratio)


class LengthFile:
    """A length file, read once for all of its species."""

    def __init__(
        self, source: Source, options: Options, table: Table | None = None, taxon: str = ""
    ) -> None:
        """`taxon` is what the user calls these fish, where the file does not name them."""
        self.options, self._taxon = options, taxon
        self._sources = paths_of(source, options.areas)
        checks.choice("outliers", options.outliers, ("drop", "keep"))
        table = table or read_table(source, options.sheet, options.encoding, options.decimal)
        self.table = table = table.where(options.conditions)
        groups = map(_many, (options.cluster, options.station, options.stratum))
        self._design, self._places, self._notes = read_design(
            table, next(groups), next(groups), next(groups), options.areas, options.weighting
        )
        self._species_columns = (
            [table.column(options.species_column)]
            if options.species_column
            else table.having(headers.SPECIES)
        )
        # Every name in the species column; "" stands for rows that have none.
        self.species = table.present(self._species_columns[0]) if self._species_columns else []

    def rows_of(self, species: str | None) -> Array:
        present = self.species
        if species is None:
            if len(present) > 1:
                names = listed(name or "(blank)" for name in present)
                raise InputError(
                    f"{self.table.name} holds several species: {names}. Pick one with --species, "
                    "or assess them all with batch."
                )
            return np.ones(len(self.table.frame), bool)
        for column in self._species_columns:
            if (same := self.table.matching(column, str(species))).any():
                return same
        if not present:
            raise InputError(
                f"{self.table.name} has no species column. Name it with --species-column, "
                "or drop --species."
            )
        raise InputError(
            f"{self.table.name} has no {species!r}.{suggestion(str(species), present)} "
            f"Its species are: {listed(filter(None, present))}."
        )

    def sample(self, species: str | None = None, **changes: Any) -> Sample:
        """`changes` replace options that differ by species, such as `tl_ratio`."""
        options = replace(self.options, **changes)
        own = self.rows_of(species)
        table = self.table.subset(own)
        weights = options.weight_a is not None or options.weight_b is not None
        records = find_records(table, options.column, _many(options.count), weights)
        if weights:
            coefficients = options.weight_a, options.weight_b
            measured = conversion.lengths_from_weights(
                table, records, options.unit, options.length_type, coefficients, options.weight_per
            )
        else:
            measured = conversion.lengths_in_mm(
                table, records, options.unit, options.bins, options.length_type
            )
        name = species or next(iter(self.species), None)
        ratio = _ratio(measured, options, name or self._taxon)

        by_row = select(self._places, own) | {"row": table.rows}
        if records.year is None and (years := _years(table)) is not None:
            by_row["year"] = years
        period, periods = (None, records.periods) if records.periods else _periods(table)
        if period is not None:
            by_row["period"] = period
        if records.means and (column := table.only(["se", "stderr", "standarderror"])):
            by_row["se"] = (
                table.numbers(column) * np.nanmax(measured.length / records.value) * ratio
            )
        fish = {name: values[records.position] for name, values in by_row.items()}
        # Rounded, so that 25.1 cm is 251 mm exactly when it meets Lc.
        fish["length"] = np.round(measured.length * ratio, 6)
        fish["count"] = np.ones(len(records.value)) if records.count is None else records.count
        if records.year is not None and records.period is not None:
            fish |= {"year": records.year, "period": records.period}
        if measured.width is not None:
            fish["width"] = measured.width * ratio

        notes = [*table.notes, *measured.notes, *self._notes]
        warnings = []
        design = self._design
        if species is not None and "" in self.species:
            warnings.append("Rows with no species were left out. Check for merged cells.")
        if options.weight_per == "row":
            warnings.append("Lengths from average weights hide the largest fish, so Lmax is low.")
        fish, tallied, impossible = screen(
            fish, table.name, options.outliers, records.means, notes, warnings
        )
        if (
            options.weight_per == "row" or (records.means and "se" not in fish)
        ) and "cluster" not in fish:
            fish["cluster"] = np.arange(len(fish["row"]))  # the fish of one row share its error
            design = replace(design, stratum_of_cluster=fish.get("stratum", 0 * fish["cluster"]))
        record = {
            "source": table.name,
            "species": name,
            "length_type": measured.length_type,
            "tl_ratio": ratio,
            "options": _recorded(options),
            "impossible": impossible,
            "notes": notes,
            "warnings": warnings,
        }
        return Sample(
            fish, tallied, design, records.means, record, self._sources, periods, records.periods
        )


def _recorded(options: Options) -> dict[str, Any]:
    given = {name: value for name, value in vars(options).items() if name not in ("areas", "where")}
    given["fishbase"] = options.fishbase and Path(options.fishbase).name
    given |= {"where": options.conditions, "areas": [p.name for p in paths_of(options.areas)]}
    return {
        name: value.item() if isinstance(value, np.generic) else value
        for name, value in given.items()
        if value not in (None, (), [])
    }
