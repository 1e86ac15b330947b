"""Recommended options, on simulated stocks over 20 years: python -m tests.studies.options

Beside them are doing nothing, and version 0.2's advice: a minimum size at today's effort, from a
fit with no structural error.
"""

import warnings

import numpy as np
import pandas as pd
from loky import get_reusable_executor

import lengthwise as lw

from tests.simulators.managed import run_forward
from tests.simulators.published_stocks import simulated_stock
from tests.studies.verdict_scores import LIMIT

_STOCKS = 120
_RISK = 0.2
_QUICK = {"sampler": "importance", "draws": 2000, "lmax_sensitivity": False}


def former_size(fit):
    advised = lw.advice(fit).loc[_RISK]
    return 5 * np.ceil(advised["minimum_size"] / 5) if advised["size_limit_needed"] else 0


def outcomes(index):
    warnings.simplefilter("ignore", lw.LengthwiseWarning)
    stock, rng = simulated_stock(index, "held out"), np.random.default_rng([26, index])
    # Steepness spans more than the package assumes.
    steepness, strengths = rng.uniform(0.5, 0.95), rng.lognormal(-0.18, 0.6, 20)
    rows = []
    unfished = {"lmax": stock.unfished_lmax, "lmax_from": "unfished"}
    for case, known in {"file alone": {}, "unfished Lmax": unfished}.items():
        given = {"lengths": stock.lengths, "seed": index, **known, **_QUICK}
        fit = lw.assess(stock.taxon, **given)
        options = lw.compare_options(fit, risk=_RISK)
        # Where none is recommended, the report says to hold effort.
        chosen = options.iloc[options["recommended"].argmax()]
        former = former_size(lw.assess(stock.taxon, **given, model="bayes", structural_error=False))
        policies = {
            "nothing": (0, 1, fit.p_overfished),
            "recommended": tuple(chosen[["minimum_size", "effort", "p_overfished"]]),
            "version 0.2": (former, 1, _RISK),
        }
        futures = run_forward(stock.fish, [x[:2] for x in policies.values()], steepness, strengths)
        for (policy, (*_, stated)), future in zip(policies.items(), futures, strict=True):
            rows.append(
                {
                    "case": case,
                    "policy": policy,
                    "keeps": options.attrs["keeps_to_risk"] and options["recommended"].any(),
                    "stated": stated,
                    "overfished": future.spr < LIMIT,
                    "first year": future.catch[0] / futures[0].catch[0],
                    "20 years": future.catch.sum() / futures[0].catch.sum(),
                    "last five": future.catch[-5:].sum() / futures[0].catch[-5:].sum(),
                }
            )
    return rows


def scores(table):
    """Catches are over those of doing nothing."""
    catches = table[["first year", "20 years", "last five"]]
    risks = table[["stated", "overfished"]].mean()
    means = np.exp(np.log(catches.clip(1e-3)).mean()).add_prefix("geometric mean, ")
    return pd.concat([pd.Series({"stocks": len(table)}), risks, catches.median(), means])


def main():
    found = get_reusable_executor(env={"OMP_NUM_THREADS": "1"}).map(outcomes, range(_STOCKS))
    table = pd.DataFrame(row for rows in found for row in rows)
    for name, part in {
        "All": table,
        "Where an option keeps to the risk": table[table["keeps"]],
    }.items():
        print(name, part.groupby(["case", "policy"]).apply(scores).round(2).to_string(), sep="\n")


if __name__ == "__main__":
    main()
