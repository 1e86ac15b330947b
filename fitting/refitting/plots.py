"""Figures of refits and validations."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import LogLocator
from scipy import stats

from lengthwise.fitting.priors.stepwise import StepwiseModel
from lengthwise.fitting.refitting.panel import Panel
from lengthwise.fitting.results.display import LIMIT, POSTERIOR, PRIOR
from lengthwise.fitting.results.plots import new_figure
from lengthwise.fitting.results.quantities import axis_label
from lengthwise.models.backend import Array
from lengthwise.models.life_history.mixture import Mixture
from lengthwise.models.life_history.regression import PREDICTORS, RESPONSES

_POINTS = 25
_SCORED = ("Linf", "K", "Amax", "Lmat")


def _typical_traits(model: StepwiseModel, taxon: str) -> pd.DataFrame:
    """Life histories across the taxon's range, which set each panel's limits."""
    rng = np.random.default_rng(0)
    sizes = np.geomspace(*model.taxa[taxon], 12)
    return pd.concat(pd.DataFrame(model._chain(taxon, x).propose(200, rng).traits) for x in sizes)


def _band(mixture: Mixture, traits: Mapping[str, Array]) -> Array:
    """The 2.5%, 50% and 97.5% predictions along a grid."""
    size = len(mixture.sigma)
    repeated = {name: np.repeat(values, size) for name, values in traits.items()}
    # One set of errors for every point, which keeps the lines smooth.
    centre, sigma = mixture.given(repeated)(slice(None), np.tile(np.arange(size), _POINTS))
    errors = np.random.default_rng(0).standard_normal(size)
    quantiles = np.quantile(
        centre.reshape(-1, size) + sigma[:size] * errors, [0.025, 0.5, 0.975], axis=1
    )
    return np.exp(quantiles) if mixture.regression.log_response else quantiles


def _along(grid: Array, x: str, typical: pd.DataFrame) -> dict[str, Array]:
    """The other predictors as they usually are at each value of `x`, by a power curve."""
    traits = {x: grid}
    for name in {"Lmax", "Linf", "K", "LAmax"} - {x}:
        line = np.polyfit(np.log(typical[x]), np.log(typical[name]), 1)
        traits[name] = np.exp(np.polyval(line, np.log(grid)))
    return traits


def _regression(axes: Axes, panel: Panel, typical: pd.DataFrame) -> None:
    regression = panel.after.regression
    x = (*regression.predictors, *PREDICTORS[regression.step])[0]
    y = regression.response
    points = panel.species.reindex(columns=[x, y])
    seen = [*typical[x].quantile([0.03, 0.97]), *points[x].dropna()]
    grid = np.linspace(
        max(min(seen), regression.lmax_above), min(max(seen), regression.lmax_up_to), _POINTS
    )
    traits = _along(grid, x, typical)
    low, middle, high = _band(panel.after.step, traits)
    axes.fill_between(grid, low, high, color=POSTERIOR, alpha=0.2, linewidth=0)
    axes.plot(grid, middle, color=POSTERIOR)
    if panel.before:
        before = _band(panel.before.step, traits).T
        axes.plot(grid, before, color=PRIOR, linestyle="--", linewidth=0.8)
    colours = np.where(panel.outlying, LIMIT, PRIOR).tolist()
    axes.scatter(points[x], points[y], s=14, c=colours or None, zorder=3)
    axes.set(xlabel=axis_label(x), ylabel=axis_label(y.replace("M05", "M")))
    axes.spines[["top", "right"]].set_visible(False)


def regressions(taxa: Mapping[str, tuple[Sequence[Panel], StepwiseModel]]) -> Figure:
    figure = new_figure(11, 2.5 * len(taxa) + 0.5)
    for row, (taxon, (panels, model)) in zip(
        figure.subplots(len(taxa), 4, squeeze=False), taxa.items(), strict=True
    ):
        typical = _typical_traits(model, taxon)
        for panel in panels:
            _regression(row["ABCD".index(panel.after.regression.step)], panel, typical)
        for step, axes in zip(RESPONSES, row, strict=True):
            axes.set_ylim(bottom=0)
            axes.set_title(f"{taxon} {step}", loc="left", fontsize=10, parse_math=False)
    key = [
        Patch(color=POSTERIOR, alpha=0.3, label="After: median and 95% prediction"),
        Line2D([], [], color=PRIOR, linestyle="--", label="Before"),
        Line2D([], [], color=PRIOR, marker="o", linestyle="", label="New species"),
        Line2D([], [], color=LIMIT, marker="o", linestyle="", label="Outlier"),
    ]
    figure.legend(handles=key, loc="outside lower center", ncols=4, frameon=False)
    return figure


def species(priors: pd.DataFrame, studies: pd.DataFrame, outliers: pd.DataFrame) -> Figure:
    """`priors` are by species and trait. `outliers` name each one's `trait` and `row`."""
    names = priors.index.unique("species")
    studies = studies[studies["species"].isin(names)]
    figure = new_figure(11, 0.32 * len(names) + 1.5)
    positions = np.arange(len(names))
    for axes, trait in zip(figure.subplots(1, 4, sharey=True), _SCORED, strict=True):
        of_trait = priors.xs(trait, level="trait").loc[names]
        for side, colour, offset in (("before", "0.65", -0.25), ("after", POSTERIOR, 0.25)):
            low, middle, high = (of_trait[f"{side}_{x}"] for x in ("q05", "median", "q95"))
            axes.hlines(positions + offset, low, high, color=colour, linewidth=2)
            axes.plot(middle, positions + offset, "|", color=colour, markersize=6)
        is_outlier = studies["row"].isin(outliers.loc[outliers["trait"] == trait, "row"])
        colours = np.where(is_outlier, LIMIT, PRIOR).tolist()
        axes.scatter(studies[trait], names.get_indexer(studies["species"]), s=7, c=colours)
        axes.set(xlabel=axis_label(trait), xscale="log", ylim=(len(names) - 0.4, -0.6))
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.xaxis.set_major_formatter("{x:g}")
        axes.tick_params(axis="x", labelsize=8)
        axes.minorticks_off()
        axes.spines[["top", "right"]].set_visible(False)
    figure.axes[0].set_yticks(positions, names, style="italic", fontsize=9, parse_math=False)
    key = [
        Line2D([], [], color="0.65", linewidth=2, label="Before: median and 90% prediction"),
        Line2D([], [], color=POSTERIOR, linewidth=2, label="After"),
        Line2D([], [], color=PRIOR, marker="o", linestyle="", label="New study"),
        Line2D([], [], color=LIMIT, marker="o", linestyle="", label="Outlier"),
    ]
    figure.legend(handles=key, loc="outside lower center", ncols=4, frameon=False)
    return figure


def predictive_checks(ranks_by_step: Mapping[str, Array]) -> Figure:
    figure = new_figure(11, 3.2, "New rows' residuals (dots) and 90% of replicated rows' (band)")
    for axes, (step, response) in zip(figure.subplots(1, 4), RESPONSES.items(), strict=True):
        ranks = np.sort(ranks_by_step[step])
        order = np.arange(1, len(ranks) + 1)
        low, middle, high = stats.norm.ppf(
            stats.beta.ppf([[0.05], [0.5], [0.95]], order, order[::-1])
        )
        axes.fill_between(middle, low, high, color=POSTERIOR, alpha=0.2, linewidth=0)
        axes.scatter(middle, stats.norm.ppf(ranks.clip(1e-6, 1 - 1e-6)), s=12, color=PRIOR)
        axes.set(
            title=f"{step}: {response.replace('M05', 'M')}",
            xlabel="Expected (SD)",
            ylabel="Observed (SD)",
        )
    return figure


def calibration(predictions: pd.DataFrame, title: str) -> Figure:
    figure = new_figure(11, 3.4, title)
    widths = np.linspace(0, 1, 51)
    for axes, trait in zip(figure.subplots(1, 4, sharey=True), _SCORED, strict=True):
        of_trait = predictions[predictions["trait"] == trait]
        axes.set(xlabel="Width of the central interval", xlim=(0, 1), ylim=(0, 1))
        axes.set_title(f"{trait}: {len(of_trait)} studies", fontsize=10)
        if species := of_trait["species"].nunique():
            low, high = stats.binom.ppf([[0.05], [0.95]], species, widths) / species
            axes.fill_between(
                widths, low, high, color=PRIOR, alpha=0.12, linewidth=0, label="Calibrated"
            )
            held = [(abs(of_trait["rank"] - 0.5) <= width / 2).mean() for width in widths]
            axes.plot(widths, held, color=POSTERIOR, label="This model")
    figure.axes[0].set_ylabel("Share of studies held")
    figure.axes[0].legend(frameon=False, loc="upper left")
    return figure
