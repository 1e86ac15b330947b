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
    FIXTURES,
    PARROTFISH,
    assert_arviz_compares,
    by_the_papers,
    compiles_regression,
    simulated_studies,
)

refit, regression_model = map(by_the_papers, (lw.refit, lw.regression_model))
TABLE = simulated_studies("Lutjanidae", 25, seed=1)[["taxon", "species", "linf_mm", "k"]]
# A later study of one of the paper's species, which weighs less.
TABLE.loc[0, ["species", "year"]] = "Lutjanus gibbus", 2024


@pytest.fixture(scope="module")
def refitted():
    return refit(TABLE, draws=2000, seed=1)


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
    worse = refit(TABLE, draws=2000, seed=2).to_arviz("Lutjanidae", "B")
    assert len(arviz.compare({"one": trace, "another": worse})) == 2


@compiles_regression
@pytest.mark.slow
def test_the_open_model_has_the_posterior_of_the_refit(refitted):
    import pymc as pm

    with regression_model("Lutjanidae", "B", traits=TABLE):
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
    model = regression_model("Lutjanidae", "B", traits=TABLE)
    assert {"intercept", "slope_ln_Linf", "sigma", "K", "published"} <= set(model.named_vars)
    assert set(model.coords["species"]) == set(TABLE["species"])
    linear = regression_model("Lutjanidae", "B", TABLE, form="linear", published=False)
    assert ("slope_Linf" in linear.named_vars, "published" in linear.named_vars) == (True, False)
    with pytest.raises(lw.InputError, match="published=False"):
        regression_model("Lutjanidae", "B", TABLE, form="linear")
    with pytest.raises(lw.InputError, match="too few"):
        regression_model("Lutjanidae", "D", TABLE, published=False)
    with pytest.raises(lw.InputError, match="cannot be changed"):
        regression_model("Lutjanidae", "B", model=FIXTURES / "format-3" / "pooled_model.nc")


@pytest.mark.parametrize(("extra", "errors"), [({}, stats.norm()), ({"nu": 4}, stats.t(4))])
def test_a_users_regression_enters_the_chain(extra, errors, tmp_path):
    base = lw.get_model("bayes")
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
    model = lw.get_model("bayes").with_regression("Lutjanidae", "B", trace_of(**POWER))
    elsewhere = refit(TABLE[1:].assign(taxon="Lethrinidae"), model=model, draws=400, seed=1)
    assert elsewhere.regressions().loc["Lutjanidae B", "source"] == "user"
    replaced = refit(TABLE, model=model, draws=400, seed=1)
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
        lw.get_model("bayes").with_regression("Lutjanidae", "B", trace_of(**means))


@pytest.mark.parametrize("model", [None, "bayes"])
@pytest.mark.parametrize("term", ["b_temp", "b1", "genus_sd"])
def test_a_term_that_cannot_be_used_is_refused_whatever_its_name(model, term):
    with pytest.raises(lw.InputError, match=f"cannot use the trace's {term}"):
        lw.get_model(model).with_regression("Lutjanidae", "B", trace_of(**POWER, **{term: 0.03}))


def test_what_only_restates_the_coefficients_is_no_other_term():
    trace = trace_of(**POWER)
    draws = trace["posterior"].to_dataset()
    centre = draws["intercept"] + draws["slope_ln_Linf"] * xr.DataArray([5.5, 6], dims="species")
    restated = {"level": centre[..., 0], "median": np.exp(centre), "tau": draws["sigma"] ** -2}
    trace["posterior"] = draws.assign(restated)
    assert not lw.get_model().with_regression("Lutjanidae", "B", trace).warnings


@pytest.fixture(scope="module")
def updated():
    return lw.refit(TABLE, seed=1)


def test_a_default_refit_opens_in_the_same_ways(updated):
    rows = updated.rows("snappers", "B")
    np.testing.assert_allclose(rows.loc[TABLE["species"], ["Linf", "K"]], TABLE[["linf_mm", "k"]])
    listed = updated.regressions().loc["Lutjanidae B"]
    assert (listed["form"], listed["table_species"]) == ("power", len(TABLE))
    opened = lw.regression_model("Lutjanidae", "B", model=updated)
    assert {"intercept", "slope_ln_Linf", "sigma", "K", "published"} <= set(opened.named_vars)
    assert set(opened.coords["species"]) == set(rows.index)

    class Fit:
        def to_arviz(self):
            return updated.to_arviz("Lutjanidae", "B")

    assert_arviz_compares(Fit())
    slope = lw.review(updated).coefficients.loc["Lutjanidae B", "slope_ln_Linf"]
    assert slope["after_q05"] < POWER["slope_ln_Linf"] < slope["after_q95"]
    assert slope["after_q95"] - slope["after_q05"] < slope["before_q95"] - slope["before_q05"]


def test_the_open_default_regression_has_its_mode_where_the_exact_draws_are(updated):
    import pymc as pm
    import pytensor

    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        model = lw.regression_model("Lutjanidae", "B", traits=TABLE)
        mode = pm.find_MAP(model=model, progressbar=False)
    for name, draws in group(updated.to_arviz("Lutjanidae", "B"), "posterior").items():
        assert abs(mode[name] - draws.mean()) < 0.4 * draws.std(), name


def test_a_users_regression_serves_its_taxon_in_the_default_model(updated, tmp_path):
    updated.with_regression("snappers", "B", trace_of(**POWER)).save(path := tmp_path / "model.nc")
    for given in ({"taxon": "Lutjanus gibbus"}, {"taxon": "snappers", "lmax": 700}):
        draws = lw.life_history(**given, model=path, seed=1).to_dataframe()
        residuals = np.log(draws["K"]) - 4.2 + 0.9 * np.log(draws["Linf"])
        assert (residuals.mean(), residuals.std()) == pytest.approx((0, 0.2), abs=0.015)
    others = (lw.life_history("Gadus morhua", model=x, seed=1).summary() for x in (path, updated))
    pd.testing.assert_frame_equal(*others)

    elsewhere = lw.refit(pd.DataFrame({"species": ["Gadus morhua"], "amax": 19}), model=path)
    assert elsewhere.regressions().loc["Lutjanidae B", "source"] == "user"
    replaced = lw.refit(TABLE[:1].assign(k=0.21), model=path)
    assert replaced.regressions().loc["Lutjanidae B", "source"] != "user"
    assert "regression-replaced" in [warning.code for warning in replaced.warnings]
