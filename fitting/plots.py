"""Figures of priors and assessments."""

import io
from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from lengthwise.fitting.results import UNITS
from lengthwise.models.backend import Array

PRIOR, POSTERIOR, LIMIT = "#30363b", "#1f6f9f", "#c4501b"


class _Figure(Figure):
    """Shows itself once in a notebook, without pyplot's global state."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=100)
        return image.getvalue()


def new_figure(width: float, height: float, title: str = "") -> Figure:
    figure = _Figure((width, height), layout="constrained")
    if title:
        figure.suptitle(title, parse_math=False)
    return figure


def axis_label(name: str) -> str:
    return f"{name} ({UNITS[name]})" if name in UNITS else name


def densities(axes: Axes, name: str, front: Array, behind: Array | None = None) -> None:
    """One quantity's distribution, with an outline of the one that it came from."""
    axes.set(xlabel=axis_label(name), yticks=[])
    axes.spines[["top", "right", "left"]].set_visible(False)
    if np.ptp(front) == 0:
        axes.axvline(front[0], color=POSTERIOR)
        axes.set_xticks([front[0]], [f"{front[0]:.4g} (fixed)"])
        return
    low, high = np.quantile(front, [0.002, 0.99])
    if behind is not None:
        # The prior on F has a very long tail, which would flatten everything else.
        least, most = np.quantile(behind, [0.002, 0.75 if name in ("F", "F/M") else 0.99])
        low, high = min(low, least), max(high, most)
    edges = np.linspace(low, high, 41)
    axes.stairs(
        np.histogram(front, edges)[0] / len(front), edges, fill=True, color=POSTERIOR, alpha=0.7
    )
    if behind is not None:
        axes.stairs(np.histogram(behind, edges)[0] / len(behind), edges, color=PRIOR, linewidth=1.3)


def _joint(axes: Axes, posterior: Mapping[str, Array], limit: float) -> None:
    every = max(1, len(posterior["F"]) // 2500)
    f, spr = posterior["F"][::every], posterior["SPR"][::every]
    colours = np.where(spr < limit, LIMIT, POSTERIOR)
    axes.scatter(f, spr, s=4, c=colours, alpha=0.35, linewidths=0, rasterized=True)
    axes.axhline(limit, color=LIMIT, linestyle="--", linewidth=1)
    axes.set(
        xlabel=axis_label("F"),
        ylabel="SPR",
        xlim=(min(0, np.quantile(f, 0.005)), np.quantile(f, 0.99)),
        ylim=(0, max(1, np.quantile(spr, 0.99))),
    )
    axes.spines[["top", "right"]].set_visible(False)


def life_history(draws: Mapping[str, Array], title: str) -> Figure:
    figure = new_figure(10, 4.6, title)
    names = ("Linf", "K", "M", "Amax", "Lmat", "Amat", "M/K", "Lmat/Linf")
    for axes, name in zip(figure.subplots(2, 4).flat, names, strict=True):
        densities(axes, name, draws[name])
    return figure


def assessment(
    prior: Mapping[str, Array], posterior: Mapping[str, Array], limit: float, title: str
) -> Figure:
    figure = new_figure(10, 5, title)
    layout = [["SPR", "F", "joint", "joint"], ["Linf", "K", "M", "Lmat"]]
    panels = figure.subplot_mosaic(layout)  # type: ignore[arg-type]
    _joint(panels.pop("joint"), posterior, limit)
    for name, axes in panels.items():
        densities(axes, str(name), posterior[str(name)], prior[str(name)])
    panels["SPR"].axvline(limit, color=LIMIT, linestyle="--", linewidth=1)
    key = [
        Line2D([], [], color=PRIOR, label="Prior"),
        Patch(color=POSTERIOR, alpha=0.7, label="Posterior"),
        Line2D([], [], color=LIMIT, linestyle="--", label="SPR limit"),
    ]
    figure.legend(handles=key, loc="outside lower center", ncols=3, frameon=False)
    return figure


def f_against_spr(posterior: Mapping[str, Array], limit: float, title: str) -> Figure:
    figure = new_figure(7, 4.5, title)
    _joint(figure.subplots(), posterior, limit)
    return figure
