"""The papers' method for a life history, against the papers and StepwiseLH."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import lengthwise as lw

from tests.helpers import by_the_papers, fixture_rows

life_history = by_the_papers(lw.life_history)
TAXA = lw.get_model("bayes").taxa
STEPWISELH = pd.DataFrame(fixture_rows("stepwiselh_quantiles.csv"))


@pytest.mark.parametrize(
    ("inputs", "expected"), list(STEPWISELH.groupby(["taxon", "lmax", "lmax_sd"]))
)
def test_published_matches_stepwiselh(inputs, expected):
    found = life_history(*inputs, model="published", draws=100_000, seed=1).summary()
    columns = ["q05", "median", "q95"]
    np.testing.assert_allclose(found.loc[expected["trait"], columns], expected[columns], rtol=0.04)


@pytest.mark.parametrize(
    "table",
    [pytest.param(rows, id=name) for name, rows in lw.dataset("test_species").groupby("species")],
)
def test_published_matches_table_5_of_both_papers(table):
    stock = table.fillna(0).iloc[0]
    prior = life_history(
        stock.taxon, stock.lmax, stock.lmax_sd, model="published", draws=100_000, seed=1
    )
    traits = ["Linf", "K", "Lmat", "M"]
    printed = table.set_index("quantity").loc[traits, "stepwise_median"]
    np.testing.assert_allclose(prior.summary().loc[traits, "median"], printed, rtol=0.10)


@pytest.mark.parametrize("taxon", TAXA)
def test_bayes_is_wider_than_published_about_the_same_centre(taxon):
    lmax = np.sqrt(np.prod(TAXA[taxon]))
    bayes, published = (
        life_history(taxon, lmax, model=model, draws=100_000, seed=1)
        .summary()
        .loc[["Linf", "K", "M"]]
        for model in ("bayes", "published")
    )
    np.testing.assert_allclose(bayes["median"], published["median"], rtol=0.03)
    assert (bayes["q95"] - bayes["q05"] > published["q95"] - published["q05"]).all()


@given(st.sampled_from(sorted(TAXA)), st.floats(0, 1), st.floats(0, 0.2), st.integers(0, 99))
def test_every_draw_is_a_possible_fish(taxon, position, cv, seed):
    lmax = np.interp(position, [0, 1], TAXA[taxon])
    d = life_history(taxon, lmax, cv * lmax, draws=500, seed=seed).to_dataframe()
    assert np.isfinite(d).all().all()
    assert (d[["Lmax", "Linf", "K", "M", "Lmat"]] > 0).all().all()
    assert (d[["K", "M"]] <= 2).all().all()
    assert ((d.Lmat < d.LAmax) & (d.LAmax <= d.Linf) & (d.Amat < d.Amax)).all()
    np.testing.assert_allclose(d.Linf * (1 - np.exp(-d.K * (d.Amat + 0.6))), d.Lmat)
    np.testing.assert_allclose(d["M/K"] * d["Lmat/Linf"], d.M * d.Lmat / (d.K * d.Linf))


@pytest.fixture(scope="module")
def many():
    return life_history("Lutjanidae", 600, 40, draws=2_000_000, seed=1).to_dataframe()


@pytest.mark.parametrize(
    ("name", "value", "sd"),
    [
        ("Linf", 650, 0),
        ("K", 0.4, 0),
        ("K", 0.4, 0.05),
        ("K", 0.6, 0.45),
        ("Amax", 35, 0),
        ("M", 0.25, 0.03),
        ("Lmat", 430, 0),
        ("Lmat", 430, 20),
    ],
)
def test_a_known_trait_conditions_all_the_others(many, name, value, sd):
    """The reference keeps those unconditioned draws whose simulated measurement lands close."""
    noise = np.random.default_rng(2).normal(0, np.sqrt(np.log1p((sd / value) ** 2)), len(many))
    expected = many[np.abs(np.log(many[name] / value) + noise) < 0.01]
    known = {name.lower(): value, f"{name.lower()}_sd": sd}
    found = life_history("Lutjanidae", 600, 40, draws=20_000, seed=3, **known).to_dataframe()
    others = {"Lmax", "Linf", "K", "Amax", "Lmat"} - ({name} if sd == 0 else set())
    for trait in others:
        assert stats.ks_2samp(found[trait], expected[trait]).statistic < 0.025, trait
    assert stats.ks_2samp(found["Lmax"], many["Lmax"]).statistic > 0.03


def test_without_lmax_known_traits_stand_as_given():
    known = {"linf": 500, "k": 2.5, "k_sd": 0.2, "amax": 9, "lmat": 300, "t0": 0, "t0_sd": 0.1}
    found = life_history("Holocentridae", **known, m=0.4, seed=1).summary()
    assert "Lmax" not in found.index
    assert found.loc[["Linf", "Amax", "M"], "median"].tolist() == pytest.approx([500, 9, 0.4])
    assert found.loc[["K", "t0"], "sd"].tolist() == pytest.approx([0.2, 0.1], rel=0.05)


def test_size_class_follows_the_stated_lmax():
    small, large = (
        life_history("snappers", lmax, 5, seed=1).summary().loc["Linf", "sd"] for lmax in (500, 501)
    )
    assert large > 2.5 * small


def test_share_cut_off_is_reported():
    prior = life_history("Haemulidae", 220, seed=1)
    assert prior.diagnostics["cut_off"]["Lmat"] > 0.4
    assert any("cut off" in warning for warning in prior.warnings)
    assert life_history("Scaridae", 653, seed=1).warnings == []


@pytest.mark.parametrize(
    ("name", "taxon"),
    [
        ("SCARIDAE", "Scaridae"),
        (" parrotfish ", "Scaridae"),
        ("Scarinae", "Scaridae"),
        ("Epinephelidae", "Serranidae"),
        ("Grouper", "Serranidae"),
        ("wrasse", "Labridae"),
        ("Sharks", "Shark"),
        ("carcharhinidae", "Shark"),
        ("Sphyrnidae", "Shark"),
    ],
)
def test_common_and_scientific_names_find_their_taxon(name, taxon):
    assert life_history(name, 800, draws=10).inputs["taxon"] == taxon


@pytest.mark.parametrize("taxon", TAXA)
def test_lmax_in_cm_is_flagged(taxon):
    with pytest.warns(lw.LengthwiseWarning, match="looks like cm"):
        life_history(taxon, np.mean(TAXA[taxon]) / 10, draws=500, seed=1)


def test_extrapolation_and_surprising_traits_are_flagged():
    assert "outside the fitted range" in life_history("Scaridae", 1300).warnings[0]
    assert "known Linf" in life_history("Scaridae", 653, linf=56).warnings[0]


def test_the_recorded_seed_repeats_the_draws():
    first = life_history("jacks", 700, 20)
    again = life_history(**first.inputs, seed=first.seed)
    pd.testing.assert_frame_equal(first.to_dataframe(), again.to_dataframe())
    assert not first.to_dataframe().equals(life_history("jacks", 700, 20).to_dataframe())


@pytest.mark.parametrize("model", ["bayes", "published"])
@pytest.mark.parametrize("taxon", ["Labridae", "Serranidae"])
def test_rare_extreme_draws_do_not_stop_a_large_run(taxon, model):
    d = life_history(taxon, TAXA[taxon][0], model=model, draws=500_000, seed=1).to_dataframe()
    assert d.Linf.min() < 1
    assert ((d.Lmat > 0) & (d.Lmat < d.Linf) & (d.K <= 2)).all()
