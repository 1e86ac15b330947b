"""The changelog's ways to get a former method. All lengths and studies are made up.

Each function makes a call as a user of the earlier release did, or with the changelog's `remedy`.
With that release installed, this prints its answers: python -m tests.studies.former_methods 0.2
"""

import io
import json
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import lengthwise as lw

from tests.simulators.individuals import Fish, monthly_samples
from tests.studies.released_answers import KNOWN, MEAN, PARROTFISH, catch

FIXTURES = Path(__file__).parents[1] / "fixtures"
CASES = FIXTURES / "cases"
NO_STRUCTURAL_ERROR = {"structural_error": False}
GOATFISH = Fish(linf=350, k=0.6, t0=0, m=0.5, amax=6, lmat=200, f=0.6, l50=90, cv=0.05)


def medians(result, *names):
    return result.summary().loc[list(names), "median"].tolist()


def mean_length(table, lc, **options):
    estimate = lw.read_lengths(table, **options).estimate(lc)
    return [estimate.lc, estimate.mean_length]


def snappers(count=6, **columns):
    linf = np.linspace(400, 650, count)
    names = [f"Lutjanus exemplum{letter}" for letter in "abcdef"[:count]]
    table = {"species": names, "lmax_mm": 1.1 * linf, "linf_mm": linf, "k": 100 / linf}
    return pd.DataFrame(table).assign(taxon="Lutjanidae", **columns)


def studies_scored(table, **options):
    return [lw.validate(table, draws=200, seed=1, **options).summary().loc["K", "studies"]]


def k_after_refit(table, taxon):
    model = lw.refit(table, draws=2000, seed=1)
    return medians(lw.life_history(taxon, 400, model=model, draws=20_000, seed=1), "K")


def a_length_file(remedy):
    options = NO_STRUCTURAL_ERROR if remedy else {}
    fit = lw.assess("snappers", 680, lengths=catch(), **options, draws=10_000, seed=1)
    return medians(fit, "SPR", "M")


def a_studied_species(remedy):
    options = {"model": "bayes", **NO_STRUCTURAL_ERROR} if remedy else {}
    fit = lw.assess("Lutjanus analis", lengths=catch(), **options, draws=10_000, seed=1)
    return medians(fit, "Amax", "K")


def the_probability(remedy):
    return [lw.assess(**PARROTFISH, **MEAN, draws=20_000, seed=1).p_overfished]


def a_former_models_file(remedy):
    files = {"Genus0x0": "format-2/fishbase_model.nc", "Scaridae": "format-1/pooled_model.nc"}
    priors = (
        lw.life_history(taxon, 440, model=FIXTURES / file, draws=20_000, seed=1)
        for taxon, file in files.items()
    )
    return [x for prior in priors for x in medians(prior, "Linf", "K", "M")]


def other_headers(remedy):
    options = {"columns": {"sst_c": "none"}} if remedy else {}
    return studies_scored(snappers(Temperature=[15, 16, 25, 26, 27, 28]), **options)


def fork_lengths(remedy):
    table = snappers(length_type=["FL", "FL", "TL", "TL", "TL", "TL"])
    return studies_scored(table[2:] if remedy else table)


def a_new_study_of_a_published_species(remedy):
    study = {"species": "Lethrinus lentjan", "linf_mm": 340, "k": 1.9, "reference": "Exemplum 2019"}
    other = {"species": "Lethrinus nebulosus", "linf_mm": 420, "k": 1.8}
    table = pd.DataFrame([study, study | other]).assign(taxon="Lethrinidae")
    model = lw.refit(table.assign(already_counted="yes") if remedy else table, draws=2000, seed=1)
    return [model.summary().loc[("Lethrinidae B", "sigma"), "median"]]


def an_early_study_of_a_2021_taxon(remedy):
    table = snappers(year=2010).drop(columns="lmax_mm").assign(taxon="Labridae", k=1.2)
    table["species"] = table["species"].str.replace("Lutjanus", "Bodianus")
    return k_after_refit(table.assign(already_counted="no") if remedy else table, "Labridae")


def exports_of_given_traits(remedy):
    options = {"linf_error": 0, "m_k_error": 0} if remedy else {}
    fit = lw.assess("snappers", lengths=catch(), **KNOWN, linf_sd=10, k_sd=0.01, **options, seed=1)
    draws = pd.read_csv(io.StringIO(lw.export(fit, "stepwiselh")), comment="#")
    return [draws["Linf"].std(), draws["K"].std()]


def variables_of_many_stocks(remedy):
    import pymc as pm

    stocks = {name: {"taxon": "Scaridae", "lmax": 653} for name in "abcdef"}
    with pm.Model() as model:
        if remedy:
            for name, stock in stocks.items():
                lw.add_life_history(**stock, name=name)
        else:
            lw.add_life_history(stocks)
    return [sum(f"{name}::K" in model.named_vars for name in stocks)]


def the_advised_size(remedy):
    fit = lw.assess(**PARROTFISH, **MEAN | {"mean_length": 370}, draws=20_000, seed=1)
    return [lw.advice(fit).loc[0.2, "minimum_size"]]


def raising_factors(remedy):
    options = {"raising": "none"} if remedy else {}
    return mean_length(CASES / "raising_subfactor.csv", 175, column="length_mm", **options)


def length_codes(remedy):
    table = pd.read_csv(CASES / "unit_code_dot.csv", dtype=str)
    if not remedy:
        return mean_length(table, 195, unit="cm")
    return mean_length(table.drop(columns="LngtCode"), 195, unit="cm", outliers="keep")


def uneven_classes(remedy):
    table = pd.read_csv(CASES / "uneven_midpoints_down.csv")
    if not remedy:
        return mean_length(table, 225, bins="mid")
    # These are the classes whose midpoints the labels are.
    edges = [1.25, 3.75, 6.25, 8.75, 11.25, 13.75, 16.25, 23.75, 26.25, 33.75, 36.25, 43.75, 56.25]
    ranges = [f"{low}-{high}" for low, high in zip(edges, [*edges[1:], 68.75], strict=True)]
    return mean_length(table.assign(size_class_cm=ranges), 225)


def mixed_units(remedy):
    lengths = catch()["length_mm"].to_numpy()
    table = pd.DataFrame({"length_mm": np.r_[lengths[:150] / 10, lengths[150:]]})
    return mean_length(table, 20, **({"outliers": "keep"} if remedy else {}))


def a_thin_family(remedy):
    thin = snappers(3).assign(taxon="Siganidae")
    thin["species"] = thin["species"].str.replace("Lutjanus", "Siganus")
    counted = pd.DataFrame([{"species": "Lethrinus lentjan", "linf_mm": 340, "k": 0.6}])
    return [len(lw.refit(counted if remedy else pd.concat([counted, thin]), seed=1).taxa)]


def the_largest_fish(remedy):
    options = {"likelihood": "mean"} if remedy else {}
    lengths = lw.read_lengths(catch())
    fit = lw.assess("snappers", lengths=lengths, lc=320, **options, sampler="importance", seed=1)
    return medians(fit, "SPR", "Linf")


def a_composition(remedy):
    lengths = lw.read_lengths(catch())
    options = {}
    if remedy:
        options = {"lmax": lengths.estimate().lmax, "lmax_sd": lengths.estimate().lmax_sd}
        options |= {"age_limit": 10, "recruitment_sd": 0, "linf_error": 0, "m_k_error": 0}
        options |= NO_STRUCTURAL_ERROR
    fit = lw.assess_composition("snappers", lengths=lengths, k=0.25, **options, seed=1)
    return medians(fit, "SPR", "Linf")


def classic_elefan(remedy):
    month, _, length = monthly_samples(GOATFISH, 200, np.random.default_rng(1))
    table = pd.DataFrame({"year": 2020, "month": month + 1, "length_mm": length})
    options = {"method": "optimiser"} if remedy else {}
    best = lw.elefan(
        lw.read_lengths(table[month % 3 == 0]), **options, draws=10, workers=1, seed=1
    ).best
    return [best["Linf"], best["K"]]


def reference_points_of_a_fit(remedy):
    fit = lw.load(FIXTURES / "format-1" / "yearly_assessment.nc")
    stock = lw.LifeHistory.from_draws(fit.to_dataframe()) if remedy else fit
    return medians(lw.reference_points(stock, lc=130), "F30", "Fmax")


def a_column_of_counts(remedy):
    options = {"column": "size_class", "unit": "cm", "bins": "mid"}
    options |= {"count": "none"} if remedy else {}
    return mean_length(CASES / "count_name_total.csv", 250, **options)


# By the release that they restore, each with the share by which two runs may differ.
CLAIMS = {
    "0.2": {
        a_length_file: 0.06,
        a_studied_species: 0.06,
        the_probability: 0.05,
        a_former_models_file: 0.02,
        other_headers: 0,
        fork_lengths: 0,
        a_new_study_of_a_published_species: 0.01,
        an_early_study_of_a_2021_taxon: 0.03,
        exports_of_given_traits: 0.1,
        variables_of_many_stocks: 0,
        the_advised_size: 0.01,
        raising_factors: 1e-9,
        length_codes: 1e-9,
        uneven_classes: 1e-9,
        mixed_units: 1e-9,
        a_thin_family: 0,
    },
    "0.1": {
        the_largest_fish: 0.05,
        a_composition: 0.15,  # Its SPR is 0.06, and the changelog says that it only comes near.
        classic_elefan: 0.01,
        reference_points_of_a_fit: 1e-4,
        a_column_of_counts: 1e-9,
    },
}
# The changelog says of these that the same call still gives the same answer.
UNCHANGED = (the_probability, a_former_models_file, the_advised_size)

if __name__ == "__main__":
    warnings.simplefilter("ignore", lw.LengthwiseWarning)
    found = {x.__name__: list(map(float, x(remedy=False))) for x in CLAIMS[sys.argv[1]]}
    print(json.dumps(found))
