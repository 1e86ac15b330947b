"""One sample's length composition, and LBSPR's fit."""

import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import lengthwise as lw
from lengthwise.fitting.lengths.frequencies import frequencies
from lengthwise.fitting.reproductions.lbspr import _spawning_ratio
from lengthwise.models.observation.length_shares import LengthShares
from lengthwise.models.observation.terms import Counts
from lengthwise.models.population import growth_groups
from lengthwise.models.population.ogives import ogive_between
from lengthwise.models.population.per_recruit import per_recruit

from tests.helpers import (
    assert_one_answer,
    reference,
    simulated_fish,
)
from tests.simulators.individuals import Fish
from tests.studies.assessed_stocks import arguments, periods

SNAPPER = {"linf": 600, "k": 0.2, "t0": 0.0, "m": 0.15, "amax": 20, "lmat": 360}
GEAR = {"l50": 280, "l95": 350, "cv": 0.1}


def simulated(rates, size, seed=1):
    rng = np.random.default_rng(seed)
    years = {
        year: Fish(**SNAPPER, **GEAR, f=f).sample(size, rng, 10**6) for year, f in rates.items()
    }
    table = pd.concat(pd.DataFrame({"year": k, "length_mm": x[0]}) for k, x in years.items())
    return table, [spr for _, spr in years.values()]


def shares_of(cuts, **stock):
    observation = LengthShares(cuts=cuts, counts=np.ones(len(cuts) + 1))
    traits = {"Linf": 600, "K": 0.2, "t0": 0, "M": 0.15, "Amax": 20, "CV_Linf": 0.1}
    traits |= {"SL50": 280, "SL95": 350, **stock}
    return observation.terms(observation.data(), traits)["counts"].shares[0]


def test_lbspr_matches_the_r_package_on_its_example():
    lengths = lw.read_lengths(reference("known_answers/LFreq_MultiYr.csv"), unit="cm", bins="mid")
    found = lw.lbspr(lengths, linf=1000, m_k=1.5, lmat=660, l95=700)
    assert list(found["SPR"]) == pytest.approx(
        [0.4372, 0.4391, 0.4322, 0.4830, 0.3507, 0.5405], abs=0.01
    )
    assert list(found["F/M"]) == pytest.approx([0.56, 0.55, 0.56, 0.49, 0.76, 0.37], abs=0.015)
    assert list(found["SL50"]) == pytest.approx([491.0, 489.2, 484.7, 494.3, 500.5, 463.5], abs=1)


@pytest.mark.parametrize("amax", [12, 20, 80])
@pytest.mark.parametrize("f", [0.03, 0.5])
def test_groups_match_fish_simulated_one_by_one(f, amax):
    lengths, spr = Fish(**SNAPPER | {"amax": amax}, **GEAR, f=f).sample(
        200_000, np.random.default_rng(1), 4 * 10**6
    )
    edges = np.arange(200, 760, 25)
    shares = shares_of(edges, F=f, Amax=amax)
    below = (lengths[:, None] < edges).mean(axis=0)
    gaps = np.abs(shares.cumsum()[:-1] - below)
    assert gaps[edges > 300].max() < 0.012
    assert gaps.max() < 0.016  # The cells blur the foot of selection, which a fit makes up for.
    traits = {"Linf": 600, "K": 0.2, "t0": 0, "M": 0.15, "Amax": amax, "Amat": -5 * np.log(0.4)}
    assumed = lw.Assumptions(selectivity="logistic", sl50=280, width=0.25, cv_linf=0.1)
    found = per_recruit(assumed, traits).spr(f)
    assert found == pytest.approx(spr, rel=0.04)


@given(st.floats(0.03, 0.25), st.floats(0.2, 4), st.floats(0, 10), st.floats(0.05, 0.95))
def test_shares_sum_to_one_and_fishing_lowers_spr(cv, m_k, f_k, sl50):
    groups = growth_groups.growth_groups(cv, np.linspace(0, 1.6, 41))
    selected = ogive_between(groups["cells"], sl50, 1.2 * sl50)
    gear = {"SL50": 600 * sl50, "SL95": 720 * sl50}
    shares = shares_of(np.linspace(120, 900, 20), CV_Linf=cv, M=0.2 * m_k, F=0.2 * f_k, **gear)
    assert shares.min() > 0
    assert shares.sum() == pytest.approx(1)
    # Every recruit lives for 1/M.
    assert growth_groups.numbers_at_length(
        groups, m_k + 0 * selected, np.inf
    ).sum() == pytest.approx(1 / m_k)
    lived = growth_groups.numbers_at_length(groups, m_k + 0 * selected, 3 / m_k).sum()
    assert lived == pytest.approx((1 - np.exp(-3)) / m_k)
    less, more = (_spawning_ratio(groups, m_k, x * selected, 0.6, 0.7, 3) for x in (f_k, f_k + 1))
    assert 0 < more < less <= 1 + 1e-12


def test_likelihood_is_scipys_but_for_a_constant():
    counts, shares = np.array([[3, 0, 9, 4]]), np.array([[0.1, 0.2, 0.4, 0.3]])
    gaps = [
        Counts(counts, shares, most).log_likelihood()
        - stats.dirichlet_multinomial.logpmf(counts[0], most * shares[0], 16)
        for most in (2.0, 50.0, 900.0)
    ]
    assert np.ptp(gaps) < 1e-9
    whole = stats.dirichlet_multinomial.logpmf(counts[0], 50 * shares[0], 16)
    assert Counts(counts, shares, 50.0).pointwise().sum() == pytest.approx(whole)


@pytest.mark.parametrize("given", [{"lmax": 640}, SNAPPER], ids=["lmax", "known traits"])
def test_one_year_of_one_gear_is_assess(given):
    given = given | {"lengths": simulated({2020: 0.15}, 800)[0], "draws": 500, "seed": 1}
    composition, one = (call("snappers", **given) for call in (lw.assess_composition, lw.assess))
    assert composition.to_dataframe()["SPR"].equals(one.to_dataframe()["SPR"])
    assert composition.verdict == one.verdict


@pytest.mark.parametrize(
    ("fish", "most_effective", "f_error"), [(1500, None, 0.15), (30_000, 30_000, 0.08)]
)
def test_with_a_known_life_history_f_is_recovered(fish, most_effective, f_error):
    """Sampling alone gives the smaller sample an SD of 0.03 in SPR. The larger one shows bias."""
    table, spr = simulated({2022: 0.26}, fish, seed=2)
    known = SNAPPER | {"linf_error": 0, "m_k_error": 0, "most_effective": most_effective}
    known["structural_error"] = False  # These fish follow the model.
    fit = lw.assess_composition("snappers", lengths=table, **known, draws=1000, seed=1)
    assert fit.by_year()["F_median"].item() == pytest.approx(0.26, rel=f_error)
    assert list(fit.by_year()["SPR_median"]) == pytest.approx(spr, abs=0.03)


def test_what_is_built_on_a_composition_follows_it():
    lengths = lw.read_lengths(simulated({2020: 0.15}, 800)[0])
    assumed = {"l95_ratio": 1.5, "age_limit": 1.5, "weight_exponent": 3.4, "cv_linf": 0.14}
    fit = lw.assess_composition(
        "snappers", 640, lengths=lengths, **assumed, spr_limit=0.4, draws=400, seed=1
    )
    expected = lw.Assumptions(maturity="logistic", selectivity="logistic", spr_limit=0.4, **assumed)
    draws = fit.to_dataframe()
    assert fit.assumptions == expected
    assert fit.by_year()["p_overfished"].item() == np.mean(draws["SPR"] < 0.4)
    assert_one_answer(fit)
    assert f"L95 = c({0.15 * draws['Lmat'][0]:.6g}," in lw.export(fit, "lbspr")
    assert "CVLinf = c(0.14," in lw.export(fit, "lbspr")
    later = lw.reference_points(fit, sl50=400).to_dataframe()
    assert ((later["SPR"] > draws["SPR"]) == (draws["SL50"] < 400)).all()


@pytest.mark.slow
def test_a_local_life_history_is_its_prior():
    local = lw.local_life_history(
        "Scaridae", simulated_fish(400), method="bootstrap", draws=400, seed=1
    )
    stock = Fish(linf=580, k=0.2, t0=-0.5, m=3 / 18, amax=18, lmat=390, f=0.15, **GEAR)
    lengths, spr = stock.sample(1500, np.random.default_rng(1))
    lengths = lw.read_lengths(pd.DataFrame({"length_mm": lengths}))
    fit = lw.assess_composition(local, lengths=lengths, draws=1000, seed=1)
    before, after = local.summary(), fit.summary()
    assert after.loc["SPR", "q05"] < spr < after.loc["SPR", "q95"]
    for name in ("Lmat", "L95"):  # of which lengths say nothing
        assert after.loc[name, "median"] == pytest.approx(before.loc[name, "median"], rel=0.02)
    assert_one_answer(fit)


@pytest.mark.slow
def test_many_fish_do_not_buy_certainty():
    def width(size):
        lengths = lw.read_lengths(simulated({2020: 0.15}, size)[0])
        fit = lw.assess_composition("snappers", 640, lengths=lengths, draws=400, seed=1)
        return fit.summary().loc["SL50", "sd"]

    assert width(100_000) > 0.7 * width(10_000)  # a multinomial would give 0.32


@pytest.mark.slow
def test_the_command_takes_uneven_bins_and_one_above_linf(cli, tmp_path):
    edges = np.array([150, 200, 250, 275, 300, 325, 350, 400, 450, 500, 600, 700, 900, 1100])
    fish = simulated({0: 0.15}, 3000)[0]["length_mm"].to_numpy()
    counts = np.histogram(fish, edges)[0]
    counts[-1] = 2
    pd.DataFrame({"lower_mm": edges[:-1], "count": counts}).to_csv(tmp_path / "l.csv", index=False)
    arguments = "composition", "snappers", "--lmax", 640, "--lengths", tmp_path / "l.csv"
    arguments += "--column", "lower_mm", "--draws", 400, "--seed", 1, "--json"
    code, out, _ = cli(*arguments, "--outliers", "keep", "--plot", tmp_path / "fit.png")
    found = json.loads(out)
    assert code == 0
    sl50 = found["summary"]["SL50"]
    unbinned = lw.assess_composition("snappers", 640, lengths=fish, draws=400, seed=1).summary()
    assert sl50["median"] == pytest.approx(unbinned.loc["SL50", "median"], rel=0.03)
    assert sl50["q05"] < 280 < sl50["q95"]
    assert (tmp_path / "fit.png").stat().st_size > 5000


@pytest.mark.slow
def test_another_process_gives_the_same_draws(tmp_path):
    simulated({2020: 0.15, 2021: 0.15}, 60)[0].round().to_csv(
        path := tmp_path / "l.csv", index=False
    )
    fit = lw.assess_composition("snappers", 640, lengths=path, draws=400, seed=1)
    words = "composition snappers --lmax 640 --draws 400 --seed 1 --json --lengths l.csv"
    command = [sys.executable, "-m", "lengthwise", *words.split(), "--out", "report.html"]
    printed = subprocess.run(command, cwd=tmp_path, capture_output=True, check=True).stdout
    assert json.loads(printed)["summary"] == fit.to_dict()["summary"]
    assert "Hordyk" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize("key", ["wc_lingcod_n_1987", "wc_copper_nca_1984", "wc_quillback_ca_2015"])
def test_stocks_whose_lengths_lagged_behind_overfishing_are_not_called_healthy(key):
    reference("assessed_stocks")
    stock = periods().query("id == @key").iloc[0]
    given, known = arguments(stock)
    fit = lw.assess_composition(**given, **known, draws=1000, seed=1)
    assert stock.spr < 0.3
    assert fit.verdict == fit.by_year()["verdict"].item() == "cannot tell"


def test_a_plainly_healthy_stock_is_still_called_so():
    lengths = simulated({2020: 0.01}, 1500)[0]
    exact = SNAPPER | {"linf_error": 0, "m_k_error": 0, "structural_error": False}
    fit = lw.assess_composition("snappers", lengths=lengths, **exact, draws=1000, seed=1)
    assert fit.verdict == "not overfished"
    allowed = lw.assess_composition("snappers", lengths=lengths, **SNAPPER, draws=1000, seed=1)
    odds, odds_before = (p / (1 - p) for p in (allowed.p_overfished, allowed.p_overfished_prior))
    assert odds < odds_before / 3


def binned(labels, bins):
    table = pd.DataFrame({"length_mm": labels, "count": np.arange(10, 10 + len(labels))})
    return frequencies(lw.read_lengths(table, bins=bins), None, None)


def test_uneven_bins_give_the_same_edges_by_any_label():
    edges = np.array([100.0, 110, 120, 130, 150, 170, 210, 250])
    for found in (binned(edges[:-1], "lower"), binned((edges[1:] + edges[:-1]) / 2, "mid")):
        np.testing.assert_allclose(found.edges, edges)
        np.testing.assert_allclose(found.counts[0], np.arange(10, 17))
    # No bins have these midpoints, so each takes the fish that are nearest to its label.
    found = binned([100, 120, 125, 160, 170, 220], "mid")
    np.testing.assert_allclose(found.edges, [90, 110, 122.5, 142.5, 165, 195, 245])


@given(st.lists(st.floats(50, 900), min_size=30, max_size=60), st.sampled_from([None, 7.0, 25.0]))
def test_binning_keeps_every_fish(lengths, width):
    table = pd.DataFrame({"length_mm": np.round([*lengths, *range(50, 901, 50)])})
    found = frequencies(lw.read_lengths(table), width, "year")
    np.testing.assert_allclose(found.counts[0], np.histogram(table + 0.01, found.edges)[0])
    assert found.counts.sum() == pytest.approx(len(table))


@pytest.mark.parametrize(
    ("scale", "arguments", "message"),
    [
        (0.1, {"lmax": 640}, "unit"),
        (1, {"bin_width": 500}, "too few bins"),
        (1, {"cv_linf": 0}, "cv_linf"),
        (1, {"lc": 300}, "option"),
    ],
)
def test_bad_input_is_refused(scale, arguments, message):
    lengths = lw.read_lengths(pd.DataFrame({"length_mm": scale * np.linspace(200, 600, 99)}))
    with pytest.raises(lw.InputError, match=message):
        lw.assess_composition("snappers", lengths=lengths, **arguments)
