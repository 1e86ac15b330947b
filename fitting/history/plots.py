"""Figures of an assessment through time."""

import math

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from lengthwise.fitting.history.yearly_plots import add_key
from lengthwise.fitting.results.display import LIMIT, POSTERIOR, PRIOR
from lengthwise.fitting.results.plots import new_figure
from lengthwise.fitting.results.quantities import SUMMARY_LEVELS
from lengthwise.models.backend import Array
from lengthwise.models.observation.smooth_quantiles import LEVELS

_LABELS = {
    "F": "F (1/year)",
    "SPR": "SPR",
    "recruitment": "Recruits / unfished",
    "depletion": "Spawning biomass / unfished",
}
_SHOWN_LEVELS = LEVELS[[0, 2, -1]]


def _by_year(axes: Axes, label: str, least: float | None = 0) -> None:
    axes.set_ylabel(label, parse_math=False)
    axes.set(xlabel="Year", ylim=(least, None))
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))


def status(table: pd.DataFrame, limit: float, title: str) -> Figure:
    figure = new_figure(10, 6.4, title)
    panels = figure.subplots(2, 2).ravel()
    for axes, (name, label) in zip(panels, _LABELS.items(), strict=True):
        low, median, high = (table[f"{name}_{level}"] for level in ("q05", "median", "q95"))
        axes.plot(table.index, median, color=POSTERIOR, label="Median")
        axes.fill_between(table.index, low, high, color=POSTERIOR, alpha=0.25, label="90% interval")
        _by_year(axes, label)
    panels[1].axhline(limit, color=LIMIT, linestyle="--", linewidth=1, label="SPR limit")
    panels[1].set_ylim(0, 1)
    handles, labels = panels[1].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=3, frameon=False)
    return figure


def _series(axes: Axes, years: Array, observed: Array, replicates: Array) -> None:
    """Bars, unlike a band, show nothing in a year with no value."""
    low, median, high = np.quantile(replicates, SUMMARY_LEVELS, axis=(0, 1))
    axes.vlines(years, low, high, color=POSTERIOR, alpha=0.25, linewidth=4)
    axes.plot(years, median, color=POSTERIOR, marker="_" if len(years) == 1 else None)
    axes.plot(years, observed, "o", color=PRIOR, markersize=3)


def fit(observed: xr.Dataset, predicted: xr.Dataset, catch_label: str, title: str) -> Figure:
    indices = list(dict.fromkeys(observed["index_name"].values)) if "log_index" in observed else []
    gears = list(dict.fromkeys(np.array(observed.get("quantile_gear", []))))
    count = ("log_catch" in observed) + ("mean_length" in observed) + len(indices) + len(gears)
    columns = count if count <= 3 else 2 if count == 4 else 3
    rows = math.ceil(count / columns)
    figure = new_figure(11 if count > 1 else 7, 1 + 3 * rows, title)
    grid = iter(figure.subplots(rows, columns, sharex=True, squeeze=False).ravel())

    def draw(axes: Axes, name: str, years: xr.DataArray, own: Array | slice) -> None:
        values = [group[name].values[..., own] for group in (observed, predicted)]
        _series(axes, years.values[own], *(map(np.exp, values) if "log_" in name else values))

    if "log_catch" in observed:
        axes = next(grid)
        draw(axes, "log_catch", observed["catch_year"], slice(None))
        axes.set_title("Catch", fontsize=10)
        _by_year(axes, catch_label)
    if "mean_length" in observed:
        axes = next(grid)
        draw(axes, "mean_length", observed["sampled"], slice(None))
        _by_year(axes, "Mean length at or above Lc (mm)", least=None)
    for name, axes in zip(indices, grid, strict=False):
        draw(axes, "log_index", observed["index_year"], observed["index_name"].values == name)
        axes.set_title(
            "Index" if name == "index" else f"Index {name}", fontsize=10, parse_math=False
        )
        _by_year(axes, "Index")
    for name, axes in zip(gears, grid, strict=False):
        for level in _SHOWN_LEVELS:
            own = (observed["quantile_gear"] == name) & (observed["quantile_level"] == level)
            draw(axes, "log_quantiles", observed["quantile_year"], own.values)
        levels = ", ".join(f"{level:.0%}" for level in _SHOWN_LEVELS)
        whose = f" of {name}" if len(gears) > 1 else ""
        axes.set_title(f"Lengths{whose}: {levels} quantiles", fontsize=10, parse_math=False)
        _by_year(axes, "Total length (mm)")
    for axes in grid:
        axes.set_visible(False)
    for axes in figure.axes:
        axes.tick_params(labelbottom=True)
    add_key(figure)
    return figure


def retrospective(group: xr.Dataset, title: str) -> Figure:
    figure = new_figure(10, 4, f"{title}: fits that end in earlier years")
    whole, *shorter = group["last_year"].values
    for axes, name in zip(figure.subplots(1, 2), ("SPR", "depletion"), strict=True):
        fits = group[f"{name}_by_year"]
        low, median, high = fits.sel(last_year=whole, level=["q05", "median", "q95"]).values
        axes.fill_between(fits["year"], low, high, color=PRIOR, alpha=0.12, linewidth=0)
        axes.plot(fits["year"], median, color=PRIOR, label="All years, and 90% interval")
        for year in shorter:
            own = fits.sel(last_year=year, level="median").dropna("year")
            axes.plot(own["year"], own, marker="o", markevery=[-1], linewidth=1, label=f"To {year}")
        _by_year(axes, _LABELS[name])
    handles, labels = axes.get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=6, frameon=False)
    return figure
