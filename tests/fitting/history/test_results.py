"""What a history's result says, and what takes it."""

from unittest import mock

import numpy as np
import pytest
import xarray as xr

import lengthwise as lw
from lengthwise.fitting.history import direction, disagreement
from lengthwise.fitting.results import verdict
from lengthwise.fitting.sampling.library_versions import group

from tests.helpers import FIXTURES, example_history, history_case

YEARS = np.arange(2000, 2020)


@pytest.fixture(scope="module")
def saved():
    return lw.load(FIXTURES / "format-3" / "history_assessment.nc")


def decided(rising, reservations=(), years=YEARS, catch_years=YEARS):
    """Of 100 draws of SPR, some rise steadily and the rest fall."""
    slopes = np.where(np.arange(100) < rising, 0.01, -0.01)
    spr = 0.5 + slopes[:, None] * (years - years[0])
    return direction.decide(spr, years, catch_years, reservations)


@pytest.mark.parametrize(
    ("rising", "word"),
    [(90, "improving"), (89, "cannot tell"), (11, "cannot tell"), (10, "worsening")],
)
def test_a_direction_needs_nine_draws_in_ten(rising, word):
    found = decided(rising)
    assert (found.word, found.p_improving) == (word, rising / 100)
    assert (found.earlier, found.later) == ((2007, 2009), (2017, 2019))


@pytest.mark.parametrize(
    "reservation", [verdict.UNRELIABLE, verdict.DISAGREEMENT, verdict.PARTIAL_CATCH]
)
def test_a_doubtful_fit_has_no_direction(reservation):
    found = decided(100, [reservation])
    assert found.word == "cannot tell"
    assert reservation in found.reason


def test_a_direction_is_of_the_years_with_a_catch():
    assert decided(100, catch_years=YEARS[:-4]).later == (2013, 2015)
    assert decided(100, catch_years=YEARS[-8:]).earlier == (2012, 2014)
    assert decided(100, catch_years=YEARS[-5:]).p_improving is None


@pytest.mark.parametrize(
    ("p", "spawners", "word"),
    [(0.01, 0.5, "not overfished"), (0.02, 0.5, "cannot tell"), (0.0, 0.15, "cannot tell")],
)
def test_a_healthy_history_needs_a_very_low_risk_and_enough_spawners(p, spawners, word):
    reservations = verdict.of_a_history(p, np.full(100, spawners))
    assert verdict.decide(p, 0.4, reservations).word == word


def test_lengths_alone_state_no_direction():
    fit = lw.load(FIXTURES / "format-1" / "yearly_assessment.nc")
    assert fit.direction == "cannot tell"
    assert "Do not read a direction" in repr(fit)


@pytest.mark.parametrize(("creep", "disagrees"), [(0.0, False), (0.1, True)])
def test_an_index_that_drifts_from_its_prediction_is_named(creep, disagrees):
    case = history_case(draws=200, seed=1)
    rng = np.random.default_rng(1)
    compared = case.model.compare(case.prior, rng)
    for name, each in compared.items():  # Every draw now predicts the data, but for the creep.
        drift = creep * np.arange(len(each.observed)) * (name == "log_index")
        term = each.term._replace(mean=np.tile(each.observed - drift, (200, 1)))
        compared[name] = each._replace(term=term, replicates=term.replicate(rng))
    warnings, _ = disagreement.check(case.model, compared)
    assert ["the index went up by 10.0% a year" in x for x in warnings] == [True] * disagrees


def test_a_result_has_every_year_and_its_plots(saved):
    table = saved.by_year()
    assert list(table.index) == list(range(1995, 2025))
    assert {"SPR_q05", "recruitment_median", "depletion_q95", "biomass_median"} <= set(table)
    assert table["p_overfished"].iloc[-1] == saved.p_overfished
    assert saved.to_xarray()["posterior"]["SPR_by_year"].dims == ("chain", "draw", "year")
    assert [len(x().axes) for x in (saved.plot_years, saved.plot_fit)] == [4, 3]
    assert len(saved.plot_retrospective().axes[0].lines) == 1 + len(saved.retrospective)


def test_the_catch_limit_rises_with_risk_and_is_capped(saved):
    limits = lw.advice(saved)["catch_limit"]
    recent = example_history()["catch"]["catch_t"][-3:].mean()
    assert limits.is_monotonic_increasing
    assert 0 < limits.iloc[0] < limits.iloc[-1] <= 1.2 * recent * (1 + 1e-9)


def test_the_catch_limit_is_todays_catch_scaled_to_the_limits_f(saved):
    draws, points = saved.to_dataframe(), lw.reference_points(saved).to_dataframe()
    catch = np.exp(saved.to_xarray()["observed_data"]["log_catch"].values[-1])
    roughly = catch * points["F30"] / draws["F"]
    assert np.median(draws["catch_at_limit"] / roughly) == pytest.approx(1, abs=0.2)


def test_a_rule_test_starts_from_the_assessed_stock(saved):
    calm = {"recruitment_sd": 0, "catch_error": 0, "implementation_error": 0}
    tested = lw.closed_loop(saved, [], simulations=100, years=1, seed=1, **calm).to_xarray()
    first = tested["runs"].to_dataset().isel(rule=0, year=0).sortby(tested["stocks"]["F"])
    assessed = saved.to_xarray()["posterior"].to_dataset().stack(each=["chain", "draw"])
    assessed = assessed.sortby("F").isel(year=-1)
    np.testing.assert_allclose(first["SPR"], assessed["SPR"], atol=0.02)
    # BMSY is about 0.3 of the unfished spawners. At rest under today's F, they would be twice this.
    ratio = assessed["depletion_by_year"].values / first["biomass"].values
    assert 0.25 < np.median(ratio) < 0.35


def test_the_report_and_the_exports_take_it(saved, tmp_path):
    lw.report(saved, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert f"Direction: {saved.direction}." in page
    assert "The catch limit is next year's" not in page  # This short run failed its checks.
    with mock.patch.object(lw.HistoryAssessment, "_reservations", []):
        lw.report(saved, tmp_path / "sound.html")
    assert "The catch limit is next year's, in t." in (tmp_path / "sound.html").read_text("utf-8")
    assert "NatM" in lw.export(saved, "ss3")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The effect of Potentials")
def test_the_open_model_has_named_dimensions_and_gives_a_result():
    import pymc as pm

    model = lw.assessment_model(**example_history(), method="history", draws=200)
    assert {x.name for x in model.observed_RVs} == {"log_quantiles", "log_catch", "log_index"}
    for name in ("F", "depletion", "recruitment", "biomass"):
        assert model.named_vars_to_dims[f"{name}_by_year"] == ("year",)

    # Prior draws stand in for a trace, since what is tested is the way back.
    with model:
        drawn = pm.sample_prior_predictive(
            100, random_seed=1, compile_kwargs={"mode": "FAST_COMPILE"}
        )
    prior = group(drawn, "prior")
    fit = lw.Assessment.from_trace(xr.DataTree.from_dict({"posterior": prior}), model)
    assert isinstance(fit, lw.HistoryAssessment)
    for name in ("depletion_by_year", "biomass_by_year"):
        found = fit.to_xarray()["posterior"][name].values
        np.testing.assert_allclose(found.ravel(), prior[name].values.ravel(), rtol=1e-5)
