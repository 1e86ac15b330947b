"""Assessments through time, against fully assessed stocks: python -m tests.studies.histories PART

PART is `scores`, for the level and the direction of SPR; `convergence`, for how often the default
run passes its checks; or `calibration`, on simulated stocks. The first two keep each fit in the
folder that follows PART, if one is given, so that a run can be resumed.
"""

import json
import sys
import tempfile
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from loky import get_reusable_executor
from scipy.optimize import minimize
from scipy.special import expit

import lengthwise as lw
from lengthwise.fitting.assessment.draws import with_status
from lengthwise.fitting.assessment.samplers import by_nuts
from lengthwise.fitting.history.direction import DOUBTS
from lengthwise.fitting.results import verdict
from lengthwise.models.backend import take
from lengthwise.models.population import catch_walk

from tests.helpers import history_case
from tests.simulators.histories import Fishery
from tests.studies import calibration
from tests.studies.assessed_periods import history, known_traits, periods
from tests.studies.assessed_series import intervals, one_of_each_stock, table_of
from tests.studies.verdict_scores import show

_DRAWS = 300


def with_direction():
    return periods().dropna(subset=["index_fleet", "spr_before"])


def assessed(period, case, folder, **options):
    """The level is that of the last three years, as the assessed one is.

    So few draws never pass the sampler's checks, so verdicts and directions are as if they had.
    """
    kept = Path(folder, f"{period.Index}, {case}.json")
    if not kept.exists():
        warnings.simplefilter("ignore", lw.LengthwiseWarning)
        start = time.process_time()
        try:
            fit = lw.assess_history(period.species, **history(period) | options, seed=1)
        except lw.InputError as refusal:
            print(f"{period.Index}, {case}: {refusal}", file=sys.stderr)
            return []
        spr = fit.to_xarray()["posterior"]["SPR_by_year"][..., -3:].mean("year")
        last = fit.by_year().iloc[-1]
        reservations = [x for x in fit.to_dict()["reservations"] if x != verdict.UNRELIABLE]
        row = {
            **dict(zip(("q05", "median", "q95"), np.quantile(spr, [0.05, 0.5, 0.95]), strict=True)),
            "p": float(np.mean(spr < 0.3)),
            "last_year": [fit.p_overfished, fit.p_overfished_prior],
            "p_improving": fit.p_improving,
            "depletion": [last["depletion_q05"], last["depletion_q95"]],
            "codes": sorted({warning.code for warning in fit.warnings}),
            "reservations": reservations,
            "seconds": time.process_time() - start,
            **{name: fit.diagnostics[name] for name in ("rhat", "rerun", "ess", "divergences")},
        }
        kept.write_text(json.dumps(row))
    row = json.loads(kept.read_text())
    word = verdict.decide(*row["last_year"], row["reservations"]).word
    return [{"case": case, "truth": period.spr, "verdict": word} | row]


def quickly(case, folder, period):
    options = {"draws": _DRAWS} | ({} if "by name" in case else known_traits(period))
    return assessed(
        period, case, folder, **options | ({"index": None} if "no index" in case else {})
    )


def by_default(folder, period):
    return assessed(period, "by name, default draws", folder)


def _changes(period):
    """In the logs of the catch and of the index, over the ten years that SPR is compared."""
    series = history(period)
    changes = [1.0]
    for name in ("catch", "index"):
        values = series[name].set_index("year")[name].where(lambda x: x > 0).dropna()
        smooth = np.interp(period.last_year + np.arange(-12, 1), values.index, np.log(values))
        changes.append(smooth[-3:].mean() - smooth[:3].mean())
    return changes


def by_regression():
    """A logistic regression. Each species is predicted from all the others."""
    table = with_direction()
    design = np.array([_changes(period) for period in table.itertuples()])
    rose = (table["spr"] > table["spr_before"]).to_numpy()

    def cost(slopes, rows):
        odds = design[rows] @ slopes
        return np.sum(np.logaddexp(0, odds) - rose[rows] * odds)

    p = np.empty(len(table))
    for species in table["species"].unique():
        own = (table["species"] == species).to_numpy()
        p[own] = expit(design[own] @ minimize(cost, np.zeros(3), args=(~own,)).x)
    found = {"id": table.index, "case": "regression", "p_improving": p, "reservations": ""}
    return pd.DataFrame(found).join(table[["species", "half"]], on="id")


def direction_scores(table):
    truth = periods().loc[table["id"]]
    rose = (truth["spr"] > truth["spr_before"]).to_numpy()
    p = table["p_improving"].fillna(0.5).to_numpy()
    sure, wrong = np.maximum(p, 1 - p) >= 0.9, (p > 0.5) != rose
    said = sure & np.array([set(x).isdisjoint(DOUBTS) for x in table["reservations"]])
    return pd.Series(
        {
            "periods": len(table),
            "skill": 1 - np.mean((p - rose) ** 2) / rose.var(),
            "90% sure": sure.sum(),
            "sure and wrong": np.sum(sure & wrong),
            "firm directions": said.sum(),
            "firm and wrong": np.sum(said & wrong),
        }
    )


def report(table):
    moved = pd.concat([table[table["id"].isin(with_direction().index)], by_regression()])
    for half in ("tuning", "held out", "all"):
        level, direction = (x if half == "all" else x[x["half"] == half] for x in (table, moved))
        print(half)
        show(level)
        print(direction.groupby("case", sort=False).apply(direction_scores).round(2).to_string())
    print(table.groupby("case", sort=False).apply(intervals).to_string())
    low, high = np.transpose(table["depletion"].tolist())
    held = periods().loc[table["id"], "depletion"].between(low, high).to_numpy()
    print("Depletion held:", table.assign(held=held).groupby("case")["held"].mean().round(2))
    print(
        table.explode("codes").groupby(["codes", "case"]).size().unstack(fill_value=0).to_string()
    )


def scores(folder):
    every, moved = list(periods().index), list(with_direction().index)
    cases = {"known traits": every, "by name": every, "known traits, no index": moved}
    tables = [table_of(partial(quickly, case, folder), keys) for case, keys in cases.items()]
    report(pd.concat(tables, ignore_index=True))


def convergence(folder):
    table = table_of(partial(by_default, folder), one_of_each_stock()[::2])
    print(table[["id", "rhat", "ess", "divergences", "rerun", "seconds"]].round(3).to_string())
    print(f"R-hat is at most 1.01 in {np.sum(table['rhat'] <= 1.01)} of {len(table)}.")


def simulated_ranks(index):
    """Eight years, with a truth from the prior and data from the model."""
    rng = np.random.default_rng([25, index])
    lengths, series, _ = Fishery().run(np.full(8, 0.2), np.random.default_rng(1))
    given = {"lmax": None, "lengths": lengths, "catch": series, "index": series}
    case = history_case(**given, **Fishery().traits, draws=2000, seed=index)
    model = case.model
    # Those draws walk in F, and these weights turn that into the model's walk in the catch.
    weights = np.exp(catch_walk.log_weight(model._derived(case.prior), model.data))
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

    found = by_nuts(model, case.tuning, _DRAWS, index).stock
    return calibration.ranks(quantities(found), {k: x[0] for k, x in quantities(truth).items()})


def calibrate():
    workers = get_reusable_executor(env={"OMP_NUM_THREADS": "1"})
    table = pd.DataFrame(workers.map(simulated_ranks, range(100)))
    print(calibration.scores(table).round(3).T)


def main(part, folder=None):
    with tempfile.TemporaryDirectory() as scratch:
        parts = {"scores": scores, "convergence": convergence, "calibration": lambda _: calibrate()}
        parts[part](folder or scratch)


if __name__ == "__main__":
    main(*sys.argv[1:])
