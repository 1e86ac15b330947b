"""Probabilities from one sample of lengths, against fully assessed stocks."""

import sys
import warnings
from functools import partial

import numpy as np
import pandas as pd

import lengthwise as lw
from lengthwise.fitting.results.plots import new_figure

from tests.studies.assessed_periods import early_lengths, known_traits, lengths, periods
from tests.studies.assessed_stocks import by_lbspr
from tests.studies.verdict_scores import LIMIT, outcome, scores, scores_by

_RESAMPLES = 400
QUICK = {"draws": 2000, "sampler": "importance", "lmax_sensitivity": False}


def scored(period, cases):
    """`cases` has each one's function and options. A refusal is printed, and has no row."""
    warnings.simplefilter("ignore", lw.LengthwiseWarning)
    rows = []
    for case, (assess, options) in cases.items():
        try:
            fit = assess(period.species, **options, seed=1)
        except lw.InputError as refusal:
            print(f"{period.Index}, {case}: {refusal}", file=sys.stderr)
            continue
        codes = {warning.code for warning in fit.warnings}
        rows.append({"case": case, "codes": codes} | outcome(fit, period.spr))
    return rows


def one_sample(period):
    by_name = {"lengths": lengths(period), **QUICK}
    known = by_name | known_traits(period)
    cases = {
        "by name": by_name,
        "known traits": known,
    }
    rows = scored(period, {case: (lw.assess, options) for case, options in cases.items()})
    return [*rows, {"case": "lbspr"} | by_lbspr(known["lengths"], known, period.spr)]


def with_early_lengths(period):
    if (early := early_lengths(period)) is None:
        return []
    alone = {"lengths": lengths(period), **QUICK}
    estimate = early.estimate()
    unfished = {"lmax": estimate.lmax, "lmax_sd": estimate.lmax_sd, "lmax_from": "unfished"}
    cases = {
        "by name": alone,
        "their Lmax, as unfished": alone | unfished,
        "as a reference sample": alone | {"reference": early},
    }
    return scored(period, {case: (lw.assess, options) for case, options in cases.items()})


def outcomes(work, key):
    (period,) = periods().loc[[key]].itertuples()
    about = {"id": key, "species": period.species, "half": period.half}
    return [about | row for row in work(period)]


def skill_interval(table):
    """Its 90% interval, from resampling species."""
    rng = np.random.default_rng(1)
    rows_of = list(table.groupby("species").indices.values())
    picks = rng.integers(len(rows_of), size=(_RESAMPLES, len(rows_of)))
    samples = (table.iloc[np.concatenate([rows_of[i] for i in pick])] for pick in picks)
    with np.errstate(divide="ignore"):  # A resample with no overfished stock has no skill.
        low, high = np.quantile([scores(x)["skill"] for x in samples], [0.05, 0.95])
    return f"{low:.2f} to {high:.2f}".replace("-", "\u2212")


def reliability(table, path):
    figure = new_figure(5.6, 4.4)
    axes = figure.subplots()
    axes.plot([0, 1], [0, 1], color="grey", linestyle=":", label="Perfect")
    for case, colour in (("by name", "#c4501b"), ("known traits", "#1f6f9f")):
        own = table[table["case"] == case].assign(bad=lambda x: x["truth"] < LIMIT)
        groups = own.groupby(pd.qcut(own["p"], 6))[["p", "bad"]].mean()
        axes.plot(groups["p"], groups["bad"], "o-", color=colour, label=case.capitalize())
    axes.set(
        title=f"{len(own)} periods, in six equal groups",
        xlabel="Mean P(overfished)",
        ylabel="Share that were overfished",
    )
    axes.legend(frameon=False)
    figure.savefig(path, dpi=90)


def with_held_out(table):
    """Each case is followed by its half that played no part in choosing the defaults."""
    parts = []
    for case, own in table.groupby("case", sort=False):
        parts += [own, own[own["half"] == "held out"].assign(case=f"{case}, held out")]
    return pd.concat(parts)


def tables(run):
    table = run.each("samples", partial(outcomes, one_sample), periods().index)
    reliability(table, run.docs / "reliability.png")
    table = with_held_out(table.replace({"case": {"lbspr": "LBSPR's method, known traits"}}))
    shown = scores_by(table)
    shown.insert(
        3, "Its 90% interval", [skill_interval(x) for _, x in table.groupby("case", sort=False)]
    )
    early = run.each("early", partial(outcomes, with_early_lengths), periods().index)
    return {"samples": shown, "early": scores_by(early)}
