"""The ways in for `reference=`: other lengths, or some rows of the catch's own file."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from lengthwise.data.lengths.sample import LengthFile, Sample
from lengthwise.data.reading.table import CONDITION, column_in, conditions_of
from lengthwise.fitting.lengths.sample import Lengths, read_again, sample_of
from lengthwise.models.errors import InputError

_OPPOSITES = {"=": "!=", "==": "!=", "!=": "=", ">": "<=", ">=": "<", "<": ">=", "<=": ">"}


@contextmanager
def in_the_reference() -> Iterator[None]:
    """Says which of the two samples an error is about."""
    try:
        yield
    except InputError as error:
        error.args = (f"In the reference sample: {error}",)
        raise


def picks_rows(reference: Any) -> bool:
    """Whether it is a condition on rows, such as "Status=Reserve", and not a file or a sample."""
    if isinstance(reference, str):
        return bool(CONDITION.fullmatch(reference)) and not os.path.exists(reference)
    return isinstance(reference, Mapping)


def check_reference_where(reference: Any, conditions: Any) -> None:
    if conditions and (reference is None or picks_rows(reference)):
        raise InputError(
            "--reference-where needs --reference FILE. To pick rows of --lengths, give the "
            "condition as --reference.",
            code="conflicting-options",
        )


class Rows(NamedTuple):
    """The conditions that pick each sample out of one file."""

    catch: list[str]
    reference: list[str]


def rows_of_each(chosen: Sequence[str], reference: str | Mapping[str, Any]) -> Rows:
    """`chosen` are the conditions that the file is read with."""
    conditions = conditions_of(reference)
    parts = [match.groups() for match in map(CONDITION.fullmatch, conditions) if match]
    if len({column for column, _, _ in parts}) != 1:
        raise InputError(
            'Pick the reference by one column, as in "Status=Reserve" or "year<1990"; or read it '
            "with read_lengths and its option where.",
            code="bad-value",
        )
    opposites = [f"{column}{_OPPOSITES[operator]}{value}" for column, operator, value in parts]
    # A condition that chose the catch by the same column must not rule the reference out.
    column = parts[0][0].strip().casefold()
    shared = [x for x in chosen if column_in(x).strip().casefold() != column]
    return Rows(list(dict.fromkeys([*chosen, *opposites])), shared + conditions)


def catch_of(file: LengthFile, reference: Any) -> LengthFile:
    """Without any rows that `reference` picks, so that their column is never asked about."""
    if not picks_rows(reference):
        return file
    rows = rows_of_each(file.options.conditions, reference)
    with in_the_reference():
        file.with_rows(rows.reference)  # A mistyped condition is refused as it was written.
    return file.with_rows(rows.catch)


def split(lengths: Lengths, reference: str | Mapping[str, Any]) -> tuple[Lengths, Lengths]:
    """The rows that do not meet the condition, and those that do."""
    rows = rows_of_each(sample_of(lengths).record.options.get("where", []), reference)
    with in_the_reference():
        reference_rows = read_again(lengths, where=rows.reference)
    return read_again(lengths, where=rows.catch), reference_rows


def _shared_fish(catch: Sample, reference: Sample) -> int:
    """How many records of one table are in both."""
    tables = [
        ({Path(x).resolve() for x in sample.sources}, sample.record.options.get("sheet"))
        for sample in (catch, reference)
    ]
    # A complex number holds both, so that whole records can be compared.
    first, second = (x.fish["row"] + 1j * x.fish["length"] for x in (catch, reference))
    if tables[0] != tables[1]:
        return 0
    if not catch.sources:  # Two tables in memory may have equal rows by chance.
        return len(first) if np.array_equal(first, second) else 0
    return len(np.intersect1d(first, second))


def check_reference(catch: Sample, reference: Sample) -> None:
    if catch.means or reference.means:
        raise InputError(
            "A reference sample is compared fish by fish, and mean lengths will not do. Give the "
            "lengths of both samples, or drop reference.",
            code="unusable-table",
        )
    if shared := _shared_fish(catch, reference):
        raise InputError(
            f"{shared:,} records are in both the catch and the reference sample. Pick the "
            'reference by a condition, such as "Status=Reserve", which also takes it out of the '
            "catch.",
            code="conflicting-options",
        )
