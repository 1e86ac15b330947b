"""Figures of growth curves, catch curves and workflows."""

from calendar import month_abbr
from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, NullFormatter

from lengthwise.fitting.results.display import LIMIT, POSTERIOR, PRIOR
from lengthwise.fitting.results.plots import new_figure
from lengthwise.fitting.results.quantities import axis_label
from lengthwise.models.backend import Array
from lengthwise.models.life_history.growth import length_at_age, seasonal_age


def _cohorts(axes: Axes, peaks: xr.Dataset, best: Mapping[str, float]) -> None:
    times = peaks["time"].values
    edges = np.r_[peaks["lower"].values, peaks["upper"].values[-1]]
    half = 0.45 * np.clip(np.median(np.diff(times)) if len(times) > 1 else 1, 0.02, 0.1)
    most = np.quantile(np.abs(peaks["score"].values), 0.98)
    for time, scores in zip(times, peaks["score"].values, strict=True):
        axes.pcolormesh(
            [time - half, time + half], edges, scores[:, None], cmap="RdBu", vmin=-most, vmax=most
        )
    span = np.linspace(times[0] - 2 * half, times[-1] + 2 * half, 300)
    for born in np.arange(np.floor(span[0]) - np.ceil(3 / best["K"]), span[-1]) + best["t_anchor"]:
        age = seasonal_age(span - born, born, best.get("C", 0), best.get("ts", 0))
        axes.plot(span, length_at_age(age, best["Linf"], best["K"], 0.0), color=PRIOR, linewidth=1)
    axes.set(
        xlabel="Date", ylabel="Total length (mm)", ylim=(0, 1.03 * edges[-1]), xlim=span[[0, -1]]
    )
    axes.set_title("Peaks (blue), troughs (red) and the best curve's cohorts", fontsize=10)
    step = next(x for x in (1, 2, 3, 6, 12, 24, 60, 120, 1200) if 12 * np.ptp(span) / x < 7)
    months = step * np.arange(np.ceil(12 * span[0] / step), 12 * span[-1] / step, dtype=int)
    labels = [f"{month_abbr[x % 12 + 1]} {x // 12}" if times.any() else "" for x in months]
    axes.set_xticks(months / 12, labels)


def growth(
    peaks: xr.Dataset,
    surface: xr.Dataset,
    best: Mapping[str, float],
    draws: Mapping[str, Array],
    title: str,
) -> Figure:
    figure = new_figure(11, 4.2, f"{title}: Linf {best['Linf']:.0f} mm, K {best['K']:.2f}")
    left, right = figure.subplots(1, 2, width_ratios=[1.5, 1])
    _cohorts(left, peaks, best)
    shaded = right.pcolormesh(
        surface["Linf"],
        surface["K"],
        surface["score"].T,
        cmap="Blues",
        vmin=float(surface["score"].median()),
    )
    figure.colorbar(shaded, label="Score", extend="min")
    right.plot(*(draws[x][:300] for x in ("Linf", "K")), ".", color=LIMIT, ms=3, label="Draws")
    right.plot(best["Linf"], best["K"], "o", color="white", markeredgecolor=PRIOR, label="Best")
    right.set(xlabel=axis_label("Linf"), ylabel=axis_label("K"), yscale="log")
    right.set_ylim(surface["K"].values[[0, -1]])
    ticks = np.outer([0.01, 0.1, 1, 10], [1, 2, 5]).ravel()
    right.set_yticks(ticks[(ticks >= surface["K"].values[0]) & (ticks <= surface["K"].values[-1])])
    right.yaxis.set(major_formatter=FormatStrFormatter("%g"), minor_formatter=NullFormatter())
    right.set_title("ELEFAN's score", fontsize=10)
    right.legend(fontsize=8)
    return figure


def catch_curve(points: xr.Dataset, z: float, title: str) -> Figure:
    figure = new_figure(7, 4, f"{title}: Z = {z:.3g} per year")
    axes = figure.subplots()
    used = points["used"].values
    age = points["age"].values
    logs = points["log_catch"].values
    axes.plot(age[~used], logs[~used], "o", color=PRIOR, fillstyle="none", label="Not used")
    axes.plot(age[used], logs[used], "o", color=POSTERIOR, label="Used")
    axes.plot(age[used], logs[used].mean() - z * (age[used] - age[used].mean()), color=POSTERIOR)
    axes.set(xlabel="Age less t0 (years)", ylabel="ln(fish per year of age)")
    axes.legend(frameon=False)
    return figure


def workflows(summary: pd.DataFrame, labels: Mapping[str, str], title: str) -> Figure:
    figure = new_figure(11, 5, f"{title}: medians and 90% intervals")
    names = ("Linf", "K", "M", "F/M", "Lopt", "SPR_age_knife")
    for axes, name in zip(figure.subplots(2, 3, sharey=True).flat, names, strict=True):
        estimates = summary.xs(name, level="quantity")
        rows = [f"{workflow} {labels[workflow]}" for workflow in estimates.index]
        axes.hlines(rows, estimates["q05"], estimates["q95"], color=POSTERIOR)
        axes.plot(estimates["median"], rows, "o", color=POSTERIOR)
        axes.set_xlabel("SPR (by age, knife-edge)" if name.startswith("SPR") else axis_label(name))
    axes.invert_yaxis()
    return figure
