"""What Stock Synthesis's columns of year, fleet, sex and Nsamp mean for a row of bins."""

import numpy as np

from lengthwise.data.lengths.sample_size import are_shares
from lengthwise.data.reading.table import Table
from lengthwise.models.backend import Array

_SAMPLE_SIZE = ("nsamp", "nsamps", "inputn")
_MALES_ALONE, _BOTH = 2, 3


def is_synthesis(table: Table) -> bool:
    return bool(table.having(_SAMPLE_SIZE) or table.having(["fltsvy"]))


def _in_use(table: Table) -> Array:
    """A row that is not to be fitted has a negative year or fleet."""
    used = np.ones(len(table.frame), bool)
    for column in table.having(["yr", "year", "fltsvy", "fleet"]):
        used &= ~table.mapped(column, lambda text: text.startswith("-"))
    if not used.all():
        table.notes.append(f"Left out {np.sum(~used)} rows with a negative year or fleet.")
    return used


def as_counts(table: Table, columns: list[str], values: Array) -> tuple[Array, dict[str, str]]:
    """`values` by (column, row) as numbers of fish, and the other columns that were used."""
    counts = values * _in_use(table)
    roles: dict[str, str] = {}
    if not is_synthesis(table):
        return counts, roles
    male = np.array([name.lower().startswith("m") or name.endswith(" #2") for name in columns])
    if male.any() and not male.all() and (column := table.only(["sex", "gender", "sexes"])):
        code, roles[column] = table.numbers(column), "sex codes"
        table.refuse(column, ~np.isin(code, range(4)), "is not a sex code from 0 to 3. Correct it.")
        counts = counts * ((code == _BOTH) | (male[:, None] == (code == _MALES_ALONE)))
    totals, size = counts.sum(axis=0), table.only(_SAMPLE_SIZE)
    filled = totals > 0
    if size and ((counts % 1).any() or (are_shares(totals[filled]).all() and filled.sum() > 1)):
        measured, roles[size] = table.numbers(size), "sample sizes"
        table.refuse(size, filled & ~(measured >= 0), "is no sample size. Correct it.")
        counts = counts * np.where(filled, measured, 0) / np.where(filled, totals, 1)
        table.notes.append(f"The values are not counts, so each row is taken as {size} fish.")
    return counts, roles
