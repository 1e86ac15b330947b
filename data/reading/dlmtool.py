"""The data file of DLMtool and openMSE, which has a row for each slot."""

import re
from collections.abc import Sequence

import pandas as pd

from lengthwise.data.reading import cells, headers
from lengthwise.data.reading.delimited import Grid, padded
from lengthwise.models.errors import InputError

MARK = re.compile(rb'^"?(?:Duration t|CAL_bins|Von Bertalanffy K parameter)"?[,;\t]', re.MULTILINE)
_SERIES = {"catch": "catch", "index": "abundanceindex"}


def is_data_file(rows: Sequence[Sequence[str]]) -> bool:
    return any(MARK.match(f"{row[0]},".encode()) for row in rows if row)


def _filled(row: Sequence[str]) -> list[str]:
    return [cell for cell in row if not cells.is_missing(cell)]


def _lengths(slots: dict[str, Sequence[str]]) -> Grid | None:
    by_year = {x[3:]: _filled(row) for x, row in slots.items() if re.fullmatch(r"cal\d+", x)}
    edges, middles = (_filled(slots.get(name, ())) for name in ("calbins", "calmids"))
    by_year = {year: counts for year, counts in by_year.items() if counts}
    if not by_year or not (edges or middles):
        return None
    count = max(map(len, by_year.values()))
    body = padded([[year, *counts] for year, counts in by_year.items()])
    header = ["year", *(edges or middles)[:count]]
    return Grid(header, body.set_axis(body.index + 1), bin_labels="lower" if edges else "mid")


def _series(slots: dict[str, Sequence[str]], kind: str) -> Grid | None:
    if not _filled(slots.get(_SERIES[kind], ())):
        return None
    columns = {"year": slots.get("year", ()), kind: slots[_SERIES[kind]]}
    if len(_filled(errors := slots.get(f"cv{_SERIES[kind]}", ()))) > 1:
        columns["cv"] = errors
    body = padded([list(row) for row in columns.values()]).T.reset_index(drop=True)
    return Grid(list(columns), body.set_axis(pd.RangeIndex(1, len(body) + 1)))


def read_data_file(rows: Sequence[Sequence[str]], name: str, series: str | None) -> Grid:
    """Its catch at length, unless `series` is "catch" or "index"."""
    slots = {headers.key(row[0]): row[1:] for row in rows if row}
    if (grid := _series(slots, series) if series else _lengths(slots)) is None:
        raise InputError(
            f"{name} is a data file of DLMtool, but has no {series or 'catch at length'}. Fill "
            "that slot, or give another file.",
            code="too-few-data",
        )
    return grid
