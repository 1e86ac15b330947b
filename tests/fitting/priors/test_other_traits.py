"""Weight, spread, males, eggs and recruitment; and lengths of other types."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, optimize

import lengthwise as lw
from lengthwise.models.population.productivity import productivity

from tests.helpers import example_history

LENGTHS = np.round(250 + np.random.default_rng(1).gamma(4, 25, 500))
QUICK = {"draws": 500, "seed": 1}


def draws(taxon, **given):
    return lw.life_history(taxon, seed=1, **given).to_dataframe()


@pytest.mark.parametrize(
    "taxon", ["Variola louti", "Anguillidae", "Carcharhinus limbatus", "other"]
)
def test_any_fish_has_every_trait(taxon):
    d = draws(taxon)
    assert np.isfinite(d).all(axis=None)
    assert ((d.Lmat < d.L95) & (d.Linf * 1.001 > d.L95)).all()
    assert d.steepness.between(0.2, 1).all()
    assert (d.r > 0).all()
    assert ((d.Amat <= d.generation_time + 1e-4) & (d.generation_time <= d.Amax + 1e-4)).all()
    assert np.log(d.weight_a).corr(d.weight_b) < -0.6


def test_an_eel_weighs_less_than_a_grouper_of_its_length():
    eel, grouper = (
        draws(x, linf=700).eval("weight_a * 50**weight_b").median()
        for x in ("Anguilla", "Epinephelus")
    )
    assert 150 < eel < 350
    assert 1500 < grouper < 2300


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.floats(0.05, 1), st.floats(0.5, 3), st.floats(0.1, 0.6), st.floats(0.25, 0.97))
def test_r_and_generation_time_solve_their_integrals(k, m_k, maturity, steepness):
    m, amax = k * m_k, 5 / (k * m_k)
    amat = max(maturity * amax, min(1, amax / 2))

    def total(weight):
        return integrate.quad(
            lambda a: weight(a) * np.exp(-m * a) * (1 - np.exp(-k * (a + 0.3))) ** 3.5, amat, amax
        )[0]

    offspring = 4 * steepness / (1 - steepness) / total(lambda a: 1)
    r = optimize.brentq(lambda r: offspring * total(lambda a: np.exp(-r * a)) - 1, 0, 20)
    traits = {"K": k, "t0": -0.3, "M": m, "Amax": amax, "Amat": amat, "steepness": steepness}
    found = productivity(
        {x: np.array([v]) for x, v in (traits | {"fecundity_exponent": 3.5}).items()}
    )
    wanted = [r, total(lambda a: a) / total(lambda a: 1)]
    np.testing.assert_allclose([found["r"][0], found["generation_time"][0]], wanted, rtol=2e-3)


def test_known_traits_stand_and_leave_the_other_draws():
    known = {"steepness": 0.8, "weight_a": 0.02, "weight_b": 2.9, "cv_linf": 0.08, "rho_r": -0.1}
    d, usual = draws("snappers", lmat=300, l95=390, **known), draws("snappers", lmat=300)
    columns = ["steepness", "weight_a", "weight_b", "CV_Linf", "rho_R", "L95"]
    np.testing.assert_allclose(d[columns], np.tile([*known.values(), 390], (5000, 1)))
    assert d.sigma_R.equals(usual.sigma_R)
    unsure = draws("snappers", steepness=0.8, steepness_sd=0.03).steepness
    assert (unsure.mean(), unsure.std()) == pytest.approx((0.8, 0.03), abs=0.006)


@pytest.mark.parametrize(
    ("known", "words"),
    [
        ({"weight_a": 0.01}, "without weight_b"),
        ({"l95": 400}, "without lmat"),
        ({"l95": 290, "lmat": 300}, "not above lmat"),
        ({"sigma_r_sd": 0.1}, "without sigma_r"),
        ({"steepness": 70}, "steepness is 70"),
    ],
)
def test_impossible_traits_are_refused(known, words):
    with pytest.raises(lw.InputError, match=words):
        lw.life_history("snappers", **known)


def test_sex_change_is_said_in_results_and_reports(tmp_path):
    fit = lw.assess("Plectropomus leopardus", lengths=LENGTHS, **QUICK)
    lw.report(fit, tmp_path / "report.html")
    for text in (
        str(lw.life_history("Scaridae", 600)),
        str(fit),
        (tmp_path / "report.html").read_text("utf-8"),
    ):
        assert "does not measure a shortage" in " ".join(text.split())
    assert lw.life_history("Scarus schlegeli").sex_change["protogyny"] > 0.8
    assert lw.life_history("Lates calcarifer").sex_change["protandry"] > 0.8
    assert "sex" not in str(lw.life_history("Gadus morhua"))
    assert "sex" not in str(lw.life_history("Scaridae", 600, sex_change="none"))


def test_fork_lengths_give_what_their_total_lengths_give():
    fork = lw.life_history(
        "Variola louti", 470, length_type="FL", weight_a=0.02, weight_b=3, seed=1
    )
    ratio = fork.assumptions.tl_ratio
    assert 1.08 < ratio < 1.25
    assert f"{ratio:.3f} times FL" in " ".join(str(fork).split())
    total = draws("Variola louti", lmax=470 * ratio, weight_a=0.02 / ratio**3, weight_b=3)
    pd.testing.assert_frame_equal(fork.to_dataframe(), total)
    assert fork.summary("FL").loc[["Lmax", "weight_a"], "median"].tolist() == pytest.approx(
        [470, 0.02]
    )

    by_fork = lw.assess("Variola louti", 470, lengths=LENGTHS, length_type="FL", **QUICK)
    by_total = lw.assess("Variola louti", 470 * ratio, lengths=LENGTHS * ratio, **QUICK)
    assert by_fork.p_overfished == pytest.approx(by_total.p_overfished, abs=0.03)
    with pytest.raises(lw.InputError, match="--tl-ratio"):
        lw.life_history("other", 470, length_type="FL")


def test_the_command_takes_a_length_type(cli, tmp_path):
    pd.DataFrame({"length_mm": LENGTHS}).to_csv(path := tmp_path / "fish.csv", index=False)

    def lmax(*flags):
        common = "assess", "Variola louti", "--lmax", 470, "--length-type", "FL", "--draws", 200
        return json.loads(cli(*common, *flags, "--json")[1])["inputs"]["lmax"]

    assert lmax("--lengths", path) == lmax("--lc", 300, "--mean-length", 360) > 500
    assert lmax("--lengths", path, "--tl-ratio", 1.1) == 470  # That ratio is the file's alone.


def test_assessments_and_rule_tests_take_the_priors_traits():
    prior = draws("Thunnus alalunga")
    fit = lw.assess("Thunnus alalunga", lengths=2 * LENGTHS, seed=1)
    measured = {"male_linf_ratio": 1.2, "male_linf_ratio_sd": 0.01}
    told = lw.assess("Thunnus alalunga", lengths=2 * LENGTHS, **measured, seed=1)
    for own, males in ((fit, 0.92), (told, 1.2)):
        before = own.to_xarray()["prior"]
        assert float(before["male_Linf_ratio"].median()) == pytest.approx(males, rel=0.03)
    assert fit.assumptions.weight_exponent == pytest.approx(prior.weight_b.median(), abs=0.02)
    stocks = lw.closed_loop(fit, simulations=400, years=2, history=3, seed=1).to_xarray()["stocks"]
    for name, trait in {"steepness": "steepness", "recruitment_sd": "sigma_R"}.items():
        assert float(stocks[name].median()) == pytest.approx(prior[trait].median(), rel=0.1)

    history = lw.assess_history(
        **example_history(), steepness=0.9, sigma_r=0.2, male_linf_ratio=1, **QUICK
    )
    assert history.to_dataframe()["steepness"].eq(0.9).all()
    assert history.inputs["recruitment_sd"] == 0.2


def test_a_tables_columns_update_the_model(tmp_path):
    species = "Lutjanus exemplum"
    made_up = {"weight a": 0.04, "LW_b": 2.8, "steepness": 0.9, "L50 (cm)": 30, "L95 (mm)": 450}
    rows = pd.DataFrame({"species": [species] * 6, "sex change": "protandry", **made_up})
    lw.refit(rows.assign(reference=list("abcdef")), seed=1).save(tmp_path / "model.nc")
    prior = lw.life_history(species, 600, model=tmp_path / "model.nc", seed=1)
    after, before = (x.median() for x in (prior.to_dataframe(), draws(species, lmax=600)))
    assert before.steepness + 0.05 < after.steepness < 0.9
    assert 2.8 < after.weight_b < before.weight_b
    assert after.L95 / after.Lmat > before.L95 / before.Lmat + 0.03
    assert prior.sex_change["protandry"] > 0.8
    assert prior.evidence().loc["steepness", ["rests_on", "studies"]].tolist() == [species, 6]

    in_kg = lw.refit(rows[:1].assign(**{"weight a": 4e-5}), seed=1)
    assert f"weight_a for {species}" in " ".join(in_kg.warnings)
