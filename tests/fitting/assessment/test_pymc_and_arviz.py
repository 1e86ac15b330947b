"""Results and models behave in PyMC and ArviZ as their users expect."""

import sys

import numpy as np
import pytest
from scipy import stats

import lengthwise as lw
from lengthwise.fitting.sampling import library_versions
from lengthwise.models.population.equilibrium import mean_length

from tests.helpers import PARROTFISH, assert_arviz_compares


def uncompiled():
    return {"compile_kwargs": {"mode": "FAST_COMPILE"}, "progressbar": False}


@pytest.mark.parametrize(
    "known", [{}, {"lmax_sd": 0, "k": 0.25, "k_sd": 0.04, "amax": 22}], ids=str
)
def test_pymc_predicts_from_the_posterior(known):
    import pymc as pm

    given = PARROTFISH | known | {"model": "bayes"}
    fit = lw.assess("Scaridae", **given, draws=400, seed=1)
    model, trace = lw.assessment_model("Scaridae", **given), fit.to_arviz()
    draws = fit.to_dataframe()
    assert {variable.name for variable in model.free_RVs} <= set(trace["posterior"].data_vars)
    names = ["mean_length", "SPR"]
    found = pm.sample_posterior_predictive(
        trace, model, var_names=names, random_seed=1, **uncompiled()
    )
    np.testing.assert_allclose(found["posterior_predictive"]["SPR"].values.ravel(), draws["SPR"])
    for source in (found, trace):
        means = source["posterior_predictive"]["mean_length"].values
        assert (means.mean(), means.std()) == pytest.approx((401, 13), abs=2)

    pm.compute_log_likelihood(trace, model=model, **uncompiled())
    expected = stats.norm.logpdf(401, mean_length(draws, draws["Z"], 260), np.hypot(5, 8.02))
    np.testing.assert_allclose(trace["log_likelihood"]["mean_length"].values.ravel(), expected)


def test_measurements_are_observed_and_nothing_is_a_potential():

    measured = lw.assessment_model("Scaridae", **PARROTFISH, k=0.25, k_sd=0.04)
    assert {variable.name for variable in measured.observed_RVs} == {
        "K_measured",
        "mean_length",
        "stated_lmax",
    }
    assert not measured.potentials


def test_arviz_checks_one_mean_length():
    fit = lw.assess("Scaridae", **PARROTFISH, draws=200, seed=1)
    assert_arviz_compares(fit, loo=False)


def test_a_worker_that_loses_the_race_for_arvizs_daily_file_still_imports_it(tmp_path, monkeypatch):
    (tmp_path / "arviz.py").write_text(
        "from pathlib import Path\n"
        "stamp = Path(__file__).with_name('daily_warning')\n"
        "if not stamp.exists():\n"
        "    stamp.touch()\n"
        "    raise FileNotFoundError('daily_warning.tmp')\n"
    )
    library_versions._arviz()  # The real one is loaded first, so that it is put back afterwards.
    monkeypatch.delitem(sys.modules, "arviz")
    monkeypatch.syspath_prepend(tmp_path)
    assert library_versions._arviz().stamp == tmp_path / "daily_warning"
