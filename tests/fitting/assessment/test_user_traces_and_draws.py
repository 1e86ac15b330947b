"""A user's own trace or draws become a full result."""

import arviz
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import lengthwise as lw
from lengthwise.fitting.sampling.library_versions import group

from tests.helpers import PARROTFISH, assert_one_answer
from tests.simulators.made_up_catches import catch, four_years, two_gears

GEARS = {"gear": "gear", "selectivity": {"net": "dome"}, "catch_share": {"line": 3, "net": 2}}
BY_YEAR = {
    "composition": {"method": "composition", "lengths": four_years()},
    "gears": {"method": "composition", "lengths": two_gears(), **GEARS},
    "mean lengths": {"method": "mean-lengths", "lengths": four_years(), "lc": 320},
}


def assert_serves_as_a_result(fit, tmp_path):
    fit.save(tmp_path / "fit.nc")
    saved = lw.load(tmp_path / "fit.nc")
    assert saved.to_dict() == fit.to_dict()
    lw.report(saved, tmp_path / "report.html")
    assert "cannot tell" in (tmp_path / "report.html").read_text(encoding="utf-8").lower()
    assert "NatM" in lw.export(saved, "ss3")
    assert_one_answer(saved)


@pytest.mark.parametrize(
    "given", [PARROTFISH, {"lmax": 680, "lengths": catch()}], ids=["mean", "file"]
)
def test_a_trace_of_the_usual_posterior_gives_the_usual_result(given, tmp_path):
    arguments = {"taxon": "Scaridae", **given, "draws": 1000, "seed": 1}
    usual, model = lw.assess(**arguments), lw.assessment_model(**arguments)
    fit = lw.Assessment.from_trace(usual.to_arviz(), model)
    pd.testing.assert_frame_equal(fit.summary(), usual.summary())
    assert fit.p_overfished_prior == usual.p_overfished_prior
    assert fit.diagnostics["rhat"] < 1.02
    assert fit.to_dict() == lw.Assessment.from_trace(usual.to_arviz(), model).to_dict()
    assert_serves_as_a_result(fit, tmp_path)


@pytest.mark.slow
def test_a_tagging_estimate_is_carried_through_to_the_result(tmp_path):
    import pymc as pm

    with lw.assessment_model("Scaridae", **PARROTFISH, model="bayes") as model:
        pm.Normal("tagging", model["Z"], 0.05, observed=0.4)
        trace = pm.sample(
            2000, chains=2, cores=1, target_accept=0.95, random_seed=1, progressbar=False
        )
    fit = lw.Assessment.from_trace(trace, model)
    usual = lw.assess("Scaridae", **PARROTFISH, model="bayes", draws=40_000, seed=1).to_dataframe()
    weights = stats.norm.pdf(0.4, usual["Z"], 0.05)
    assert fit.p_overfished == pytest.approx(
        np.average(usual["SPR"] < 0.3, weights=weights), abs=0.05
    )
    assert fit.summary().loc["Z", "mean"] == pytest.approx(
        np.average(usual["Z"], weights=weights), rel=0.02
    )
    assert fit.inputs["added"] == ["tagging"]
    assert_serves_as_a_result(fit, tmp_path)


def test_a_trace_that_has_not_converged_says_so(fit):
    posterior = group(fit.to_arviz(), "posterior")
    stuck = xr.DataTree.from_dict(
        {"posterior": posterior.isel(draw=np.argsort(posterior["F"].values[0]))}
    )
    result = lw.Assessment.from_trace(stuck, lw.assessment_model("Scaridae", **PARROTFISH))
    assert "may not have converged" in result.warnings[-1]
    assert "the sampler failed its checks" in result.to_dict()["reservations"]


def test_a_trace_of_another_model_is_refused(fit):
    import pymc as pm

    trace, model = fit.to_arviz(), lw.assessment_model("Scaridae", **PARROTFISH)
    for other, message in (
        (
            lw.assessment_model("Scaridae", **PARROTFISH | {"mean_length": 350}),
            "another mean_length",
        ),
        (lw.assessment_model("Scaridae", **PARROTFISH | {"lc": 300}), "SPR does not follow"),
        (lw.assessment_model("Scaridae", 653, lengths=catch()), "lacks SL50_Linf"),
        (pm.Model(), "not one that assessment_model gave"),
    ):
        with pytest.raises(lw.InputError, match=message):
            lw.Assessment.from_trace(trace, other)
    pm.set_data({"observed_mean": 350}, model=model)
    with pytest.raises(lw.InputError, match="observed_mean was changed"):
        lw.Assessment.from_trace(trace, model)


@pytest.mark.parametrize("name", BY_YEAR)
@pytest.mark.slow
def test_a_model_by_year_has_named_dimensions_and_gives_a_result(name):
    import pymc as pm

    model = lw.assessment_model("snappers", 680, **BY_YEAR[name], draws=400)
    observed, dimension = {
        "composition": ("log_quantiles", "sample_quantile"),
        "gears": ("counts", "gear"),
        "mean lengths": ("mean_length", "sampled"),
    }[name]
    assert model.named_vars_to_dims["F_by_year"] == ("year",)
    assert model.named_vars_to_dims[observed][0] == dimension
    assert not model.potentials

    # Prior draws stand in for a trace, since what is tested is the way back.
    with model:
        drawn = pm.sample_prior_predictive(
            100, random_seed=1, compile_kwargs={"mode": "FAST_COMPILE"}
        )
    prior = group(drawn, "prior")
    fit = lw.Assessment.from_trace(xr.DataTree.from_dict({"posterior": prior}), model)
    assert isinstance(fit, lw.YearlyAssessment)
    np.testing.assert_allclose(
        fit.by_year()["F_median"], prior["F_by_year"].median(["chain", "draw"])
    )
    if name == "gears":
        assert list(fit.by_gear().index) == list(model.coords["gear"])


def test_another_methods_argument_is_refused():
    with pytest.raises(lw.InputError, match="The method bayes has no pool_years"):
        lw.assessment_model("snappers", 680, lengths=four_years(), pool_years=True)


@pytest.mark.parametrize(("lmax", "name"), [(None, "counts"), (680, "lengths")])
def test_the_log_likelihoods_variable_is_in_every_group(lmax, name):
    trace = lw.assess("snappers", lmax, lengths=catch(), draws=400, seed=1).to_arviz()
    shapes = [group(trace, x)[name].shape for x in ("log_likelihood", "posterior_predictive")]
    assert shapes[0] == shapes[1] == (1, 400, *group(trace, "observed_data")[name].shape)
    if arviz.__version__.startswith("0."):
        ranks = arviz.loo_pit(trace, y=name)
    else:
        ranks = arviz.loo_pit(trace, var_names=name)[name]
    assert 0.2 < float(np.mean(ranks)) < 0.8


@pytest.fixture(scope="module")
def prior():
    return lw.life_history("Scaridae", 653, 12, draws=20_000, seed=1)


@pytest.mark.parametrize("lacking", ["Amax", "M"])
def test_draws_with_m_or_longevity_alone_follow_hamel_and_cope(prior, lacking):
    life = lw.LifeHistory.from_draws(prior.to_dataframe().drop(columns=lacking))
    np.testing.assert_allclose(life.to_dataframe().eval("M * Amax"), 5.4)
    assert f"no {lacking}" in life.warnings[0]


def test_draws_give_the_life_history_that_they_came_from(prior):
    frame = prior.to_dataframe()
    life = lw.LifeHistory.from_draws(
        frame[["Linf", "K", "t0", "Lmat", "Amax", "M"]].rename(columns=str.lower)
    )
    pd.testing.assert_frame_equal(life.to_dataframe(), frame.loc[:, "Linf":"Lmat/Linf"])
    assert (life.warnings, life.diagnostics["ess"]) == ([], 20_000)


def test_draws_serve_wherever_a_life_history_does(prior, tmp_path):
    lw.LifeHistory.from_draws(prior.to_arviz(), taxon="Uhu").save(tmp_path / "life.nc")
    life = lw.load(tmp_path / "life.nc")
    assert life.diagnostics["rhat"] < 1.01
    mean = {"lc": 260, "mean_length": 401, "se": 5, "likelihood": "mean", "seed": 1}
    assessed, fit = lw.assess(life, **mean), lw.assess("Scaridae", 653, 12, **mean)
    assert assessed.p_overfished == pytest.approx(fit.p_overfished, abs=0.03)
    assert "Uhu" in lw.export(life, "ss3")
    points = [lw.reference_points(x, lc=260).summary().loc["F30", "median"] for x in (life, prior)]
    assert points[0] == pytest.approx(points[1], rel=0.03)
    assert life.plot().axes


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda x: x.drop(columns=["M", "Amax"]), "M or Amax"),
        (lambda x: x.assign(Linf=x["Linf"] / 10), "Lmat is not below Linf"),
        (lambda x: x.assign(K=x["K"].where(x.index > 2)), "In 3 of 20,000 draws K"),
        (lambda x: x[:20], "only 20 draws"),
        (lambda x: x.to_numpy(), "they have nothing"),
    ],
)
def test_draws_that_are_no_life_history_are_refused(prior, change, message):
    with pytest.raises(lw.InputError, match=message):
        lw.LifeHistory.from_draws(change(prior.to_dataframe()))
