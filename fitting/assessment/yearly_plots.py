"""Figures of assessments by year."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from lengthwise.fitting.results.display import LIMIT, POSTERIOR, PRIOR
from lengthwise.fitting.results.plots import new_figure
from lengthwise.fitting.results.quantities import UNDATED, axis_label
from lengthwise.models.observation.composition import middles

_LEVELS = [0.05, 0.5, 0.95]


def status(table: pd.DataFrame, limit: float, title: str) -> Figure:
    figure = new_figure(10, 3.6, f"{title}: medians and 90% intervals")
    for axes, name in zip(panels := figure.subplots(1, 2), ("F", "SPR"), strict=True):
        low, median, high = (table[f"{name}_{level}"] for level in ("q05", "median", "q95"))
        axes.vlines(table.index, low, high, color=POSTERIOR, alpha=0.35, linewidth=4)
        axes.plot(table.index, median, "o-", color=POSTERIOR, markersize=4)
        axes.set(xlabel="Year", ylabel=axis_label(name), ylim=(0, 1 if name == "SPR" else None))
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    panels[1].axhline(limit, color=LIMIT, linestyle="--", linewidth=1, label="SPR limit")
    panels[1].legend(framealpha=1)
    return figure


def _key(figure: Figure) -> None:
    handles = [
        Line2D([], [], color=PRIOR, marker="o", markersize=4, linestyle="", label="Observed"),
        Line2D([], [], color=POSTERIOR, label="Predicted median"),
        Patch(color=POSTERIOR, alpha=0.25, label="90% predictive interval"),
    ]
    figure.legend(handles=handles, loc="outside lower center", ncols=3, frameon=False)


def compositions(observed: xr.Dataset, predicted: xr.Dataset, title: str) -> Figure:
    years, lower = observed["sampled"].values, observed["lower"].values
    columns = min(len(years), 3 if len(years) <= 9 else 6)
    rows = -(-len(years) // columns)
    figure = new_figure(
        7 if columns == 1 else 11, 1.6 + rows * (2.2 if columns < 6 else 1.4), title
    )
    grid = figure.subplots(rows, columns, sharey=True, squeeze=False).ravel()
    # The first and last bins are open; each is drawn as wide as its neighbour.
    edges = np.r_[2 * lower[1] - lower[2], lower[1:], 2 * lower[-1] - lower[-2]]
    middle, widths = middles(edges), np.diff(edges)
    for i, axes in enumerate(grid[: len(years)]):
        n = observed["n"].values[i]
        scale = np.median(widths) / widths / n
        low, median, high = np.quantile(predicted["counts"][0, :, i] * scale, _LEVELS, axis=0)
        axes.fill_between(middle, low, high, color=POSTERIOR, alpha=0.25, linewidth=0)
        axes.plot(middle, median, color=POSTERIOR)
        axes.plot(middle, observed["counts"][i] * scale, "o", color=PRIOR, markersize=2.5)
        year = "" if years[i] == UNDATED else f"{years[i]}: "
        axes.set_title(f"{year}{n:,.0f} fish", fontsize=9)
        if i >= len(years) - columns:
            axes.set_xlabel("Total length (mm)")
        if i % columns == 0:
            axes.set_ylabel("Share")
    for axes in grid[len(years) :]:
        axes.set_visible(False)
    _key(figure)
    return figure


def mean_lengths(observed: xr.Dataset, predicted: xr.Dataset, title: str) -> Figure:
    figure = new_figure(7, 4, title)
    axes, years = figure.subplots(), observed["sampled"].values
    low, median, high = np.quantile(predicted["mean_length"][0], _LEVELS, axis=0)
    axes.vlines(years, low, high, color=POSTERIOR, alpha=0.25, linewidth=7)
    axes.plot(years, median, color=POSTERIOR)
    axes.plot(years, observed["mean_length"], "o", color=PRIOR, markersize=4)
    axes.set(xlabel="Year", ylabel="Mean length at or above Lc (mm)")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    _key(figure)
    return figure
