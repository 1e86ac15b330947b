"""NUTS, run once on each kind of model, agrees with the default fit."""

import importlib.util

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import lengthwise as lw
from lengthwise.fitting.sampling import nuts

from tests.helpers import PARROTFISH
from tests.simulators.histories import Fishery
from tests.simulators.made_up_catches import catch

pytestmark = pytest.mark.slow

MEASURED = {"k": 0.2, "k_sd": 0.03, "amax": 25, "m_method": "then-growth"}
PAPERS = {"taxon": "Scaridae", **PARROTFISH, **MEASURED, "model": "bayes"}


def assert_agree(default, by_nuts, most):
    assert by_nuts.diagnostics["rhat"] <= 1.02
    assert by_nuts.diagnostics["divergences"] <= 5
    assert by_nuts.p_overfished == pytest.approx(default.p_overfished, abs=most)
    first, second = default.to_dataframe(), by_nuts.to_dataframe()
    assert list(first) == list(second)
    for name in first:
        if first[name].nunique() == 1:
            np.testing.assert_allclose(second[name], first[name][0])
        else:
            assert stats.ks_2samp(first[name], second[name]).statistic < most, name


@pytest.mark.parametrize(
    "given",
    [PAPERS, {"taxon": "snappers", "lmax": 680, "lengths": catch(), "lmax_sensitivity": False}],
    ids=["the papers' chain", "the default model"],
)
def test_one_sample(given):
    weighted = lw.assess(**given, sampler="importance", draws=20_000, seed=1)
    assert_agree(weighted, lw.assess(**given, sampler="nuts", draws=2000, seed=1), 0.05)


def test_a_history():
    lengths, series, _ = Fishery().run(np.linspace(0.1, 0.4, 8), np.random.default_rng(1))
    given = {"lengths": lengths, "catch": series, "index": series, **Fishery().traits, "seed": 1}
    quick = lw.assess_history("snappers", **given, draws=10_000)
    by_nuts = lw.assess_history("snappers", **given, sampler="nuts", draws=1200)
    assert_agree(quick, by_nuts, 0.1)
    assert by_nuts.p_improving == pytest.approx(quick.p_improving, abs=0.1)
    assert list(by_nuts.by_year()) == list(quick.by_year())


def test_one_seed_gives_one_result():
    first, again = (lw.assess(**PAPERS, sampler="nuts", draws=200, seed=3) for _ in range(2))
    pd.testing.assert_frame_equal(first.to_dataframe(), again.to_dataframe())


def test_without_jax_numba_compiles_the_model(monkeypatch):
    import pymc as pm

    find_spec = importlib.util.find_spec
    monkeypatch.setattr(
        importlib.util, "find_spec", lambda x, *rest: None if x == "jax" else find_spec(x, *rest)
    )
    with pm.Model() as model:
        pm.Normal("x", 3, 2)
    compiled = nuts.compile_model(model, ["x"])
    trace = nuts.sample(compiled, ["x"], draws=2000, seed=1, target_accept=0.8, thin=1)
    assert stats.kstest(trace.flat("x"), stats.norm(3, 2).cdf).statistic < 0.06
