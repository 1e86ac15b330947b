"""Draws the README's picture and the tutorial's."""

import numpy as np

import lengthwise as lw
from lengthwise.fitting.results.display import LIMIT, POSTERIOR, PRIOR
from lengthwise.fitting.results.plots import new_figure
from lengthwise.models.life_history.growth import length_at_age

from tests.helpers import PARROTFISH
from tests.simulators.published_stocks import REFERENCE

TAXON = "Scaridae"


def growth_curves(axes):
    draws = lw.life_history(TAXON, PARROTFISH["lmax"], PARROTFISH["lmax_sd"], seed=1).to_dataframe()
    for fish in draws[:80].itertuples():
        age = np.linspace(0, fish.Amax, 60)
        axes.plot(age, length_at_age(age, fish.Linf, fish.K, fish.t0), color=POSTERIOR, alpha=0.25)
    axes.plot(draws["Amat"][:80], draws["Lmat"][:80], ".", color=PRIOR, label="Maturity")
    axes.plot([], [], color=POSTERIOR, label="Growth, to the maximum age")
    axes.set(xlabel="Age (years)", ylabel="Length (mm)", xlim=(0, 40), ylim=(0, 680))
    axes.legend(loc="lower right", frameon=False)


def before_and_after(axes):
    refitted = lw.refit(REFERENCE / "traits" / "studies.csv", model="bayes", taxon=TAXON, seed=1)
    sizes = np.linspace(250, 700, 10)

    def interval(model):
        priors = (lw.life_history(TAXON, x, model=model, draws=40_000, seed=1) for x in sizes)
        return np.transpose([x.summary().loc["K", ["q05", "median", "q95"]] for x in priors])

    low, median, high = interval(refitted)
    added = len(refitted.rows(TAXON, "B"))
    axes.fill_between(sizes, low, high, color=POSTERIOR, alpha=0.25, linewidth=0)
    axes.plot(sizes, median, color=POSTERIOR, label=f"With studies of {added} species added")
    before = axes.plot(sizes, interval("bayes").T, "--", color=PRIOR, linewidth=1)
    before[0].set_label("Before")
    axes.set(xlabel="Maximum length (mm)", ylabel="K (per year): median and 90% interval")
    axes.set_ylim(0, 2)
    axes.legend(frameon=False)


def f_against_spr(axes):
    fit = lw.assess(TAXON, **PARROTFISH, seed=1)
    draws = fit.to_dataframe()
    axes.plot(draws["F"], draws["SPR"], ".", color=POSTERIOR, alpha=0.15, markersize=3)
    axes.axhline(0.3, color=LIMIT, linestyle="--")
    label = f"Chance of being\noverfished: {fit.p_overfished:.0%}"
    axes.text(0.6, 0.32, label, color=LIMIT, ha="right")
    axes.set(xlabel="Fishing mortality, F (per year)", ylabel="Spawning potential ratio, SPR")
    axes.set(xlim=(0, 0.6), ylim=(0, 1))


def tables(run):
    folder = run.docs
    figure = new_figure(12, 3.9, "A Hawaiian parrotfish that reaches 653 mm")
    panels = {
        "1. A prior on its life history": growth_curves,
        "2. A refit with new studies": before_and_after,
        "3. Its status, from a mean length": f_against_spr,
    }
    for axes, (title, draw) in zip(figure.subplots(1, 3), panels.items(), strict=True):
        draw(axes)
        axes.set_title(title, loc="left")
        axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(folder / "overview.png", dpi=110)

    lengths = lw.read_lengths(lw.dataset("simulated_landings"), species="snappers")
    fit = lw.assess("snappers", lmax=665, lmax_from="unfished", lengths=lengths, seed=1)
    fit.plot().savefig(folder / "tutorial.png", dpi=100)
    return {}
