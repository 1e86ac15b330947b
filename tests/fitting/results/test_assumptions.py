"""One stock, one answer: whatever is built on a result follows what that result assumes."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.optimize import brentq

import lengthwise as lw
from lengthwise.fitting.management.stock_draws import maturing
from lengthwise.models.population.age_classes import AgeClasses, Monthly
from lengthwise.models.population.assumptions import per_draw
from lengthwise.models.population.per_recruit import per_recruit

from tests.helpers import FIXTURES, PARROTFISH, assert_one_answer, simulated_fish, without_noise

KNOWN = {"linf": 500, "k": 0.2, "t0": -0.5, "amax": 12, "lmat": 320}
MEAN = {"lc": 250, "mean_length": 335, "se": 3, "model": "bayes", "draws": 300, "seed": 1}
CHANGES = [
    {},
    {"age_limit": 2.0},
    {"weight_exponent": 4.5},
    {"l95_ratio": 1.6},
    {"spr_limit": 0.45},
]


def by_small_steps(fish, assumed, f=0.0):
    """Spawning per recruit, sharing no code with the package."""
    age = np.arange(fish["t0"] + 0.002, assumed.age_limit * fish["Amax"], 0.004)
    typical = fish["Linf"] * (1 - np.exp(-fish["K"] * (age - fish["t0"])))
    mature = 1.0 * (typical >= fish["Lmat"])
    if assumed.l95_ratio:
        mature = 1 / (1 + 19 ** (-(typical / fish["Lmat"] - 1) / (assumed.l95_ratio - 1)))
    scale = 1 + assumed.cv_linf * stats.norm.ppf(np.arange(0.5, 60) / 60)[:, None]
    length = scale * typical
    selected = length >= assumed.sl50
    if assumed.width:
        selected = 1 / (1 + 19 ** (-(length / assumed.sl50 - 1) / assumed.width))
    alive = np.exp(-fish["M"] * age - 0.004 * f * selected.cumsum(axis=1))
    return np.sum(alive * mature * length**assumed.weight_exponent)


def spr_by_small_steps(fish, assumed, f):
    return by_small_steps(fish, assumed, f) / by_small_steps(fish, assumed)


@settings(max_examples=30)
@given(
    st.sampled_from(sorted(lw.get_model("bayes").taxa)),
    st.floats(0.2, 0.9),
    st.floats(0.1, 6),
    st.sampled_from([None, 0.02, 0.3]),
    st.sampled_from([None, 1.02, 1.3]),
    st.sampled_from([0.0, 0.1, 0.2]),
    st.sampled_from([1.0, 3.0]),
    st.sampled_from([2.5, 3.0, 4.5]),
)
def test_age_classes_match_small_steps(taxon, capture, f_m, width, l95_ratio, cv, age_limit, b):
    lmax = np.mean(lw.get_model("bayes").taxa[taxon])
    fish = lw.life_history(taxon, lmax, draws=1, seed=1).to_dataframe().iloc[0].to_dict()
    assumed = lw.Assumptions(
        age_limit=age_limit,
        weight_exponent=b,
        maturity="logistic" if l95_ratio else "knife-edge",
        l95_ratio=l95_ratio,
        selectivity="logistic" if width else "knife-edge",
        sl50=capture * fish["LAmax"],
        width=width,
        cv_linf=cv,
    )
    f, classes = f_m * fish["M"], AgeClasses(assumed, per_draw(assumed, fish))
    assert classes.spr(f) == pytest.approx(spr_by_small_steps(fish, assumed, f), abs=0.012)
    assert classes.ypr(f) == pytest.approx(per_recruit(assumed, fish).ypr(f), rel=0.005)


@pytest.fixture(scope="module", params=CHANGES, ids=str)
def changed(request):
    """An assessment, what it should assume, and its one life history."""
    fit = lw.assess("snappers", **KNOWN, **MEAN, **request.param)
    assumed = replace(lw.Assumptions(sl50=250), **request.param)
    assumed = replace(assumed, maturity="logistic") if assumed.l95_ratio else assumed
    return fit, assumed, fit.to_dataframe().iloc[0]


def f_at_limit(fish, assumed):
    return brentq(lambda f: spr_by_small_steps(fish, assumed, f) - assumed.spr_limit, 0, 3)


def test_the_assessment_keeps_and_follows_its_assumptions(changed, tmp_path):
    fit, assumed, fish = changed
    fit.save(tmp_path / "fit.nc")
    assert lw.load(tmp_path / "fit.nc").assumptions == assumed
    assert fish["SPR"] == pytest.approx(spr_by_small_steps(fish, assumed, fish["F"]), abs=0.001)
    assert fit.p_overfished == np.mean(fit.to_dataframe()["SPR"] < assumed.spr_limit)
    assert fit.f_prior_sensitivity.loc["used", "p_overfished"] == pytest.approx(fit.p_overfished)
    prior = fit.to_xarray()["prior"].to_dataset().to_dataframe().iloc[0]
    assert prior["SPR"] == pytest.approx(spr_by_small_steps(fish, assumed, prior["F"]), abs=0.001)
    assert_one_answer(fit)


def test_reference_points_and_advice_follow_them(changed, tmp_path):
    fit, assumed, fish = changed
    lw.reference_points(fit).save(tmp_path / "points.nc")
    points, limit = lw.load(tmp_path / "points.nc"), f_at_limit(fish, assumed)
    name = "F30" if assumed.spr_limit == 0.3 else "Flimit"
    assert points.summary().loc[name, "median"] == pytest.approx(limit, rel=0.005)
    assert points.curves([limit])["SPR_median"].item() == pytest.approx(
        assumed.spr_limit, abs=0.002
    )

    def share_caught(f):
        return f / (f + fish["M"]) * (1 - np.exp(-f - fish["M"]))

    table = lw.advice(fit, biomass=1)
    assert table["catch_limit"][0.5] <= 1.2 * share_caught(fit.to_dataframe()["F"].median())
    names = ("age_limit", "weight_exponent", "l95_ratio", "spr_limit")
    same = {name: getattr(assumed, name) for name in names}
    fished_harder = lw.assess("snappers", **KNOWN, **MEAN | {"mean_length": 300}, **same)
    uncapped = lw.advice(fished_harder, biomass=1)["catch_limit"][0.5]
    assert uncapped == pytest.approx(share_caught(limit), rel=0.005)
    sized = replace(assumed, sl50=table["minimum_size"][0.1])
    f = fit.to_dataframe()["F"].quantile(0.9)
    assert spr_by_small_steps(fish, sized, f) == pytest.approx(assumed.spr_limit, abs=0.002)

    lw.report(fit, tmp_path / "report.html")
    assert f"limit of {assumed.spr_limit:.0%}" in (tmp_path / "report.html").read_text()


def test_exports_follow_them(changed):
    fit, assumed, _ = changed

    script = lw.export(fit, "lbspr")
    if assumed.l95_ratio:
        assert f"L95 = c({32 * assumed.l95_ratio:g}," in script
    assert f"maxage <- {12 * assumed.age_limit:g}" in lw.export(fit, "openmse")
    weight = next(line for line in lw.export(fit, "ss3").splitlines() if "# Wtlen_2" in line)
    if assumed.weight_exponent != 3:  # One that was not given is the prior's.
        assert float(weight.split()[2]) == assumed.weight_exponent
        assert f"FecB = c({assumed.weight_exponent:g}," in script


@pytest.mark.parametrize("likelihood", ["mean", "reach"])
def test_the_spr_limit_reaches_every_probability(likelihood):
    given = PARROTFISH | {"likelihood": likelihood, "lmax_sensitivity": True, "seed": 1}
    usual, strict = (lw.assess("Scaridae", **given, spr_limit=limit) for limit in (0.3, 0.6))
    prior = strict.to_xarray()["prior"]["SPR"].values
    assert strict.p_overfished_prior == pytest.approx(np.mean(prior < 0.6), abs=0.01)
    by_lmax = strict.lmax_sensitivity["p_overfished"]
    assert by_lmax.iloc[0] == pytest.approx(strict.p_overfished)
    assert (by_lmax > usual.lmax_sensitivity["p_overfished"]).iloc[:2].all()
    worth = strict.what_to_measure() - usual.what_to_measure()
    assert (worth["doubt_removed"] != 0).all()


def test_a_rule_test_keeps_the_spread_of_length_at_age():
    fit = lw.assess("snappers", **KNOWN, **MEAN, cv_linf=0.2)
    assert_one_answer(fit)
    assert (without_noise(fit)[0].to_xarray()["stocks"]["CV_Linf"] == 0.2).all()


def test_fish_that_mature_after_amax_spawn_if_they_live_on():
    traits = {"Amat": np.array([2.0, 3.0, 6.0]), "Amax": np.full(3, 2.5)}
    assert maturing(lw.Assumptions(), traits, "")[0].tolist() == [True, False, False]
    assert maturing(lw.Assumptions(age_limit=2), traits, "")[0].tolist() == [True, True, False]


def test_monthly_classes_follow_the_age_limit():
    fish = lw.life_history("snappers", **KNOWN, draws=1, seed=1).to_dataframe().iloc[0].to_dict()
    for age_limit in (1.0, 2.0):
        assumed = lw.Assumptions(sl50=250, age_limit=age_limit)
        found = Monthly(assumed, per_draw(assumed, fish)).spr(0.3)
        assert found == pytest.approx(spr_by_small_steps(fish, assumed, 0.3), abs=0.002)


def test_an_option_overrides_an_assumption_everywhere(cli, tmp_path):
    lw.assess("snappers", **KNOWN, **MEAN).save(tmp_path / "plain.nc")
    heavy = lw.assess("snappers", **KNOWN, **MEAN, weight_exponent=4.5)
    heavy.save(tmp_path / "heavy.nc")

    def advised(name, *options):
        out = cli("reference-points", tmp_path / name, "--biomass", 1000, *options)[1]
        return out[out.index("Advice") :]

    assert advised("plain.nc", "--weight-exponent", 4.5) == advised("heavy.nc")
    assert advised("plain.nc") != advised("heavy.nc")
    plain = lw.load(tmp_path / "plain.nc")
    np.testing.assert_allclose(
        without_noise(plain, weight_exponent=4.5)[1], without_noise(heavy)[1], rtol=1e-6
    )


@pytest.mark.parametrize(
    ("taxon", "given"),
    [
        ("Scaridae", PARROTFISH),
        ("goatfishes", {"lmax": 370, "lc": 200, "mean_length": 235, "se": 2}),  # F30 is often > 3
        ("surgeonfishes", {"lmax": 380, "lc": 230, "mean_length": 277, "se": 3, "age_limit": 1.5}),
    ],
)
def test_uncertain_life_histories_give_one_answer(taxon, given):
    assert_one_answer(lw.assess(taxon, **given, draws=1000, seed=1))


def test_local_fish_pass_on_their_ogive_and_length_type():
    fish = simulated_fish(300).rename(columns={"length_mm": "FL_mm"})
    local = lw.local_life_history(
        "Scaridae", fish, method="bootstrap", tl_ratio=1.1, draws=300, seed=1
    )
    fit = lw.assess(local, lc=290, mean_length=420, se=5, likelihood="mean", draws=500, seed=1)
    draw = fit.to_dataframe().iloc[0]
    assumed = replace(fit.assumptions, l95_ratio=draw["L95"] / draw["Lmat"])
    assert draw["SPR"] == pytest.approx(spr_by_small_steps(draw, assumed, draw["F"]), abs=0.001)
    assert fit.to_dataframe("FL")["Linf"][0] == pytest.approx(draw["Linf"] / 1.1)
    assert f"L95 = c({draw['L95'] / 11:.6g}," in lw.export(fit, "lbspr")
    assert lw.reference_points(fit).assumptions == fit.assumptions
    assert_one_answer(fit)


def test_draws_that_never_mature_have_no_spr():
    prior = lw.life_history("Haemulidae", 300, amax=2.5, model="published", draws=400, seed=1)
    draws = prior.to_dataframe()
    never = draws["Lmat"] > draws["LAmax"]
    points = lw.reference_points(prior, lc=290, f=0.5)
    assert 0.05 < never.mean() < 0.95
    pd.testing.assert_series_equal(points.to_dataframe()["SPR"].isna(), never, check_names=False)
    assert any(f"In {never.sum()} of 400" in warning for warning in points.warnings)
    assert "left out" in lw.advice(prior, lc=100, biomass=1).attrs["notes"][0]
    tested = lw.closed_loop(prior, f=0.5, sl50=100, simulations=50, seed=1)
    assert tested.summary().notna().all().all()
    assert any("not simulated" in warning for warning in tested.warnings)


def test_the_report_tells_given_from_derived(tmp_path):
    lw.report(lw.assess("snappers", **KNOWN, **MEAN), tmp_path / "report.html")
    rows = (tmp_path / "report.html").read_text().splitlines()
    assert "derived" in next(row for row in rows if "Natural mortality" in row)
    assert "given" in next(row for row in rows if "Maximum age" in row)


def test_rule_tests_name_their_risks():
    stock = {"linf": 600, "k": 0.15, "m": 0.12, "lmat": 350, "f": (0.1, 0.3), "seed": 1}
    tested = lw.closed_loop(**stock, sl50=250, simulations=50)
    table = tested.summary()
    pd.testing.assert_frame_equal(table, lw.closed_loop(**stock, lc=250, simulations=50).summary())
    assert "p_overfished" not in table
    assert "p_below_spr_limit" in repr(tested)


@pytest.mark.parametrize("kind", ["assessment", "yearly_assessment"])
def test_files_of_format_1_give_one_answer(kind):
    assert_one_answer(lw.load(FIXTURES / "format-1" / f"{kind}.nc"))
