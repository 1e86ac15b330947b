"""The assessment against the dissertation, quadrature and a separate implementation."""

import numpy as np
import pytest
from scipy import stats

import lengthwise as lw
from lengthwise.fitting.sampling.importance import pareto_k
from lengthwise.models.population.equilibrium import mean_length, spawning_potential_ratio

from tests.helpers import (
    PARROTFISH,
    by_the_papers,
    fixture_rows,
)

assess, life_history = map(by_the_papers, (lw.assess, lw.life_history))

STUDIED = [pytest.param(s, id=s.species) for s in lw.dataset("hawaii_studied_stocks").itertuples()]
KNOWN = {"linf": 563, "k": 0.29, "t0": -0.81, "amax": 22, "lmat": 374}


def known(stock):
    return {name: getattr(stock, name) for name in KNOWN}


def life(taxon, **traits):
    return life_history(taxon, draws=1, **traits).to_dataframe().iloc[0].to_dict()


@pytest.mark.parametrize("stock", STUDIED)
def test_the_dissertations_table_3_3_reproduces(stock):
    traits = life(stock.taxon, **known(stock))
    unfished = mean_length(traits, traits["M"], stock.lc)
    assert unfished == pytest.approx(stock.unfished_mean_length, rel=0.015)

    solved = assess(
        stock.taxon,
        lc=stock.lc,
        mean_length=stock.mean_length,
        se=0.001,
        weight_exponent=stock.weight_b,
        method="monte-carlo",
        draws=100,
        seed=1,
        **known(stock),
    ).summary()["median"]
    if stock.f == 0.01:  # the table's floor: these stocks imply an F near or below zero
        assert solved["F"] < 0.02
    else:
        assert solved["F"] == pytest.approx(stock.f, abs=0.02)
        assert 100 * solved["SPR"] == pytest.approx(stock.spr_percent, abs=3)


@pytest.mark.parametrize(
    "stock", fixture_rows("assessment_reference.csv"), ids=lambda s: s["species"]
)
def test_posteriors_match_a_separate_implementation(stock):
    given = {name: stock[name] for name in ("taxon", *PARROTFISH)}
    fit = assess(**given, seed=1)
    assert fit.summary().loc["SPR", "median"] == pytest.approx(stock["SPR_median"], abs=0.04)
    assert fit.p_overfished == pytest.approx(stock["p_overfished"], abs=0.04)


@pytest.mark.parametrize("shape", [(1, 1), (2, 5)])
def test_known_life_history_matches_quadrature_over_f(shape):
    fit = assess(
        "Scaridae",
        lc=260,
        mean_length=401,
        se=5,
        exploitation_prior=shape,
        draws=50_000,
        seed=1,
        **KNOWN,
    )
    traits, e = life("Scaridae", **KNOWN), np.linspace(0, 1, 20_001)[:-1]
    f = traits["M"] * e / (1 - e)
    density = stats.norm.pdf(401, mean_length(traits, f + traits["M"], 260), np.hypot(5, 8.02))
    density *= stats.beta.pdf(e, *shape)
    exact = np.interp([0.05, 0.5, 0.95], np.cumsum(density) / density.sum(), f)
    np.testing.assert_allclose(fit.summary().loc["F", ["q05", "median", "q95"]], exact, rtol=0.015)
    overfished = density[spawning_potential_ratio(traits, f, 260) < 0.3].sum() / density.sum()
    assert fit.p_overfished == pytest.approx(overfished, abs=0.02)


@pytest.mark.slow
def test_auto_turns_to_nuts_when_the_weights_fail():
    given = PARROTFISH | {"se": 0.01, "model_error": 0, "k": 0.25, "k_sd": 0.05, "draws": 400}
    weighted = assess("Scaridae", **given | {"sampler": "importance"}, seed=1)
    assert any("unreliable" in warning for warning in weighted.warnings)
    found = assess("Scaridae", **PARROTFISH | {"mean_length": 680}, draws=400, seed=1)
    assert found.diagnostics["sampler"] == "nuts"
    assert found.diagnostics["rejected_importance"]["weight_ess"] < 1000


def test_the_unsampled_model_simulates_the_same_prior():
    import pymc as pm

    model = lw.assessment_model("Scaridae", **PARROTFISH, model="bayes")
    assert isinstance(model, pm.Model)
    assert {"Linf", "K", "M", "Amax", "Lmat", "F", "Z", "SPR"} <= set(model.named_vars)
    names = ["Linf", "K", "M", "Lmat"]
    drawn = pm.draw([model[name] for name in names], 1000, random_seed=1, mode="FAST_COMPILE")
    expected = life_history("Scaridae", 653, 12, seed=1).to_dataframe()
    for name, values in zip(names, drawn, strict=True):
        assert stats.ks_2samp(values, expected[name]).statistic < 0.06


def test_reweighting_matches_a_run_under_the_other_prior(fit):
    for _, row in fit.f_prior_sensitivity.iterrows():
        rerun = lw.assess("Scaridae", **PARROTFISH, exploitation_prior=(row.a, row.b), seed=2)
        assert rerun.p_overfished == pytest.approx(row.p_overfished, abs=0.025)
    assert fit.f_prior_sensitivity["p_overfished"].is_monotonic_increasing


def test_conflict_is_flagged(fit):
    assert fit.warnings == []
    for model, mean in (("bayes", 540), ("fishbase", 600)):
        with pytest.warns(lw.LengthwiseWarning, match="exceeds the plausible unfished mean"):
            assess(
                "Scaridae",
                **PARROTFISH | {"mean_length": mean},
                model=model,
                sampler="importance",
                seed=1,
            )
    with pytest.warns(lw.LengthwiseWarning, match="so near Lc"):
        assess("Scaridae", **PARROTFISH | {"mean_length": 260.5}, seed=1)


def test_monte_carlo_keeps_and_reports_negative_f():
    fit = assess("Scaridae", **PARROTFISH, method="monte-carlo", seed=1)
    d = fit.to_dataframe()
    assert fit.diagnostics["negative_f"] == (d.F < 0).mean() > 0.05
    assert any("negative F" in warning for warning in fit.warnings)
    implied = mean_length(d, d.Z, 260)[d.Z > 1e-5]
    assert (implied.mean(), implied.std()) == pytest.approx((401, 5), abs=0.3)


@pytest.mark.parametrize("spread", [0.5, 1.5, 3.0])
def test_pareto_k_matches_arviz(spread):
    import arviz

    log_weight = np.random.default_rng(1).normal(0, spread, 20_000)
    if hasattr(arviz, "psislw"):
        expected = arviz.psislw(log_weight.copy())[1]
    else:
        from arviz_stats.base import array_stats

        expected = array_stats.psislw(-log_weight, r_eff=1)[1]
    assert pareto_k(log_weight) == pytest.approx(float(expected), abs=0.02)
