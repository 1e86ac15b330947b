"""The mean-length model on simulated stocks that break its assumptions. The tests run it."""

import pandas as pd

import lengthwise as lw

from tests.simulators.individuals import Fish
from tests.studies.calibration import prior_stock

STOCKS, FISH = 400, 600


def outcomes(index, cases=()):
    """One true stock, sampled under each case and assessed by both methods."""
    stock, draws, lc, rng = prior_stock(index)
    truth = draws[draws["LAmax"] > 1.1 * lc].iloc[0]
    exploitation = rng.uniform(0, 0.95)  # past that, too few simulated fish survive
    f = truth["M"] * exploitation / (1 - exploitation)
    plain = {name.lower(): truth[name] for name in ("Linf", "K", "t0", "M", "Amax", "Lmat")}
    gear = {"l50": 0.8 * lc, "l95": lc}
    pulses = {"year_classes": rng.lognormal(0, 0.8, int(truth["Amax"]) + 1)}
    varied = {"cv": 0.1}
    changes = {
        "None": {},
        "Variable growth": varied,
        "Logistic selection, Lc at 95%": gear,
        "Logistic selection, Lc at 50%": {"l95": 1.25 * lc},
        "Recruitment pulses": pulses,
        "Growth, selection and pulses": varied | gear | pulses,
        "Lmax from the sample": varied,
        "Lmax from the sample, and those three": varied | gear | pulses,
    }
    rows = []
    for case, change in changes.items():
        if cases and case not in cases:
            continue
        lengths, spr = Fish(**plain | {"f": f, "l50": lc} | change).sample(FISH, rng, 100_000)
        lengths = lw.read_lengths(pd.DataFrame({"length_mm": lengths}))
        known = stock[:1] if case.startswith("Lmax") else stock
        for method in ("bayes", "monte-carlo"):
            row = {"case": case, "method": method, "heavy": spr < 0.3}
            settings = {"method": method, "draws": 1000, "lmax_sensitivity": False, "seed": index}
            settings |= {"likelihood": "mean", "model": "bayes"}
            try:
                found = lw.assess(*known, lengths=lengths, lc=lc, **settings).summary()
            except lw.InputError:
                rows.append(row | {"refused": 1.0})
                continue
            for name, value in (("F", f), ("SPR", spr)):
                row[f"{name} held"] = float(
                    found.loc[name, "q05"] <= value <= found.loc[name, "q95"]
                )
            errors = {"F/M error": (found.loc["F", "median"] - f) / truth["M"]}
            rows.append(
                row | errors | {"SPR error": found.loc["SPR", "median"] - spr, "refused": 0.0}
            )
    return rows
