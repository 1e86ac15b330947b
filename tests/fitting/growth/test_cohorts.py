"""Growth by a likelihood for cohorts, curves that the fish contradict, and joint draws."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lengthwise as lw
from lengthwise.models.observation.cohorts import SHARED, Cohorts

from tests.simulators.cohort_stocks import Stock

SLOW = Stock(linf=1230, k=0.2, m=0.2, f=0.1, l50=300, amplitude=0.3)
together = pytest.mark.xdist_group("cohorts")


@pytest.fixture(scope="module")
def fish():
    return SLOW.samples(8, 3500, np.random.default_rng(1))


@pytest.fixture(scope="module")
def growth(fish):
    return lw.elefan(fish, seed=1)


def holds(fit, name, truth):
    return fit.summary().loc[name, "q05"] < truth < fit.summary().loc[name, "q95"]


@settings(max_examples=15)
@given(st.integers(0, 10**6))
def test_slopes_are_those_of_the_shares(seed):
    rng = np.random.default_rng(seed)
    cohorts = Cohorts.near(np.arange(100.0, 700, 30), np.array([0.1, 0.6, 1.3]), 0.4, 0.2)
    typical = np.r_[np.log([600, 0.4, 0.8]), 0.2, 0.2, 0.1, np.log([0.08, 0.1, 200, 0.3, 5])]
    point = np.r_[typical + rng.normal(0, 0.1, len(SHARED)), rng.normal(size=len(cohorts.years))]
    shares, slopes = cohorts.slopes(point)
    step = 1e-5 * rng.normal(size=len(point))
    change = (cohorts.shares(point + step) - cohorts.shares(point - step)) / 2
    np.testing.assert_allclose(shares.sum(axis=1), 1)
    np.testing.assert_allclose(slopes @ step, change, atol=1e-9)


@together
def test_slow_growth_is_recovered(growth):
    assert holds(growth, "Linf", 1230)
    assert holds(growth, "K", 0.2)
    assert growth.best["C"] == pytest.approx(0.3, abs=0.1)
    assert growth.summary().loc["Linf", "sd"] < 80
    assert growth.warnings == []


@pytest.mark.slow
def test_intervals_hold_the_truth_of_varied_stocks():
    held = []
    for seed, k in enumerate(np.geomspace(0.12, 1.1, 10)):
        rng = np.random.default_rng(seed)
        stock = Stock(400 / k**0.5, k, 1.5 * k, k * rng.uniform(0.3, 4), 120 / k**0.5)
        fit = lw.elefan(stock.samples(4 + 2 * (seed % 3), 500, rng), draws=500, seed=1)
        held += [holds(fit, "Linf", stock.linf), holds(fit, "K", k)]
    assert np.mean(held) >= 0.8


def test_without_cohorts_k_is_left_open_and_the_taxon_narrows_it():
    stock = Stock(linf=600, k=0.15, m=0.15, f=0.15, l50=300, spawning_sd=1, recruitment_sd=0)
    fish = stock.samples(4, 200, np.random.default_rng(1))
    wide, narrowed = (lw.elefan(fish, taxon=taxon, seed=1) for taxon in (None, "snappers"))
    assert any("barely fix K" in warning for warning in wide.warnings)
    assert holds(wide, "K", 0.15)
    assert holds(narrowed, "K", 0.15)
    assert narrowed.summary().loc["K", "sd"] < wide.summary().loc["K", "sd"]


@pytest.mark.slow
@together
@pytest.mark.parametrize("method", ["cohorts", "optimiser", "surface"])
def test_a_curve_that_the_fish_outgrow_is_flagged_and_not_passed_on(fish, method, cli, tmp_path):
    fish.to_csv(path := tmp_path / "fish.csv", index=False)
    arguments = "--method", method, "--linf-range", 800, 950, "--draws", 10, "--seed", 1
    code, out, _ = cli("elefan", path, *arguments, "--json", "--out", tmp_path / "growth.nc")
    assert code == 0
    assert json.loads(out)["known"] is None
    assert "The lengths contradict this curve" in json.loads(out)["warnings"][0]
    code, _, error = cli("priors", "snappers", "--growth", tmp_path / "growth.nc")
    assert code == 2
    assert "cannot be used" in error


@together
def test_a_given_linf_that_the_fish_outgrow_is_flagged(fish):
    fit = lw.assess("snappers", lengths=fish, linf=850, draws=500, seed=1)
    assert any("contradict linf" in warning for warning in fit.warnings)


@together
def test_joint_draws_keep_their_correlation(fish, growth, cli, tmp_path):
    before = growth.to_dataframe()
    prior = lw.life_history("snappers", growth=growth, seed=1).to_dataframe()
    assert before["Linf"].corr(before["K"]) < -0.8
    assert prior["Linf"].corr(prior["K"]) == pytest.approx(
        before["Linf"].corr(before["K"]), abs=0.03
    )
    assert set(prior["K"]) <= set(before["K"])

    growth.save(path := tmp_path / "growth.nc")
    fit = lw.assess("snappers", lengths=fish, growth=path, lmat=700, seed=1)
    after = fit.to_dataframe()
    assert after["Linf"].corr(after["K"]) < -0.7
    assert (after["Lmat"] == 700).all()
    assert fit.inputs["linf_error"] > 0
    with pytest.raises(lw.InputError, match="input"):
        fit.save(path)
    with pytest.raises(lw.InputError, match="already gives linf"):
        lw.assess("snappers", lengths=fish, growth=growth, linf=1200)
    with pytest.raises(lw.InputError, match="growth cannot be a 'assessment'"):
        lw.life_history("snappers", growth=fit)
    fish.to_csv(tmp_path / "fish.csv", index=False)
    arguments = "--lengths", tmp_path / "fish.csv", "--growth", path, "--draws", 400, "--json"
    code, out, _ = cli("composition", "snappers", *arguments, "--seed", 1)
    assert code == 0
    assert json.loads(out)["summary"]["K"]["median"] == pytest.approx(0.2, rel=0.15)


@pytest.mark.slow
def test_daily_samples_are_pooled_by_month():
    stock = Stock(linf=350, k=0.6, m=0.8, f=0.5, l50=100)
    fit = lw.elefan(stock.samples(120, 20, np.random.default_rng(1)), draws=500, seed=1)
    assert holds(fit, "Linf", 350)
    assert holds(fit, "K", 0.6)


@pytest.mark.parametrize("counts", [[40, 20, 55], [90, 20, 30]])
def test_a_catch_curve_says_when_its_bins_cannot_fix_z(counts):
    table = pd.DataFrame({"length_mm": np.arange(110, 240, 20), "count": [5, 60, 99, *counts, 1]})
    lengths = lw.read_lengths(table, bins="mid")
    curve = lw.catch_curve(lengths, linf=400, k=0.3, length_range=(165, 215), seed=1)
    assert any("cannot fix Z" in warning for warning in curve.warnings)
