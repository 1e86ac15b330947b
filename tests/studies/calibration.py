"""Simulation-based calibration.

A truth is drawn from the prior and data from the model. If inference is right, the truth's rank
among the posterior draws is uniform.
"""

import warnings
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from scipy import stats

import lengthwise as lw
from lengthwise.fitting.assessment.draws import with_status
from lengthwise.fitting.assessment.one_sample import REACH_TUNING
from lengthwise.fitting.assessment.samplers import by_importance, by_tempering
from lengthwise.fitting.assessment.specify_stock import specify_stock
from lengthwise.fitting.priors.arguments import Stock
from lengthwise.fitting.priors.regressions import sample_regression
from lengthwise.models.assessment import AssessmentModel
from lengthwise.models.backend import take
from lengthwise.models.life_history.regression import Regression, Rows
from lengthwise.models.observation.largest_fish import UNFISHED_ERROR, CatchLmax, UnfishedLmax
from lengthwise.models.observation.length_shares import LengthShares
from lengthwise.models.observation.mean_length import MeanLength
from lengthwise.models.observation.reference import OfReference
from lengthwise.models.population import catch_walk
from lengthwise.models.population.equilibrium import mean_length, spawning_potential_ratio
from lengthwise.models.population.fishing import Fishing
from lengthwise.models.population.population import Population
from lengthwise.models.population.selectivity import KnifeEdge, Logistic
from lengthwise.models.population.structural_error import STRAYS, StructuralError
from lengthwise.models.population.trait_errors import ERRORS

from tests.helpers import history_case
from tests.simulators.histories import Fishery

BINS = 10


def prior_stock(index):
    """Taxa in turn, with an Lmax from the fitted range; its prior draws; and an Lc."""
    warnings.simplefilter("ignore", lw.LengthwiseWarning)
    rng, taxa = np.random.default_rng([8, index]), lw.get_model("bayes").taxa
    taxon = list(taxa)[index % len(taxa)]
    lmax = float(np.exp(rng.uniform(*np.log(taxa[taxon]))))
    lc, seed = lmax * rng.uniform(0.3, 0.55), int(rng.integers(2**31))
    prior = lw.life_history(taxon, lmax, 0.03 * lmax, model="bayes", draws=200, seed=seed)
    return (taxon, lmax, 0.03 * lmax), prior.to_dataframe(), lc, rng


def ranks(draws, truth):
    return {name: float(np.mean(np.asarray(draws[name]) < value)) for name, value in truth.items()}


def mean_length_ranks(index):
    """None if the assessment refuses the data, which as a rule on the data leaves ranks uniform."""
    stock, draws, lc, rng = prior_stock(index)
    truth, exploitation = draws[draws["LAmax"] > lc].iloc[0].to_dict(), rng.random()
    truth["F"] = truth["M"] * exploitation / (1 - exploitation)
    truth["SPR"] = spawning_potential_ratio(truth, truth["F"], lc)
    expected, se = (
        mean_length(truth, truth["F"] + truth["M"], lc),
        stock[1] * rng.uniform(0.003, 0.02),
    )
    observed = rng.normal(expected, np.hypot(se, 0.02 * expected))
    try:
        fit = lw.assess(
            *stock, lc=lc, mean_length=observed, se=se, model="bayes", draws=1000, seed=index
        )
    except lw.InputError:
        return None
    return ranks(fit.to_dataframe(), {name: truth[name] for name in ("F", "SPR", "Linf", "K", "M")})


def reach_ranks(index, fits_selection):
    """Every other stock has an unfished Lmax, every third has errors in its traits, and every fifth
    has a reference sample. All have structural error.

    The prior on size and the bins are fixed here, where an assessment takes them from its sample.
    """
    (taxon, size, _), _, lc, rng = prior_stock(index)
    shares = LengthShares(
        cuts=size * np.geomspace(0.15, 2, 14), counts=np.full(15, 20.0), strays=STRAYS
    )
    stock = specify_stock(Stock(taxon, size))
    model = AssessmentModel(
        life_history=stock.chain.of_unknown_size(),
        fishing=Fishing(),
        population=Population(stock.biology, None, ERRORS if index % 3 == 0 else {}),
        structural_error=StructuralError(stock.biology),
        selectivity=Logistic(),
        observations=[shares],
        assumed=lw.Assumptions(selectivity="logistic", cv_linf=None),
        lmax_is_outcome=True,
    )
    if not fits_selection:
        lc, se = 0.6 * lc, 0.005 * size
        mean = MeanLength(lc=lc, mean_length=size, se=se, model_error=0.0)
        largest = CatchLmax(
            lc=lc, lmax=size, sd=4 * se, share_beyond=0.01, model_error=0.0, may_be_strays=True
        )
        assumed = lw.Assumptions(sl50=lc, cv_linf=None)
        model = replace(
            model, selectivity=KnifeEdge(lc), observations=[mean, largest], assumed=assumed
        )
    elif index % 5 == 0:
        model = replace(model, observations=[shares, OfReference(observation=shares)])
    truth = with_status(model, model.from_prior(model.life_history.propose(1, rng).traits, 1, rng))
    with np.errstate(all="ignore"):
        drawn = {name: x.replicates[0] for name, x in model.compare(truth, rng).items()}
    if fits_selection:
        observations = [replace(shares, counts=drawn["counts"])]
        if "reference_counts" in drawn:
            there = replace(shares, counts=drawn["reference_counts"])
            observations.append(OfReference(observation=there))
    elif drawn["catch_lmax"] > drawn["mean_length"] > lc:
        observations = [
            replace(mean, mean_length=drawn["mean_length"]),
            replace(largest, lmax=drawn["catch_lmax"]),
        ]
    else:
        return None
    if index % 2:
        unfished = truth["Lmax"][0] * rng.normal(1, UNFISHED_ERROR)
        observations.append(UnfishedLmax(lmax=unfished, sd=0.0))
    try:
        fit = by_importance(replace(model, observations=observations), REACH_TUNING, 1000, rng)
    except lw.InputError:
        return None
    names = ("F", "SPR", "Linf", "M", "CV_Linf")
    return fit and ranks(fit.stock, {name: truth[name][0] for name in names})


def regression_ranks(index):
    """The priors are on a scale that the data set, so the truth is drawn given a first table."""
    rng = np.random.default_rng([9, index])
    form, error = [("linear", "normal"), ("power", "lognormal"), ("linear", "lognormal")][index % 3]
    regression = Regression("", "B", ("Linf",), form, error)
    x = np.exp(rng.uniform(np.log(200), np.log(1200), 16))
    design = np.column_stack([np.ones(16), np.log(x) if form == "power" else x])

    def simulate(beta, sigma, rows):
        centre = design[rows] @ beta
        noise = sigma * rng.standard_normal(len(centre))
        if error == "normal":
            return centre + noise
        return np.exp(centre + noise) if form == "power" else centre * np.exp(noise)

    def posterior(response):
        rows = Rows(design[: len(response)], response)
        return sample_regression(regression, rows=rows, seed=index, draws=400).mixture.parameters

    start = {"normal": ([10, 0.9], 25), "power": ([4.2, -0.9], 0.25), "linear": ([60, 0.45], 0.1)}
    first = simulate(*start["normal" if error == "normal" else form], slice(6))
    truth = {name: values[-1] for name, values in posterior(first).items()}
    rest = simulate(
        [truth[name] for name in regression.coefficient_names], truth["sigma"], slice(6, None)
    )
    return ranks(posterior(np.r_[first, rest]), truth) if np.isfinite(rest).all() else None


def history_ranks(index):
    """Eight years, with a truth from the prior and data from the model."""
    rng = np.random.default_rng([25, index])
    fish, series, _ = Fishery().run(np.full(8, 0.2), np.random.default_rng(1))
    given = {"lmax": None, "lengths": fish, "catch": series, "index": series}
    case = history_case(**given, **Fishery().traits, draws=2000, seed=index)
    model = case.model
    # Those draws walk in F, and these weights turn that into the model's walk in the catch.
    weights = np.exp(
        catch_walk.log_weight(model.derived(case.prior), model.assumed.weight_exponent)
    )
    truth = with_status(model, take(case.prior, rng.choice(2000, 1, p=weights / weights.sum())))
    for name, compared in model.compare(truth, rng).items():
        model.data[f"observed_{name}"] = compared.replicates[0]

    def quantities(stock):
        f = stock["F_by_year"]
        return {
            "F": f[:, -1],
            "SPR": stock["SPR"],
            "change in F": f[:, -1] / f[:, 0],
            "depletion": stock["depletion_by_year"][:, -1],
            "SL50": stock["SL50"],
        }

    found = by_tempering(model, 500, rng).stock
    return ranks(quantities(found), {k: x[0] for k, x in quantities(truth).items()})


def scores(table):
    """For each quantity: its 90% intervals' coverage, and the p-value of uniform ranks."""
    counts = table.apply(lambda x: np.histogram(x, BINS, (0, 1))[0])
    coverage = ((table >= 0.05) & (table <= 0.95)).mean()
    return pd.DataFrame({"coverage": coverage, "p": stats.chisquare(counts).pvalue})


def _as_rows(work, index):
    return [found] if (found := work(index)) else []


def tables(run):
    models = {
        "A mean length": (mean_length_ranks, 600),
        "A mean length and the largest fish": (partial(reach_ranks, fits_selection=False), 750),
        "A length distribution": (partial(reach_ranks, fits_selection=True), 150),
        "A history of eight years": (history_ranks, 40),
        "Regressions": (regression_ranks, 60),
    }
    rows = []
    for name, (work, count) in models.items():
        table = run.each(name, partial(_as_rows, work), range(count))
        runs, table = len(table), table.dropna(axis=1)
        found = scores(table)
        held = ", ".join(f"{x} {share:.0%}" for x, share in found["coverage"].items())
        rows.append(
            {"Data": name, "Runs": runs, "Refused": count - runs, "Coverage": held}
            | {"Least p of uniform ranks": found["p"].min()}
        )
    return {"calibration": pd.DataFrame(rows)}
