"""Reads a trait table as its maker keeps it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from lengthwise.data.arguments import REQUIRED, python_object, takes
from lengthwise.data.fishbase.lookup import species_in
from lengthwise.data.lengths.conversion import LENGTH_TYPES
from lengthwise.data.reading import headers
from lengthwise.data.reading.read import Source, read_table
from lengthwise.data.reading.table import NOT_A_NUMBER, Table, listed
from lengthwise.data.studies import citations, codes, lengths, trait_headers
from lengthwise.data.studies.columns import find_columns, short_name, stated_columns
from lengthwise.data.studies.lookalikes import lookalikes
from lengthwise.data.studies.names import resolved_names, species_columns
from lengthwise.data.studies.options import Options
from lengthwise.data.studies.rules import apply_rules
from lengthwise.data.studies.table import (
    BIOLOGY,
    DTYPES,
    ERRORS,
    MOST_STUDIES,
    TRAITS,
    has_traits,
    restored,
)
from lengthwise.models.backend import Array
from lengthwise.models.errors import Caution, InputError, warn

NOT_USED = "not used"

_WRITTEN_BY_US = ("source", "row", "left_out")
_REMEDIES = {
    "ageing_method": "Write otoliths (or another hard part), length frequencies or tagging",
    "sex": "Write female, male or both",
}


@dataclass
class Reading:
    """How a table was understood. `studies` cannot be trusted while there are `questions`."""

    table: Table
    studies: pd.DataFrame = field(default_factory=lambda: restored({}))
    roles: dict[str, str] = field(default_factory=dict)  # by column
    notes: list[str] = field(default_factory=list)
    warnings: list[Caution] = field(default_factory=list)
    questions: list[str] = field(default_factory=list)

    @property
    def question(self) -> str | None:
        """All that stops the table from being read, as one message."""
        if not self.questions:
            return None
        asked = "".join(f"\n- {question}" for question in dict.fromkeys(self.questions))
        unused = [column for column, role in self.roles.items() if role == NOT_USED]
        rest = f"\nThese columns would not be used: {listed(unused, 60)}." if unused else ""
        return f"{self.table.name} cannot be read as it stands.{asked}{rest}"

    def record(self) -> dict[str, Any]:
        return {"columns": self.roles, "notes": self.notes, "warnings": self.warnings}


def _numbers(reading: Reading, table: Table, column: str, role: str) -> Array:
    """In years and degrees C. Lengths are left in their own unit."""
    values, unusable = table.parse(column)
    faults = {NOT_A_NUMBER: unusable}
    if role in TRAITS:
        faults["is not above zero. Correct it, or leave it empty."] = values <= 0
    elif role == "tl_ratio":
        impossible = (values < 1) | (values > 2)
        faults["is not from 1 to 2, and is not used. Divide total length by the other."] = (
            impossible
        )
        values = np.where(impossible, np.nan, values)
    for problem, wrong in faults.items():
        if not wrong.any():
            continue
        others = f" {wrong.sum() - 1} more rows are like it." if wrong.sum() > 1 else ""
        fault = table.fault(column, int(wrong.argmax()), problem) + others
        if role in (*TRAITS, "t0"):
            reading.questions.append(fault)
        else:  # A study is usable without the other numbers, such as its temperature.
            reading.warnings.append(Caution("unused-column", fault))
    header = trait_headers.parse(column)
    if role == "sst_c":
        too_hot_for_celsius = 45 < pd.Series(values).median() < 100
        if too_hot_for_celsius and not header.fahrenheit:
            reading.warnings.append(
                Caution("doubtful-unit", f"{column!r} is taken to be in degrees Fahrenheit.")
            )
        return (values - 32) / 1.8 if header.fahrenheit or too_hot_for_celsius else values
    power_of_time = {"k": -1, "m": -1, "t0": 1, "amax": 1}.get(role, 0)
    return values * header.years_per_unit**power_of_time


def _stated_errors(
    reading: Reading, table: Table, columns: Mapping[str, str], values: Mapping[str, Array]
) -> dict[str, Array]:
    """Each as a share of its trait, while both are still in the file's unit."""
    errors = {}
    for trait, name in ERRORS.items():
        if column := columns.get(f"{short_name(trait)} sd"):
            sd = _numbers(reading, table, column, name)
            of_sd, of_trait = (trait_headers.parse(x) for x in (column, columns[trait]))
            if of_sd.unit and of_trait.unit:
                sd = sd * codes.MM_PER[of_sd.unit] / codes.MM_PER[of_trait.unit]
            is_stated = (sd > 0) & (values[trait] > 0)
            in_years = sd / of_trait.years_per_unit
            errors[name] = in_years / np.where(is_stated, values[trait], np.nan)
    return errors


def _l95_ratio(reading: Reading, table: Table, columns: Mapping[str, str], lmat: Array) -> Array:
    """While Lmat is still in the file's unit."""
    of_l95, of_lmat = (trait_headers.parse(columns[x]).unit for x in ("l95", "lmat_mm"))
    scale = codes.MM_PER[of_l95] / codes.MM_PER[of_lmat] if of_l95 and of_lmat else 1.0
    return (
        scale * _numbers(reading, table, columns["l95"], "l95") / np.where(lmat > 0, lmat, np.nan)
    )


def _unknown_codes(studies: pd.DataFrame, columns: Mapping[str, str]) -> list[Caution]:
    found = []
    for role, meaning in codes.MEANING_OF.items():
        matters = has_traits(studies)
        if role == "ageing_method":
            matters &= studies["age_based"] == ""
        counts = studies.loc[matters, role].value_counts()
        if unknown := [f"{code!r} ({n})" for code, n in counts.items() if meaning(code) is None]:
            found.append(
                Caution(
                    "unknown-codes",
                    f"Codes in {columns[role]!r} that no rule knows count as blank, so their rows "
                    f"are kept: {listed(unknown, 10)}. {_REMEDIES.get(role, 'Write yes or no')}.",
                )
            )
    return found


def _as_studies(
    reading: Reading, table: Table, columns: Mapping[str, str], options: Options
) -> pd.DataFrame:
    questions, fishbase = reading.questions, options.fishbase and species_in(options.fishbase)
    values: dict[str, Any] = {
        role: _numbers(reading, table, column, role)
        for role, column in columns.items()
        if DTYPES.get(role) is float and role != "year"
    }
    values |= _stated_errors(reading, table, columns, values)
    if "l95" in columns and "lmat_mm" in columns:
        values["l95_ratio"] = _l95_ratio(reading, table, columns, values["lmat_mm"])
    values |= lengths.in_mm(table, columns, values, options.unit, questions)
    kinds = lengths.length_types(table, columns, values, options.length_type, questions)
    for role in (x for x in columns if DTYPES.get(x) is str):
        values[role] = np.asarray(table.labels(columns[role]))
    if "year" in columns:
        values["year"] = table.mapped(columns["year"], citations.latest_year_in)
    values["species"], values["taxon"] = resolved_names(
        table,
        columns["species"],
        columns.get("taxon"),
        fishbase or None,
        reading.notes,
        reading.warnings,
    )
    studies = restored({"source": table.name, "row": table.rows} | values)
    if fishbase:
        records = studies["species"].map(fishbase.code_of).map(fishbase.table["record_length_mm"])
        studies["record_length_mm"] = studies["record_length_mm"].fillna(records.astype(float))
    if (nameless := has_traits(studies) & (studies["species"] == "")).any():
        problem = "is empty. Name the species."
        questions.append(table.fault(columns["species"], int(nameless.argmax()), problem))

    look_up = "total-length" not in options.ignored
    reading.warnings += lengths.to_total_length(
        studies, kinds, options.tl_ratio, look_up, questions
    )
    if unstated := [columns[x] for x in kinds if (kinds[x] == "")[studies[x].notna()].any()]:
        named = listed(map(repr, unstated))
        assumed = f"Where nothing states its type, {named} is taken as total length."
        # The template's own headers are defined as total length.
        if all(headers.unit_of(column) and "_" in column for column in unstated):
            reading.notes.append(assumed)
        else:
            reading.warnings.append(
                Caution(
                    "assumed-length-type",
                    f"{assumed} If not, give --length-type {'|'.join(LENGTH_TYPES)}.",
                )
            )
    if "plausible" not in options.ignored:
        questions += lengths.unit_questions(studies, columns)
    if "sex" in columns and (is_unknown := studies["sex"].map(codes.sex).isna()).mean() > 0.3:
        questions.append(
            f"{columns['sex']!r} has the codes {listed(studies['sex'][is_unknown].unique(), 6)}. "
            f"{_REMEDIES['sex']}; or give --column sex=none."
        )
    reading.warnings += lengths.unit_warnings(studies) + _unknown_codes(studies, columns)
    return studies


def _origins(table: Table) -> dict[str, str]:
    """A table that `read_studies` gave keeps the file and row that each study first came from."""
    if (
        not {*_WRITTEN_BY_US, "species"} <= set(table.columns)
        or np.isnan(table.parse("row")[0]).any()
    ):
        return {}
    return {name: name for name in _WRITTEN_BY_US}


def _with_species_down(table: Table) -> Table:
    """A table may have a column for each species, and a row for each trait."""
    first, *others = table.columns
    labels = [str(label) for label in table.labels(first)]
    traits = {trait_headers.parse(label).trait for label in labels} & {*TRAITS, "t0"}
    if len(traits) < 2 or any(trait_headers.parse(column).trait for column in others):
        return table
    cells = {
        label: [table.labels(x)[row] for x in others] for row, label in enumerate(labels) if label
    }
    species = [re.sub(r" #\d+$", "", column) for column in others]
    turned = read_table(pd.DataFrame({"species": species} | cells), decimal=table.decimal)
    return replace(
        turned, name=table.name, notes=[*table.notes, "Its columns are read as species."]
    )


def examine(table: Table, options: Options) -> Reading:
    """Reads as much as it can, and gathers every question on the way."""
    if len(table.frame) > MOST_STUDIES:
        raise InputError(
            f"{table.name} is over the limit of {MOST_STUDIES:,} studies. Split it.",
            code="too-large",
        )
    table = _with_species_down(table)
    stated = stated_columns(table, options.columns or {})
    reading, written, origins = Reading(table), table.columns, _origins(table)
    table, named = species_columns(table, stated.pop("species", None))
    # A column of families is the taxon's, though it is all that the length reader would have.
    named = [x for x in named if x not in table.having(headers.TAXON) or _has_epithets(table, x)]
    columns = find_columns(table, stated, [*named, *origins], reading.questions)
    record = None if "record_length_mm" in stated else columns.get("record_length_mm")
    if record and not (trait_headers.parse(record).unit or options.unit or "unit" in columns):
        del columns["record_length_mm"]  # It is too seldom needed to be worth a question.
    if "lmat_mm" not in columns:
        columns.pop("l95", None)
    if not (columns.keys() & {*TRAITS, *BIOLOGY, "sex_change"} or reading.questions):
        raise InputError(
            f"{table.name} is not a trait table. It needs a column of species, and values in some "
            "of lmax_mm, linf_mm, k, t0, amax, lmat_mm and m; see refit --template. To use other "
            f"headers, give --column TRAIT=HEADER. Its columns are: {listed(written, 40)}.",
            code="unusable-table",
        )
    reading.notes += table.notes
    if not named:
        reading.questions.append("No column names the species. Give --column species=HEADER.")
        # The other questions are still worth asking now.
        named = ["no species"]
        table = table.with_columns({named[0]: pd.Series("Unnamed", table.frame.index, "category")})
    columns["species"] = named[0]

    roles = {column: "empty" for column in written if table.present(column) == [""]}
    if named[0] not in written:  # it was joined from a genus and an epithet
        roles |= {x: "species" for x in named if x in written and _is_part(table, x, named[0])}
    roles |= {column: short_name(role) for role, column in (origins | columns).items()}
    reading.roles = {column: roles.get(column, NOT_USED) for column in written}
    reading.studies = _as_studies(reading, table, columns, options)
    if origins:
        reading.studies["source"] = np.asarray(table.labels("source"), str)
        reading.studies["row"] = table.numbers("row").astype(int)
    if unused := [column for column, role in reading.roles.items() if role == NOT_USED]:
        reading.warnings += lookalikes(table, reading.studies, unused, [*columns, *stated])
        reading.warnings.append(
            Caution("unused-column", f"These columns are not used: {listed(unused, 60)}.")
        )
    return reading


def _has_epithets(table: Table, column: str) -> bool:
    return bool(table.mapped(column, lambda name: " " in name).mean() > 0.5)


def _is_part(table: Table, column: str, joined: str) -> bool:
    pairs = zip(table.labels(column), table.labels(joined), strict=True)
    return all(part.casefold() in whole.casefold() for part, whole in pairs)


def read_traits(source: Source, options: Options) -> Reading:
    reading = examine(read_table(source, options.sheet, options.encoding, options.decimal), options)
    if reading.question:
        raise InputError(reading.question, code="ambiguous-file")
    return reading


@dataclass(frozen=True)
class StudiesToRead(Options):
    source: Source = python_object(
        "A file or DataFrame with a row per study: the species, and any of Lmax, Linf, K, t0, the "
        "oldest age, the length at maturity and a measured M, under any usual header.",
        default=REQUIRED,
    )


@takes(StudiesToRead)
def read_studies(given: StudiesToRead) -> pd.DataFrame:
    """Reads a table of life-history studies, as its maker keeps it.

    Every column is used, asked about or listed as unused. All questions come in one error.

    Returns
    -------
    pandas.DataFrame
        The trait table for `refit` and `validate`, in mm of total length, years and degrees C.
        Every row and value is kept, and `left_out` says what the papers' rules would not use.
        `attrs` has each of the file's `columns` with its use, `notes` and `warnings`.

    References
    ----------
    The rules are those of Nadon & Ault (2016), Can. J. Fish. Aquat. Sci. 73: 1874-1884.

    Examples
    --------
    >>> import pandas as pd
    >>> made_up = {"Name": ["Siganus exemplum L., 1758"], "LinfTL": [31.5], "K": [0.9]}
    >>> read_studies(pd.DataFrame(made_up), unit="cm").loc[0, ["taxon", "linf_mm"]].tolist()
    ['Siganidae', np.float64(315.0)]
    """
    reading = read_traits(given.source, given)
    left_out = apply_rules(reading.studies, given.ignored)["left_out"]
    studies = reading.studies.assign(left_out=left_out)
    studies.attrs = reading.record()
    warn(reading.warnings)
    return studies
