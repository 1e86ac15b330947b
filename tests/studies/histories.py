"""Assessments through time, against fully assessed stocks: python -m tests.studies.histories PART

PART is `scores`, for the level and the direction of SPR from each call, or `nuts`, for the default
fit against NUTS. Each fit is kept in the folder that follows PART, if one is given, so that a run
can be resumed.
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
from scipy.optimize import minimize
from scipy.special import expit

import lengthwise as lw
from lengthwise.fitting.history.direction import DOUBTS

from tests.studies.assessed_periods import history, known_traits, lengths, periods
from tests.studies.assessed_series import intervals, one_of_each_stock, table_of
from tests.studies.verdict_scores import show

_DRAWS = 1000
_YEARS = 13  # of lengths, where they are all the data


def with_direction():
    return periods().dropna(subset=["index_fleet", "spr_before"])


def assessed(period, case, folder, assess, **options):
    """The level is that of the last three years, as the assessed one is."""
    kept = Path(folder, f"{period.Index}, {case}.json")
    if not kept.exists():
        warnings.simplefilter("ignore", lw.LengthwiseWarning)
        start = time.process_time()
        try:
            fit = assess(period.species, **options, seed=1)
        except lw.InputError as refusal:
            print(f"{period.Index}, {case}: {refusal}", file=sys.stderr)
            return []
        spr = fit.to_xarray()["posterior"]["SPR_by_year"][..., -3:].mean("year")
        row = {
            **dict(zip(("q05", "median", "q95"), np.quantile(spr, [0.05, 0.5, 0.95]), strict=True)),
            "p": float(np.mean(spr < 0.3)),
            "p_overfished": fit.p_overfished,
            "verdict": fit.verdict,
            "codes": sorted({warning.code for warning in fit.warnings}),
            "reservations": fit.to_dict()["reservations"],
            "seconds": time.process_time() - start,
            "diagnostics": {x: fit.diagnostics.get(x) for x in ("rhat", "ess", "divergences")},
        }
        if assess is lw.assess_history:
            last = fit.by_year().iloc[-1]
            row["p_improving"] = fit.p_improving
            row["depletion"] = [last["depletion_q05"], last["depletion_q95"]]
        kept.write_text(json.dumps(row))
    return [{"case": case, "truth": period.spr} | json.loads(kept.read_text())]


def by_call(case, folder, period):
    options = {"draws": _DRAWS} | ({} if "by name" in case else known_traits(period))
    if "history" in case:
        return assessed(period, case, folder, lw.assess_history, **history(period), **options)
    assess = lw.assess_composition if "compositions" in case else lw.assess_mean_lengths
    fish = lengths(period, _YEARS, by_year=True)
    return assessed(period, case, folder, assess, lengths=fish, **options)


def by_both_samplers(folder, period):
    given = history(period) | known_traits(period)
    return [
        *assessed(period, "default", folder, lw.assess_history, **given),
        *assessed(period, "nuts", folder, lw.assess_history, **given, sampler="nuts", draws=600),
    ]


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
    histories = table[table["case"].str.contains("history")]
    moved = pd.concat([histories[histories["id"].isin(with_direction().index)], by_regression()])
    for half in ("tuning", "held out", "all"):
        level, direction = (x if half == "all" else x[x["half"] == half] for x in (table, moved))
        print(half)
        show(level)
        print(direction.groupby("case", sort=False).apply(direction_scores).round(2).to_string())
    print(table.groupby("case", sort=False).apply(intervals).to_string())
    low, high = np.transpose(histories["depletion"].tolist())
    held = periods().loc[histories["id"], "depletion"].between(low, high).to_numpy()
    print("Depletion held:", histories.assign(held=held).groupby("case")["held"].mean().round(2))
    print(
        table.explode("codes").groupby(["codes", "case"]).size().unstack(fill_value=0).to_string()
    )


def scores(folder):
    tables = [
        table_of(partial(by_call, f"{call}, {traits}", folder), list(periods().index))
        for traits in ("known traits", "by name")
        for call in ("history", "compositions", "mean lengths")
    ]
    report(pd.concat(tables, ignore_index=True))


def against_nuts(folder):
    table = table_of(partial(by_both_samplers, folder), one_of_each_stock()[1::3])
    table["rhat"] = table["diagnostics"].str["rhat"]
    both = table.pivot(index="id", columns="case", values=["p_overfished", "p_improving", "rhat"])
    print(both.astype(float).round(3).to_string())
    for name in ("p_overfished", "p_improving"):
        gaps = (both[name, "default"] - both[name, "nuts"]).dropna().abs()
        print(f"{name} is within 0.1 in {np.sum(gaps <= 0.1)} of {len(gaps)}.")


def main(part, folder=None):
    with tempfile.TemporaryDirectory() as scratch:
        parts = {"scores": scores, "nuts": against_nuts}
        parts[part](folder or scratch)


if __name__ == "__main__":
    main(*sys.argv[1:])
