"""Real checks on the dissertation's Hawaiian stocks."""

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


def tables(run):
    remote, unstudied = northwestern(), data_poor().rename("*{}*".format)
    counts = {
        "Stocks": len(remote),
        "More likely than not above an SPR of 0.30": int((remote["p"] < 0.5).sum()),
        "With a median F below M": int((remote["F/M"] < 1).sum()),
    }
    columns = {
        "monte-carlo, published": "Its method",
        "monte-carlo, bayes": "With refitted regressions",
        "posterior": "Posterior",
    }
    shown = unstudied[list(columns)].rename(columns=columns).reset_index(names="Stock")
    return {"unfished": pd.DataFrame([counts]), "unstudied": shown}
