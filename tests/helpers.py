"""Shared by the tests."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import lengthwise as lw

ROOT = Path(__file__).parents[1]
FIXTURES = Path(__file__).parent / "fixtures"
PARROTFISH = {"lmax": 653, "lmax_sd": 12, "lc": 260, "mean_length": 401, "se": 5}

# Tests that share a compiled model run in one process.
compiles_assessment = pytest.mark.xdist_group("assessment")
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


def stock_table():
    return lw.dataset("hawaii_unstudied_stocks").drop(columns="source")


def maximum_likelihood(regression, rows):
    """What the papers would publish for these rows, by SciPy's least squares."""
    from scipy.optimize import least_squares

    from lengthwise.models.regression import Statistics

    y = np.log(rows.response) if regression.log_response else rows.response
    link = np.log if regression.log_link else np.asarray
    start = np.linalg.lstsq(rows.design, rows.response if regression.log_link else y)[0]
    found = least_squares(lambda b: link(rows.design @ b) - y, start, x_scale="jac", xtol=1e-14)
    sigma = np.sqrt(np.mean(found.fun**2))
    return Statistics(len(y), sigma, found.x, sigma**2 * np.linalg.inv(found.jac.T @ found.jac))
