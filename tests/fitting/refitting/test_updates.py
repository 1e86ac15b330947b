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
from lengthwise.models.life_history import pooled
from lengthwise.models.life_history.nested_update import NestedPosterior
from lengthwise.models.life_history.pooled_effects import Effects, Variances, coefficients_of

from tests.helpers import FIXTURES, reference
from tests.simulators.fishbase import simulated_release

MODELS = pytest.mark.parametrize("model", ["fishbase", "pooled"])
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


def test_pooled_effects_update_as_the_rows_whole_covariance_does():
    rng = np.random.default_rng(1)
    species = rng.integers(0, 12, 30)
    rows = pd.DataFrame(
        {
            "species": [f"s{x}" for x in species],
            "genus": [f"g{x // 2}" for x in species],
            "taxon": [f"f{x // 4}" for x in species],
            "Lmax": np.where(rng.random(30) < 0.5, np.nan, 400),
        }
    ).sort_values("taxon", ignore_index=True)  # so that the second batch brings a new family
    design, response = np.c_[np.ones(30), rng.standard_normal((30, 2))], rng.standard_normal(30)
    spread = Variances(np.array([0.3, 0.1, 0.2]), genus=0.1, species=0.05, study=0.2, scale={})
    effects = Effects.prior()
    for part in (slice(0, 14), slice(14, 30)):
        effects = effects.with_taxa(list(rows["taxon"][part].unique()), rows[part], spread)
        effects = effects.with_rows(rows[part], design[part], response[part], spread)

    same = {x: rows[x].to_numpy(str)[:, None] == rows[x].to_numpy(str) for x in rows if x != "Lmax"}
    lacks = rows["Lmax"].isna().to_numpy(float)
    covariance = pooled.MEAN_SD**2 * design @ design.T + spread.study * np.eye(30)
    covariance += same["taxon"] * (design * spread.family @ design.T)
    covariance += spread.genus * same["genus"] + spread.species * same["species"]
    covariance += pooled.WITHOUT_LMAX_SD**2 * np.outer(lacks, lacks)
    in_family = (rows["taxon"] == "f2").to_numpy()
    across = design.T * (pooled.MEAN_SD**2 + spread.family[:, None] * in_family)
    gain = np.linalg.solve(covariance, across.T).T
    variance = pooled.MEAN_SD**2 + spread.family - np.diag(gain @ across.T)

    drawn = effects.draw(40_000, rng)[coefficients_of("f2")]
    np.testing.assert_allclose(drawn.mean(), gain @ response, atol=0.01)
    np.testing.assert_allclose(drawn.var(), variance, rtol=0.03)


@pytest.mark.slow
@MODELS
def test_updating_twice_equals_updating_once(model, tmp_path):
    lw.refit(STUDIES[1::2], model=model, seed=1).save(tmp_path / "first.nc")
    twice = lw.refit(STUDIES[::2], model=tmp_path / "first.nc", seed=1)
    once = lw.refit(STUDIES, model=model, seed=1)
    for name in STUDIES["species"].unique():
        pd.testing.assert_frame_equal(prior(name, twice, 400), prior(name, once, 400), rtol=1e-4)
    assert len(twice.studies) == len(STUDIES)

    again = lw.refit(STUDIES, model=once, seed=1)
    assert again.warnings[0].startswith("Nothing changed")
    assert prior("Siganus alter", again, 400).equals(prior("Siganus alter", once, 400))


@MODELS
def test_studies_move_their_own_relatives_and_spare_other_fish(model):
    updated = lw.refit(STUDIES, model=model, seed=1)

    def change(name):
        return prior(name, updated, 330)["median"] / prior(name, model, 330)["median"]

    assert change("Siganus exemplum")["K"] < 0.95
    assert change("Siganus exemplum")["Amax"] > 1.05
    np.testing.assert_allclose(change("Scarus ghobban")[["Linf", "K", "Amax"]], 1, atol=0.03)
    assert list(updated.rows("Siganidae", "B").index) == ["Siganus exemplum", "Siganus alter"]
    assert "non-commercial" in repr(updated) or "CC BY-NC" in repr(updated)


def test_a_study_narrows_its_species_prior_and_is_counted():
    updated = lw.refit(STUDIES, model="fishbase", seed=1)
    before, after = (prior("Siganus exemplum", x).loc["Linf"] for x in ("fishbase", updated))
    assert after["q95"] / after["q05"] < 0.8 * before["q95"] / before["q05"]
    counts = [
        lw.life_history("Lutjanus gibbus", model=x).inputs["studies"] for x in ("fishbase", updated)
    ]
    assert counts[1] == counts[0] + 2


def test_a_new_family_joins_the_pooled_model():
    table = STUDIES[2:4].assign(family="Ephippidae", species=["Platax unus", "Platax duo"])
    updated = lw.refit(table, model="pooled", seed=1)
    assert "studies of 2 species" in lw.life_history("Platax", 330, model=updated).warnings[0]
    k = [prior("Ephippidae", x, 330).loc["K", "median"] for x in ("pooled", updated)]
    assert k[1] < 0.9 * k[0]


@pytest.mark.parametrize(
    ("model", "table"),
    [
        ("fishbase", lambda: usable(lw.read_fishbase(reference("fishbase")))[::40]),
        ("pooled", lambda: reference("traits/more_studies.csv")),
    ],
)
def test_the_models_own_studies_do_not_count_twice(model, table):
    updated = lw.refit(table(), model=model, seed=1)
    assert updated.warnings[0].startswith("Nothing changed")
    assert "already has this study" in updated.warnings[0]


@pytest.mark.slow
@MODELS
def test_the_command_updates_reviews_and_plots(model, cli, tmp_path):
    table = STUDIES.assign(amax=[9, 300, 24, 20, 8])
    table.to_csv(path := tmp_path / "studies.csv", index=False)
    outputs = "--out", (saved := tmp_path / "model.nc"), "--plot", tmp_path / "changes.png"
    code, out, error = cli("refit", "--traits", path, "--model", model, *outputs)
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
    script += "; [lw.refit(sys.argv[1], model=x) for x in ('fishbase', 'pooled')]"
    script += "; sys.exit('pymc' in sys.modules)"
    ended = subprocess.run([sys.executable, "-Wignore", "-c", script, path], check=False)
    assert ended.returncode == 0


def test_a_fishbase_model_of_format_2_takes_studies():
    table = STUDIES[:1].assign(family="Fictum0idae", species="Genus0x0 novus", k=1.5)
    model = FIXTURES / "format-2" / "fishbase_model.nc"
    updated = lw.refit(table, model=model, seed=1)
    assert "cannot tell which studies it already has" in " ".join(updated.warnings)
    k = [prior("Genus0x0 novus", x, 440).loc["K", "median"] for x in (model, updated)]
    assert k[1] > 1.3 * k[0]


@MODELS
def test_what_an_update_cannot_do_is_refused(model):
    with pytest.raises(lw.InputError, match="published cannot change"):
        lw.refit(STUDIES, model=model, published=model == "fishbase")
    sealed = lw.refit(STUDIES, model=model, keep_rows=False, seed=1)
    assert sealed.studies.empty
    with pytest.raises(lw.InputError, match="saved without its rows"):
        lw.refit(STUDIES, model=sealed)


@pytest.mark.slow
def test_an_update_agrees_with_a_full_refit(tmp_path):
    folder = simulated_release(tmp_path)
    base = lw.refit(fishbase=folder, draws=400, seed=1)
    names = [f"Genus{family}x0 exemplum1" for family in range(8)]
    linf = np.array([prior(name, base).loc["Linf", "median"] for name in names])
    k = np.array([prior(name, base).loc["K", "median"] for name in names])
    table = pd.DataFrame({"species": names, "linf_mm": 1.15 * linf, "k": 1.2 * k, "sst_c": 20})
    updated = lw.refit(table, model=base, seed=1)
    full = lw.refit(table, fishbase=folder, draws=400, seed=1)
    for name in names:
        ratio = prior(name, updated)["median"] / prior(name, full)["median"]
        np.testing.assert_allclose(ratio[["Linf", "K"]], 1, atol=0.05)
