"""Figures of management rules' performance."""

from collections.abc import Iterable
from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.figure import Figure

from lengthwise.fitting.results.display import LIMIT, POSTERIOR, PRIOR
from lengthwise.fitting.results.plots import new_figure

_MARKERS = "osD^vP*X<>"
_FEW = 5  # rules whose intervals can share a panel
_IN_WORDS = {
    "minlenLopt1": "minimum size",
    "EtargetLopt": "effort set by mean length",
    "slotlim": "minimum and maximum size",
}
_QUADRANTS = {
    "Safe": POSTERIOR,
    "Overfishing only": "#e8b93c",
    "Below BMSY only": "#9aa4ab",
    "Overfishing and below BMSY": LIMIT,
}


def _literal(name: str) -> str:
    """A rule's name in words."""
    first, space, rest = name.partition(" ")
    words = (_IN_WORDS.get(first, first) + space + rest).replace("_", " ").strip()
    return (words[:1].upper() + words[1:]).replace("$", r"\$")


def _styles(rules: Iterable[str]) -> dict[str, dict[str, object]]:
    """Rules whose names start alike share a colour."""
    families: dict[str, list[str]] = {}
    for name in rules:
        families.setdefault(name.split(" ")[0], []).append(name)
    return {
        name: {"color": colormaps["tab10"](i % 10), "marker": marker, "label": _literal(name)}
        for i, names in enumerate(families.values())
        for name, marker in zip(names, cycle(_MARKERS))
    }


def _key(figure: Figure) -> None:
    handles, labels = figure.axes[0].get_legend_handles_labels()
    columns = -(-len(labels) // 12)
    figure.legend(
        handles, labels, loc="outside right center", frameon=False, fontsize=8, ncols=columns
    )


def trade_off(summary: pd.DataFrame) -> Figure:
    figure = new_figure(11, 4, "Yield against risk, in the last years: medians and 90% intervals")
    risks = {
        "p_overfishing": "Chance of overfishing",
        "p_below_bmsy": "Chance of biomass below BMSY",
    }
    for axes, (risk, label) in zip(figure.subplots(1, 2, sharey=True), risks.items(), strict=True):
        for name, style in _styles(summary.index).items():
            own = summary.loc[name]
            axes.vlines(
                own[risk], own["yield_q05"], own["yield_q95"], color=style["color"], alpha=0.3
            )
            axes.plot(own[risk], own["yield"], linestyle="", **style)
        axes.set(xlabel=label, xlim=np.array([-0.03, 1.05]) * max(summary[risk].max(), 0.2))
    figure.axes[0].set(ylabel="Yield / MSY", ylim=(0, None))
    _key(figure)
    return figure


def trajectories(table: pd.DataFrame) -> Figure:
    styles = _styles(table.index.unique("rule"))
    few = len(styles) <= _FEW
    figure = new_figure(12, 3.8, "Medians, and 90% intervals as thin lines" if few else "Medians")
    labels = {
        "yield": "Yield / MSY",
        "biomass": "Spawning biomass / BMSY",
        "intensity": "Fishing intensity / that at MSY",
    }
    for axes, (quantity, label) in zip(figure.subplots(1, 3), labels.items(), strict=True):
        for name, style in styles.items():
            low, median, high = (
                table.loc[name][f"{quantity}_{x}"] for x in ("q05", "median", "q95")
            )
            axes.plot(median, markevery=5, markersize=4, **style)
            if few:
                for limit in (low, high):
                    axes.plot(limit, color=style["color"], linewidth=0.6, alpha=0.6)
        axes.axhline(1, color=PRIOR, linestyle=":", linewidth=1)
        axes.set(xlabel="Year", ylabel=label, ylim=(0, None))
    _key(figure)
    return figure


def kobe(shares: pd.DataFrame) -> Figure:
    figure = new_figure(9, 1.6 + 0.3 * len(shares), "Time in each Kobe quadrant")
    axes, left, rows = figure.subplots(), np.zeros(len(shares)), np.arange(len(shares))
    for share, (label, colour) in zip(shares.to_numpy().T, _QUADRANTS.items(), strict=True):
        bars = axes.barh(rows, share, left=left, color=colour, label=label)
        text = "white" if colour in (POSTERIOR, LIMIT) else PRIOR
        axes.bar_label(
            bars,
            [f"{x:.0%}" if x > 0.04 else "" for x in share],
            label_type="center",
            color=text,
            fontsize=8,
        )
        left += share
    axes.set_yticks(rows, list(map(_literal, shares.index)))
    axes.set(xlabel="Share of years", xlim=(0, 1), ylim=(len(rows) - 0.5, -0.5))
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    return figure
