"""Each gear's lengths in each year, as an observation of a stock through time."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from lengthwise.data import checks
from lengthwise.data.series.names import FISH
from lengthwise.fitting.assessment.criticism import refuse_misfit
from lengthwise.fitting.assessment.specify_gears import specify_gears
from lengthwise.fitting.history.by_year import YearlyLengths, YearlyStock
from lengthwise.fitting.lengths.frequencies import Frequencies, frequencies
from lengthwise.fitting.lengths.sample import sample_of
from lengthwise.fitting.results.quantities import UNDATED
from lengthwise.models.backend import Array
from lengthwise.models.errors import Caution, InputError
from lengthwise.models.observation.catch import GearShares
from lengthwise.models.observation.length_history import LengthHistory
from lengthwise.models.observation.observation import Observation
from lengthwise.models.observation.smooth_quantiles import LEVELS
from lengthwise.models.population.growth_groups import CV_RANGE

_MOST_SAMPLES = 300
_LEAST_FISH = 10  # Fewer give quantiles that are too close together.
_TAIL = 0.0005  # Bins that together hold under this share of the fish are merged.
# These edges lie beyond the fish, so that predicted fish out there count against a draw.
_BELOW = np.array([0.6, 0.8])
_ABOVE = np.array([1.1, 1.25, 1.5])


def _binned_by_year(lengths: Any, bin_width: float | None, pooled: bool) -> Frequencies:
    if pooled:
        return frequencies(lengths, bin_width, None)
    if not (column := sample_of(lengths).numbering):
        return frequencies(lengths, bin_width, "year")
    binned = frequencies(lengths, bin_width, "numbered_year")
    # The reader warns that fish differ by this column and are pooled, which here they are not.
    warnings = [
        warning
        for warning in binned.record.warnings
        if not any(x.startswith(f"{column}=") for x in warning.conditions)
    ]
    notes = [*binned.record.notes, f"The column {column!r} numbers the years."]
    return replace(binned, record=replace(binned.record, warnings=warnings, notes=notes))


def _shares_in_catch(binned: Frequencies, catch: pd.DataFrame) -> dict[str, float] | None:
    """Each gear's catch, where the catch table names its fleets as the lengths do their gears."""
    by_fleet = catch.groupby(catch["series"].str.casefold())["catch"].sum()
    gears = {gear.casefold() for gear in binned.gears}
    if len(gears) < 2 or not set(by_fleet.index[by_fleet > 0]) <= gears:
        return None
    return {gear: by_fleet.get(gear.casefold(), 0.0) / by_fleet.sum() for gear in binned.gears}


def _samples(binned: Frequencies, warnings: list[Caution]) -> tuple[pd.DataFrame, Array, Array]:
    """Each sample's gear and year, its counts, and their edges."""
    source = binned.record.source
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
    if enough.sum() > _MOST_SAMPLES:
        raise InputError(
            f"There are {enough.sum():,} yearly samples of lengths, and the limit is "
            f"{_MOST_SAMPLES}. Check them, or choose some.",
            code="too-large",
        )
    gear, time = np.nonzero(enough)
    samples = pd.DataFrame(
        {"gear": gear, "year": np.nan_to_num(binned.times[time], nan=UNDATED).astype(int)}
    )
    counts = binned.by_gear[enough]

    below = np.r_[0, counts.sum(axis=0).cumsum()] / counts.sum()
    first = max(np.flatnonzero(below <= _TAIL)[-1], np.flatnonzero(binned.edges > 0)[0])
    last = np.flatnonzero(below >= 1 - _TAIL)[0]
    within = binned.edges[first : last + 1]
    edges = np.r_[_BELOW * within[0], within, _ABOVE * within[-1]]
    new_bin = np.searchsorted(edges, (binned.edges[1:] + binned.edges[:-1]) / 2)
    return samples, counts @ np.eye(len(edges) + 1)[new_bin], edges


def _described(samples: pd.DataFrame, counts: Array, gears: tuple[str, ...]) -> xr.Dataset:
    """What the plots need to tell the observed values apart."""
    fish = samples.assign(n=counts.sum(axis=1)).groupby("year")["n"].sum()
    by_level = samples.iloc[np.repeat(range(len(samples)), len(LEVELS))]
    variables: dict[str, Any] = {
        "n": ("sampled", fish.to_numpy()),
        "quantile_gear": ("sample_quantile", np.array(gears or [""])[by_level["gear"]]),
        "quantile_year": ("sample_quantile", by_level["year"].to_numpy()),
        "quantile_level": ("sample_quantile", np.tile(LEVELS, len(samples))),
    }
    return xr.Dataset(variables, {"sampled": fish.index.to_numpy()})


def compositions_by_year(
    stock: YearlyStock,
    catch: pd.DataFrame | None,
    most_effective: float,
) -> YearlyLengths:
    """The rows of a `catch` give each gear's share, unless that is given."""
    given = stock.given
    binned = _binned_by_year(given.lengths, given.bin_width, given.pool_years)
    refuse_misfit(stock.typical["Linf"], binned)
    if (
        catch is not None
        and given.catch_share is None
        and (shares := _shares_in_catch(binned, catch))
    ):
        share_of = "numbers" if catch["unit"].iloc[0] in FISH else "weight"
        given = replace(given, catch_share=shares, share_of=share_of)
        binned.record.notes.append(
            "Each gear's share is from the catch, and one with no catch is a survey."
        )
    fitted = specify_gears(given, stock.sample, binned)
    gears = fitted.gears
    assumed = fitted.assumed(stock.assumed)
    checks.number("cv_linf", assumed.cv_linf, *CV_RANGE, allow_low=True)
    warnings: list[Caution] = []
    samples, counts, edges = _samples(binned, warnings)
    observations: list[Observation] = [
        LengthHistory(
            edges=edges,
            counts=counts,
            years=samples["year"].to_numpy(),
            gear=samples["gear"].to_numpy(),
            gears=gears,
            most_effective=most_effective,
        )
    ]
    if len(gears.fishing) > 1:
        observations.append(GearShares(gears=gears, exponent=fitted.share_exponent(assumed)))
    inputs = fitted.inputs
    if np.isfinite(most_effective):
        inputs["most_effective"] = most_effective
    return YearlyLengths(
        observations=observations,
        selectivity=gears,
        gear_names=binned.gears,
        may_hide_a_dome=given.selectivity is None and not gears.has_dome,
        assumed=assumed,
        record=binned.record,
        described=_described(samples, counts, gears.names),
        inputs=inputs,
        warnings=warnings,
    )
