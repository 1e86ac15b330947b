"""Figures of conversion factors."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, LogLocator, NullFormatter

from lengthwise.fitting.results.display import LIMIT, POSTERIOR, PRIOR
from lengthwise.fitting.results.plots import new_figure

_MOST_LABELS = 16


def factors(summary: pd.DataFrame, standard: str) -> Figure:
    methods = list(summary.groupby("method"))
    figure = new_figure(
        8, 0.6 + 3.6 * len(methods), "Conversion factors: medians and 90% intervals"
    )
    for axes, (method, table) in zip(
        figure.subplots(len(methods), squeeze=False).flat, methods, strict=True
    ):
        for source, colour in (("predicted", LIMIT), ("estimated", POSTERIOR)):
            factors = table[table["source"] == source]
            seen = 1 + factors["sightings"] + factors["standard_sightings"]
            axes.vlines(seen, factors["q05"], factors["q95"], color=colour, alpha=0.15)
            axes.plot(seen, factors["median"], ".", color=colour, label=source.capitalize())
        axes.axhline(1, color=PRIOR, linestyle=":", linewidth=1)
        axes.set(xscale="log", yscale="log", xlabel="Sightings in shared blocks, plus one")
        axes.set_ylabel(f"Density by {method} / by {standard}", parse_math=False)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axis.set_minor_formatter(NullFormatter())
            axis.set_major_formatter(FormatStrFormatter("%g"))
        axes.legend()
    return figure


def series(table: pd.DataFrame, standard: str) -> Figure:
    figure = new_figure(8, 4.2, f"Density before and after conversion to {standard}")
    axes = figure.subplots()
    numeric = pd.api.types.is_numeric_dtype(table.index)
    x = table.index.to_numpy(float) if numeric else np.arange(len(table))
    axes.plot(x, table["before"], "o--", color=PRIOR, fillstyle="none", label="As surveyed")
    axes.vlines(x, table["q05"], table["q95"], color=POSTERIOR, alpha=0.35, linewidth=6)
    axes.plot(x, table["median"], "o-", color=POSTERIOR, label="Converted, with 90% interval")
    every = -(-len(table) // _MOST_LABELS)
    labels = [f"{time}\n{methods}" for time, methods in table["methods"].items()]
    axes.set_xticks(x[::every], labels[::every], parse_math=False, fontsize=8)
    axes.set_xlabel(f"{table.index.name} and method", parse_math=False)
    axes.set(ylabel="Mean density per site", ylim=(0, None))
    axes.legend(frameon=False, loc="lower left")
    return figure
