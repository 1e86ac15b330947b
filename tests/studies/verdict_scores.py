"""Scores assessments against the SPR that their stocks really had."""

import numpy as np
import pandas as pd

from tests.studies.running import percent, wrong_of

LIMIT = 0.3


def outcome(fit, spr):
    found = fit.summary().loc["SPR"]
    levels = {name: found[name] for name in ("q05", "median", "q95")}
    return {"truth": spr, "p": fit.p_overfished, "verdict": fit.verdict, **levels}


def scores(table):
    """Skill is 1 less the Brier score of P(overfished) divided by that of the base rate."""
    overfished = table["truth"] < LIMIT
    held = table["truth"].between(table["q05"], table["q95"])
    said = {word: table["verdict"] == word for word in ("overfished", "not overfished")}
    error = table["median"] - table["truth"]
    return pd.Series(
        {
            "stocks": len(table),
            "overfished": overfished.sum(),
            "skill": 1 - np.mean((table["p"] - overfished) ** 2) / overfished.var(ddof=0),
            "held": held.mean(),
            "held if overfished": held[overfished].mean(),
            "mean error": error.mean(),
            "absolute error": error.abs().mean(),
            "overfished with p > 0.5": (table["p"] > 0.5)[overfished].sum(),
            "healthy with p > 0.5": (table["p"] > 0.5)[~overfished].sum(),
            "p of 0.9 or more": (table["p"] >= 0.9).sum(),
            "of which healthy": (table["p"] >= 0.9)[~overfished].sum(),
            "called overfished": said["overfished"].sum(),
            "called not overfished": said["not overfished"].sum(),
            "firm verdicts": sum(said.values()).sum(),
            "false alarms": (said["overfished"] & ~overfished).sum(),
            "falsely healthy": (said["not overfished"] & overfished).sum(),
        }
    )


def scores_by(table, column="case", title="Given"):
    """The manual's table, with a row for each value of the column."""
    rows = []
    for case, own in table.groupby(column, sort=False):
        found, has_intervals = scores(own), (own["q95"] > own["q05"]).any()
        rows.append(
            {
                title: case[0].upper() + case[1:],
                "Cases": len(own),
                "Skill": found["skill"],
                "Coverage": percent(found["held"]) if has_intervals else "",
                "Mean error": found["mean error"],
                '"Overfished" (wrong)': wrong_of(found["called overfished"], found["false alarms"]),
                '"Not overfished" (wrong)': wrong_of(
                    found["called not overfished"], found["falsely healthy"]
                ),
            }
        )
    return pd.DataFrame(rows)
