"""Verdicts on stocks that are simulated from published life histories.

It also checks `what_to_measure`, by making each measurement and assessing again.
"""

import sys
import warnings
from functools import partial

import numpy as np
import pandas as pd

import lengthwise as lw
from lengthwise.fitting.results.next_measurement import MEASUREMENTS, MORE_LENGTHS

from tests.simulators.published_stocks import simulated_stock
from tests.studies.running import percent
from tests.studies.verdict_scores import LIMIT, outcome, scores_by

_STOCKS = 60


def as_sample(lengths):
    return lw.read_lengths(pd.DataFrame({"length_mm": lengths}))


def cases(stock, rng):
    fish = stock.fish

    def measured(name, value):
        return value * rng.lognormal(0, MEASUREMENTS[name][1])

    known = {name: getattr(fish, name) for name in ("linf", "k", "t0", "amax", "lmat")}
    lmat = measured("length at maturity", fish.lmat)
    unfished = {"lmax": stock.unfished_lmax, "lmax_from": "unfished"}
    return {
        "file alone": {},
        "unfished Lmax": unfished,
        "known traits": known,
        "Lc given": {"lc": fish.l95},
        "Lc and Lmax": {"lc": fish.l95, **unfished},
        "papers', alone": {"likelihood": "mean"},
        "papers', Lmax": {"likelihood": "mean", **unfished},
        "Linf": {"linf": measured("Linf", fish.linf)},
        "longevity": {"amax": measured("longevity", fish.amax)},
        "length at maturity": {"lmat": lmat, "lmat_sd": 0.05 * lmat},
        MORE_LENGTHS: {"lengths": as_sample(stock.more_lengths)},
    }


def outcomes(index, only=(), half="held out"):
    warnings.simplefilter("ignore", lw.LengthwiseWarning)
    stock, rows, foreseen = simulated_stock(index, half), [], {}
    shared = {"lengths": as_sample(stock.lengths), "sampler": "importance", "draws": 2000}
    for case, own in cases(stock, np.random.default_rng([14, index])).items():
        if only and case not in only:
            continue
        try:
            fit = lw.assess(stock.taxon, **shared | own, lmax_sensitivity=False, seed=index)
        except lw.InputError as refusal:
            print(f"Stock {index}, {case}: {refusal}", file=sys.stderr)
            continue
        if case == "file alone":
            foreseen = fit.what_to_measure()["doubt_removed"]
        failed = any("Use the nuts sampler" in warning for warning in fit.warnings)
        about = {"stock": index, "case": case, "foreseen": foreseen.get(case), "failed": failed}
        rows.append(about | outcome(fit, stock.spr))
    return rows


def worth_of_measuring(table):
    """Each as a share of what the file alone leaves: the doubt, p (1 - p), or the Brier score."""
    table = table.set_index(["case", "stock"])
    doubt = (table["p"] * (1 - table["p"])).unstack(0)
    brier = ((table["p"] - (table["truth"] < LIMIT)) ** 2).unstack(0)
    foreseen = table["foreseen"].astype(float).unstack(0).dropna(axis=1, how="all")
    names = foreseen.columns
    found = {
        "doubt foreseen": foreseen.mul(doubt["file alone"], axis=0).mean()
        / doubt["file alone"].mean(),
        "doubt removed": 1 - doubt[names].mean() / doubt["file alone"].mean(),
        "Brier score removed": 1 - brier[names].mean() / brier["file alone"].mean(),
        "ranked first": foreseen.idxmax(axis=1).value_counts(normalize=True),
    }
    return pd.DataFrame(found).fillna(0).sort_values("doubt foreseen", ascending=False)


def tables(run):
    shown = ("file alone", "unfished Lmax", "known traits", "Lc and Lmax")
    only = (*shown, "Linf", "longevity", "length at maturity", MORE_LENGTHS)
    table = run.each("verdicts", partial(outcomes, only=only), range(_STOCKS))
    worth = worth_of_measuring(table).map(percent).rename(columns=str.capitalize)
    return {
        "simulated": scores_by(table[table["case"].isin(shown)]),
        "measurements": worth.reset_index(names="Measurement"),
    }
