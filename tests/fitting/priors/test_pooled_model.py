"""The model that pools the reef families."""

import numpy as np
import pandas as pd
import pytest

import lengthwise as lw
from lengthwise.data.bundled import published_fits
from lengthwise.fitting.refitting import pooling

from tests.helpers import PARROTFISH, compiles_regression


def width(taxon, trait="Amax", lmax=400):
    found = lw.life_history(taxon, lmax, model="pooled", draws=40_000, seed=1).summary()
    return np.log(found.loc[trait, "q95"] / found.loc[trait, "q05"])


def test_less_evidence_gives_wider_priors():
    assert width("Lutjanus") < width("snappers") < width("rabbitfishes") < width("Ephippidae")


@pytest.mark.parametrize(
    "name",
    ["squirrelfishes", "Siganus lineatus", "triggerfish", "Caesio cuning", "Ephippidae", "other"],
)
def test_thin_and_unlisted_families_can_be_assessed(name):
    fit = lw.assess(name, **PARROTFISH, model="pooled", seed=1)
    assert fit.diagnostics["sampler"] == "importance"
    assert 0 < fit.p_overfished < 1
    with pytest.raises(lw.InputError, match="fishbase"):
        lw.assess(name, **PARROTFISH, model="bayes")


def test_a_family_without_studies_is_flagged_and_a_misspelling_refused():
    assert (
        "no species of Ephippidae" in lw.life_history("Ephippidae", 400, model="pooled").warnings[0]
    )
    with pytest.raises(lw.InputError, match="Did you mean Scaridae"):
        lw.life_history("Scarridae", 400, model="pooled")


def test_the_bundled_model_has_credit_no_rows_and_converged():
    model = lw.get_model("pooled")
    assert "CC BY-NC" in repr(model)
    assert model.studies.empty
    assert model.diagnostics["rhat"] <= 1.01
    assert min(model.diagnostics["ess"], model.diagnostics["ess_tail"]) >= 400
    with pytest.raises(lw.InputError, match="without its rows"):
        lw.refit(model="pooled")


def test_published_fits_keep_their_predictions_on_log_scales():
    for regression, statistics in published_fits().items():
        if regression.step not in "AD" or not statistics.free.all():
            continue
        estimate, gram, _ = pooling._published_block(regression, statistics)
        x = gram[0, 1] / gram[0, 0] + np.array([-0.1, 0, 0.1])
        scale = 500 if regression.step == "A" else 300
        printed = statistics.estimate[0] + statistics.estimate[1] * 500 * np.exp(x)
        np.testing.assert_allclose(
            scale * np.exp(estimate[0] + estimate[1] * x), printed, rtol=0.003
        )


def test_shared_species_discount_a_published_fit():
    fits = {regression.label: regression for regression in published_fits()}
    names = ["Scarus ghobban", "Scarus ghobban", "Scarus simulatus"]
    rows = pd.DataFrame({"taxon": "Scaridae", "species": names})
    assert pooling._unshared(fits["Scaridae B"], rows) == pytest.approx(24 / 25)
    assert pooling._unshared(fits["Labridae B"], rows.assign(taxon="Labridae")) == pytest.approx(
        10 / 12
    )


@compiles_regression
@pytest.mark.slow
def test_simulated_variation_is_recovered(tmp_path):
    rng = np.random.default_rng(1)
    species = np.repeat(np.arange(96), 2)
    genus, family = species // 3, species // 24
    by_genus = rng.normal(0, 0.4, 32)
    linf = rng.uniform(200, 900, 96)[species] * rng.lognormal(0, 0.1, 192)
    log_k = np.log(0.25) - 0.8 * np.log(linf / 500) + np.array([-0.6, -0.2, 0.2, 0.6])[family]
    log_k += by_genus[genus] + rng.normal(0, 0.2, 96)[species] + rng.normal(0, 0.15, 192)
    table = pd.DataFrame(
        {
            "taxon": [f"Simulated{i}idae" for i in family],
            "species": [f"Genus{g} species{s}" for g, s in zip(genus, species, strict=True)],
            "linf_mm": linf,
            "k": np.exp(log_k),
        }
    )
    few = table[::8]
    table = table.assign(
        lmax_mm=few["linf_mm"] * rng.lognormal(0, 0.1, 24),
        amax=pd.Series(rng.lognormal(3, 0.3, 24), few.index),
        lmat_mm=few["linf_mm"] * rng.lognormal(-0.6, 0.1, 24),
    )
    lw.refit(table, pooled=True, published=False, draws=100, seed=1).save(tmp_path / "model.nc")
    model = lw.load(tmp_path / "model.nc")
    found = model._record["variation"]["B"]
    assert [found[f"{level}_sd"] for level in ("genus", "species", "study")] == pytest.approx(
        [0.4, 0.2, 0.15], rel=0.3
    )
    assert model.summary().loc[("Other B", "b1"), "median"] == pytest.approx(-0.8, abs=0.2)
    predicted = [
        np.log(
            lw.life_history(f"Genus{g}", 500, linf=500, model=model, seed=1)
            .summary()
            .loc["K", "median"]
        )
        for g in range(8)
    ]
    assert np.corrcoef(predicted, by_genus[:8])[0, 1] > 0.8
