"""Shared by the tests."""

import contextlib
import functools
import importlib
import os
import shutil
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import lengthwise as lw

ROOT = Path(__file__).parents[1]
FIXTURES = Path(__file__).parent / "fixtures"
PARROTFISH = {"lmax": 653, "lmax_sd": 12, "lc": 260, "mean_length": 401, "se": 5}

# Tests that share a compiled model run in one process.
compiles_regression = pytest.mark.xdist_group("regression")


def fixture_rows(name):
    return pd.read_csv(FIXTURES / name).to_dict("records")


def reference(name):
    path = ROOT.parent / "shared" / "reference" / name
    if not path.exists():
        pytest.skip(
            f"needs other people's data, not in this repository: ../shared/reference/{name}"
        )
    return path


def chromium():
    browser = shutil.which("chromium") or shutil.which("google-chrome")
    if not browser and not os.environ.get("CI"):
        pytest.skip("needs Chromium")
    return browser


def import_preliz():
    """On Python 3.11, PreliZ needs a module that Matplotlib 3.11 no longer loads."""
    with warnings.catch_warnings(), contextlib.suppress(ImportError):
        warnings.simplefilter("ignore")
        importlib.import_module("matplotlib.style.core")
    return importlib.import_module("preliz")


def stock_table():
    return lw.dataset("hawaii_unstudied_stocks").drop(columns="source")


def maximum_likelihood(regression, rows):
    """What the papers would publish for these rows, by SciPy's least squares."""
    from scipy.optimize import least_squares

    from lengthwise.models.life_history.regression import Statistics

    y = np.log(rows.response) if regression.log_response else rows.response
    link = np.log if regression.log_link else np.asarray
    start = np.linalg.lstsq(rows.design, rows.response if regression.log_link else y)[0]
    found = least_squares(lambda b: link(rows.design @ b) - y, start, x_scale="jac", xtol=1e-14)
    sigma = np.sqrt(np.mean(found.fun**2))
    return Statistics(len(y), sigma, found.x, sigma**2 * np.linalg.inv(found.jac.T @ found.jac))


# step: form, error, and the coefficients followed by sigma
TRUTH = {
    "A": ("linear", "normal", [10, 0.9, 25]),
    "B": ("power", "lognormal", [4.2, -0.9, 0.25]),
    "C": ("power", "lognormal", [2.6, 0.5, -0.6, 0.15]),
    "D": ("linear", "lognormal", [60, 0.45, 0.08]),
}


def simulated_studies(taxon, count, seed):
    rng = np.random.default_rng(seed)
    a, b, c, d = (np.array(step[2]) for step in TRUTH.values())
    lmax = np.exp(rng.uniform(np.log(180), np.log(1500), count))
    linf = rng.normal(a[0] + a[1] * lmax, a[2])
    k = rng.lognormal(b[0] + b[1] * np.log(linf), b[2])
    amax = -np.log(0.05) / rng.lognormal(c[0] + c[1] * np.log(k) + c[2] * np.log(lmax), c[3])
    lmat = (d[0] + d[1] * linf * (1 - np.exp(-k * (amax + 0.6)))) * rng.lognormal(0, d[2], count)
    names = [f"Simulated{seed} {i}" for i in range(count)]
    traits = {"lmax_mm": lmax, "linf_mm": linf, "k": k, "amax": amax, "lmat_mm": lmat}
    return pd.DataFrame({"taxon": taxon, "species": names, **traits})


def simulated_fish(count):
    rng = np.random.default_rng(2)
    age = rng.integers(1, 19, count)
    length = 580 * (1 - np.exp(-0.2 * (age + 0.5))) * rng.normal(1, 0.07, count)
    mature = rng.random(count) < 1 / (1 + 19 ** (-(length - 390) / 60))
    return pd.DataFrame({"age": age, "length_mm": length, "mature": np.where(mature, "yes", "no")})


def without_noise(fit, **options):
    """A calm closed loop of every draw; and each one's first SPR, in order of F."""
    errors = ("recruitment_sd", "observation_error", "catch_error", "implementation_error")
    settings = dict.fromkeys(errors, 0) | {"years": 1, "history": 3, "seed": 1} | options
    tested = lw.closed_loop(fit, [], simulations=len(fit.to_dataframe()), **settings)
    tree = tested.to_xarray()
    order = np.argsort(tree["stocks"]["F"].values)
    return tested, tree["runs"]["SPR"].values[0, order, 0]


def assert_one_answer(fit):
    """The assessment, its reference points and its closed loop agree, draw by draw."""
    draws, points = fit.to_dataframe(), lw.reference_points(fit).to_dataframe()
    np.testing.assert_allclose(points["SPR"], draws["SPR"], atol=0.012)
    assert np.mean(points["F/F30"] > 1) == pytest.approx(np.mean(draws["SPR"] < 0.3), abs=0.01)
    tested, first = without_noise(fit)
    gaps = first - draws.sort_values("F")["SPR"]
    assert abs(gaps.mean()) < 0.004
    assert gaps.abs().quantile(0.99) < 0.015
    assert tested.summary()["p_below_spr_limit"].item() == pytest.approx(fit.p_overfished, abs=0.02)


def assert_arviz_compares(fit, loo=True):
    """With no other argument, on either stack."""
    import arviz
    import matplotlib.pyplot as plt

    plt.switch_backend("agg")
    trace = fit.to_arviz()
    (getattr(arviz, "plot_ppc", None) or arviz.plot_ppc_dist)(trace)
    assert plt.gcf().axes
    plt.close("all")
    if loo:
        found = arviz.loo(trace)
        assert np.isfinite(found.elpd if hasattr(found, "elpd") else found.elpd_loo)


def example_history():
    """The arguments that assess the bundled, simulated history."""
    series = lw.dataset("simulated_history")
    lengths = lw.dataset("simulated_history_lengths")
    return {"taxon": "snappers", "lmax": 640, "lengths": lengths, "catch": series, "index": series}


def case_of(taxon, **given):
    """An assessment, checked and ready to sample."""
    from lengthwise.fitting.assessment.request import settled
    from lengthwise.fitting.assessments import specify
    from lengthwise.fitting.open_model import ModelArguments, request_for

    with settled(request_for(ModelArguments(taxon, **given))) as request:
        return specify(request)


def history_case(**given):
    return case_of(**example_history() | given, method="history")


def by_the_papers(function):
    """The same call, but with the papers' regressions unless it names a model."""
    return functools.partial(function, model="bayes")
