"""The catches and indices in a Stock Synthesis data file, of version 3.30 or 3.24.

Both versions give their settings in a fixed order, so the file is read word by word.
"""

from collections import deque
from typing import NamedTuple

import pandas as pd

from lengthwise.data.reading import limits
from lengthwise.data.reading.cells import decimal_marks
from lengthwise.data.reading.table import listed
from lengthwise.models.errors import Caution, InputError

_END = -9999
_FISHERY, _BYCATCH = 1, 2  # These are types of fleet. The others take no catch.
_AS_CATCH, _AS_SHARE = 1, 2  # These are units of discards. The other is numbers.
_CATCH_UNITS = {1: "t", 2: "thousands"}
_INDEX_UNITS = {0: "numbers", 1: "weight", 30: "weight"}  # The last is spawning biomass.
_NORMAL_ERRORS = -1
_MOST_BYTES = 20_000_000
_OPENING_BYTES = 50_000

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


class _Calendar(NamedTuple):
    """The model's first and last "years", and how many of those make a real one."""

    first: float
    last: float
    steps: int

    @classmethod
    def read(cls, words: _Words, name: str, notes: list[str]) -> "_Calendar":
        first, last = words.numbers(2)
        months = sum(words.numbers(words.count()))
        if months >= 11.9:
            return cls(first, last, 1)
        if months <= 0:
            raise ValueError("These are not the settings of a model.")
        if abs(12 / months - round(12 / months)) > 0.02:
            raise InputError(
                f"Each year of {name} lasts {months:g} months. Give its data as tables by real "
                "year.",
                code="unusable-table",
            )
        steps = round(12 / months)
        notes.append(
            f"Each of its years lasts {months:g} months, so every {steps} are taken as one."
        )
        return cls(first, last, steps)

    def years(self, steps: pd.Series) -> pd.Series:
        return self.first + (steps - self.first) // self.steps

    def has(self, steps: pd.Series) -> pd.Series:
        """Steps after the last whole year are left out, or its catch would seem to fall."""
        whole = (self.last - self.first + 1) // self.steps * self.steps
        return steps.between(self.first, self.first + whole - 1)


def _new_catches(words: _Words, notes: list[str]) -> tuple[list[Row], list[float], int]:
    """Rows of year, fleet, catch and log SD; each fleet's unit; and the number of fleets."""
    words.numbers(5)  # These are the sub-seasons, the spawning month, sexes, ages and areas.
    fleets = words.count()
    settings = []
    for _ in range(fleets):
        settings.append(words.numbers(5))
        words.word()  # This is its name.
    if bycatch := sum(kind == _BYCATCH for kind, *_ in settings):
        words.numbers(6 * bycatch)
        finding = "A bycatch fleet is left out, since its catch in the file is only a placeholder."
        notes.append(Caution("partial-catch", finding, remedy="Give all dead catch as a table."))
    rows = [
        [year, fleet, catch, sd]
        for year, _, fleet, catch, sd in words.rows_to_end(5)
        if fleet > 0 and settings[int(fleet) - 1][0] == _FISHERY
    ]
    return rows, [setting[3] for setting in settings], fleets


def _old_catches(words: _Words, notes: list[str]) -> tuple[list[Row], list[float], int]:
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


def _in_use(rows: list[Row], kind: str, calendar: _Calendar, notes: list[str]) -> pd.DataFrame:
    """Stock Synthesis itself passes over a negative fleet, and a year outside the model's."""
    table = pd.DataFrame(rows, columns=["year", "fleet", kind, "log_sd"], dtype=float)
    used = calendar.has(table["year"]) & (table["fleet"] > 0)
    if unused := (~used & (table[kind] != 0)).sum():
        notes.append(f"Left out {unused} rows that are outside the file's years, or not in use.")
    return table.assign(year=calendar.years(table["year"]))[used].astype({"fleet": int})


def _catches(table: pd.DataFrame, units: Row) -> pd.DataFrame:
    """Seasons are summed. A year that is not listed had no catch."""
    by_year = table.groupby(["fleet", "year"]).agg({"catch": "sum", "log_sd": "mean"})
    fishing = [fleet for fleet, own in table.groupby("fleet") if own["catch"].any()]
    years = range(int(table["year"].min()), int(table["year"].max()) + 1)
    every = pd.MultiIndex.from_product([fishing, years], names=by_year.index.names)
    table = by_year.reindex(every).fillna({"catch": 0}).reset_index()
    return table.assign(unit=[_CATCH_UNITS[int(units[fleet - 1])] for fleet in table["fleet"]])


def _discards(words: _Words) -> tuple[list[Row], dict[float, float]]:
    """Rows of year, fleet, amount and error; and each fleet's unit."""
    fleets = words.count()
    units = {row[0]: row[1] for row in (words.line() for _ in range(fleets))}
    if words.is_old:
        lines = [words.numbers(5) for _ in range(words.count())]
    else:
        lines = words.rows_to_end(5) if fleets else []
    return [[year, fleet, amount, sd] for year, _, fleet, amount, sd in lines], units


def _with_discards(
    catches: pd.DataFrame, discards: pd.DataFrame, units: dict[float, float], notes: list[str]
) -> pd.DataFrame:
    """Only the control file says how many survive, so all are taken to die."""
    added = []
    for fleet, own in discards.groupby("fleet"):
        rows = catches["fleet"] == fleet
        kept = catches[rows].set_index("year")["catch"]
        by_year = own.groupby("year")["discards"]
        is_as_catch = units[fleet] == _AS_CATCH or (catches["unit"][rows] == "thousands").all()
        if units[fleet] == _AS_SHARE:
            per_kept = by_year.mean() / (1 - by_year.mean())
        elif is_as_catch and rows.any():
            per_kept = by_year.sum() / kept.where(kept > 0)
        else:
            finding = (
                f"The discards of fleet {fleet} cannot be added to its catch, and are left out."
            )
            notes.append(
                Caution("partial-catch", finding, remedy="Give all dead catch as a table.")
            )
            continue
        catches.loc[rows, "catch"] *= (
            1 + per_kept.reindex(kept.index).interpolate().fillna(0).to_numpy()
        )
        added.append(fleet)
    if added:
        finding = (
            f"The discards of fleet {listed(added)} are added to the catch as dead, from the first "
            "year that has any. Years without a figure follow their neighbours."
        )
        notes.append(
            Caution("discards", finding, remedy="If many survive, give the catch as a table.")
        )
    return catches


def _indices(table: pd.DataFrame, settings: list[Row], notes: list[str]) -> pd.DataFrame:
    if table.empty:
        return table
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
        calendar = _Calendar.read(words, name, notes)
        of_catch = notes if kind == "catch" else []
        caught, units, fleets = (_old_catches if words.is_old else _new_catches)(words, of_catch)
        count = words.count() if words.is_old else None
        settings = [words.line()[:3] for _ in range(fleets)] if count != 0 else []
        lines = words.rows_to_end(5) if count is None else [words.numbers(5) for _ in range(count)]
        if kind == "index":
            rows = [[year, fleet, index, sd] for year, _, fleet, index, sd in lines]
            return _indices(_in_use(rows, kind, calendar, notes), settings, notes)
        catches = _catches(_in_use(caught, kind, calendar, notes), units)
        rows, discard_units = _discards(words)
        return _with_discards(
            catches, _in_use(rows, "discards", calendar, []), discard_units, notes
        )
    except (ValueError, LookupError, StopIteration):
        raise InputError(
            f"{name} looks like a Stock Synthesis file, but its {kind} could not be read. Give a "
            f"whole data file of version 3.30 or 3.24, or the {kind} as a table.",
            code="unreadable-file",
        ) from None


def in_model_years(lengths: pd.DataFrame, data: bytes, name: str, notes: list[str]) -> pd.DataFrame:
    """Rows of lengths, each starting with its year. Those before the first are not fitted."""
    try:
        calendar = _Calendar.read(_Words(data[:_OPENING_BYTES]), name, notes)
    except InputError:
        raise
    except (ValueError, LookupError, StopIteration):  # The file holds only its lengths.
        return lengths
    is_early = lengths[0].between(0, calendar.first, inclusive="neither")
    if is_early.any():
        notes.append(f"Left out {is_early.sum()} rows from before the file's first year.")
    lengths = lengths[~is_early].copy()
    lengths[0] = lengths[0].mask(lengths[0] > 0, calendar.years(lengths[0]))
    return lengths
