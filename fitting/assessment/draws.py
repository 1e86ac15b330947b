"""From draws of a stock to all that a result reports of them."""

import numpy as np
import xarray as xr

from lengthwise.fitting.results.quantities import UNITS, as_dataset
from lengthwise.models.assessment import AssessmentModel
from lengthwise.models.backend import Array, Tensor, for_each_draw
from lengthwise.models.life_history.chain import life_histories
from lengthwise.models.part import Stock
from lengthwise.models.population.assumptions import gear_names
from lengthwise.models.population.per_recruit import spawning_ratio


def with_status(model: AssessmentModel, draws: Stock) -> dict[str, Tensor]:
    """With the whole life history, F, Z and SPR, and any Lmax that is an outcome."""
    size = len(draws["F_by_year" if model.dynamics else "F"])
    stock = {**draws, **life_histories(draws, size)}
    with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
        outcomes = model.outcomes(stock)
    return stock | outcomes | model.status(stock)


def as_group(model: AssessmentModel, stock: Stock, chains: int = 1) -> xr.Dataset:
    """A result's prior or posterior, from the output of `with_status`."""
    size = len(stock["F"])
    reported: dict[str, Array] = life_histories(stock, size)
    by_year = {name: stock[name] for name in model.reported if name.endswith("_by_year")}
    for name in ("F", "Z", "F_M", "SPR", *model.reported):
        if name not in by_year:
            reported[name] = for_each_draw(stock[name], size).astype(float)
    group = as_dataset(reported, chains, gear_names(model.assumed))
    if not (years := model.fishing.years):
        return group
    f = stock["F_by_year"] if model.dynamics else stock["F"][:, None]
    spr = (
        stock["SPR_by_year"] if "SPR_by_year" in stock else spawning_ratio(model.assumed, stock, f)
    )
    by_year = {"F_by_year": f, "SPR_by_year": spr, **by_year}
    for name, values in by_year.items():
        group[name] = ("chain", "draw", "year"), values.reshape(chains, -1, len(years))
        group[name].attrs["units"] = UNITS.get(name.removesuffix("_by_year"), "1")
    return group.assign_coords(year=np.array(years))
