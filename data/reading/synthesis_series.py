"""The catches and indices in a Stock Synthesis data file, of version 3.30 or 3.24.

Both versions give their settings in a fixed order, so the file is read word by word.
"""

from collections import deque

import pandas as pd

from lengthwise.data.reading import limits
from lengthwise.data.reading.cells import decimal_marks
from lengthwise.models.errors import InputError

_END = -9999
_SURVEY = 3  # Fleets of this type and above take no catch.
_CATCH_UNITS = {1: "t", 2: "thousands"}
_INDEX_UNITS = {0: "numbers", 1: "weight", 30: "weight"}  # The last is spawning biomass.
_NORMAL_ERRORS = -1
_MOST_BYTES = 20_000_000

Row = list[float]


class _Words:
    def __init__(self, data: bytes) -> None:
        texts = (line.partition("#")[0].split() for line in data.decode("latin-1").splitlines())
        lines = [line for line in texts if line]
        self._rest = deque((word, len(line)) for line in lines for word in line)
        # Version 3.24 has a line of names alone. In 3.30 a fleet's name ends its settings.
        named = next(line for line in lines if not decimal_marks(line[-1]))
        self.is_old = len(named) == 1

    def word(self) -> str:
        return self._rest.popleft()[0]

    def numbers(self, count: int) -> Row:
        return [float(self.word()) for _ in range(count)]

    def count(self) -> int:
        return int(self.word())

    def line(self) -> Row:
        """For rows whose width differs between releases."""
        return self.numbers(self._rest[0][1])

    def rows_to_end(self, width: int) -> list[Row]:
        rows = []
        while (row := self.numbers(width))[0] != _END:
            rows.append(row)
        return rows


def _new_catches(words: _Words) -> tuple[list[Row], list[float], int]:
    """Rows of year, fleet, catch and log SD; each fleet's unit; and the number of fleets."""
    words.numbers(5)  # These are the sub-seasons, the spawning month, sexes, ages and areas.
    fleets = words.count()
    settings = []
    for _ in range(fleets):
        settings.append(words.numbers(5))
        words.word()  # This is its name.
    words.numbers(6 * sum(kind == 2 for kind, *_ in settings))  # Bycatch fleets have a row each.
    rows = [
        [year, fleet, catch, sd]
        for year, _, fleet, catch, sd in words.rows_to_end(5)
        if fleet > 0 and settings[int(fleet) - 1][0] < _SURVEY
    ]
    return rows, [setting[3] for setting in settings], fleets


def _old_catches(words: _Words) -> tuple[list[Row], list[float], int]:
    words.word()  # This is the spawning season.
    fisheries = words.count()
    fleets = fisheries + words.count()
    words.word()  # This is the number of areas.
    words.word()  # These are the names.
    words.numbers(2 * fleets)  # These are the timing and the area of each.
    units = words.numbers(fisheries)
    sds = words.numbers(fisheries)
    words.numbers(2 + fisheries)  # These are the sexes, the ages and the first equilibrium.
    lines = [words.numbers(fisheries + 2) for _ in range(words.count())]
    rows = [[line[-2], i + 1, line[i], sds[i]] for line in lines for i in range(fisheries)]
    return rows, units, fleets


def _in_use(rows: list[Row], kind: str, years: Row, notes: list[str]) -> pd.DataFrame:
    """Stock Synthesis itself passes over a negative fleet, and a year outside the model's."""
    table = pd.DataFrame(rows, columns=["year", "fleet", kind, "log_sd"], dtype=float)
    used = table["year"].between(*years) & (table["fleet"] > 0)
    if unused := (~used & (table[kind] != 0)).sum():
        notes.append(f"Left out {unused} rows that are outside the file's years, or not in use.")
    return table[used].astype({"fleet": int})


def _catches(table: pd.DataFrame, units: Row) -> pd.DataFrame:
    """Seasons are summed. A year that is not listed had no catch."""
    by_year = table.groupby(["fleet", "year"]).agg({"catch": "sum", "log_sd": "mean"})
    fishing = [fleet for fleet, own in table.groupby("fleet") if own["catch"].any()]
    years = range(int(table["year"].min()), int(table["year"].max()) + 1)
    every = pd.MultiIndex.from_product([fishing, years], names=by_year.index.names)
    table = by_year.reindex(every).fillna({"catch": 0}).reset_index()
    return table.assign(unit=[_CATCH_UNITS[int(units[fleet - 1])] for fleet in table["fleet"]])


def _indices(table: pd.DataFrame, settings: list[Row], notes: list[str]) -> pd.DataFrame:
    own = [settings[fleet - 1] for fleet in table["fleet"]]
    table = table.assign(unit=[_INDEX_UNITS.get(int(unit), "") for _, unit, _ in own])
    is_normal = [errors == _NORMAL_ERRORS for *_, errors in own]
    table["log_sd"] = table["log_sd"].mask(is_normal, table["log_sd"] / table["index"])
    for fleet in table.loc[table["unit"] == "", "fleet"].unique():
        notes.append(f"Left out the index of fleet {fleet}, which is not of numbers or biomass.")
    table = table[table["unit"] != ""]
    if table.duplicated(["fleet", "year"]).any():
        notes.append("An index with several values in a year is their mean.")
    return table.groupby(["fleet", "unit", "year"], as_index=False).mean()


def read_synthesis_series(data: bytes, name: str, kind: str, notes: list[str]) -> pd.DataFrame:
    """`kind` is "catch" or "index". Fleets have their numbers, as they do among the lengths."""
    limits.check_shape(name, data.count(b"\n"))
    limits.check_count(name, len(data), _MOST_BYTES, "bytes in a Stock Synthesis file")
    try:
        words = _Words(data)
        years = words.numbers(2)
        words.numbers(words.count())  # These are the months in each season.
        rows, units, fleets = (_old_catches if words.is_old else _new_catches)(words)
        if kind == "catch":
            return _catches(_in_use(rows, kind, years, notes), units)
        count = words.count() if words.is_old else None
        settings = [words.line()[:3] for _ in range(fleets)]
        lines = words.rows_to_end(5) if count is None else [words.numbers(5) for _ in range(count)]
        rows = [[year, fleet, index, sd] for year, _, fleet, index, sd in lines]
        return _indices(_in_use(rows, kind, years, notes), settings, notes)
    except (ValueError, LookupError, StopIteration):
        raise InputError(
            f"{name} looks like a Stock Synthesis file, but its {kind} could not be read. Give a "
            f"whole data file of version 3.30 or 3.24, or the {kind} as a table.",
            code="unreadable-file",
        ) from None
