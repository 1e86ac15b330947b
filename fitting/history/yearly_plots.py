"""Figures of assessments by year."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from lengthwise.fitting.results.display import LIMIT, POSTERIOR, PRIOR
from lengthwise.fitting.results.plots import new_figure
from lengthwise.fitting.results.quantities import SUMMARY_LEVELS, UNDATED, axis_label
from lengthwise.models.backend import Array
from lengthwise.models.population.assumptions import Assumptions
from lengthwise.models.population.gears import gear_of
from lengthwise.models.population.growth_groups import middles
from lengthwise.models.population.selectivity import SHAPES, Logistic
from lengthwise.models.population.structural_error import as_observed


def status(table: pd.DataFrame, limit: float, title: str) -> Figure:
    figure = new_figure(10, 3.8, f"{title}: medians and 90% intervals")
    figure.supxlabel("Lengths alone do not show which way SPR has moved.", fontsize=9)
    for axes, name in zip(panels := figure.subplots(1, 2), ("F", "SPR"), strict=True):
        low, median, high = (table[f"{name}_{level}"] for level in ("q05", "median", "q95"))
        axes.vlines(table.index, low, high, color=POSTERIOR, alpha=0.35, linewidth=4)
        axes.plot(table.index, median, "o", color=POSTERIOR, markersize=4)
        axes.set(xlabel="Year", ylabel=axis_label(name), ylim=(0, 1 if name == "SPR" else None))
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    panels[1].axhline(limit, color=LIMIT, linestyle="--", linewidth=1, label="SPR limit")
    panels[1].legend(framealpha=1)
    return figure


def add_key(figure: Figure) -> None:
    handles = [
        Line2D([], [], color=PRIOR, marker="o", markersize=4, linestyle="", label="Observed"),
        Line2D([], [], color=POSTERIOR, label="Predicted median"),
        Patch(color=POSTERIOR, alpha=0.25, label="90% predictive interval"),
    ]
    figure.legend(handles=handles, loc="outside lower center", ncols=3, frameon=False)


def _samples(observed: xr.Dataset, predicted: xr.Dataset) -> list[tuple[str, Array, Array]]:
    """The label, counts and replicates of each gear in each year that it was sampled."""
    counts = observed["counts"]
    samples = []
    for gear in counts["gear"].values if "gear" in counts.dims else [None]:
        for year in observed["sampled"].values:
            at = {name: x for name, x in (("gear", gear), ("sampled", year)) if name in counts.dims}
            words = [str(x) for x in (gear, year) if x not in (None, UNDATED)]
            label = f"{' '.join(words)}: " if words else ""
            if counts.sel(at).any():
                replicates = predicted["counts"].sel(at).values[0]
                samples.append((label, counts.sel(at).values, replicates))
    return samples


def selection(traits: Mapping[str, Array], assumed: Assumptions, title: str) -> Figure:
    figure = new_figure(10, 4, f"{title}: medians and 90% intervals")
    left, right = figure.subplots(1, 2)
    length = np.linspace(0, 1.15 * np.median(as_observed(traits)["Linf"]), 200)
    total: Any = 0.0
    for i, (name, shape) in enumerate(assumed.gears):
        gear = {trait: draws[:, None] for trait, draws in gear_of(traits, i).items()}
        curve = SHAPES.get(shape, Logistic()).in_classes(length, 0.0, gear)
        rate = traits["F"][:, None] * gear["F_share"] * curve
        total = total + rate
        for axes, draws in ((left, curve), (right, rate)):
            low, median, high = np.quantile(draws, SUMMARY_LEVELS, axis=0)
            axes.fill_between(length, low, high, color=f"C{i}", alpha=0.2, linewidth=0)
            axes.plot(length, median, color=f"C{i}", label=f" {name} ({shape})")
    if len(assumed.gears) > 1:
        right.plot(length, np.median(total, axis=0), color=PRIOR, label="All gears")
    for axes, label in ((left, "Share selected"), (right, axis_label("F"))):
        axes.axvline(np.median(traits["Lmat"]), color=PRIOR, linestyle=":", label="Half mature")
        axes.set(xlabel="Total length (mm)", ylabel=label, xlim=(0, length[-1]), ylim=(0, None))
    handles, labels = right.get_legend_handles_labels()
    key = figure.legend(handles, labels, loc="outside lower center", ncols=4, frameon=False)
    for text in key.get_texts():
        text.set_parse_math(False)
    return figure


def compositions(observed: xr.Dataset, predicted: xr.Dataset, title: str) -> Figure:
    lower = observed["lower"].values
    samples = _samples(observed, predicted)
    columns = min(len(samples), 3 if len(samples) <= 9 else 6)
    rows = math.ceil(len(samples) / columns)
    figure = new_figure(
        7 if columns == 1 else 11, 1.6 + rows * (2.2 if columns < 6 else 1.4), title
    )
    grid = figure.subplots(rows, columns, sharey=True, squeeze=False).ravel()
    # The first and last bins are open; each is drawn as wide as its neighbour.
    edges = np.r_[2 * lower[1] - lower[2], lower[1:], 2 * lower[-1] - lower[-2]]
    middle = middles(edges)
    widths = np.diff(edges)
    for i, (axes, (label, counts, replicates)) in enumerate(zip(grid, samples, strict=False)):
        n = counts.sum()
        scale = np.median(widths) / widths / n
        low, median, high = np.quantile(replicates * scale, SUMMARY_LEVELS, axis=0)
        axes.fill_between(middle, low, high, color=POSTERIOR, alpha=0.25, linewidth=0)
        axes.plot(middle, median, color=POSTERIOR)
        axes.plot(middle, counts * scale, "o", color=PRIOR, markersize=2.5)
        axes.set_title(f"{label}{n:,.0f} fish", fontsize=9, parse_math=False)
        if i >= len(samples) - columns:
            axes.set_xlabel("Total length (mm)")
        if i % columns == 0:
            axes.set_ylabel("Share")
    for axes in grid[len(samples) :]:
        axes.set_visible(False)
    add_key(figure)
    return figure
