"""A table as read: cells stay text until a caller asks for a column's numbers."""

import difflib
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from lengthwise.data.reading import cells, headers
from lengthwise.models.backend import Array
from lengthwise.models.errors import InputError

CONDITION = re.compile(r"(.+?)(!=|>=|<=|==|=|>|<)(.*)", re.DOTALL)
_PLAIN = re.compile(r"[0-9]{1,15}(?:\.[0-9]{1,2})?")
_PROBED_RUNS, _RUN = 5, 400
_ORDERINGS = {">=": np.greater_equal, "<=": np.less_equal, ">": np.greater, "<": np.less}


class SeveralTables(InputError):
    """A file holds the tables `names`, and none was picked."""

    def __init__(self, message: str, names: Iterable[str] = ()) -> None:
        super().__init__(message, code="ambiguous-file", options=["sheet"])
        self.names = list(names)


def listed(values: Iterable[Any], most: int = 15) -> str:
    # Long names often differ only at their ends.
    shown = [x if len(x) <= 100 else f"{x[:40]}...{x[-55:]}" for x in map(str, values)]
    return ", ".join(shown[:most]) + (f" and {len(shown) - most} more" if len(shown) > most else "")


def conditions_of(where: str | Sequence[str] | Mapping[str, Any]) -> list[str]:
    """As `Table.where` takes them."""
    if not isinstance(where, Mapping):
        return [where] if isinstance(where, str) else list(where)
    return [f"{name}={value}" for name, values in where.items() for value in np.ravel(values)]


def column_in(condition: str) -> str:
    return parts[1] if (parts := CONDITION.fullmatch(condition)) else condition


def suggestion(name: str, options: Iterable[str]) -> str:
    by_case = {option.casefold(): option for option in options}
    near = difflib.get_close_matches(name.casefold(), by_case, n=1, cutoff=0.7)
    return f" Did you mean {by_case[near[0]]!r}?" if near else ""


@dataclass(frozen=True)
class Table:
    """`frame` has float or categorical columns, and the file's row numbers as its index.

    Text is categorical so that each distinct cell is examined once, however long the file.
    """

    frame: pd.DataFrame
    name: str
    has_header: bool = True
    decimal: str | None = None
    point_is_usual: bool = True  # whether 1.234 is a decimal when nothing says otherwise
    notes: list[str] = field(default_factory=list)
    bin_labels: str | None = None  # "lower" or "mid", where its format says
    # By column, what now stands for each text of the file, so that a user may still give either.
    renamed: Mapping[str, Mapping[str, str]] = field(default_factory=dict)

    @property
    def columns(self) -> list[str]:
        return list(self.frame.columns)

    @property
    def rows(self) -> Array:
        return self.frame.index.to_numpy()

    def subset(self, keep: Array) -> "Table":
        frame = self.frame if keep.all() else self.frame[keep]
        return replace(self, frame=frame, notes=list(self.notes))

    def with_columns(self, columns: Mapping[str, pd.Series]) -> "Table":
        return replace(
            self, frame=pd.DataFrame({**dict(self.frame.items()), **columns}, copy=False)
        )

    def probe(self) -> "Table":
        """Some runs of rows from all through the table, by which to judge its columns."""
        frame = self.frame
        if len(frame) > _PROBED_RUNS * _RUN:
            starts = np.linspace(0, len(frame) - _RUN, _PROBED_RUNS).astype(int)
            frame = frame.iloc[(starts[:, None] + np.arange(_RUN)).ravel()]
        used = {
            name: x if x.dtype == float else x.cat.remove_unused_categories()
            for name, x in frame.items()
        }
        return replace(self, frame=pd.DataFrame(used), notes=[])

    def column(self, name: str) -> str:
        """The column that the user means by `name`."""
        name = cells.tidy(str(name))
        for form in (str, headers.words, headers.key):
            found = [column for column in self.columns if form(column) == form(name)]
            if len(found) == 1:
                return found[0]
        raise InputError(
            f"{self.name} has no single column {name!r}.{suggestion(name, self.columns)} "
            f"Its columns are: {listed(self.columns, 40)}.",
            code="unknown-name",
        )

    def having(self, keys: Sequence[str]) -> list[str]:
        """Columns whose key is one of these, in the keys' order."""
        own = {column: headers.key(re.sub(r" #\d+$", "", column)) for column in self.columns}
        return [column for key in keys for column in self.columns if own[column] == key]

    def only(self, keys: Sequence[str]) -> str | None:
        """The column with the first key that any has. Two with that key are refused."""
        for key in keys:
            if len(found := self.having([key])) > 1:
                raise InputError(
                    f"{self.name} has both {listed(found)}. Remove or rename one.",
                    code="ambiguous-file",
                )
            if found:
                return found[0]
        return None

    def distinct(self, column: str) -> tuple[Array, list[str]]:
        """Each row's position in the column's distinct cells; the last is the empty cell."""
        values = self.frame[column]
        if isinstance(values.dtype, pd.CategoricalDtype):
            return values.array.codes, [*map(cells.tidy, values.array.categories.tolist()), ""]
        codes, numbers = pd.factorize(values)
        return codes, [*(f"{number:.15g}" for number in numbers), ""]

    def mapped(self, column: str, convert: Callable[[str], Any]) -> Array:
        codes, distinct = self.distinct(column)
        converted = np.array([convert(text) for text in distinct])
        if converted.dtype == bool and not converted[:-1].any():  # the usual answer, made cheap
            return (codes < 0) & converted[-1]
        return converted.take(codes)

    def labels(self, column: str) -> pd.Categorical:
        """The column as names. Cells that differ only in case are one name; missing is ""."""
        codes, distinct = self.distinct(column)
        spelling: dict[str, str] = {}
        for text in sorted(distinct, key=lambda text: text != text.capitalize()):
            spelling.setdefault(text.casefold(), "" if cells.is_missing(text) else text)
        merged = pd.Categorical([spelling[text.casefold()] for text in distinct])
        return pd.Categorical.from_codes(
            merged.codes.take(codes), dtype=merged.dtype, validate=False
        )

    def present(self, column: str) -> list[str]:
        """The labels that occur, in alphabetical order."""
        labels = self.labels(column)
        seen = np.zeros(len(labels.categories), bool)
        seen[labels.codes] = True
        return list(labels.categories[seen])

    def _proven_marks(self, columns: Iterable[str]) -> set[str]:
        return {
            marks
            for column in columns
            if isinstance(self.frame[column].dtype, pd.CategoricalDtype)
            for text in self.distinct(column)[1][:5000]
            if len(marks := cells.decimal_marks(text)) == 1
        }

    def _decimal_mark(self, column: str, example: str) -> str:
        """How to read a number such as 1,234, going by its column and then by the whole table."""
        if self.decimal:
            return self.decimal
        proven = self._proven_marks([column])
        if not proven and "." in example and self.point_is_usual:
            proven = self._proven_marks(self.columns) - {"."} or {"."}
        proven = proven or self._proven_marks(self.columns)
        if len(proven) == 1:
            return proven.pop()
        raise InputError(
            f"In {self.name}, column {column!r}, the mark in {example!r} could be a decimal or a "
            "thousands mark. Say which mark is the decimal with --decimal . or --decimal ,",
            code="ambiguous-file",
            options=["decimal"],
        )

    def parse(self, column: str) -> tuple[Array, Array]:
        """The column's numbers, NaN where missing, and a mask of the cells that are neither."""
        if self.frame[column].dtype == float:
            values = self.frame[column].to_numpy()
            unusable = np.isinf(values)
            return np.where(unusable | _is_missing_code(values), np.nan, values), unusable
        codes, distinct = self.distinct(column)
        values, unusable = np.full(len(distinct), np.nan), np.zeros(len(distinct), bool)
        either = None
        for i, text in enumerate(distinct):
            if _PLAIN.fullmatch(text):  # the usual cell, made cheap
                values[i] = float(text)
                continue
            marks = cells.decimal_marks(text)
            if cells.is_ambiguous(text):
                marks = either = either or self._decimal_mark(column, text)
            if marks:
                values[i] = cells.to_number(text, marks[0])
            unusable[i] = np.isinf(values[i]) or not (marks or cells.is_missing(text))
        values[unusable | _is_missing_code(values)] = np.nan
        return values.take(codes), unusable.take(codes) if unusable.any() else np.zeros(
            len(codes), bool
        )

    def fault(self, column: str, position: int, problem: str) -> str:
        """A sentence that points at one cell."""
        cell = cells.tidy(str(self.frame[column].iloc[position]))[:60]
        return f"In {self.name}, row {self.rows[position]}, column {column!r}, {cell!r} {problem}"

    def refuse(self, column: str, wrong: Array, problem: str, options: Sequence[str] = ()) -> None:
        if wrong.any():
            others = f" {wrong.sum() - 1} more rows are like it." if wrong.sum() > 1 else ""
            raise InputError(
                self.fault(column, int(wrong.argmax()), problem) + others,
                code="unusable-table",
                options=options,
            )

    def numbers(self, column: str) -> Array:
        values, unusable = self.parse(column)
        self.refuse(column, unusable, NOT_A_NUMBER)
        return values

    def matching(self, column: str, value: str) -> Array:
        value = cells.tidy(value)
        value = self.renamed.get(column, {}).get(value.casefold(), value)
        same = self.mapped(column, lambda text: text.casefold() == value.casefold())
        if "." in cells.decimal_marks(value):
            same |= self.parse(column)[0] == cells.to_number(value, ".")
        return self.mapped(column, cells.is_missing) if cells.is_missing(value) else same

    def where(self, conditions: Iterable[str]) -> "Table":
        """Rows that meet every condition. Several COL=VALUE for one column are alternatives."""
        keep = np.ones(len(self.frame), bool)
        alternatives: dict[str, Array] = {}
        for condition in conditions:
            if not (parts := CONDITION.fullmatch(condition)):
                raise InputError(
                    f"--where is {condition!r}. Write COLUMN=VALUE or COLUMN!=VALUE.",
                    code="bad-value",
                    options=["where"],
                )
            column, operator, value = self.column(parts[1]), parts[2], parts[3].strip()
            if operator in _ORDERINGS:
                if "." not in cells.decimal_marks(value):
                    raise InputError(
                        f"--where is {condition!r}. Give a number after {operator}.",
                        code="bad-value",
                        options=["where"],
                    )
                keep &= _ORDERINGS[operator](self.numbers(column), cells.to_number(value, "."))
                continue
            if not (same := self.matching(column, value)).any():
                present = self.present(column)
                raise InputError(
                    f"No row of {self.name} has {column} equal to {value!r}."
                    f"{suggestion(value, present)} Its values are: {listed(present)}.",
                    code="unknown-name",
                )
            if operator == "!=":
                keep &= ~same
            else:
                alternatives[column] = alternatives.get(column, False) | same
        for same in alternatives.values():
            keep &= same
        if not keep.any():
            raise InputError(
                f"No row of {self.name} meets every --where. Drop or widen one.",
                code="too-few-data",
                options=["where"],
            )
        return self.subset(keep)


NOT_A_NUMBER = "is not a number. Correct it, or leave the cell empty."


def _is_missing_code(values: Array) -> Array:
    negative = values < 0
    return np.isin(values, cells.MISSING_NUMBERS) if negative.any() else negative
