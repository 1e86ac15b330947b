"""A history's catches and indices, checked against its lengths and ready for the model."""

from collections.abc import Sequence

import pandas as pd

from lengthwise.data.reading.table import listed
from lengthwise.data.series.names import FISH
from lengthwise.fitting.results.quantities import UNDATED
from lengthwise.models.backend import Array
from lengthwise.models.errors import Caution, InputError
from lengthwise.models.observation.index import Index

MOST_YEARS = 150
LEAST_YEARS = 3
_MOST_INDICES = 12
# Each is the SD of a logarithm. The first is for a value that comes with none. The second is added
# to all, since no model of one stock with steady selection follows even exact values.
_CATCH_ERRORS = (0.1, 0.1)
_INDEX_ERRORS = (0.2, 0.15)
_LEAST_CATCH = 0.01  # A catch under this share of the mean is nothing, to a model of logarithms.
_LEAST_CATCH_ERROR = 0.5
_ZERO_INDEX_ERROR = 1.0
_LIKELY_INCOMPLETE = 0.25  # A last catch under this share of those before it needs a check.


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


def _span(years: Sequence[int] | Array) -> str:
    return f"{min(years)} to {max(years)}" if len(set(years)) > 1 else f"{min(years)}"


def years_of_model(
    sampled: Array, caught: Array | None, indices: Sequence[Index], warnings: list[Caution]
) -> range:
    """From the first year of any series to the last. Those of the lengths are `sampled`."""
    series = {"lengths": sampled} | {f"index {index.name!r}": index.years for index in indices}
    if caught is not None:
        series = {"catch": caught} | series
    (first, its_years), *others = series.items()
    if len(series) > 1 and UNDATED in sampled:
        raise InputError(
            "The lengths have no years, so they cannot be set against the other series. Give them "
            "a column of years.",
            code="missing-input",
        )
    for name, years in others:
        if years.max() < its_years.min() or years.min() > its_years.max():
            raise InputError(
                f"The series do not overlap: the years of the {first} are {_span(its_years)}, and "
                f"of the {name}, {_span(years)}. Check that both give years in the same way, or "
                "leave one out.",
                code="implausible-input",
            )
    whole = range(min(map(min, series.values())), max(map(max, series.values())) + 1)
    for what, count, most in (
        (f"years ({whole[0]} to {whole[-1]})", len(whole), MOST_YEARS),
        ("indices", len(indices), _MOST_INDICES),
    ):
        if count > most:
            raise InputError(
                f"There are {count:,} {what}, and the limit is {most}. Check them, or choose some.",
                code="too-large",
            )
    if caught is not None and caught[-1] < whole[-1]:
        finding = f"The catch ends in {caught[-1]}, so F is little known from then to {whole[-1]}."
        warnings.append(Caution("partial-catch", finding))
    return whole
