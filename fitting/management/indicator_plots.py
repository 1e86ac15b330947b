"""The indicators by year, as traffic lights."""

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from lengthwise.fitting.management.indicators import GREEN, NO_COLOUR, RED
from lengthwise.fitting.results.display import LIMIT
from lengthwise.fitting.results.plots import new_figure
from lengthwise.fitting.results.quantities import UNDATED
from lengthwise.models.management.indicators import INDICATORS

# Each light has its own marker too, for readers who cannot tell the colours apart.
_LOOKS = {
    GREEN: ("#1b7f4d", "^", "Meets the threshold"),
    RED: (LIMIT, "v", "Does not"),
    NO_COLOUR: ("#8a939b", "o", "Cannot tell"),
}


def by_year(table: pd.DataFrame, title: str) -> Figure:
    figure = new_figure(11, 8, f"{title}: medians and 90% intervals")
    panels = figure.subplots(3, 3, sharex=True).ravel()
    for axes, (name, about) in zip(panels, INDICATORS.items(), strict=True):
        rows = table.xs(name, level="indicator")
        for light, (colour, marker, label) in _LOOKS.items():
            own = rows[rows["light"] == light]
            axes.vlines(own.index, own["q05"], own["q95"], color=colour, alpha=0.4, linewidth=3)
            axes.plot(own.index, own["median"], marker, color=colour, label=label)
        axes.axhline(about.threshold, color="black", linestyle="--", linewidth=1, label="Threshold")
        axes.set_title(f"{name}\n{about.meaning}", fontsize=9)
        axes.set_ylim(0, 1.05 * max(rows["q95"].max(), about.threshold))
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))
        if list(rows.index) == [UNDATED]:
            axes.set_xticks([])
    handles, labels = panels[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=4, frameon=False)
    return figure
