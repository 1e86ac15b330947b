"""Draws the README's picture and the tutorial's."""

from functools import partial

import numpy as np

import lengthwise as lw
from lengthwise.data.studies.table import DTYPES
from lengthwise.fitting.results.display import LIMIT, POSTERIOR, PRIOR
from lengthwise.fitting.results.plots import new_figure
from lengthwise.models.life_history.growth import length_at_age

from tests.helpers import PARROTFISH
from tests.studies.prior_scores import evidence, fifth_of, fitted_without

TAXON, SPECIES = "Scaridae", "Scarus rubroviolaceus"


def growth_curves(axes):
    draws = lw.life_history(TAXON, PARROTFISH["lmax"], PARROTFISH["lmax_sd"], seed=1).to_dataframe()
    for fish in draws[:80].itertuples():
        age = np.linspace(0, fish.Amax, 60)
        axes.plot(age, length_at_age(age, fish.Linf, fish.K, fish.t0), color=POSTERIOR, alpha=0.25)
    axes.plot(draws["Amat"][:80], draws["Lmat"][:80], ".", color=PRIOR, label="Maturity")
    axes.plot([], [], color=POSTERIOR, label="Growth, to the maximum age")
    axes.set(xlabel="Age (years)", ylabel="Length (mm)", xlim=(0, 40), ylim=(0, 800))
    axes.legend(loc="lower right", frameon=False)


def before_and_after(axes, folder):
    """The bundled model has every study, so this starts from a fit that left the species out."""
    studies = evidence()[0]
    own = studies.loc[studies["species"] == SPECIES, list(DTYPES)]
    before = fitted_without(fifth_of(own["species"]).iloc[0], folder)
    models = {
        "From its relatives": (before, "#9aa0a6"),
        "With its own studies": (lw.refit(own, model=before, seed=1), POSTERIOR),
    }
    for label, (model, colour) in models.items():
        draws = lw.life_history(SPECIES, model=model, draws=600, seed=1).to_dataframe()
        axes.plot(
            draws["Linf"], draws["K"], ".", color=colour, alpha=0.5, markersize=4, label=label
        )
    axes.set(xlabel="Asymptotic length, Linf (mm)", ylabel="Growth coefficient, K (per year)")
    axes.set(xlim=(100, 900), ylim=(0, 2))
    axes.legend(frameon=False, markerscale=2, title="By name alone")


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
        "2. A refit with new studies": partial(before_and_after, folder=run.folder),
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
