"""Figures of priors and assessments."""

import io
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from lengthwise.data.lengths.record import SampleSummary
from lengthwise.fitting.results.display import LIMIT, POSTERIOR, PRIOR, histograms
from lengthwise.fitting.results.quantities import axis_label
from lengthwise.models.backend import Array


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


def densities(axes: Axes, name: str, front: Array, behind: Array | None = None) -> None:
    """One quantity's distribution, with an outline of the one that it came from."""
    axes.set(xlabel=axis_label(name), yticks=[])
    axes.spines[["top", "right", "left"]].set_visible(False)
    if np.ptp(front) == 0:
        axes.axvline(front[0], color=POSTERIOR)
        axes.set_xticks([front[0]], [f"{front[0]:.4g} (fixed)"])
        return
    edges, shares, outline = histograms(name, front, behind)
    axes.stairs(shares, edges, fill=True, color=POSTERIOR, alpha=0.7)
    if outline is not None:
        axes.stairs(outline, edges, color=PRIOR, linewidth=1.3)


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


def _key() -> list[Any]:
    return [
        Line2D([], [], color=PRIOR, label="Prior"),
        Patch(color=POSTERIOR, alpha=0.7, label="Posterior"),
        Line2D([], [], color=LIMIT, linestyle="--", label="SPR limit"),
    ]


def life_history(draws: Mapping[str, Array], prior: Mapping[str, Array], title: str) -> Figure:
    figure = new_figure(10, 4.6, title)
    names = ("Linf", "K", "M", "Amax", "Lmat", "Amat", "M/K", "Lmat/Linf")
    for axes, name in zip(figure.subplots(2, 4).flat, names, strict=True):
        if name in draws:
            densities(axes, name, draws[name], prior.get(name))
        else:
            axes.set_visible(False)
    if prior:
        figure.legend(handles=_key()[:2], loc="outside lower center", ncols=2, frameon=False)
    return figure


def assessment(
    prior: Mapping[str, Array], posterior: Mapping[str, Array], limit: float, title: str
) -> Figure:
    figure = new_figure(10, 5, title)
    layout = [["SPR", "F", "joint", "joint"], ["Linf", "K", "M", "Lmat"]]
    panels = figure.subplot_mosaic(layout)  # type: ignore[arg-type]
    _joint(panels.pop("joint"), posterior, limit)
    for name, axes in panels.items():
        densities(axes, str(name), posterior[str(name)], prior.get(str(name)))
    panels["SPR"].axvline(limit, color=LIMIT, linestyle="--", linewidth=1)
    figure.legend(handles=_key(), loc="outside lower center", ncols=3, frameon=False)
    return figure


def f_against_spr(posterior: Mapping[str, Array], limit: float, title: str) -> Figure:
    figure = new_figure(7, 4.5, title)
    _joint(figure.subplots(), posterior, limit)
    return figure


def lengths(sample: SampleSummary) -> Figure:
    figure = new_figure(7, 4, sample.label)
    axes = figure.subplots()
    axes.stairs(sample.shares, sample.edges, fill=True, color=POSTERIOR, alpha=0.7)
    assert sample.lmax
    lc = "Lc (suggested)" if sample.lc_suggested else "Lc"
    marks = [(lc, sample.lc, "--"), ("Mean", sample.mean_length, "-"), ("Lmax", sample.lmax, ":")]
    for label, length, style in marks:
        axes.axvline(length, color=PRIOR, linestyle=style, label=f"{label}: {length:.0f} mm")
    axes.set(xlabel="Total length (mm)", ylabel="Share of fish")
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(framealpha=1)
    return figure
