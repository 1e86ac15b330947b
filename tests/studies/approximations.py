"""The error of the model's two approximations: python -m tests.studies.approximations"""

import numpy as np
from scipy.optimize import least_squares

import lengthwise as lw
from lengthwise.fitting.priors.regressions import sample_regression
from lengthwise.models.life_history.chain_model import COMPONENTS
from lengthwise.models.life_history.regression import Regression, Rows, Statistics

LEVELS = [0.05, 0.5, 0.95]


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


def spread(errors):
    return f"median {np.median(errors):.1%}, worst {max(errors):.1%}"


def main():
    print("Worst relative error in the 5%, 50% and 95% predictive quantiles")
    for n, sigma in [(9, 0.28), (11, 0.10), (21, 0.15)]:
        errors = [curvature_error(n, sigma, seed) for seed in range(20)]
        print(f"Lognormal linear, n {n}, sigma {sigma}: {spread(errors)}")

    model, errors = lw.get_model("bayes"), []
    for taxon, limits in model.taxa.items():
        lmax = np.sqrt(np.prod(limits))
        typical = lw.life_history(taxon, lmax, model=model, seed=0).summary()["median"]
        for step in model._steps(taxon, lmax).values():
            ratio = quantiles(step.thinned(COMPONENTS), typical) / quantiles(step, typical)
            errors.append(np.abs(ratio - 1).max())
    print(f"{COMPONENTS} draws per step, as in NUTS: {spread(errors)}")


if __name__ == "__main__":
    main()
