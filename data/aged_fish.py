"""Reads fish with a length and an age or a maturity stage."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lengthwise.data.arguments import same_as, text, texts
from lengthwise.data.lengths.options import Measurements, Options
from lengthwise.data.lengths.sample import NOT_USED, LengthFile, Sample, unused_note
from lengthwise.data.reading import headers
from lengthwise.data.reading.options import Columns
from lengthwise.data.reading.read import Source, read_table
from lengthwise.data.reading.table import Table, listed
from lengthwise.data.studies import codes
from lengthwise.models.backend import Array
from lengthwise.models.errors import InputError

_MOST_FISH = 50_000
_FISH_IN_A_FIFTH = 10
_MOST_FALL = 0.25
_AGE_ACROSS = re.compile(r"(?:age|edad|idade|x|a)?[ _.]?(\d{1,2})\+?", re.IGNORECASE)
_MATURE = {"1", "yes", "y", "true", "mature", "m"}
_IMMATURE = {"0", "no", "n", "false", "immature", "i"}


@dataclass(frozen=True, kw_only=True)
class AgedOptions(Measurements):
    heading = "aged and staged fish"

    species: str | None = text("The species to take from the table.", "NAME")
    age_column: str | None = text("The column of ages, in years.", "NAME")
    maturity_column: str | None = text("The column of maturity.", "NAME")
    mature: Columns = texts("The stages that count as mature.", "STAGE")
    male: Columns = texts(
        'The codes of sex that mean male, if they are not plain; or "none".', "CODE"
    )
    bins: str | None = same_as(Options, "bins")


@dataclass(frozen=True)
class AgedFish:
    """NaN marks a fish that was not aged, or not staged."""

    length: Array
    age: Array
    mature: Array
    sample: Sample
    notes: list[str]


def _column(table: Table, given: str | None, words: set[str], option: str) -> str | None:
    if given is not None:
        return None if given == "none" else table.column(given)
    found = [name for name in table.columns if words & set(headers.words(name))]
    if len(found) > 1:
        raise InputError(
            f"Several columns could be meant: {listed(found)}. Name one with {option}.",
            code="ambiguous-file",
        )
    return found[0] if found else None


def _ages(table: Table, column: str | None) -> Array:
    if column is None:
        return np.full(len(table.frame), np.nan)
    if {"days", "months"} & set(headers.words(column)):
        raise InputError(
            f"Ages must be in years, and {column!r} is not. Convert them.", code="unusable-table"
        )
    ages = table.numbers(column)
    table.refuse(column, (ages < 0) | (ages > 300), "is not an age in years. Correct it.")
    return ages


def _maturity(table: Table, column: str | None, stages: Sequence[Any]) -> Array:
    if column is None:
        return np.full(len(table.frame), np.nan)
    labels = table.labels(column)
    present = {label.casefold().removesuffix(".0") for label in table.present(column)} - {"", "-9"}
    if not len(stages):
        if not present <= _MATURE | _IMMATURE:
            raise InputError(
                f"{column!r} has the stages {listed(sorted(present))}. Say which are mature, with "
                "--mature for each.",
                code="missing-input",
            )
        stages = sorted(present & _MATURE)
    mature = np.zeros(len(labels))
    for stage in stages:
        if not (same := table.matching(column, str(stage))).any():
            raise InputError(
                f"No fish is at stage {stage!r}. The stages are {listed(sorted(present))}.",
                code="unknown-name",
            )
        mature[same] = 1
    mature[np.asarray(labels == "") | table.matching(column, "-9")] = np.nan
    return mature


def _males(table: Table, column: str, given: Sequence[Any]) -> Array:
    if len(given):
        for code in (x for x in given if x != "none"):
            table.where([f"{column}={code}"])  # It refuses a code that no fish has.
        return np.any([table.matching(column, str(x)) & (x != "none") for x in given], axis=0)
    if unknown := [x for x in table.present(column) if codes.sex(x) is None and x != "-9"]:
        raise InputError(
            f"{column!r} gives sex as {listed(unknown)}. Males are left out of the maturity ogive, "
            "so say which code is theirs with --male, or give --male none.",
            code="ambiguous-file",
            options=["male"],
        )
    return table.mapped(column, lambda code: codes.sex(code) == "male")


def _refuse_falling_maturity(length: Array, mature: Array, column: str) -> None:
    """A logistic curve through such fish would put L95 far beyond the largest."""
    staged = np.flatnonzero(np.isfinite(mature))
    if len(staged) < 5 * _FISH_IN_A_FIFTH:
        return
    fifths = np.array_split(staged[np.argsort(length[staged], kind="stable")], 5)
    *smaller, largest = (mature[fish].mean() for fish in fifths)
    error = np.sqrt((max(smaller) * (1 - max(smaller)) + largest * (1 - largest)) / len(fifths[-1]))
    if max(smaller) - largest > max(_MOST_FALL, 3 * error):
        raise InputError(
            f"By {column!r}, {largest:.0%} of the largest fifth of the fish are mature, but "
            f"{max(smaller):.0%} of smaller ones. Count resting and spent fish as mature with "
            "--mature, leave out males, or give --maturity-column none.",
            code="implausible-input",
        )


def _with_ages_down(table: Table) -> Table:
    """An age-length key may have a column of counts for each age."""
    ages = {x: match[1] for x in table.columns if (match := _AGE_ACROSS.fullmatch(x))}
    if len(ages) < 3:
        return table
    rows = table.frame.melt(
        [x for x in table.columns if x not in ages], var_name="age", value_name="count"
    )
    rows = rows.assign(age=rows["age"].map(ages))[
        np.concatenate([table.numbers(x) > 0 for x in ages])
    ]
    return replace(read_table(rows, decimal=table.decimal), name=table.name)


def read_aged_fish(source: Source, options: AgedOptions, taxon: str = "") -> AgedFish:
    table = _with_ages_down(read_table(source, options.sheet, options.encoding, options.decimal))
    file = LengthFile(source, Options.of(options), table, taxon)
    sample = file.sample(options.species)
    if (
        sample.means
        or len(set(sample.fish["row"])) < len(sample.fish["row"])
        or (sample.fish["count"] % 1).any()
    ):
        raise InputError(
            f"{file.table.name} is not of single fish. Give a row per fish, or counts by length "
            "and age.",
            code="unusable-table",
        )
    table = file.table.subset(np.isin(file.table.rows, sample.fish["row"]))
    aged = _column(table, options.age_column, {"age", "ages"}, "--age-column")
    age, notes = _ages(table, aged), list(sample.record.notes)
    staged = _column(table, options.maturity_column, {"maturity", "mature"}, "--maturity-column")
    mature = _maturity(table, staged, np.ravel(options.mature).tolist())
    if sex := staged and table.only(codes.SEX_HEADERS):
        males = _males(table, sex, np.ravel(options.male).tolist())
        notes.append(f"Maturity leaves out {np.sum(males & np.isfinite(mature))} males.")
        mature[males] = np.nan
    used = {aged: "ages", staged: "maturity", sex: "sex"}
    roles = {name: used.get(name, role) for name, role in sample.record.columns.items()}
    notes = [note for note in notes if not note.startswith(NOT_USED)] + unused_note(roles)

    copies = (sample.fish["count"] * (np.isfinite(age) | np.isfinite(mature))).astype(int)
    if not 0 < copies.sum() <= _MOST_FISH:
        raise InputError(
            f"{table.name} has {copies.sum():,} aged or staged fish. Give from 1 to "
            f"{_MOST_FISH:,}, and name unusual columns with --age-column or --maturity-column.",
            code="too-few-data",
        )
    length, age, mature = (np.repeat(x, copies) for x in (sample.fish["length"], age, mature))
    _refuse_falling_maturity(length, mature, str(staged))
    notes.append(f"{np.isfinite(age).sum()} fish are aged, and {np.isfinite(mature).sum()} staged.")
    return AgedFish(length, age, mature, sample, notes)
