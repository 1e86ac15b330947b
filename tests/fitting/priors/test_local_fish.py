"""Growth and maturity from local fish."""

import json

import numpy as np
import pytest

import lengthwise as lw

from tests.helpers import reference, simulated_fish

TRUTH = {"Linf": 580, "K": 0.2, "t0": -0.5, "Lmat": 390, "L95": 450}
FISHERY = {"lc": 260, "mean_length": 401, "se": 5, "seed": 1}


def assert_converged(result):
    assert result.diagnostics["rhat"] <= 1.01
    assert result.diagnostics["divergences"] <= 4


@pytest.mark.slow
def test_both_methods_recover_simulated_truth():
    fish = simulated_fish(400)
    bayes = lw.local_life_history("Scaridae", fish, 653, 12, draws=2000, seed=1)
    bootstrap = lw.local_life_history("Scaridae", fish, method="bootstrap", draws=300, seed=1)
    assert_converged(bayes)
    first, second = (result.summary().loc[list(TRUTH)] for result in (bayes, bootstrap))
    for found in (first, second):
        assert (abs(found["median"] - list(TRUTH.values())) < 3 * found["sd"]).all()
    np.testing.assert_allclose(
        first.loc[["Linf", "Lmat"], "sd"], second.loc[["Linf", "Lmat"], "sd"], rtol=0.35
    )
    assert bayes.to_dataframe()["Amax"].min() >= 18


@pytest.mark.slow
def test_thirty_otoliths_narrow_an_assessment(cli, tmp_path):
    simulated_fish(30).drop(columns="mature").to_csv(tmp_path / "fish.csv", index=False)
    stock = "Scaridae", "--lmax", 653, "--lmax-sd", 12, "--seed", 1
    assert (
        cli("local", *stock, "--fish", tmp_path / "fish.csv", "--out", tmp_path / "local.nc")[0]
        == 0
    )
    assert_converged(lw.load(tmp_path / "local.nc"))
    observed = "--lc", 260, "--mean-length", 401, "--se", 5, "--likelihood", "mean", "--json"
    before = json.loads(cli("assess", *stock, *observed)[1])["summary"]
    after = json.loads(cli("assess", tmp_path / "local.nc", *observed, "--seed", 1)[1])["summary"]
    for name in ("K", "F"):
        assert after[name]["sd"] < 0.7 * before[name]["sd"]


def test_assessing_from_draws_equals_assessing_from_the_chain():
    prior = lw.life_history("Scaridae", 653, 12, draws=20_000, seed=1)
    same = FISHERY | {"likelihood": "mean"}  # Otherwise only the chain can leave size open.
    from_draws, direct = lw.assess(prior, **same), lw.assess("Scaridae", 653, 12, **same)
    assert from_draws.p_overfished == pytest.approx(direct.p_overfished, abs=0.025)
    assert lw.assess(lw.life_history("Scaridae", 653, draws=50), **FISHERY).diagnostics["ess"] <= 50
    for extra in ({"k": 0.2}, {"sampler": "nuts"}):
        with pytest.raises(lw.InputError, match="drawn"):
            lw.assess(prior, **FISHERY, **extra)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda fish: fish[["length_mm"]], "0 aged or staged"),
        (lambda fish: fish.assign(age=-fish["age"] * 1.5), "not an age"),
        (lambda fish: fish.assign(mature=fish["age"] % 5), "--mature"),
        (lambda fish: fish.assign(age_2=1), "--age-column"),
        (lambda fish: fish[:5], "needs 10 aged fish"),
    ],
)
def test_bad_records_are_refused(change, message):
    with pytest.raises(lw.InputError, match=message):
        lw.local_life_history("Scaridae", change(simulated_fish(30)), method="bootstrap")


@pytest.mark.slow
def test_real_nassau_groupers_give_their_known_growth():
    path = reference("lengths/cayman_nassau_catch_biology.csv")
    found = lw.local_life_history("groupers", path, draws=2000, seed=1)
    assert_converged(found)
    assert found.summary().loc["Linf", "median"] == pytest.approx(802, rel=0.1)  # Stock et al. 2021
    assert found.summary().loc["Amax", "q05"] >= 29


@pytest.mark.slow
def test_both_methods_agree_on_real_spot_tail_sharks():
    path = reference("lengths/gbr_spottail_shark.csv")
    options = {"column": "STL", "unit": "mm", "where": "Sex=f", "seed": 1}
    bayes = lw.local_life_history("sharks", path, draws=2000, **options)
    bootstrap = lw.local_life_history("sharks", path, method="bootstrap", draws=200, **options)
    assert_converged(bayes)
    first, second = (x.summary().loc[["Linf", "Lmat"], "median"] for x in (bayes, bootstrap))
    np.testing.assert_allclose(first, second, rtol=0.05)
