"""Reads a length file into samples, one per species."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lengthwise.data.bundled import is_genus
from lengthwise.data.fishbase.lookup import look_up
from lengthwise.data.lengths import conversion, raising, sample_size, unused
from lengthwise.data.lengths.design import Design, read_design
from lengthwise.data.lengths.gear_names import gears_of
from lengthwise.data.lengths.layouts import Asked, Records, find_records
from lengthwise.data.lengths.length_codes import CODE_COLUMNS
from lengthwise.data.lengths.meanings import names_gears
from lengthwise.data.lengths.options import Options
from lengthwise.data.lengths.record import SampleRecord
from lengthwise.data.lengths.screening import screen, select, tally
from lengthwise.data.lengths.species import Names, with_species
from lengthwise.data.reading import cells, headers
from lengthwise.data.reading.datras import refuse_mixed_codes
from lengthwise.data.reading.options import Columns
from lengthwise.data.reading.read import Source, paths_of, read_table
from lengthwise.data.reading.table import Table, column_in, listed
from lengthwise.data.taxa import genus_of
from lengthwise.models.backend import Array
from lengthwise.models.errors import Caution, InputError

NOT_USED = "These columns were not used:"
_ERRORS = ("se", "stderr", "standarderror")


@dataclass(frozen=True)
class Sample:
    """One species' fish. `fish` has row, length (total, mm) and count, and where the file gives
    them year, numbered_year, period (in `periods`), width and perhaps lower (of the bin),
    se (of a mean), gear (in `gears`), named_gear (in `gear_names`), stratum, cluster and
    stations."""

    fish: dict[str, Array]
    tallied: tuple[Array, Array]  # as from `tally`, by count
    design: Design
    means: bool
    record: SampleRecord
    sources: list[Path]
    periods: tuple[str, ...] = ()  # dates as written, read only by the methods that need them
    listed_periods: tuple[str, ...] = ()  # those that the layout lists, with or without fish
    gears: tuple[str, ...] = ()  # "" is that of fish with none
    numbering: str | None = None  # the column of numbered years
    gear_names: tuple[str, ...] = ()  # as the file has them, whether or not they are kept apart

    def of(self, keep: Array) -> "Sample":
        """With only these records."""
        fish = select(self.fish, keep)
        return replace(self, fish=fish, tallied=tally(fish["length"], fish["count"]))


def lower_edges(fish: Mapping[str, Array]) -> Array:
    """Of each record's bin. With no bins, they are the lengths."""
    return fish["lower"] if "lower" in fish else fish["length"] - fish.get("width", 0) / 2


def _many(value: Columns) -> list[str]:
    return [str(value)] if isinstance(value, str | int) else list(value)


def _years(table: Table) -> Array | None:
    found = table.having(headers.YEAR + headers.DATE)
    return table.mapped(found[0], cells.year_in) if found else None


def _numbering_column(table: Table, records: Records, years: Array | None) -> str | None:
    """That of years 1, 2 and so on, as simulations have them. Only a catch can place them."""
    years = records.year if years is None else years
    if years is None or not np.isnan(years).all():
        return None
    found = table.having(headers.YEAR) or [x for x in table.columns[:1] if x == "column 1"]
    return found[0] if found else None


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


def unused_note(roles: Mapping[str, str]) -> list[str]:
    spare = [column for column, role in roles.items() if role == "not used"]
    return [f"{NOT_USED} {listed(spare, 30)}."] if spare else []


def _roles(probe: Table, options: Options) -> dict[str, str]:
    """What the columns are for, but for lengths, counts and species."""
    by_name = {
        "dates": probe.having(headers.YEAR + headers.MONTH + headers.DATE),
        "units": probe.having(conversion.UNIT_COLUMNS + CODE_COLUMNS),
        "raising factors": raising.raising_columns(probe, options.raising),
        "length types": filter(None, [conversion.type_column(probe)]),
        "standard errors": probe.having(_ERRORS),
        "selects rows": (probe.column(column_in(x)) for x in options.conditions),
        "clusters": map(probe.column, _many(options.cluster)),
        "stations": map(probe.column, _many(options.station)),
        "strata": map(probe.column, _many(options.stratum)),
        "names each fish": (probe.column(x) for x in _many(options.fish_id) if x != "none"),
    }
    return {column: role for role, columns in by_name.items() for column in columns}


def _ratio(measured: conversion.Measured, options: Options, names: list[str]) -> float:
    """The user's own FishBase tables can give the accepted name."""
    if options.fishbase is not None and (entry := look_up(options.fishbase, names[0])):
        names = [entry.species, entry.family]
    if options.length_type is None:  # A family's ratio is rough, and is used only on request.
        names = [name for name in names if is_genus(genus_of(name))]
    ratio = conversion.ratio_for(measured.length_type, options.tl_ratio, names)
    if options.tl_ratio is None and measured.length_type != "TL":
        measured.notes.append(ratio.note)
    return ratio.value


class LengthFile:
    """A length file, read once for all of its species."""

    def __init__(
        self, source: Source, options: Options, table: Table | None = None, taxon: str = ""
    ) -> None:
        """`taxon` is what the user calls these fish. It may name one of the file's species."""
        self.options, self._taxon = options, taxon
        self._sources = paths_of(source, options.areas)
        table = table or read_table(source, options.sheet, options.encoding, options.decimal)
        self._whole = source, table
        self.columns = table.columns
        table, named = with_species(table, options.species_column)
        self.table = table = table.where(options.conditions)
        refuse_mixed_codes(table)
        self._probe = table.probe()
        groups = map(_many, (options.cluster, options.station, options.stratum))
        self._design, self._places, self._notes = read_design(
            table, next(groups), next(groups), next(groups), options.areas, options.weighting
        )
        present = table.present(named[0]) if named else []
        self.names = Names(table, named, present, options.conditions)
        self.roles = _roles(self._probe, options) | dict.fromkeys(named, "species")

    def with_rows(self, where: Sequence[str]) -> "LengthFile":
        """The same file, with these conditions in place of its own."""
        source, table = self._whole
        return LengthFile(source, replace(self.options, where=where), table, self._taxon)

    def _records(
        self, own: Array, options: Options, roles: Mapping[str, str]
    ) -> tuple[Table, Records]:
        weights = options.weight_a is not None or options.weight_b is not None
        asked = Asked(_many(options.column or ()), _many(options.count), weights, roles)
        table, fish_id = self.table.subset(own), _many(options.fish_id)
        records = find_records(table, self._probe, asked)
        column, *others = records.roles
        if fish_id not in ([], ["none"]):
            if len(records.position) != len(table.frame):
                raise InputError(
                    "--fish-id needs a row for each length. Drop it.",
                    code="conflicting-options",
                    options=["fish_id"],
                )
            table = unused.one_row_each(table, fish_id, column)
            return table, find_records(table, self._probe, asked)
        if not (fish_id or others):
            spare = [x for x in self.columns if x != column and x not in roles]
            unused.refuse_repeated_fish(self._probe, column, spare)
        return table, records

    def sample(
        self,
        species: str | None = None,
        pooled: bool = False,
        gear: str | None = None,
        **changes: Any,
    ) -> Sample:
        """`changes` replace options that differ by species. `pooled` takes every species' rows.

        `gear` is a column of gears that are to be kept apart.
        """
        options, species = replace(self.options, **changes), self.names.chosen(species, self._taxon)
        own = np.ones(len(self.table.frame), bool) if pooled else self.names.rows_of(species)
        gear = None if gear is None else self.table.column(gear)
        roles = self.roles | ({gear: "gears"} if gear else {})
        table, records = self._records(own, options, roles)
        if len(table.frame) < own.sum():
            own = np.isin(self.table.rows, table.rows)
        roles = roles | records.roles
        spare = [column for column in self.columns if column not in roles]
        unused.refuse_several_stocks(table, spare)
        if options.weight_a is not None or options.weight_b is not None:
            coefficients = options.weight_a, options.weight_b
            measured = conversion.lengths_from_weights(
                table, records, options.unit, options.length_type, coefficients, options.weight_per
            )
        else:
            measured = conversion.lengths_in_mm(
                table, records, options.unit, options.bins, options.length_type
            )
        name = species or next(iter(self.names.present), None)
        ratio = _ratio(measured, options, [name or self._taxon, self._taxon])

        by_row = select(self._places, own) | {"row": table.rows}
        if records.year is None and (years := _years(table)) is not None:
            by_row["year"] = years
        if numbering := _numbering_column(table, records, by_row.get("year")):
            by_row["numbered_year"] = table.parse(numbering)[0]
        period, periods = (None, records.periods) if records.periods else _periods(table)
        if period is not None:
            by_row["period"] = period
        gears: tuple[str, ...] = ()
        if gear:
            labels = table.labels(gear)
            by_row["gear"], gears = labels.codes, tuple(labels.categories)
        if records.means and (column := table.only(_ERRORS)):
            by_row["se"] = (
                table.numbers(column) * np.nanmax(measured.length / records.value) * ratio
            )
        fish = {name: values[records.position] for name, values in by_row.items()}
        # Rounded, so that 25.1 cm is 251 mm exactly when it meets Lc.
        fish["length"] = np.round(measured.length * ratio, 6)
        fish["position"], fish["count"] = records.position, np.ones(len(records.value))
        if records.count is not None:
            fish["count"] = sample_size.with_blanks(
                records.count, fish["length"], options.blank_count, table.name, measured.notes
            )
        if records.year is not None and records.period is not None:
            fish |= {"year": records.year, "period": records.period}
        if measured.width is not None:
            fish["width"] = measured.width * ratio
        if measured.lower is not None:
            fish["lower"] = measured.lower * ratio
        if factors := raising.raising_columns(self._probe, options.raising):
            counted = [name for name, role in records.roles.items() if role == "counts"]
            is_given = options.raising is not None
            fish["count"] = raising.raised(table, factors, fish, counted, is_given, measured.notes)

        notes = [*table.notes, *measured.notes, *self._notes]
        warnings = [*records.warnings, *measured.warnings, *self.names.doubts(species)]
        if options.raising is None:
            warnings += raising.doubts(self._probe, spare)
        design = self._design
        if options.weight_per == "row":
            warnings.append(
                Caution(
                    "lengths-from-weights",
                    "Lengths from average weights hide the largest fish, so Lmax is low.",
                )
            )
        if pooled and len(self.names.present) > 1:
            fish["species"] = table.labels(self.names.columns[0]).codes[records.position]
        fish, tallied, impossible = screen(
            fish, table.name, options.outliers, records.means, notes, warnings
        )
        if options.sample_size is not None:
            size = options.sample_size
            scale = size / fish["count"].sum()
            fish["count"], tallied = fish["count"] * scale, (tallied[0], tallied[1] * scale)
            notes.append(f"The counts are scaled to {size:,.0f} fish.")
        elif records.count is not None and not records.means:
            warnings += sample_size.doubts(fish)
        may_be_species = not self.names.columns and options.species_column is None
        warnings += unused.unlike_groups(table, self._probe, spare, fish, may_be_species)
        gear_names: tuple[str, ...] = ()
        gear_columns = [gear] if gear else list(filter(names_gears, self.columns))
        if named := gears_of(table, gear_columns, fish):
            fish["named_gear"], gear_names = named
        del fish["position"]
        roles = {column: roles.get(column, "not used") for column in self.columns}
        says_the_gear = gear_columns if gear_names else []
        notes += unused_note({x: role for x, role in roles.items() if x not in says_the_gear})
        if (
            options.weight_per == "row" or (records.means and "se" not in fish)
        ) and "cluster" not in fish:
            fish["cluster"] = np.arange(len(fish["row"]))  # the fish of one row share its error
            design = replace(design, stratum_of_cluster=fish.get("stratum", 0 * fish["cluster"]))
        record = SampleRecord(
            source=table.name,
            species=name,
            length_type=measured.length_type,
            tl_ratio=ratio,
            options=recorded_options(options),
            columns=roles,
            impossible=impossible,
            notes=notes,
            warnings=warnings,
        )
        dated = periods, records.periods
        return Sample(
            fish,
            tallied,
            design,
            records.means,
            record,
            self._sources,
            *dated,
            gears,
            numbering,
            gear_names,
        )


def recorded_options(options: Options) -> dict[str, Any]:
    given = {name: value for name, value in vars(options).items() if name not in ("areas", "where")}
    if len(columns := _many(options.column or ())) == 1:
        given["column"] = columns[0]
    given["fishbase"] = options.fishbase and Path(options.fishbase).name
    given |= {"where": options.conditions, "areas": [p.name for p in paths_of(options.areas)]}
    plain = {name: x.item() if isinstance(x, np.generic) else x for name, x in given.items()}
    return {name: value for name, value in plain.items() if value not in (None, (), [])}
