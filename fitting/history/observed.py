"""A history's lengths, catches and indices, checked against one another and ready for the model."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from lengthwise.data.reading.table import listed
from lengthwise.data.series.names import FISH
from lengthwise.fitting.lengths.frequencies import Frequencies
from lengthwise.models.backend import Array
from lengthwise.models.errors import Caution, InputError
from lengthwise.models.observation.index import Index

MOST_YEARS = 150
LEAST_YEARS = 3
_MOST_SAMPLES = 300
_MOST_INDICES = 12
_LEAST_FISH = 10  # Fewer give quantiles that are too close together.
# Each is the SD of a logarithm. The first is for a value that comes with none. The second is added
# to all, since no model of one stock with steady selection follows even exact values.
_CATCH_ERRORS = (0.1, 0.1)
_INDEX_ERRORS = (0.2, 0.15)
_LEAST_CATCH = 0.01  # A catch under this share of the mean is nothing, to a model of logarithms.
_LEAST_CATCH_ERROR = 0.5
_ZERO_INDEX_ERROR = 1.0
_LIKELY_INCOMPLETE = 0.25  # A last catch under this share of those before it needs a check.
_TAIL = 0.0005  # Bins that together hold under this share of the fish are merged.
# These edges lie beyond the fish, so that predicted fish out there count against a draw.
_BELOW = np.array([0.6, 0.8])
_ABOVE = np.array([1.1, 1.25, 1.5])


@dataclass(frozen=True)
class Observed:
    """`catch` has `catch` and `log_sd` by year, in `unit`. `samples` has each one's gear and year.

    `counts` are by (sample, bin), with an open bin at each end of `edges`.
    """

    catch: pd.DataFrame
    unit: str
    indices: Sequence[Index]
    samples: pd.DataFrame
    counts: Array
    edges: Array

    @property
    def years(self) -> Array:
        seen = [self.catch.index, self.samples["year"], *(index.years for index in self.indices)]
        return np.arange(min(map(min, seen)), max(map(max, seen)) + 1)

    def until(self, year: int) -> Self:
        indices = []
        for index in self.indices:
            if (kept := index.years <= year).sum() > 1:
                cut = {name: getattr(index, name)[kept] for name in ("years", "values", "log_sd")}
                indices.append(replace(index, **cut))
        kept = (self.samples["year"] <= year).to_numpy()
        return replace(
            self,
            catch=self.catch.loc[:year],
            indices=indices,
            samples=self.samples[kept],
            counts=self.counts[kept],
        )


def _with_model_error(log_sd: pd.Series, errors: tuple[float, float]) -> pd.Series:
    usual, added = errors
    return (log_sd.fillna(usual if log_sd.isna().all() else log_sd.median()) ** 2 + added**2) ** 0.5


def total_catch(rows: pd.DataFrame, notes: list[str], warnings: list[Caution]) -> pd.DataFrame:
    """Over all fleets. Each is taken to catch nothing before its first year or after its last."""
    by_fleet = rows.pivot(index="year", columns="series", values="catch").dropna(axis=1, how="all")
    in_its_years = by_fleet.ffill().notna() & by_fleet.bfill().notna()
    unknown = (by_fleet.isna() & in_its_years).any(axis=1) | ~in_its_years.any(axis=1)
    if len(by_fleet.columns) > 1:
        notes.append(f"The catch is the sum of {listed(by_fleet.columns)}.")
        partial = by_fleet.index[unknown & by_fleet.notna().any(axis=1)]
        if len(partial):
            finding = (
                f"A fleet has no catch in {listed(partial)}, so the total is taken as unknown."
            )
            warnings.append(
                Caution("rows-left-out", finding, remedy="Give 0 if it caught nothing.")
            )
        if len(late := by_fleet.columns[~in_its_years[~unknown].all()]):
            finding = (
                f"The catch of {listed(late)} is given for only some of the years, and is taken as "
                "zero before and after them. If it fished then too, the trend in F is wrong."
            )
            warnings.append(Caution("partial-catch", finding))
    total = by_fleet.sum(axis=1)[~unknown]
    if (total > 0).sum() < LEAST_YEARS:
        raise InputError(
            f"{rows.attrs['source']} has a catch in under {LEAST_YEARS} years. Give more years, or "
            "use the lengths alone.",
            code="too-few-data",
        )
    # The fleets' errors are taken to move together, as errors in reporting do.
    sds = rows.pivot(index="year", columns="series", values="log_sd")[by_fleet.columns]
    log_sd = (sds * by_fleet).sum(axis=1, min_count=1) / by_fleet.where(sds.notna()).sum(axis=1)
    catch = pd.DataFrame(
        {"catch": total, "log_sd": _with_model_error(log_sd, _CATCH_ERRORS)[~unknown]}
    )
    catch = catch.loc[(total > 0).idxmax() :]  # The history starts when fishing does.

    if catch["catch"].iloc[-1] < _LIKELY_INCOMPLETE * catch["catch"].iloc[-4:-1].min():
        finding = (
            f"The catch of {catch.index[-1]} is far below those before it. If that year is not "
            "complete, the stock looks better than it is."
        )
        warnings.append(Caution("partial-catch", finding, remedy="Leave the year out, if so."))
    least = _LEAST_CATCH * catch["catch"].mean()
    if (tiny := catch["catch"] < least).any():
        notes.append(
            f"In {tiny.sum()} years a catch of under 1% of the mean is fitted as that much."
        )
        catch.loc[tiny] = least, _LEAST_CATCH_ERROR
    return catch


def indices_of(
    rows: pd.DataFrame,
    gears: Sequence[str],
    weight_exponent: float,
    notes: list[str],
    warnings: list[Caution],
) -> list[Index]:
    """An index that has the name of a gear among the lengths follows that gear's selection."""
    named = {gear.casefold(): i for i, gear in enumerate(gears)}
    indices = []
    for label, own in rows.dropna(subset="index").groupby("series"):
        name = str(label) or "index"
        called = f"index {name!r}" if label else "index"
        is_zero = own["index"] == 0
        if (~is_zero).sum() < 2:
            finding = f"The {called} has under two years above zero, and was left out."
            warnings.append(Caution("rows-left-out", finding))
            continue
        if is_zero.any():
            notes.append(f"A zero of the {called} is fitted, loosely, as half its least value.")
        gear = named.get(name.casefold())
        in_numbers = own["unit"].iloc[0] in FISH
        notes.append(
            f"The {called} is taken to follow the {'number' if in_numbers else 'weight'} of "
            f"fish that {'the fishery' if gear is None else repr(gears[gear])} selects."
        )
        log_sd = _with_model_error(own["log_sd"], _INDEX_ERRORS).mask(is_zero, _ZERO_INDEX_ERROR)
        indices.append(
            Index(
                name=name,
                years=own["year"].to_numpy(),
                values=own["index"].mask(is_zero, own["index"][~is_zero].min() / 2).to_numpy(),
                log_sd=log_sd.to_numpy(),
                exponent=0.0 if in_numbers else weight_exponent,
                gear=gear,
            )
        )
    return indices


def samples_of(binned: Frequencies, warnings: list[Caution]) -> tuple[pd.DataFrame, Array, Array]:
    """Each sample's gear and year, its counts, and their edges."""
    source = binned.record["source"]
    if np.isnan(binned.times).any():
        raise InputError(
            f"The lengths in {source} have no years, so they cannot be set against the catch. Give "
            "them a column of years.",
            code="missing-input",
        )
    fish = binned.by_gear.sum(axis=2)
    enough = fish >= _LEAST_FISH
    if not enough.any(axis=1).all():
        raise InputError(
            f"{source} has a gear with no year of {_LEAST_FISH} fish or more. Give counts, not "
            "shares; or leave that gear out.",
            code="too-few-data",
        )
    if few := np.sum(~enough & (fish > 0)):
        finding = f"{few} yearly samples of under {_LEAST_FISH} fish were left out."
        warnings.append(Caution("rows-left-out", finding))
    gear, time = np.nonzero(enough)
    samples = pd.DataFrame({"gear": gear, "year": binned.times[time].astype(int)})
    counts = binned.by_gear[enough]

    below = np.r_[0, counts.sum(axis=0).cumsum()] / counts.sum()
    first = max(np.flatnonzero(below <= _TAIL)[-1], np.flatnonzero(binned.edges > 0)[0])
    last = np.flatnonzero(below >= 1 - _TAIL)[0]
    within = binned.edges[first : last + 1]
    edges = np.r_[_BELOW * within[0], within, _ABOVE * within[-1]]
    new_bin = np.searchsorted(edges, (binned.edges[1:] + binned.edges[:-1]) / 2)
    return samples, counts @ np.eye(len(edges) + 1)[new_bin], edges


def _span(years: Sequence[int] | Array) -> str:
    return f"{min(years)} to {max(years)}" if len(set(years)) > 1 else f"{min(years)}"


def check_together(observed: Observed, warnings: list[Caution]) -> None:
    caught = observed.catch.index.to_numpy()
    others = {"lengths are": observed.samples["year"].to_numpy()}
    others |= {f"index {index.name!r} is": index.years for index in observed.indices}
    for what, years in others.items():
        if years.max() < caught[0] or years.min() > caught[-1]:
            raise InputError(
                f"The series do not overlap: the catch is of {_span(caught)}, and the {what} of "
                f"{_span(years)}. Check that both give years in the same way, or leave one out.",
                code="implausible-input",
            )
    for what, count, most in (
        (f"years ({_span(observed.years)})", len(observed.years), MOST_YEARS),
        ("yearly samples of lengths", len(observed.samples), _MOST_SAMPLES),
        ("indices", len(observed.indices), _MOST_INDICES),
    ):
        if count > most:
            raise InputError(
                f"There are {count:,} {what}, and the limit is {most}. Check them, or choose some.",
                code="too-large",
            )
    if caught[-1] < observed.years[-1]:
        last = observed.years[-1]
        finding = f"The catch ends in {caught[-1]}, so F is little known from then to {last}."
        warnings.append(Caution("partial-catch", finding))
