"""Recommended options beside doing nothing, on simulated stocks over 20 years."""

import warnings

import numpy as np
import pandas as pd

import lengthwise as lw

from tests.simulators.managed import run_forward
from tests.simulators.published_stocks import simulated_stock
from tests.studies.running import percent
from tests.studies.verdict_scores import LIMIT

_STOCKS = 60
_RISK = 0.2
_QUICK = {"sampler": "importance", "draws": 2000, "lmax_sensitivity": False}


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
        policies = {
            "Nothing": (0, 1, fit.p_overfished),
            "The recommended option": tuple(chosen[["minimum_size", "effort", "p_overfished"]]),
        }
        futures = run_forward(stock.fish, [x[:2] for x in policies.values()], steepness, strengths)
        for (policy, (*_, stated)), future in zip(policies.items(), futures, strict=True):
            rows.append(
                {
                    "case": case,
                    "policy": policy,
                    "stated": stated,
                    "overfished": future.spr < LIMIT,
                    "catch": future.catch.sum() / futures[0].catch.sum(),
                }
            )
    return rows


def tables(run):
    """Catches are over those of doing nothing, as geometric means."""
    rows = [
        {
            "Given": case.capitalize().replace("lmax", "Lmax"),
            "Policy": policy,
            "Stated risk": percent(own["stated"].mean()),
            "Overfished in the end": percent(own["overfished"].mean()),
            "Catch": np.exp(np.log(own["catch"].clip(1e-3)).mean()),
        }
        for (case, policy), own in run.each("options", outcomes, range(_STOCKS)).groupby(
            ["case", "policy"], sort=False
        )
    ]
    return {"options": pd.DataFrame(rows)}
