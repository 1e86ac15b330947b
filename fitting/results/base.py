"""What every result has: a tree of draws, a record of how it was made, and a saved form."""

import copy
from collections.abc import Sequence
from functools import cache
from importlib import metadata
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr

from lengthwise.data.files import PathLike, write
from lengthwise.data.lengths.record import SampleRecord, SampleSummary, restored_sample
from lengthwise.data.netcdf import as_bytes, make_tree, record_of
from lengthwise.fitting.results.display import as_html, as_text
from lengthwise.fitting.results.quantities import SUMMARY_LEVELS
from lengthwise.models.backend import Array
from lengthwise.models.errors import Caution, warn, warnings_in, warnings_record


@cache
def version() -> str:
    return metadata.version("lengthwise")


def summarise(draws: Array) -> dict[str, float]:
    if draws.min() == draws.max():
        value = float(draws.flat[0])
        return {"mean": value, "sd": 0.0, "q05": value, "median": value, "q95": value}
    q05, median, q95 = map(float, np.quantile(draws, SUMMARY_LEVELS))
    mean, sd = float(draws.mean()), float(draws.std(ddof=1))
    return {"mean": mean, "sd": sd, "q05": q05, "median": median, "q95": q95}


def summarise_existing(draws: Array) -> dict[str, float]:
    """The summary of the draws that are not NaN, and the share that are."""
    existing = draws[np.isfinite(draws)]
    found = summarise(existing) if existing.size else dict.fromkeys(summarise(np.zeros(1)), np.nan)
    return found | {"missing": 1 - existing.size / draws.size}


def without_nan(table: pd.DataFrame) -> pd.DataFrame:
    """With None in its place, as JSON needs."""
    return table.astype(object).where(table.notna(), None)


class Saved:
    """Base of the result classes, which users get from functions and never construct."""

    _kind: str

    def __init__(self, tree: xr.DataTree, sources: Sequence[PathLike] = ()) -> None:
        self._tree = tree
        self._record = record_of(tree)
        self._sources = tuple(sources)

    @classmethod
    def _create(
        cls,
        groups: dict[str, xr.Dataset],
        sources: Sequence[PathLike] = (),
        *,
        warnings: Sequence[Caution],
        **record: Any,
    ) -> Self:
        record |= warnings_record(warnings)
        return cls(make_tree(cls._kind, groups, record | {"version": version()}), sources)

    def _warn(self) -> Self:
        warn(x for x in self.warnings if x.severity != "note")
        return self

    @property
    def inputs(self) -> dict[str, Any]:
        """The arguments that made this result, defaults included."""
        return copy.deepcopy(self._record["inputs"])

    @property
    def diagnostics(self) -> dict[str, Any]:
        """The sampler and its checks."""
        return copy.deepcopy(self._record["diagnostics"])

    @property
    def warnings(self) -> list[Caution]:
        """Reasons to doubt this result: strings, each with a `code`, `severity` and `audience`."""
        return warnings_in(self._record)

    @property
    def seed(self) -> int:
        """The seed that reproduces this result."""
        return self._record["seed"]

    @property
    def version(self) -> str:
        """The release of lengthwise that made this result."""
        return self._record["version"]

    def summary(self) -> pd.DataFrame:
        raise NotImplementedError

    def to_xarray(self) -> xr.DataTree:
        """All draws, in groups."""
        return self._tree.copy(deep=True)

    def to_dict(self) -> dict[str, Any]:
        """The record and the summary, ready for JSON."""
        return self._described() | {"summary": without_nan(self.summary()).to_dict("index")}

    def _described(self) -> dict[str, Any]:
        return copy.deepcopy(self._record)

    def save(self, path: PathLike) -> None:
        """Writes NetCDF, which `lengthwise.load` reads back."""
        write(path, saved_bytes(self), self._sources)

    def _view(self) -> tuple[str, list[str], pd.DataFrame]:
        """The title, sentences and table that printing shows."""
        raise NotImplementedError

    def __repr__(self) -> str:
        return as_text(*self._view(), self.warnings)

    def _repr_html_(self) -> str:
        return as_html(*self._view(), self.warnings)


# What the rest of the package may ask of a result. As methods, these would be public.


def sources_of(result: Saved | None) -> tuple[PathLike, ...]:
    """The files that a result was made from, which no output may replace."""
    return () if result is None else result._sources


def group_of(result: Saved, name: str) -> xr.Dataset | None:
    return result._tree[name].to_dataset() if name in result._tree else None


def sample_record(result: Saved) -> SampleRecord | None:
    """How the result's length file was read."""
    saved = result._record.get("lengths")
    return restored_sample(copy.deepcopy(saved)) if saved else None


def sample_summary(result: Saved) -> SampleSummary | None:
    """The same with Lc and the histogram, where the fit was to one sample or to mean lengths."""
    record = sample_record(result)
    return record if isinstance(record, SampleSummary) else None


def prior_is_unsized(result: Saved) -> bool:
    """Whether it was saved before 0.3, with the sampler's wide start in place of its prior."""
    return result._record.get("prior_is_unsized", False)


def saved_bytes(result: Saved) -> bytes:
    return as_bytes(result._tree)


def kind_of(thing: Any) -> str:
    """What something is, for a message that refuses it."""
    is_saved = isinstance(thing, Saved)
    name = thing._tree.attrs["kind"].replace("_", " ") if is_saved else type(thing).__name__
    return f"{name!r}"
