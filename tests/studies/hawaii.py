"""Real checks on the dissertation's Hawaiian stocks: python -m tests.studies.hawaii"""

import warnings

import pandas as pd

import lengthwise as lw

TRAITS = ["linf", "k", "t0", "amax", "lmat"]


def northwestern():
    """The unfished islands' stocks, by their studied life history or else by the stepwise prior."""
    means = lw.dataset("hawaii_mean_lengths").query("region == 'NWHI'").set_index("species")
    studied = lw.dataset("hawaii_studied_stocks").set_index("species")[["taxon", "lc", *TRAITS]]
    unstudied = lw.dataset("hawaii_unstudied_stocks").set_index("stock")[["taxon", "lc", "lmax"]]
    rows = {}
    for prior, stocks in (("studied", studied), ("stepwise", unstudied)):
        for name, stock in stocks.join(means[["mean_length", "se"]], how="inner").iterrows():
            fit = lw.assess(**stock, model="bayes", seed=1)
            found = fit.summary()["median"]
            rows[name] = {
                "prior": prior,
                "F/M": found["F/M"],
                "SPR": found["SPR"],
                "p": fit.p_overfished,
            }
    return pd.DataFrame.from_dict(rows, orient="index")


def data_poor():
    """P(SPR < 0.3), and the steps from the dissertation's method to a posterior."""
    steps = {
        "monte-carlo, published": {"method": "monte-carlo", "model": "published"},
        "monte-carlo, bayes": {"method": "monte-carlo", "model": "bayes"},
        "posterior": {"model": "bayes"},
    }
    rows = {}
    for name, stock in lw.dataset("hawaii_unstudied_stocks").set_index("stock").iterrows():
        fits = {
            k: lw.assess(**stock.drop("source"), **own, draws=20_000, seed=1)
            for k, own in steps.items()
        }
        rows[name] = {step: fit.p_overfished for step, fit in fits.items()}
        rows[name]["negative F"] = fits["monte-carlo, published"].diagnostics["negative_f"]
        rows[name] |= fits["posterior"].f_prior_sensitivity["p_overfished"].drop("used").to_dict()
    return pd.DataFrame.from_dict(rows, orient="index")


if __name__ == "__main__":
    warnings.simplefilter("ignore", lw.LengthwiseWarning)
    print(northwestern().round(2).to_string(), data_poor().round(2).to_string(), sep="\n\n")
