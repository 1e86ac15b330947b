"""Figures of reference points."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lengthwise.fitting.results.display import LIMIT, POSTERIOR, PRIOR
from lengthwise.fitting.results.plots import new_figure
from lengthwise.fitting.results.quantities import axis_label
from lengthwise.models.backend import Array
from lengthwise.models.population import per_recruit as sums
from lengthwise.models.population.assumptions import Assumptions, per_draw

_MOST_ROWS = 16


def _isopleths(axes: Axes, assumed: Assumptions, draws: Mapping[str, Array], f: Array) -> None:
    traits = {name: np.median(values, axis=0) for name, values in draws.items()}
    sizes = np.linspace(0.1, 0.98, 300) * traits["LAmax"]
    stock = sums.per_recruit(assumed, traits).caught_from(sizes)
    spr, ypr = (np.transpose([curve(rate) for rate in f]) for curve in (stock.spr, stock.ypr))
    shaded = axes.contourf(
        f, sizes, ypr / ypr.max(), np.linspace(0, 1, 11), cmap="Blues", alpha=0.6
    )
    axes.figure.colorbar(shaded, label="Yield, as a share of the greatest")
    axes.clabel(
        axes.contour(f, sizes, spr, [0.1, 0.3, 0.5], colors=LIMIT, linewidths=[0.7, 1.6, 0.7]),
        fmt="SPR %.1f",
        fontsize=8,
    )
    axes.plot(f[1:], sizes[ypr.argmax(axis=0)][1:], color=PRIOR, linestyle=":", label="Eumetric Lc")
    if "F" in traits:
        axes.plot(traits["F"], per_draw(assumed, traits)["SL50"], "o", color=PRIOR, label="Now")
    axes.set(
        xlabel=axis_label("F"),
        ylabel="Lc (mm)" if assumed.selectivity == "knife-edge" else "SL50 (mm)",
        title="At the median life history",
        xlim=(0, f[-1]),
    )
    axes.legend(loc="lower right", fontsize=8)


def per_recruit(
    curves: pd.DataFrame,
    points: pd.DataFrame,
    assumed: Assumptions,
    draws: Mapping[str, Array],
    title: str,
) -> Figure:
    figure = new_figure(12, 4, title)
    panels, f = figure.subplots(1, 3, width_ratios=[1, 1, 1.3]), curves.index.to_numpy()
    labels = {
        "SPR": ("SPR", ["F40", "F30"]),
        "YPR": ("Yield per recruit (asymptotic weights)", ["F01", "Fmax"]),
    }
    for axes, (name, (label, marked)) in zip(panels, labels.items(), strict=False):
        axes.fill_between(
            f, curves[f"{name}_q05"], curves[f"{name}_q95"], color=POSTERIOR, alpha=0.2, linewidth=0
        )
        axes.plot(f, curves[f"{name}_median"], color=POSTERIOR)
        for point, style in zip(marked, (":", "--"), strict=True):
            if (at := points.loc[point, "median"]) <= f[-1]:
                axes.axvline(
                    at, color=PRIOR, linestyle=style, linewidth=1, label=f"{point} = {at:.2f}"
                )
                axes.legend(frameon=False)
        axes.set(
            xlabel=axis_label("F"),
            ylabel=label,
            xlim=(0, f[-1]),
            ylim=(0, None),
            title="Median and 90% interval",
        )
    _isopleths(panels[2], assumed, draws, f)
    return figure


def levels(summary: pd.DataFrame, points: Sequence[str]) -> Figure:
    by = [name for name in summary.index.names if name not in ("point", "level")]
    stocks = list(summary.reset_index().groupby(by, sort=False, dropna=False))
    title = "Medians and 90% intervals" + (
        f": the first {_MOST_ROWS} rows" if len(stocks) > _MOST_ROWS else ""
    )
    figure = new_figure(10, 1.6 * min(len(stocks), _MOST_ROWS) + 1, title)
    grid = figure.subplots(min(len(stocks), _MOST_ROWS), len(points), squeeze=False)
    for row, (labels, own) in zip(grid, stocks, strict=False):
        row[0].set_ylabel(" ".join(str(x).removesuffix(".0") for x in labels), parse_math=False)
        for axes, point in zip(row, points, strict=True):
            found = own[own["point"] == point]
            axes.vlines(found["level"], found["q05"], found["q95"], color=POSTERIOR)
            axes.plot(found["level"], found["median"], "o", color=POSTERIOR)
    for top, bottom, point in zip(grid[0], grid[-1], points, strict=True):
        top.set_title(axis_label(point))
        bottom.set_xlabel("Level of data")
    return figure
