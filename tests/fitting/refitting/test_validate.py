"""Scores of a model on a trait table."""

import json

import numpy as np
import pytest
from scipy import stats

import lengthwise as lw
from lengthwise.data.studies.rules import apply_rules
from lengthwise.fitting.refitting.scoring import crps

from tests.helpers import reference


def drawn_from(model, count):
    """Simulated studies, drawn from the model itself."""
    draws = lw.life_history("Lutjanidae", 700, 60, model=model, draws=count, seed=1).to_dataframe()
    table = draws[["Lmax", "Linf", "K", "Amax", "Lmat"]].set_axis(
        ["lmax_mm", "linf_mm", "k", "amax", "lmat_mm"], axis=1
    )
    return table.assign(taxon="snappers", species=[f"Simulated {i}" for i in range(count)])


def test_crps_matches_the_closed_form():
    z = 0.7
    exact = z * (2 * stats.norm.cdf(z) - 1) + 2 * stats.norm.pdf(z) - 1 / np.sqrt(np.pi)
    assert crps(np.random.default_rng(1).standard_normal(200_000), z) == pytest.approx(
        exact, rel=0.01
    )


@pytest.mark.parametrize("model", ["bayes", "fishbase"])
def test_a_model_is_calibrated_on_its_own_draws(model):
    table = drawn_from(model, 800)
    scores = lw.validate(table, model, draws=500, seed=2).summary()
    np.testing.assert_allclose(scores["coverage90"], 0.9, atol=0.035)
    np.testing.assert_allclose(scores["coverage50"], 0.5, atol=0.055)
    shifted = lw.validate(table.assign(k=table["k"] * 2)[:200], model, draws=500, seed=2).summary()
    assert shifted.loc["K", "bias"] == pytest.approx(-np.log(2), abs=0.12)
    assert shifted.loc["K", "crps"] > 1.3 * scores.loc["K", "crps"]


def test_crps_weights_species_equally(cli, tmp_path):
    table = drawn_from("bayes", 12).assign(
        species=["Simulated a"] * 10 + ["Simulated b", "Simulated c"]
    )
    table.loc[11, "taxon"] = "Siganidae"
    table.to_csv(tmp_path / "studies.csv", index=False)
    outputs = "--out", tmp_path / "scores.nc", "--plot", tmp_path / "scores.png"
    found = json.loads(
        cli("validate", tmp_path / "studies.csv", "--model", "bayes", "--json", *outputs)[1]
    )
    saved = lw.load(tmp_path / "scores.nc")
    each = saved.predictions.query("trait == 'K'")["crps"].to_numpy()
    assert found["scores"]["K"]["crps"] == pytest.approx((each[:10].mean() + each[10]) / 2)
    assert found["scores"]["K"]["species"] == 2
    assert saved.left_out.to_numpy().tolist() == [[13, "Simulated c", "no model for Siganidae"]]
    assert saved.to_dict() == found


def test_the_papers_comparison_reproduces():
    found = lw.validate(model="published", draws=40_000, seed=1).test_species
    spr = found[found.index.get_level_values("quantity").str.startswith("SPR")]
    spr = spr.drop(
        "Cheilinus fasciatus", level="species"
    )  # its printed SPR does not follow from its inputs
    np.testing.assert_allclose(spr["median"], spr["paper"], atol=0.035)
    k = found.loc[("Scarus rubroviolaceus", "K")]
    assert (k["sd_ratio"], k["relative_error"]) == pytest.approx((2.8, 0.12), rel=0.12)


def test_the_rules_select_the_literature_tables_clean_set():
    studies = lw.read_studies(reference("traits/studies.csv"))
    scored = apply_rules(studies, ()).dropna(subset=["lmax_mm", "k"])
    unconverted = scored[scored["measured_as"] == ""]
    assert (len(unconverted), unconverted["species"].nunique()) == (168, 97)


def test_folds_of_the_default_model_hold_out_whole_species():
    table = drawn_from("fishbase", 12).assign(species=[f"Lutjanus ex{x}" for x in "abcd" * 3])
    table.loc[table["species"] == "Lutjanus exa", "amax"] = [70, 71, 72]
    held_out = lw.validate(table, folds=2, draws=1000, seed=1)
    seen = lw.validate(table, lw.refit(table), draws=1000, seed=1)
    medians = [x.predictions.query("trait == 'Amax'")["median"].iloc[0] for x in (held_out, seen)]
    assert medians[1] > 1.25 * medians[0]
