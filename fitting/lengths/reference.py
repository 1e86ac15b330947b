"""The ways in for `reference=`: other lengths, or some rows of the catch's own file."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from lengthwise.data.lengths.sample import Sample
from lengthwise.data.reading.table import conditions_of
from lengthwise.fitting.lengths.sample import Lengths, read_again, sample_of
from lengthwise.models.errors import InputError

_CONDITION = re.compile(r"(.+?)(!=|>=|<=|==|=|>|<)(.*)")
_OPPOSITES = {"=": "!=", "==": "!=", "!=": "=", ">": "<=", ">=": "<", "<": ">=", "<=": ">"}


def picks_rows(reference: Any) -> bool:
    """Whether it is a condition on rows, such as "Status=Reserve", and not a file or a sample."""
    if isinstance(reference, str):
        return bool(_CONDITION.fullmatch(reference)) and not os.path.exists(reference)
    return isinstance(reference, Mapping)


def split(lengths: Lengths, reference: str | Mapping[str, Any]) -> tuple[Lengths, Lengths]:
    """The rows that do not meet the condition, and those that do."""
    conditions = conditions_of(reference)
    parts = [match.groups() for match in map(_CONDITION.fullmatch, conditions) if match]
    if len({column for column, _, _ in parts}) != 1:
        raise InputError(
            'Pick the reference by one column, as in "Status=Reserve" or "year<1990"; or read it '
            "with read_lengths and its option where.",
            code="bad-value",
        )
    opposites = [f"{column}{_OPPOSITES[operator]}{value}" for column, operator, value in parts]
    chosen = sample_of(lengths).record["options"].get("where", [])
    if any(x.casefold().startswith(f"{parts[0][0].casefold()}=") for x in chosen):
        raise InputError(
            f"The rows are already chosen by {parts[0][0]}, so it cannot pick the reference too. "
            "Drop that condition: the rows that are not the reference are the catch.",
            code="conflicting-options",
        )
    return read_again(lengths, where=chosen + opposites), read_again(
        lengths, where=chosen + conditions
    )


def _shared_fish(catch: Sample, reference: Sample) -> int:
    """How many records of one table are in both."""
    tables = [
        ({Path(x).resolve() for x in sample.sources}, sample.record["options"].get("sheet"))
        for sample in (catch, reference)
    ]
    records = [sample.fish["row"] + 1j * sample.fish["length"] for sample in (catch, reference)]
    if tables[0] != tables[1]:
        return 0
    if not catch.sources:  # Two tables in memory may have equal rows by chance.
        return len(records[0]) if np.array_equal(*records) else 0
    return len(np.intersect1d(*records))


def check_reference(catch: Sample, reference: Sample) -> None:
    if catch.means or reference.means:
        raise InputError(
            "A reference sample is compared fish by fish, and mean lengths will not do. Give the "
            "lengths of both samples, or drop reference.",
            code="unusable-table",
        )
    if shared := _shared_fish(catch, reference):
        raise InputError(
            f"{shared:,} records are in both the catch and the reference sample. Pick the reference "
            'by a condition, such as "Status=Reserve", which also takes it out of the catch.',
            code="conflicting-options",
        )
