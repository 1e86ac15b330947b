"""ELEFAN, the catch curve, and Sun et al.'s workflows."""

import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize_scalar

import lengthwise as lw
from lengthwise.data.reading.dates import decimal_years
from lengthwise.fitting.lengths.frequencies import frequencies
from lengthwise.models.life_history.growth import pauly_t0
from lengthwise.models.observation.elefan import Peaks, fit_to_ages
from lengthwise.models.population.equilibrium import spawning_potential_ratio
from lengthwise.models.population.ratios import spr_from_ratios

from tests.helpers import reference
from tests.simulators.individuals import Fish, monthly_samples

QUICK = {"draws": 10, "seed": 1, "workers": 1}
GOATFISH = Fish(linf=350, k=0.6, t0=0, m=0.5, amax=6, lmat=200, f=0.6, l50=90, cv=0.05)


@pytest.fixture(scope="module")
def fish():
    month, age, length = monthly_samples(GOATFISH, 400, np.random.default_rng(1))
    return pd.DataFrame({"year": 2020, "month": month + 1, "age": age, "length_mm": length.round()})


@pytest.fixture(scope="module")
def growth(fish):
    return lw.elefan(lw.read_lengths(fish), method="optimiser", seasonal=False, **QUICK)


def known_answer(name):
    return lw.read_lengths(reference(f"known_answers/{name}.csv"), unit="cm")


@pytest.mark.parametrize("method", ["cohorts", "optimiser"])
@pytest.mark.parametrize("name", ["synLFQ4", "synLFQ5"])
@pytest.mark.slow
def test_growth_of_tropfishrs_sets_is_recovered(cli, name, method):
    file = reference(f"known_answers/{name}.csv")
    arguments = "--unit", "cm", "--method", method, "--draws", 10, "--seed", 1, "--json"
    code, out, _ = cli("elefan", file, *arguments)
    best = json.loads(out)["best"]
    assert code == 0
    assert best["Linf"] == pytest.approx(800, rel=0.1)
    assert best["phi_prime"] == pytest.approx(np.log10(0.5 * 80**2), abs=0.05)
    assert best["C"] == pytest.approx(0.75 if name == "synLFQ4" else 0, abs=0.2)


def test_scores_match_tropfishr():
    """TropFishR's lfqRestructure and lfqFitCurves, with MA = 11, gave these."""
    found = frequencies(known_answer("synLFQ5"), 10, "date")
    peaks = Peaks.of(found.edges, found.times, found.counts, [11])
    assert 1 / peaks.weights[0] == pytest.approx(104.1706, abs=1e-3)
    curves = np.array(
        [[800, 0.5, 0.25, 0, 0], [855, 0.442, 0.227, 0, 0], [920, 0.367, 0.125, 0, 0]]
    )
    np.testing.assert_allclose(peaks.explained(curves.T), [0.6556, 0.5746, 0.6013], atol=0.012)


@pytest.mark.parametrize("method", ["cohorts", "optimiser", "surface"])
def test_growth_of_simulated_fish_is_recovered(fish, growth, method):
    if method != "optimiser":
        growth = lw.elefan(lw.read_lengths(fish), method=method, **QUICK)
    assert growth.best["Linf"] == pytest.approx(350, rel=0.1)
    assert growth.best["phi_prime"] == pytest.approx(np.log10(0.6 * 35**2), abs=0.05)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["cohorts", "optimiser"])
def test_aged_fish_enter_the_score_and_give_t0(fish, method):
    aged = fish.iloc[::20].assign(age=lambda table: table["age"] + 0.4)
    joint = lw.elefan(lw.read_lengths(fish), method=method, ages=aged, seasonal=False, **QUICK)
    assert joint.best["t0"] == pytest.approx(0.4, abs=0.1)
    assert joint.best["Linf"] == pytest.approx(350, rel=0.1)
    assert 1.5 < joint.best["score"] <= 2


def test_the_fit_to_ages_is_least_squares(fish):
    age, length = fish["age"].round(1).to_numpy(), fish["length_mm"].to_numpy()
    best = minimize_scalar(lambda t0: np.sum((length - 380 * (1 - np.exp(-0.5 * (age - t0)))) ** 2))
    t0, share = fit_to_ages(np.array([380.0]), np.array([0.5]), age, length)
    assert t0[0] == pytest.approx(best.x, abs=1e-5)
    assert share[0] == pytest.approx(1 - best.fun / length.var() / len(length))


@pytest.mark.slow
def test_workers_do_not_change_the_result(fish, growth):
    with ThreadPoolExecutor(2) as pool:
        again = lw.elefan(fish, method="optimiser", seasonal=False, **QUICK, executor=pool)
    pd.testing.assert_frame_equal(again.to_dataframe(), growth.to_dataframe())


def test_growth_enters_an_assessment_and_a_catch_curve(fish, growth, tmp_path):
    growth.save(tmp_path / "growth.nc")
    growth, lengths = lw.load(tmp_path / "growth.nc"), lw.read_lengths(fish)
    fit = lw.assess("goatfishes", lengths=lengths, lc=120, **growth.known, seed=1)
    assert 0 < fit.summary().loc["K", "sd"] < 1.2 * growth.known["k_sd"]
    curve = lw.catch_curve(lengths, growth, seed=1)
    fixed = lw.catch_curve(lengths, linf=growth.best["Linf"], k=growth.best["K"], seed=1)
    assert curve.best == fixed.best
    assert curve.best["Z"] == pytest.approx(1.1, rel=0.2)
    assert curve.summary().loc["Z", "sd"] > fixed.summary().loc["Z", "sd"]
    assert len(growth.plot().axes) == 3
    assert "Z = " in curve.plot().get_suptitle()


@pytest.mark.parametrize("length_range", [None, (200, 440)])
def test_the_catch_curve_matches_sparre_and_venema(length_range):
    curve = lw.catch_curve(known_answer("synLFQ3"), linf=500, k=0.3, length_range=length_range)
    assert curve.best["Z"] == pytest.approx(0.985, abs=0.01)


def test_a_catch_curve_skips_an_empty_bin_and_one_above_linf(cli):
    arguments = "catch-curve", reference("known_answers/goatfish.csv"), "--unit", "cm"
    arguments += "--linf", 231, "--k", 0.59, "--length-range"
    code, out, _ = cli(*arguments, 135, 240)
    assert code == 0
    assert "reach Linf" in out
    assert "1 empty bins" in out
    code, _, error = cli(*arguments, 9, 21)
    assert code == 2
    assert "give --length-range in mm" in error


def test_a_catch_curve_refuses_an_impossible_k(fish):
    with pytest.raises(lw.InputError, match="k is 1e-300"):
        lw.catch_curve(lw.read_lengths(fish), linf=350, k=1e-300)


def test_pauly_t0_is_for_cm():
    assert pauly_t0(1000, 0.1) == pytest.approx(-(10 ** (-0.3922 - 0.55 + 1.038)))


def test_an_empty_month_is_skipped_and_named(fish):
    wide = pd.crosstab(fish["length_mm"] // 10 * 10, fish["month"].map("2020-{:02.0f}-15".format))
    wide["2020-06-15"] = 0
    lengths = lw.read_lengths(wide.reset_index(), bins="lower")
    found = frequencies(lengths, None, "date")
    assert found.record.warnings == ["Samples with no fish were skipped: 2020-06-15."]
    long = frequencies(lw.read_lengths(fish[fish["month"] != 6]), 10, "date")
    np.testing.assert_allclose(found.times, long.times)
    np.testing.assert_allclose(found.counts, long.counts)


@pytest.mark.parametrize(
    "texts",
    [
        ["2006-03-15", "2006-11-02 08:30:00"],
        ["X2006.03.15", "X2006.11.02"],
        ["15/03/2006", "2/11/2006"],
        ["3/15/06", "11/2/06"],
        ["15 Mar 2006", "November 2, 2006"],
        ["Mar-06", "2-Nov-06"],
        ["38791", "39023"],
        ["20060315", "20061102"],
        ["2006.2", "2006.835"],
    ],
)
def test_dates_are_read_as_people_write_them(texts):
    np.testing.assert_allclose(decimal_years(texts, None, "f"), [2006.2, 2006.835], atol=1e-3)


def test_ambiguous_and_unreadable_dates_are_named():
    with pytest.raises(lw.InputError, match="--dates dmy"):
        decimal_years(["01/02/2006", "01/03/2006"], None, "f")
    assert decimal_years(["01/02/2006"], "dmy", "f")[0] == pytest.approx(2006.085, abs=1e-3)
    with pytest.raises(lw.InputError, match="'spring' is not a date"):
        decimal_years(["2006-01-01", "spring", ""], None, "f")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"window": 4}, "odd"),
        ({"method": "optimiser", "taxon": "goatfishes"}, "the method cohorts"),
        ({"linf_range": (30, 40)}, "mm"),
        ({"k_range": (1, 0.5)}, "lower first"),
        ({"method": "surface", "seasonal": True}, "optimiser"),
    ],
)
def test_bad_input_is_refused(fish, arguments, message):
    with pytest.raises(lw.InputError, match=message):
        lw.elefan(lw.read_lengths(fish), **arguments)


@pytest.mark.parametrize("lc", [0.0, 0.3, 0.8])
def test_spr_from_ratios_matches_the_integral(lc):
    traits = {"Linf": 1.0, "K": 0.2, "t0": 0.0, "M": 0.3, "Amax": -np.log(0.01) / 0.3}
    traits["Amat"] = -np.log(1 - 0.6) / 0.2
    exact = spawning_potential_ratio(traits, 0.36, lc)
    assert spr_from_ratios(1.5, 1.2, 0.6, lc, 3) == pytest.approx(exact, rel=0.025)


@pytest.mark.slow
def test_the_seven_workflows_are_compared(fish, cli, tmp_path):
    fish.to_csv(tmp_path / "lengths.csv", index=False)
    fish.iloc[::20].to_csv(tmp_path / "ages.csv", index=False)
    code, out, _ = cli(
        *("workflows", "goatfishes", "--lengths", tmp_path / "lengths.csv", "--lc", 90),
        *("--ages", tmp_path / "ages.csv", "--amax", 6, "--lmat", 200, "--no-seasonal"),
        *("--draws", 10, "--seed", 1, "--out", tmp_path / "w.nc", "--json"),
        *("--plot", tmp_path / "w.png"),
    )
    assert code == 0
    assert json.loads(out)["summary"]["WF7"]["Lopt"]["sd"] > 0
    table = lw.load(tmp_path / "w.nc").table
    assert list(table) == [f"WF{i}" for i in range(1, 8)]
    assert list(table.loc["M"][:3]) == pytest.approx([4.899 * 6**-0.916] * 3)
    by_growth = 4.118 * table.loc["K"] ** 0.73 * (table.loc["Linf"] / 10) ** -0.33
    assert list(table.loc["M"][3:6]) == pytest.approx(list(by_growth[:3]))
    assert list(table.loc["Z"][:6]) == pytest.approx([1.1] * 6, rel=0.2)
    fished = table.loc[:, table.loc["F"] > 0]
    for way in ("ratios", "age"):
        assert (fished.loc[f"SPR_{way}_full"] <= fished.loc[f"SPR_{way}_knife"]).all()
    assert list(fished.loc["SPR_age_knife"]) == pytest.approx(
        list(fished.loc["SPR_ratios_knife"]), abs=0.08
    )

    stock = "--linf", 350, "--k", 0.6, "--m", 0.5, "--lmat", 200, "--f", 0.4, 0.8, "--lc", 90
    code, out, _ = cli(
        "closed-loop", "--workflows", tmp_path / "w.nc", *stock, "--draws", 20, "--json"
    )
    assert len(json.loads(out)["kobe"]) == 22
