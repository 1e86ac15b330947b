"""A regression taken out of a model, and one put back. Every table here is simulated."""

import arviz
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import lengthwise as lw
from lengthwise.fitting.sampling.library_versions import group

from tests.helpers import (
    PARROTFISH,
    assert_arviz_compares,
    compiles_regression,
    simulated_studies,
)

TABLE = simulated_studies("Lutjanidae", 25, seed=1)[["taxon", "species", "linf_mm", "k"]]
# A later study of one of the paper's species, which weighs less.
TABLE.loc[0, ["species", "year"]] = "Lutjanus gibbus", 2024


@pytest.fixture(scope="module")
def refitted():
    return lw.refit(TABLE, draws=2000, seed=1)


def trace_of(chains=2, **means):
    """Draws with a small spread about these values, as a sampler would give them."""
    rng = np.random.default_rng(1)
    draws = {
        k: (("chain", "draw"), x * rng.normal(1, 1e-3, (chains, 2000))) for k, x in means.items()
    }
    return xr.DataTree.from_dict({"posterior": xr.Dataset(draws)})


POWER = {"intercept": 4.2, "slope_ln_Linf": -0.9, "sigma": 0.2}


@compiles_regression
def test_rows_are_what_the_regression_was_fitted_to(refitted, tmp_path):
    refitted.save(tmp_path / "model.nc")
    rows = lw.load(tmp_path / "model.nc").rows("snappers", "B")
    np.testing.assert_allclose(rows.loc[TABLE["species"], ["Linf", "K"]], TABLE[["linf_mm", "k"]])
    assert rows["weight"].round(3).value_counts().to_dict() == {1: 24, 0.333: 1}
    assert rows.attrs["published_species"] == refitted.regressions().loc["Lutjanidae B"].iloc[2]
    assert refitted.rows("Lutjanidae", "D").empty


@compiles_regression
def test_arviz_takes_a_fit_to_rows(refitted):
    trace = refitted.to_arviz("Lutjanidae", "B")
    posterior, rows = group(trace, "posterior"), refitted.rows("Lutjanidae", "B")
    draw = posterior.isel(chain=1, draw=7)
    median = np.exp(draw["intercept"].item()) * rows["Linf"] ** draw["slope_ln_Linf"].item()
    np.testing.assert_allclose(
        group(trace, "log_likelihood")["K"][1, 7],
        stats.lognorm.logpdf(rows["K"], draw["sigma"].item(), scale=median),
    )

    class Fit:
        def to_arviz(self):
            return trace

    assert_arviz_compares(Fit())
    worse = lw.refit(TABLE, draws=2000, seed=2).to_arviz("Lutjanidae", "B")
    assert len(arviz.compare({"one": trace, "another": worse})) == 2


@compiles_regression
@pytest.mark.slow
def test_the_open_model_has_the_posterior_of_the_refit(refitted):
    import pymc as pm

    with lw.regression_model("Lutjanidae", "B", traits=TABLE):
        trace = pm.sample(1000, chains=2, cores=1, random_seed=1, progressbar=False)
        pm.compute_log_likelihood(trace, progressbar=False)
    expected = group(refitted.to_arviz("Lutjanidae", "B"), "posterior")
    for name in ("intercept", "slope_ln_Linf", "sigma"):
        ours, theirs = (x[name].values.ravel() for x in (expected, group(trace, "posterior")))
        assert stats.ks_2samp(ours, theirs).statistic < 0.07, name
    assert len(arviz.compare({"refit": refitted.to_arviz("Lutjanidae", "B"), "own": trace})) == 2

    model = refitted.with_regression("Lutjanidae", "B", trace)
    assert model.rows("Lutjanidae", "B").equals(refitted.rows("Lutjanidae", "B"))
    assert model.warnings == refitted.warnings


def test_the_open_model_is_named_and_takes_other_forms():
    model = lw.regression_model("Lutjanidae", "B", traits=TABLE)
    assert {"intercept", "slope_ln_Linf", "sigma", "K", "published"} <= set(model.named_vars)
    assert set(model.coords["species"]) == set(TABLE["species"])
    linear = lw.regression_model("Lutjanidae", "B", TABLE, form="linear", published=False)
    assert ("slope_Linf" in linear.named_vars, "published" in linear.named_vars) == (True, False)
    with pytest.raises(lw.InputError, match="published=False"):
        lw.regression_model("Lutjanidae", "B", TABLE, form="linear")
    with pytest.raises(lw.InputError, match="too few"):
        lw.regression_model("Lutjanidae", "D", TABLE, published=False)
    with pytest.raises(lw.InputError, match="all taxa share"):
        lw.regression_model("Lutjanidae", "B", model="pooled")


@pytest.mark.parametrize(("extra", "errors"), [({}, stats.norm()), ({"nu": 4}, stats.t(4))])
def test_a_users_regression_enters_the_chain(extra, errors, tmp_path):
    base = lw.get_model()
    base.with_regression("snappers", "B", trace_of(**POWER, **extra)).save(tmp_path / "model.nc")
    model = lw.load(tmp_path / "model.nc")
    draws = lw.life_history("Lutjanidae", 700, model=model, draws=100_000, seed=1).to_dataframe()
    residuals = (np.log(draws["K"]) - 4.2 + 0.9 * np.log(draws["Linf"])) / 0.2
    shares = [0.005, 0.05, 0.5, 0.95, 0.995]
    np.testing.assert_allclose(residuals.quantile(shares), errors.ppf(shares), rtol=0.05, atol=0.02)

    assert model.regressions().loc["Lutjanidae B", "source"] == "user"
    assert base.regressions().loc["Lutjanidae B", "source"] == "sampled"
    others = [x.summary().drop("Lutjanidae B") for x in (model, base)]
    pd.testing.assert_frame_equal(*others)
    reviewed = lw.review(model)
    after = reviewed.coefficients.loc["Lutjanidae B", "after_median"]
    assert list(after) == pytest.approx([*POWER.values(), *extra.values()], rel=0.001)
    assert len(reviewed.plot().axes) == 4
    assert 0 < lw.assess("Lutjanidae", **PARROTFISH, model=model, seed=1).p_overfished < 1


@pytest.mark.slow
@compiles_regression
def test_a_later_refit_keeps_it_unless_its_rows_change():
    model = lw.get_model().with_regression("Lutjanidae", "B", trace_of(**POWER))
    elsewhere = lw.refit(TABLE[1:].assign(taxon="Lethrinidae"), model=model, draws=400, seed=1)
    assert elsewhere.regressions().loc["Lutjanidae B", "source"] == "user"
    replaced = lw.refit(TABLE, model=model, draws=400, seed=1)
    assert replaced.regressions().loc["Lutjanidae B", "source"] == "sampled"
    assert "Your own regression for Lutjanidae B was replaced" in " ".join(replaced.warnings)


@pytest.mark.parametrize(
    ("means", "message"),
    [
        ({"intercept": 4.2, "slope_ln_Linf": -0.9}, "lacks sigma"),
        (POWER | {"slope_ln_depth": 0.1}, "cannot use"),
        ({"intercept": 0.5, "slope_Linf": -0.0004, "sigma": 0.2}, "Say how slope_Linf predicts"),
        (POWER | {"intercept": -1.5}, "predictors not centred"),
        (POWER | {"sigma": -0.2}, "above zero"),
    ],
)
def test_a_trace_that_would_be_misread_is_refused(means, message):
    with pytest.raises(lw.InputError, match=message):
        lw.get_model().with_regression("Lutjanidae", "B", trace_of(**means))


def test_a_borrowed_step_can_be_replaced():
    thin = lw.refit(pd.DataFrame({"species": ["Siganus exemplum"], "amax": 9}), seed=1)
    model = thin.with_regression("Siganidae", "B", trace_of(**POWER))
    assert model.to_dict()["borrowed"] == {"Siganidae": list("ACD")}
    assert ["Siganidae (A, C, D)" in warning for warning in model.warnings] == [True]


def test_what_a_trace_holds_besides_is_named():
    trace = trace_of(chains=1, **POWER, genus_sd=0.3)
    model = lw.get_model().with_regression("Lutjanidae", "B", trace)
    assert "does not use the trace's genus_sd" in model.warnings[0]
