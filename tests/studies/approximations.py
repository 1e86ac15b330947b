"""The error of the model's two approximations."""

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

import lengthwise as lw
from lengthwise.fitting.priors.regressions import sample_regression
from lengthwise.models.life_history.chain_model import COMPONENTS
from lengthwise.models.life_history.regression import Regression, Rows, Statistics

LEVELS = [0.05, 0.5, 0.95]
# The species and the sigma of step D in these taxa.
LIKE = {"wrasses": (9, 0.28), "surgeonfishes": (11, 0.10), "snappers": (21, 0.15)}


def quantiles(mixture, traits):
    draws, _ = mixture.draw(traits, np.inf, 400_000, np.random.default_rng(0))
    return np.quantile(draws, LEVELS)


def curvature_error(n, sigma, seed):
    """Predictions from a simulated table's statistics against those from its rows."""
    rng = np.random.default_rng(seed)
    regression = Regression("Simulated", "D", ("LAmax",), "linear", "lognormal")
    x = rng.uniform(150, 800, n)
    y = (60 + 0.45 * x) * rng.lognormal(0, sigma, n)
    rows = Rows.of(regression, {"LAmax": x, "Lmat": y})
    found = least_squares(lambda b: np.log(rows.design @ b / y), [60, 0.45], x_scale="jac")
    s = np.sqrt(np.mean(found.fun**2))
    statistics = Statistics(n, s, found.x, s**2 * np.linalg.inv(found.jac.T @ found.jac))
    exact = sample_regression(regression, rows=rows, seed=seed).mixture
    approximate = sample_regression(regression, statistics, seed=seed).mixture
    return max(
        np.abs(quantiles(approximate, {"LAmax": at}) / quantiles(exact, {"LAmax": at}) - 1).max()
        for at in np.quantile(x, [0.1, 0.5, 0.9])
    )


def curvature_errors(taxon):
    return [{"error": curvature_error(*LIKE[taxon], seed)} for seed in range(20)]


def thinning_errors(taxon):
    model = lw.get_model("bayes")
    lmax = np.sqrt(np.prod(model.taxa[taxon]))
    typical = lw.life_history(taxon, lmax, model=model, seed=0).summary()["median"]
    ratios = [
        quantiles(step.thinned(COMPONENTS), typical) / quantiles(step, typical)
        for step in model._steps(taxon, lmax).values()
    ]
    return [{"error": np.abs(ratio - 1).max()} for ratio in ratios]


def tables(run):
    curved = run.each("curvature", curvature_errors, LIKE)["error"]
    errors = {
        f"Lognormal linear, {n} species, \u03c3 {sigma:.2f} (like {taxon}' step D)": own
        for (taxon, (n, sigma)), own in zip(LIKE.items(), np.split(curved.values, 3), strict=True)
    }
    thinned = run.each("thinning", thinning_errors, lw.get_model("bayes").taxa)["error"]
    errors[f"NUTS's {COMPONENTS} draws in place of all, over {len(thinned)} steps"] = thinned
    rows = [(name, f"{np.median(x):.1%}", f"{max(x):.1%}") for name, x in errors.items()]
    return {"approximations": pd.DataFrame(rows, columns=["Approximation", "Median", "Worst"])}
