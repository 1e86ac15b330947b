"""Probabilities against fully assessed stocks: python -m tests.studies.assessed_series PART

PART is `samples [PICTURE.png]`, for one sample of each period; `means`, for its mean length alone;
or `early`, for what a stock's early lengths add.
"""

import sys
import warnings

import numpy as np
import pandas as pd
from loky import get_reusable_executor

import lengthwise as lw
from lengthwise.fitting.results.plots import new_figure

from tests.studies.assessed_periods import early_lengths, known_traits, lengths, periods
from tests.studies.assessed_stocks import by_lbspr
from tests.studies.verdict_scores import LIMIT, outcome, scores, show

_RESAMPLES = 1000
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
        foreseen = fit.what_to_measure()["doubt_removed"].get("unfished Lmax")
        codes = {warning.code for warning in fit.warnings}
        rows.append({"case": case, "foreseen": foreseen, "codes": codes} | outcome(fit, period.spr))
    return rows


def one_sample(period):
    by_name = {"lengths": lengths(period), **QUICK}
    known = by_name | known_traits(period)
    cases = {
        "by name": by_name,
        "known traits": known,
        "by name, no structural error": by_name | {"structural_error": False},
        "known traits, no structural error": known | {"structural_error": False},
    }
    rows = scored(period, {case: (lw.assess, options) for case, options in cases.items()})
    return [*rows, {"case": "lbspr"} | by_lbspr(known["lengths"], known, period.spr)]


def mean_length(period):
    fish = lengths(period)
    estimate = fish.estimate()
    mean = {"lc": estimate.lc, "mean_length": estimate.mean_length, "se": estimate.se, **QUICK}
    cases = {
        "by name": mean,
        "known traits": mean | known_traits(period),
        "with the catch's Lmax": mean | {"lmax": estimate.lmax, "lmax_from": "catch"},
        "with that Lmax, of unstated origin": mean | {"lmax": estimate.lmax},
        "the file, with that Lc": {"lengths": fish, "lc": estimate.lc, **QUICK},
    }
    return scored(period, {case: (lw.assess, options) for case, options in cases.items()})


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


def one_of_each_stock():
    """Stocks take their latest period, their second latest and so on in turn."""
    stocks = periods().groupby("stock")
    return [own.index[i % len(own)] for i, (_, own) in enumerate(stocks)]


def outcomes(work, key):
    (period,) = periods().loc[[key]].itertuples()
    about = {"id": key, "species": period.species, "half": period.half}
    return [about | row for row in work(period)]


def table_of(work, keys):
    workers = get_reusable_executor(env={"OMP_NUM_THREADS": "1"})
    found = workers.map(outcomes, [work] * len(keys), keys)
    return pd.DataFrame(row for rows in found for row in rows)


def intervals(table):
    """The 90% intervals of some scores, from resampling species."""
    rng = np.random.default_rng(1)
    rows_of = list(table.groupby("species").indices.values())
    picks = rng.integers(len(rows_of), size=(_RESAMPLES, len(rows_of)))
    samples = (table.iloc[np.concatenate([rows_of[i] for i in pick])] for pick in picks)
    with np.errstate(divide="ignore"):  # A resample with no overfished stock has no skill.
        resampled = pd.DataFrame(map(scores, samples))[["skill", "held", "mean error"]]
    return resampled.apply(lambda x: "{:.2f} to {:.2f}".format(*x.quantile([0.05, 0.95])))


def reliability(table, path):
    figure = new_figure(10, 4.6, "How often stocks were overfished, against the probability given")
    for axes, case in zip(figure.subplots(1, 2), ("by name", "known traits"), strict=True):
        axes.plot([0, 1], [0, 1], color="grey", linestyle=":", label="Perfect")
        for name, label, colour in (
            (f"{case}, no structural error", "Without structural error", "#b0b0b0"),
            (case, "The default", "#1f6f9f"),
        ):
            own = table[table["case"] == name].assign(bad=lambda x: x["truth"] < LIMIT)
            groups = own.groupby(pd.qcut(own["p"], 6))[["p", "bad"]].mean()
            axes.plot(groups["p"], groups["bad"], "o-", color=colour, label=label)
        axes.set(
            title=f"{case.capitalize()}: {len(own)} periods, in six equal groups",
            xlabel="Mean P(overfished)",
            ylabel="Share that were overfished",
        )
        axes.legend(frameon=False)
    figure.savefig(path, dpi=90)


def worth_of_early_lengths(table):
    """Each as a share of what the name alone leaves."""
    table = table.set_index(["case", "id"])
    doubt = (table["p"] * (1 - table["p"])).unstack(0).dropna()
    brier = ((table["p"] - (table["truth"] < LIMIT)) ** 2).unstack(0).dropna()
    foreseen = np.average(table.loc["by name", "foreseen"][doubt.index], weights=doubt["by name"])
    print(f"Doubt that an unfished Lmax was foreseen to remove: {foreseen:.2f}")
    for name, left in (("Doubt", doubt), ("Brier score", brier)):
        print(f"{name} removed:", (1 - left.mean() / left["by name"].mean()).round(2).to_dict())


def report(table):
    for name, part in [*table.groupby("half"), ("all", table)]:
        print(name)
        show(part)
        if name != "tuning":
            print(part.groupby("case", sort=False).apply(intervals).to_string(), end="\n\n")
    print(
        table.explode("codes").groupby(["codes", "case"]).size().unstack(fill_value=0).to_string()
    )


def main(part, picture=None):
    work = {"samples": one_sample, "means": mean_length, "early": with_early_lengths}[part]
    table = table_of(work, list(periods().index))
    report(table)
    if part == "early":
        worth_of_early_lengths(table)
    if picture:
        reliability(table, picture)
    return table


if __name__ == "__main__":
    main(*sys.argv[1:])
