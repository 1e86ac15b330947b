"""The figure of a comparison of places."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from lengthwise.fitting.results.display import POSTERIOR, PRIOR
from lengthwise.fitting.results.plots import new_figure


def places(summary: pd.DataFrame, by: str) -> Figure:
    figure = new_figure(7, 1.6 + 0.28 * len(summary), f"Where fishing is heaviest, by {by}")
    axes = figure.subplots()
    rows = np.arange(len(summary))
    axes.axvline(1, color=PRIOR, linestyle=":", linewidth=1)
    axes.hlines(rows, summary["q05"], summary["q95"], color=POSTERIOR, linewidth=3, alpha=0.5)
    axes.plot(summary["median"], rows, "o", color=POSTERIOR)
    labels = [f"{place} ({count} species)" for place, count in summary["species"].items()]
    axes.set_yticks(rows, labels, parse_math=False)
    reach = max(2.2, 1.1 * summary["q95"].max(), 1.1 / summary["q05"].min())
    axes.set(xscale="log", xlim=(1 / reach, reach), ylim=(len(summary) - 0.4, -0.6))
    axes.set_xlabel("Fishing (F/M) as a multiple of the typical place's, with its 90% range")
    axes.xaxis.set_major_locator(LogLocator(base=2))
    axes.xaxis.set_major_formatter(
        FuncFormatter(lambda x, _: f"{x:g}" if x >= 1 else f"1/{1 / x:g}")
    )
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.spines[["top", "right"]].set_visible(False)
    return figure
