"""Adding studies to a posterior. Numbers are made up, except where a reference table is read."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lengthwise as lw
from lengthwise.data.fishbase.studies import usable
from lengthwise.models.life_history.nested_update import NestedPosterior

from tests.helpers import FIXTURES, reference
from tests.simulators.fishbase import TRUTH, simulated_release

# A studied species, a new one of a known genus, and one of a new genus in a known family.
STUDIES = pd.DataFrame(
    {
        "family": ["Lutjanidae", "Lutjanidae", "Siganidae", "Siganidae", "Caesionidae"],
        "species": [
            *["Lutjanus gibbus"] * 2,
            "Siganus exemplum",
            "Siganus alter",
            "Fictocaesio exemplum",
        ],
        "lmax_mm": [440, 470, 330, np.nan, 300],
        "linf_mm": [401, 433, 310, 280, 270],
        "k": [0.777, 0.811, 0.21, 0.25, 0.6],
        "amax": [9, np.nan, 24, 20, 8],
        "lmat_mm": [250, 260, 170, np.nan, np.nan],
        "reference": ["Unus 2024", "Duo 2025", "Unus 2024", "Duo 2025", "Tres 2025"],
    }
)


def prior(name, model, lmax=None):
    return lw.life_history(name, lmax, model=model, draws=20_000, seed=1).summary()


@given(st.integers(0, 10_000))
def test_nested_effects_update_as_their_whole_covariance_does(seed):
    rng = np.random.default_rng(seed)
    levels = np.repeat([0, 1, 2], [9, 4, 2])
    parents = np.r_[rng.integers(9, 13, 9), rng.integers(13, 15, 4), -1, -1]
    variances, ancestry = rng.uniform(0.05, 1, 3), np.eye(15)
    for node in range(12, -1, -1):
        ancestry[node] += ancestry[parents[node]]
    covariance = ancestry * variances[levels] @ ancestry.T

    def posterior(precision, estimate):
        after = np.linalg.inv(np.linalg.inv(covariance) + np.diag(precision))
        return after @ (precision * estimate), np.diag(after)

    old, new = rng.uniform(1, 30, (2, 15)) * (levels == 0) * (rng.random((2, 15)) < 0.6)
    old_estimate, new_estimate = rng.standard_normal((2, 15))
    stored = np.where(old @ ancestry > 0, posterior(old, old_estimate), np.nan)
    before = NestedPosterior(*stored, parents, levels, variances)
    both = (old * old_estimate + new * new_estimate) / np.maximum(old + new, 1e-9)
    np.testing.assert_allclose(
        before.updated(new, new * (new_estimate - before.mean)),
        posterior(old + new, both),
        atol=1e-8,
    )


def test_updating_twice_equals_updating_once(tmp_path):
    lw.refit(STUDIES[1::2], seed=1).save(tmp_path / "first.nc")
    twice = lw.refit(STUDIES[::2], model=tmp_path / "first.nc", seed=1)
    once = lw.refit(STUDIES, seed=1)
    for name in STUDIES["species"].unique():
        pd.testing.assert_frame_equal(prior(name, twice, 400), prior(name, once, 400), rtol=1e-4)
    assert len(twice.studies) == len(STUDIES)

    again = lw.refit(STUDIES, model=once, seed=1)
    assert again.warnings[0].startswith("Nothing changed")
    assert prior("Siganus alter", again, 400).equals(prior("Siganus alter", once, 400))


def test_studies_move_their_own_relatives_and_spare_other_fish():
    updated = lw.refit(STUDIES, seed=1)

    def change(name):
        return prior(name, updated, 330)["median"] / prior(name, None, 330)["median"]

    assert change("Siganus exemplum")["K"] < 0.95
    assert change("Siganus exemplum")["Amax"] > 1.05
    np.testing.assert_allclose(change("Scarus ghobban")[["Linf", "K", "Amax"]], 1, atol=0.03)
    assert set(updated.rows("Siganidae", "B").index) == {"Siganus exemplum", "Siganus alter"}
    assert "non-commercial" in repr(updated) or "CC BY-NC" in repr(updated)


def test_a_study_narrows_its_species_prior_and_is_counted():
    updated = lw.refit(STUDIES, model="fishbase", seed=1)
    before, after = (prior("Siganus exemplum", x).loc["Linf"] for x in ("fishbase", updated))
    assert after["q95"] / after["q05"] < 0.8 * before["q95"] / before["q05"]
    counts = [
        lw.life_history("Lutjanus gibbus", model=x).inputs["studies"] for x in ("fishbase", updated)
    ]
    assert counts[1] == counts[0] + 2


@pytest.mark.parametrize(
    "table",
    [
        lambda: usable(lw.read_fishbase(reference("fishbase")))[::40],
        lambda: reference("traits/more_studies.csv"),
    ],
)
def test_the_models_own_studies_do_not_count_twice(table):
    updated = lw.refit(table(), seed=1)
    assert updated.warnings[0].startswith("Nothing changed")
    assert "already has this study" in updated.warnings[0]


def test_a_study_does_not_count_twice_under_another_genus():
    table = lw.read_studies(reference("traits/mortality_then_2015.csv"), unit="mm")
    studies = lw.refit(table, seed=1).studies
    is_new = ~studies["left_out"].str.contains("already has this study")
    # FishBase has these two under other epithets.
    assert set(studies["species"][is_new]) <= {"Trachyrhynchus trachyrhynchus", "Umbrina robinsoni"}


@pytest.mark.slow
def test_the_command_updates_reviews_and_plots(cli, tmp_path):
    table = STUDIES.assign(amax=[9, 300, 24, 20, 8])
    table.to_csv(path := tmp_path / "studies.csv", index=False)
    outputs = "--out", (saved := tmp_path / "model.nc"), "--plot", tmp_path / "changes.png"
    code, out, error = cli("refit", "--traits", path, *outputs)
    assert (code, "before and after" in out) == (0, True), error
    assert (tmp_path / "changes.png").stat().st_size > 10_000
    reviewed = lw.review(saved)
    assert "Lutjanus gibbus" in list(reviewed.outliers["species"])
    k = reviewed.priors.xs("K", level="trait").filter(like="Sigan", axis=0)
    assert (k["after_median"] < k["before_median"]).all()
    assert len(reviewed.plot_checks().axes) == len(reviewed.plot("Siganidae").axes) == 4
    assert "<table" in reviewed._repr_html_()


def test_an_update_needs_no_sampler_library(tmp_path):
    STUDIES.to_csv(path := tmp_path / "studies.csv")
    script = "import sys, lengthwise as lw"
    script += "; lw.refit(sys.argv[1])"
    script += "; sys.exit('pymc' in sys.modules)"
    ended = subprocess.run([sys.executable, "-Wignore", "-c", script, path], check=False)
    assert ended.returncode == 0


def median_after(trait, species="Pristipomoides zonatus", **columns):
    """Over the median before these studies."""
    table = pd.DataFrame(columns).assign(species=species, year=2026)
    after, before = (prior(species, x).loc[trait, "median"] for x in (lw.refit(table), None))
    return after / before


@pytest.mark.parametrize(
    ("trait", "column"), [("K", "k"), ("Amax", "amax"), ("Lmat", "lmat_mm"), ("M", "m")]
)
def test_any_one_trait_counts_alone(trait, column):
    usual = prior("Pristipomoides zonatus", None).loc[trait, "median"]
    assert median_after(trait, **{column: usual * np.array([1.45, 1.5, 1.55])}) > 1.07


def test_a_study_counts_for_its_fish_or_its_stated_error():
    curve = {"linf_mm": [1.35 * prior("Pristipomoides zonatus", None).loc["Linf", "median"]]}
    few, many, vague, precise = (
        median_after("Linf", **curve, **weight) - 1
        for weight in ({"n": 8}, {"n": 2000}, {"Linf SE": 200}, {"Linf SE": 4})
    )
    assert 0 < few < 0.7 * many
    assert 0 < vague < 0.5 * precise


@pytest.mark.parametrize("slip", [0.25, 4])
@pytest.mark.parametrize("species", ["Scomberomorus niphonius", "Lutjanus gibbus"])
def test_a_wild_row_does_not_take_over_and_is_named_first(species, slip):
    before = prior(species, None)["median"]
    row = {"species": [species], "linf_mm": slip * before["Linf"], "k": before["K"]}
    model = lw.refit(pd.concat([STUDIES[2:], pd.DataFrame(row)], ignore_index=True), seed=1)
    ratios = prior(species, model)["median"] / before
    np.testing.assert_allclose(ratios[["Linf", "K", "Amax", "Lmat"]], 1, atol=0.05)
    assert model.warnings[0].code == "wild-values"
    assert f"for {species} (row 4)" in " ".join(repr(lw.review(model)).split())[:300]


@pytest.mark.parametrize("support", [{"record_length_mm": [4600]}, {"k": [0.14, 0.12]}])
def test_a_surprising_size_is_believed_once_something_bears_it_out(support):
    assert median_after("Linf", "Scomberomorus niphonius", linf_mm=4200, **support) > 2.8


@pytest.mark.parametrize(
    "columns",
    [{"m": 5.4 / np.array([9, 14, 20, 31])}, {"m": [0.2, 0.5, 0.3, 0.1], "M method": "Pauly 1980"}],
)
def test_an_m_from_a_formula_is_no_measurement(columns):
    table = pd.DataFrame({"species": "Lutjanus gibbus", "amax": [9, 14, 20, 31], **columns})
    assert lw.refit(table).studies["left_out"].str.contains("M is from a formula").all()


def test_a_saved_pooled_model_predicts_but_takes_no_studies():
    for version in (1, 3):
        model = FIXTURES / f"format-{version}" / "pooled_model.nc"
        assert 400 < prior("Scaridae", model, 600).loc["Linf", "median"] < 650
        with pytest.raises(lw.InputError, match="cannot be changed"):
            lw.refit(STUDIES, model=model)


def test_a_real_table_goes_from_a_refit_to_an_export_and_an_assessment(cli, tmp_path):
    table = "--traits", reference("traits/scombrids.csv"), "--unit", "cm", "--length-type", "FL"
    code, out, error = cli("refit", *table, "--out", model := tmp_path / "model.nc")
    assert (code, "before and after" in out) == (0, True), error
    name = "Scomberomorus concolor"
    before, after = (lw.life_history(name, model=x, seed=1) for x in (None, model))
    assert after.inputs["studies_of"] == name
    assert after.summary().loc["Linf", "sd"] < before.summary().loc["Linf", "sd"]
    assert "NatM" in lw.export(after, "ss3")
    fit = lw.assess(name, lc=400, mean_length=520, se=5, model=model, seed=1)
    assert fit.diagnostics["ess"] > 1000


def test_a_fishbase_model_of_format_2_takes_studies():
    table = STUDIES[:1].assign(family="Fictum0idae", species="Genus0x0 novus", k=0.8)
    model = FIXTURES / "format-2" / "fishbase_model.nc"
    updated = lw.refit(table, model=model, seed=1)
    assert "cannot tell which studies it already has" in " ".join(updated.warnings)
    k = [prior("Genus0x0 novus", x, 440).loc["K", "median"] for x in (model, updated)]
    assert k[1] > 1.3 * k[0]


def test_what_an_update_cannot_do_is_refused():
    with pytest.raises(lw.InputError, match="published cannot change"):
        lw.refit(STUDIES, model="fishbase", published=False)
    sealed = lw.refit(STUDIES, keep_rows=False, seed=1)
    assert sealed.studies.empty
    with pytest.raises(lw.InputError, match="saved without its rows"):
        lw.refit(STUDIES, model=sealed)


@pytest.mark.slow
def test_a_full_refit_recovers_known_slopes_and_an_update_agrees_with_another(cli, tmp_path):
    own = {"species": ["Genus0x0 exemplum0", "Nemo nusquam"], "linf_mm": 400, "k": [0.3, 0.4]}
    pd.DataFrame(own).to_csv(traits := tmp_path / "own.csv", index=False)
    options = "--traits", traits, "--draws", 400, "--seed", 1, "--out", tmp_path / "model.nc"
    code, text, _ = cli("refit", "--fishbase", folder := simulated_release(tmp_path), *options)
    assert (code, "FishBase has no species of this name: 1" in text) == (0, True)
    base = lw.load(tmp_path / "model.nc")
    summary = base.summary()
    for key, truth in TRUTH.items():
        assert abs(summary.loc[key, "mean"] - truth) < 3 * summary.loc[key, "sd"] < 0.1, key
    studied = lw.life_history(own["species"][0], model=base).inputs
    assert (studied["studies_of"], studied["studies"]) == (own["species"][0], 1)

    names = [f"Genus{family}x0 exemplum1" for family in range(8)]
    linf = np.array([prior(name, base).loc["Linf", "median"] for name in names])
    k = np.array([prior(name, base).loc["K", "median"] for name in names])
    table = pd.DataFrame({"species": names, "linf_mm": 1.15 * linf, "k": 1.2 * k, "sst_c": 20})
    updated = lw.refit(table, model=base, seed=1)
    full = lw.refit(pd.concat([pd.DataFrame(own), table]), fishbase=folder, draws=400, seed=1)
    for name in names:
        ratio = prior(name, updated)["median"] / prior(name, full)["median"]
        np.testing.assert_allclose(ratio[["Linf", "K"]], 1, atol=0.05)
