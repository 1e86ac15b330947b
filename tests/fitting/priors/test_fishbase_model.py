"""The default model."""

import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import lengthwise as lw
from lengthwise.data.bundled import POSTERIORS, published_fits
from lengthwise.fitting.refitting.papers_rows import points_of
from lengthwise.models.life_history import nested
from lengthwise.models.life_history.regression import Rows
from lengthwise.models.life_history.relatives import scaled

from tests.helpers import FIXTURES, assert_one_answer, maximum_likelihood, reference, simulated_fish

MODEL = lw.get_model("fishbase")
COD = {"lc": 450, "mean_length": 600, "se": 5, "seed": 1}


def logs(*arguments, **options):
    prior = lw.life_history(*arguments, **{"model": "fishbase", "seed": 1} | options)
    return np.log(prior.to_dataframe()[["Linf", "K", "Amax", "Lmat", "M"]])


@given(st.integers(0, 1000), st.integers(2, 40))
def test_integrating_effects_out_matches_the_whole_covariance_matrix(seed, count):
    rng, parents, sizes = np.random.default_rng(seed), [], [count]
    for _ in range(3):
        parents.append(pd.factorize(rng.integers(sizes[-1] // 2 + 1, size=sizes[-1]))[0])
        sizes.append(parents[-1].max() + 1)
    variances = [rng.uniform(0.01, 1, size) for size in sizes[:-1]]
    residuals, effects = rng.normal(0, 1, count), np.diag(np.full(sizes[-1], 4.0))
    for parent, own in zip(parents[:0:-1], variances[:0:-1], strict=True):
        effects = effects[np.ix_(parent, parent)] + np.diag(own)
    cross = effects[:, parents[0]]
    rows = cross[parents[0]] + np.diag(variances[0])

    density, levels = nested.upward(residuals, variances, parents)
    mean, variance = nested.downward(levels, parents)[0]
    assert density == pytest.approx(stats.multivariate_normal.logpdf(residuals, cov=rows))
    np.testing.assert_allclose(mean, cross @ np.linalg.solve(rows, residuals), atol=1e-9)
    np.testing.assert_allclose(variance, np.diag(effects - cross @ np.linalg.solve(rows, cross.T)))


def test_the_chain_has_the_joint_distribution_that_it_was_factored_from():
    joint, drawn = (
        MODEL._joint(MODEL._taxa.lineage("Sparidae"), 700),
        logs("Sparidae", record_length=700, draws=50_000),
    )
    for name, values in {
        "Linf": drawn["Linf"],
        "K": drawn["K"],
        "Amax": drawn["Amax"],
        "M": drawn["M"],
    }.items():
        values = scaled(name, np.exp(values))
        assert (values.mean(), values.std()) == pytest.approx(joint.expected(name), abs=0.01)


def test_an_lmax_gives_what_keeping_the_draws_that_have_it_gives():
    joint, rng = MODEL._joint(MODEL._taxa.lineage("Gadus morhua")), np.random.default_rng(1)
    count = len(joint.quantities["K"]) - 1
    terms = np.r_[np.ones((1, 2000, 256)), rng.standard_normal((count, 2000, 256))]
    each = {
        name: np.einsum("td,tnd->nd", joint.quantities[name], terms)
        for name in ("Lmax", "Linf", "K", "Amax", "M")
    }
    # A stock's Lmax does not update the regressions, so each of their draws keeps as many.
    nearest = np.argsort(abs(each.pop("Lmax") - scaled("Lmax", 900)), axis=0)[:30]
    drawn = logs("Gadus morhua", 900)
    for name, values in each.items():
        found = scaled(name, np.exp(drawn[name]))
        kept = np.take_along_axis(values, nearest, axis=0).ravel()
        assert stats.ks_2samp(kept, found).statistic < 0.035, name


@pytest.mark.parametrize(("m", "sd"), [(0.45, 0), (0.2, 0.04)])
def test_a_known_m_gives_what_keeping_the_draws_that_have_it_gives(m, sd):
    many = logs("Sparidae", 500, draws=600_000)
    noise = np.random.default_rng(2).normal(0, np.sqrt(np.log1p((sd / m) ** 2)), len(many))
    kept, found = (
        many[abs(many["M"] + noise - np.log(m)) < 0.02],
        logs("Sparidae", 500, m=m, m_sd=sd),
    )
    for name in ["Linf", "K", "Amax", "Lmat"] + ["M"] * bool(sd):
        assert stats.ks_2samp(kept[name], found[name]).statistic < 0.04, name


@pytest.mark.parametrize(
    ("species", "lmax"), [("Galeorhinus galeus", 1700), ("Lutjanus bohar", 750)]
)
def test_a_local_size_adds_to_a_species_own_studies(species, lmax):
    both, by_name = logs(species, lmax), logs(species)
    assert abs(both["Amax"].median() - by_name["Amax"].median()) < np.log(1.3)
    assert (both.std() < 1.02 * by_name.std()).all()


@pytest.mark.parametrize(("taxon", "lmax"), [("snappers", 500), ("jacks", 900), ("groupers", 1000)])
def test_a_millimetre_changes_little(taxon, lmax):
    below, above = (logs(taxon, x).quantile([0.05, 0.5, 0.95]) for x in (lmax, lmax + 1))
    np.testing.assert_allclose(above, below, atol=0.05)


def test_every_call_has_the_same_step_for_m():
    fish = 260 + np.random.default_rng(1).gamma(2.5, 50, 500)
    calls = {"lc": 260, "mean_length": 401, "se": 5}, {"lengths": fish}
    expected = logs("Scaridae", 653)
    assert 3.5 < np.exp((expected["M"] + expected["Amax"]).median()) < 8
    for data in calls:
        prior = lw.assess("Scaridae", 653, **data, seed=1).to_xarray()["prior"]
        assert stats.ks_2samp(np.log(prior["M"].values.ravel()), expected["M"]).statistic < 0.04
    known = logs("Nemo nusquam", linf=563, k=0.29, amax=22, lmat=374)["M"]
    assert (np.exp(known.median()) * 22, known.std()) == pytest.approx((5, 0.45), rel=0.3)
    by_rule = logs("Scaridae", 653, m_method="hamel-cope")
    np.testing.assert_allclose(by_rule["M"] + by_rule["Amax"], np.log(5.4))


def test_sharks_are_born_large_and_t0_moves_with_growth():
    shark = lw.life_history("Carcharhinus limbatus", 2600, seed=1).to_dataframe()
    assert 450 < (shark["Linf"] * -np.expm1(shark["K"] * shark["t0"])).median() < 900
    snapper = lw.life_history("snappers", 600, seed=1).to_dataframe()
    assert snapper["t0"].corr(snapper["K"], method="spearman") > 0.3


def test_points_for_a_published_fit_have_its_likelihood():
    for regression, statistics in published_fits().items():
        if regression.form == "power":
            points = points_of(regression, statistics, statistics.n)
            again = maximum_likelihood(regression, Rows.of(regression, points))
            np.testing.assert_allclose(again.estimate, statistics.estimate, atol=1e-6)
            np.testing.assert_allclose(again.covariance, statistics.covariance, rtol=0.02)
    assert MODEL.regressions().loc["Lmax", "published_species"] > 0


def test_the_bundled_file_is_small_converged_and_without_rows():
    table = MODEL.regressions()
    assert (POSTERIORS / "fishbase.nc").stat().st_size < 10e6
    assert table["rhat"].max() <= 1.01
    assert table["divergences"].max() <= 0.001 * MODEL.inputs["draws"]
    assert MODEL.studies.empty
    assert not MODEL.warnings
    assert "non-commercial" in repr(MODEL)
    assert "longevity" in MODEL.to_arviz("Gadidae", "M").posterior


def test_more_knowledge_gives_narrower_priors():
    names = "other", "Gadidae", "Gadus morhua"
    spreads = [logs(name, record_length=2000)["Amax"].std() for name in names]
    assert spreads == sorted(spreads, reverse=True)
    alone, sized = (logs("Sparidae", **own)["Linf"] for own in ({}, {"record_length": 700}))
    assert sized.std() < 0.6 * alone.std()
    assert 700 / 1.6 < np.exp(sized.median()) < 700 / 1.2
    cold, warm = (logs("Gadus morhua", temperature=t).median() for t in (2, 10))
    assert (warm["K"] > cold["K"], warm["Amax"] < cold["Amax"]) == (True, True)
    assert logs("Sparidae", linf=300)["K"].median() > logs("Sparidae", linf=900)["K"].median()


def test_small_fish_may_grow_and_die_fast():
    prior = lw.life_history("Spratelloides gracilis", seed=1)
    draws = prior.to_dataframe()
    assert min(np.mean(draws[name] > 2) for name in ("K", "M")) > 0.03  # the papers' limit
    assert (draws["t0"] < draws["Amax"]).all()


@pytest.mark.parametrize(
    ("name", "taxon", "studies_of"),
    [
        ("Gadus morhua", "Gadus morhua", "Gadus morhua"),
        ("gadus_morhua Linnaeus, 1758", "Gadus morhua", "Gadus morhua"),
        ("Gadus exemplum", "Gadus exemplum", "Gadus"),
        ("Sparidae", "Sparidae", "Sparidae"),
        ("croakers", "Sciaenidae", "Sciaenidae"),
        ("Rajiformes", "Rajiformes", "Rajiformes"),
        ("other", "Bony fishes", "Bony fishes"),
        ("Scarus ghobban", "Scarus ghobban", "Scarus ghobban"),
        ("parrotfish", "Scaridae", "Scaridae"),
        ("Epinephelidae", "Serranidae", "Serranidae"),
    ],
)
def test_the_default_serves_any_fish_and_states_its_terms_once(name, taxon, studies_of):
    prior = lw.life_history(name, 700, draws=200, seed=1)
    found = prior.inputs
    assert (found["model"], found["taxon"], found["studies_of"]) == ("fishbase", taxon, studies_of)
    assert f"{found['studies']:,} studies of" in found["notes"]
    assert repr(prior).count("CC BY-NC") == 1
    assert not any("commercial" in x for x in prior.warnings)


@pytest.mark.parametrize("model", ["bayes", "published"])
def test_the_papers_models_owe_nothing_to_fishbase(model):
    prior = lw.life_history("Lutjanus gibbus", 500, model=model, seed=1)
    assert "fishbase" not in repr(prior).lower()
    draws = prior.to_dataframe()
    np.testing.assert_allclose(draws["M"] * draws["Amax"], -np.log(0.05))
    assert (draws["t0"] == -0.6).all()


def test_a_real_species_is_no_misspelling():
    assert not lw.life_history("Epinephelus lanceolatus", 2000, seed=1).warnings


def test_no_real_family_is_corrected_to_another():
    for family in MODEL.taxa:
        assert MODEL._find(family)[0] == family
        try:
            lw.get_model("bayes")._find(family)
        except lw.InputError as refusal:
            assert "Did you mean" not in str(refusal)  # noqa: PT017


@pytest.mark.parametrize("model", [None, "bayes"])
@pytest.mark.parametrize("name", ["red emperor", "torpedo scad", "Gila trout", "sea mullet"])
def test_a_common_name_is_not_mapped_by_one_of_its_words(name, model):
    with pytest.raises(lw.InputError) as refusal:
        lw.life_history(name, 600, model=model)
    assert "Did you mean" not in str(refusal.value)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("Gadus morhua", {"record_length": 200}, "in mm"),
        ("Gadus morhua", {"lmax": 120}, "in mm"),
        ("Gadus morhua", {"temperature": 280}, "temperature"),
        ("Sparidea", {}, "Did you mean Sparidae"),
        ("Scaridae", {"lmax": 500, "record_length": 700, "model": "bayes"}, "Only the default"),
        ("Scaridae", {"model": "bayes"}, "lmax is missing"),
    ],
)
def test_bad_input_is_refused(name, options, message):
    with pytest.raises(lw.InputError, match=message):
        lw.life_history(name, **options)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("Gadus morhau", {"lmax": 900}, "Did you mean Gadus morhua"),
        ("Gadus morhua", {"record_length": 1000}, "record_length is 1000"),
        ("Gadus morhua", {"temperature": 28}, "temperature is 28"),
        ("Sparidae", {"lmax": 40}, "lmax is 40"),
        ("Sparidae", {}, "Nothing says how large"),
    ],
)
def test_surprising_input_is_warned_of(name, options, message):
    assert message in " ".join(lw.life_history(name, **options, draws=200).warnings)


@settings(max_examples=40)
@given(
    st.sampled_from(MODEL._taxa.names.tolist()),
    st.dictionaries(st.sampled_from(["lmax", "linf", "record_length"]), st.floats(20, 5000)),
)
def test_any_taxon_ends_in_a_life_history_or_a_refusal(name, sizes):
    try:
        draws = lw.life_history(name, **sizes, model="fishbase", draws=100, seed=1).to_dataframe()
    except lw.InputError:
        assert sizes
    else:
        assert np.isfinite(draws).all(axis=None)
        assert (draws["Lmat"] < draws["LAmax"]).all()


def test_a_short_catch_of_a_species_known_to_be_large_is_overfished(tmp_path):
    short = 300 + np.random.default_rng(1).gamma(3, 45, 800)
    lengths = lw.read_lengths(pd.DataFrame({"length_mm": short}))
    cod, unnamed = (
        lw.assess(x, lengths=lengths, draws=500, seed=1) for x in ("Gadus morhua", "Gadidae")
    )
    ideal = lw.assess("Gadus morhua", lengths=lengths, structural_error=False, draws=500, seed=1)
    assert ideal.p_overfished > 0.8
    assert cod.p_overfished > unnamed.p_overfished + 0.25
    assert_one_answer(cod)
    cod.save(tmp_path / "cod.nc")
    for target in ("ss3", "lbspr", "openmse"):
        assert "non-commercial" in lw.export(lw.load(tmp_path / "cod.nc"), target)


def test_it_is_a_prior_in_pymc():
    import pymc as pm

    with pm.Model():
        life = lw.add_life_history("Gadus morhua", temperature=6)
    drawn = pm.draw([life["K"], life["Amax"]], 2000, random_seed=1, mode="FAST_COMPILE")
    expected = logs("Gadus morhua", temperature=6)
    for name, values in zip(("K", "Amax"), drawn, strict=True):
        assert stats.ks_2samp(np.log(values), expected[name]).statistic < 0.05


def test_a_models_file_is_read_again_only_when_it_has_changed(tmp_path):
    shutil.copy(FIXTURES / "format-1" / "model.nc", path := tmp_path / "model.nc")
    first = lw.get_model(path)
    assert lw.get_model(str(path)) is first
    shutil.copy(FIXTURES / "format-1" / "pooled_model.nc", path)
    assert type(lw.get_model(path)) is not type(first)


def test_a_prior_needs_no_sampler_library():
    script = "import sys, lengthwise as lw; lw.life_history('Gadus morhua')"
    script += "; sys.exit('pymc' in sys.modules)"
    assert subprocess.run([sys.executable, "-Wignore", "-c", script], check=False).returncode == 0


def test_a_batch_uses_the_species_where_a_table_gives_the_family_too(tmp_path):
    stocks = {"species": ["Gadus morhua", "North bank"], "family": "Gadidae", "lmax": 1000}
    stocks = pd.DataFrame(stocks | {k: COD[k] for k in ("lc", "mean_length", "se")})
    found = lw.batch(stocks, tmp_path, workers=1, draws=200, seed=1)
    assert list(found["taxon"]) == ["Gadus morhua", "Gadidae"]


def test_it_is_scored_but_not_reviewed_or_refitted_without_its_tables():
    found = lw.validate(lw.read_fishbase(reference("fishbase"))[:1500], "fishbase", draws=200)
    assert found.summary().query("studies > 10")["coverage90"].min() > 0.85
    assert "may have been fitted to these" in " ".join(found.warnings)
    with pytest.raises(lw.InputError, match="no common form"):
        lw.review("fishbase", before="bayes")
    with pytest.raises(lw.InputError, match="folder of FishBase"):
        lw.refit(model="fishbase")


@pytest.mark.slow
def test_local_fish_update_it():
    local = lw.local_life_history("Sparus aurata", simulated_fish(300), draws=1000, seed=1)
    assert local.summary().loc["Linf", "median"] == pytest.approx(580, rel=0.04)
