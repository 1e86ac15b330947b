"""How a history's series are put together, before any sampling."""

import numpy as np
import pandas as pd
import pytest

import lengthwise as lw
from lengthwise.models.observation.catch import Catch
from lengthwise.models.observation.index import Indices

from tests.helpers import example_history, history_case
from tests.simulators.histories import Fishery

SERIES = example_history()["catch"]
LENGTHS = example_history()["lengths"]
CATCH = SERIES[["year", "catch_t"]]
INDEX = SERIES[["year", "cpue"]].dropna()


def codes(case):
    return {warning.code for warning in case.warnings}


def observation(case, kind):
    return next(x for x in case.model.observations if isinstance(x, kind))


def case_of(**given):
    return history_case(**given, draws=100, seed=1)


@pytest.mark.parametrize(
    ("given", "code", "words"),
    [
        ({"catch": CATCH.assign(year=CATCH["year"] - 40)}, "implausible-input", "do not overlap"),
        ({"index": INDEX.assign(year=INDEX["year"] - 40)}, "implausible-input", "1962 to 1984"),
        ({"catch": CATCH.assign(catch_t=-CATCH["catch_t"])}, "unusable-table", "egative"),
        ({"catch": pd.concat([CATCH, CATCH[-1:] * [1, 2]])}, "ambiguous-file", "2024"),
        (
            {"catch": CATCH.assign(catch_t=CATCH["catch_t"] * np.repeat([1, 1000], 15))},
            "implausible-input",
            "change of unit",
        ),
        ({"catch": CATCH[-2:]}, "too-few-data", "under 3 years"),
        ({"catch": None, "index": None}, "missing-input", "catch"),
        (
            {"lengths": np.repeat(LENGTHS["length_mm"], LENGTHS["count"])},
            "missing-input",
            "no years",
        ),
        ({"retrospective": 11}, "bad-value", "retrospective"),
        ({"retrospective": 5, "lengths": LENGTHS.query("year > 2021")}, "too-few-data", "smaller"),
        (
            {"catch": pd.DataFrame({"year": range(1800, 2025), "catch": 5.0})},
            "too-large",
            "225 years",
        ),
    ],
)
def test_bad_series_are_refused_before_sampling(given, code, words):
    with pytest.raises(lw.InputError, match=words) as refusal:
        lw.assess_history(**example_history() | given, draws=100)
    assert refusal.value.code == code


def test_every_year_is_modelled_across_gaps():
    case = case_of(catch=CATCH.drop(index=[4, 5, 20]), lengths=LENGTHS.query("year != 2015"))
    assert list(case.model.fishing.years) == list(range(1995, 2025))
    assert len(observation(case, Catch).years) == 27
    assert np.isfinite(case.model.log_likelihood(case.prior)).all()


@pytest.mark.parametrize(
    ("given", "observed"),
    [
        ({"catch": None}, {"log_quantiles", "log_index"}),
        ({"lc": 330}, {"mean_length", "log_catch", "log_index"}),
    ],
    ids=["an index and no catch", "mean lengths and catch"],
)
def test_any_mix_of_observations_is_fitted(given, observed):
    fit = lw.assess_history(**example_history() | given, draws=400, seed=1)
    assert set(fit.to_xarray()["posterior_predictive"]) == observed
    spr = fit.by_year()["SPR_median"]
    assert spr.loc[2024] > spr.loc[2012]  # Fishing was cut from 2013.
    assert fit.plot_fit().axes
    assert "Direction" in repr(fit)


def test_years_across_give_the_same_model_as_a_long_table():
    across = CATCH.set_index("year").T.rename_axis(columns=None).reset_index(drop=True)
    first, second = case_of(catch=CATCH), case_of(catch=lw.read_series(across, "catch", unit="t"))
    for name, values in first.model.data.items():
        np.testing.assert_array_equal(second.model.data[name], values)


def test_years_may_be_numbered_from_one():
    lengths, catch, index = (x.assign(year=x["year"] - 1994) for x in (LENGTHS, CATCH, INDEX))
    numbered, dated = case_of(lengths=lengths, catch=catch, index=index), case_of()
    assert list(numbered.model.fishing.years) == list(range(1, 31))
    for name, values in dated.model.data.items():
        np.testing.assert_array_equal(numbered.model.data[name], values)


def test_the_units_of_a_catch_and_an_index_change_only_the_biomass():
    first = case_of()
    second = case_of(
        catch=pd.DataFrame({"year": CATCH["year"], "catch_kg": 1000 * CATCH["catch_t"]}),
        index=INDEX.assign(cpue=INDEX["cpue"] / 70),
    )
    np.testing.assert_allclose(*(x.model.log_likelihood(x.prior) for x in (first, second)))
    np.testing.assert_allclose(
        1000 * first.prior["biomass_by_year"], second.prior["biomass_by_year"]
    )


def test_a_relative_catch_gives_no_biomass():
    case = case_of(
        catch=lw.read_series(
            CATCH.set_index("year")["catch_t"].rename(None), "catch", unit="relative"
        )
    )
    assert "biomass_by_year" not in case.prior
    assert "biomass_by_year" in case_of().prior


@pytest.mark.parametrize(
    "catch",
    [
        CATCH[:-3],
        CATCH.assign(catch_t=CATCH["catch_t"] * np.r_[np.ones(29), 0.15]),
        pd.concat([CATCH.assign(fleet="line"), CATCH[20:].assign(fleet="trap")]),
    ],
    ids=["ends early", "last year incomplete", "a fleet starts late"],
)
def test_a_catch_that_may_be_partial_is_a_warning(catch):
    assert "partial-catch" in codes(case_of(catch=catch))
    assert "partial-catch" not in codes(case_of())


def test_a_year_that_lacks_one_fleet_has_no_total():
    catch = pd.concat([CATCH.assign(fleet="line"), CATCH.drop(index=10).assign(fleet="trap")])
    case = case_of(catch=catch)
    assert "rows-left-out" in codes(case)
    expected = 2 * CATCH.drop(index=10).set_index("year")["catch_t"]
    np.testing.assert_allclose(observation(case, Catch).values, expected)


def test_gears_take_their_shares_and_indices_from_the_tables():
    gears = {
        "line": (0.7, 300.0, 380.0),
        "trap": (0.3, 200.0, 250.0),
        "survey": (0.0, 120.0, 160.0),
    }
    lengths, series, _ = Fishery(gears=gears).run(np.full(12, 0.2), np.random.default_rng(1))
    case = case_of(
        lengths=lengths, gear="gear", catch=series, index=series.query("gear == 'survey'")
    )
    caught = series.groupby("gear")["catch_t"].sum()
    assert case.inputs["catch_share"] == pytest.approx((caught / caught.sum()).to_dict())
    (index,) = observation(case, Indices).series
    assert case.model.selectivity.names[index.gear] == "survey"
    assert np.isfinite(case.model.log_likelihood(case.prior)).all()
