"""The level and the direction of SPR through time, against fully assessed stocks."""

import sys
from functools import partial

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.special import expit

import lengthwise as lw
from lengthwise.fitting.history.direction import DOUBTS

from tests.studies.assessed_periods import history, known_traits, lengths, periods
from tests.studies.assessed_series import outcomes, with_held_out
from tests.studies.running import wrong_of
from tests.studies.verdict_scores import scores_by

_DRAWS = 1000
_YEARS = 13  # of lengths, where they are all the data


def with_direction():
    return periods().dropna(subset=["index_fleet", "spr_before"])


def by_call(case, period):
    """The level is that of the last three years, as the assessed one is."""
    given = {"draws": _DRAWS, "seed": 1} | ({} if "by name" in case else known_traits(period))
    try:
        if "history" in case:
            fit = lw.assess_history(period.species, **history(period), **given)
        else:
            fish = lengths(period, _YEARS, by_year=True)
            fit = lw.assess_composition(period.species, lengths=fish, **given)
    except lw.InputError as refusal:
        print(f"{period.Index}, {case}: {refusal}", file=sys.stderr)
        return []
    spr = fit.to_xarray()["posterior"]["SPR_by_year"][..., -3:].mean("year")
    row = {
        **dict(zip(("q05", "median", "q95"), np.quantile(spr, [0.05, 0.5, 0.95]), strict=True)),
        "p": float(np.mean(spr < 0.3)),
        "verdict": fit.verdict,
        "reservations": fit.to_dict()["reservations"],
        "p_improving": fit.p_improving if "history" in case else None,
    }
    return [{"case": case, "truth": period.spr} | row]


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
    return {
        "Cases": len(table),
        "Skill": 1 - np.mean((p - rose) ** 2) / rose.var(),
        "90% sure (wrong)": wrong_of(sure.sum(), np.sum(sure & wrong)),
        "Firm directions (wrong)": wrong_of(said.sum(), np.sum(said & wrong)),
    }


def tables(run):
    held_out = periods().query("half == 'held out'").groupby("stock").tail(1).index
    cases = {
        "history, by name": with_direction().index,
        "history, known traits": with_direction().query("half == 'held out'").index,
        "compositions, known traits": held_out,
    }
    table = pd.concat(
        run.each(case, partial(outcomes, partial(by_call, case)), keys)
        for case, keys in cases.items()
    )
    by_name, known = (table[table["case"] == case] for case in list(cases)[:2])
    known = known.assign(case="history, known traits, held out")
    moved = pd.concat([with_held_out(by_name), known, with_held_out(by_regression())])
    return {
        "levels": scores_by(table),
        "directions": pd.DataFrame(
            {"Given": case.capitalize()} | direction_scores(own)
            for case, own in moved.groupby("case", sort=False)
        ),
    }
