"""Comparing places: what is compared, the model, and the result."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import lengthwise as lw
from lengthwise.fitting.places.arguments import PlaceArguments
from lengthwise.fitting.places.stocks import choose_stocks
from lengthwise.models.errors import Caution, warnings_record
from lengthwise.models.population.equilibrium import mean_length, mean_length_without_age_limit

from tests.helpers import FIXTURES, reference
from tests.simulators.places import simulated_places

TRUTH = pd.Series({"Town": 3.0, "Village": 1.0, "Reserve": 1 / 3})
SAVED = FIXTURES / "format-4" / "places.nc"


@pytest.fixture(scope="module")
def fish():
    species = lw.dataset("hawaii_studied_stocks").query("linf > 450")
    return simulated_places(species, TRUTH, np.random.default_rng(1), (200, 400), shared_sd=0)


def chosen(table, **given):
    return choose_stocks(PlaceArguments(table, **{"by": "place"} | given), 1)


def test_the_mean_length_is_ehrhardt_and_aults_for_a_long_life():
    traits = {"Linf": 600, "K": 0.2, "t0": -0.5, "Amax": 500}
    assert mean_length_without_age_limit(600, 0.5 / 0.2, 250) == pytest.approx(
        mean_length(traits, 0.5, 250)
    )


def test_each_species_has_one_lc_and_the_plain_mean_above_it(fish):
    stocks = chosen(fish).data.stocks
    assert (stocks.groupby("species")["lc"].nunique() == 1).all()
    for stock in stocks.itertuples():
        own = fish.query("species == @stock.species and place == @stock.place")["length_mm"]
        assert stock.mean_length == pytest.approx(own[own >= stock.lc].mean())


def test_species_that_cannot_inform_are_listed_with_the_reason(fish):
    others = pd.DataFrame(
        [("Chromis ovalis", place, 80 + i) for place in TRUTH.index for i in range(40)]
        + [("Lutjanus bohar", "Town", 400 + 5 * i) for i in range(60)]
        + [("Unknown fish 7", place, 400 + 5 * i) for place in TRUTH.index for i in range(60)],
        columns=fish.columns,
    )
    left_out = chosen(pd.concat([fish, others])).left_out
    assert "seldom reaches 300 mm" in left_out["Chromis ovalis"]
    assert "No two places" in left_out["Lutjanus bohar"]
    assert len(left_out) == 3


def test_a_place_with_a_gear_of_its_own_is_not_compared(fish):
    found = chosen(fish.assign(gear=np.where(fish["place"] == "Town", "Gillnet", "Line")))
    assert set(found.data.stocks["place"]) == {"Village", "Reserve"}
    assert any("Town" in x and "gear" in x for x in found.warnings)
    apart = fish.assign(gear=fish["place"] + " line")
    with pytest.raises(lw.InputError, match="same gear"):
        chosen(apart)
    assert chosen(apart, gear="none").data.stocks["place"].nunique() == 3
    with pytest.raises(lw.InputError, match="selection would pass for fishing"):
        chosen(apart, by="gear")


def test_places_that_recur_are_compared_only_within_their_pair(fish):
    two = fish[fish["place"] != "Village"]
    table = pd.concat([two.assign(bay="North"), two[two["place"] == "Town"].assign(bay="South")])
    assert set(chosen(table, pairs="bay").data.stocks["pair"]) == {"North"}
    nested = fish.assign(bay=np.where(fish["place"] == "Town", "South", "North"))
    areas = chosen(nested, pairs="bay").data.stocks.groupby("place")["area"].first()
    assert areas["Village"] == areas["Reserve"] != areas["Town"]


def test_clusters_widen_the_errors(fish):
    schools = fish.sort_values("length_mm").assign(dive=np.arange(len(fish)) // 150)
    alone, together = (chosen(schools, **x).data.stocks["se"] for x in ({}, {"cluster": "dive"}))
    assert (together / alone).median() > 2


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"by": None}, "column of places"),
        ({"by": "length_mm"}, "from 2 to 100"),
        ({"where": "place=Town"}, "names 1 place\\."),
        ({"temperature": {"Town": 28}}, "no temperature for"),
        ({"temperature": dict.fromkeys(TRUTH.index, 82)}, "Celsius"),
        ({"smallest": 5000}, "Check the unit"),
    ],
)
def test_bad_input_is_refused(fish, given, message):
    with pytest.raises(lw.InputError, match=message):
        chosen(fish, **given)


def test_the_model_is_open_and_has_the_documented_likelihood(fish):
    degrees = {"Town": 29, "Village": 27, "Reserve": 25}
    data = chosen(fish, temperature=degrees).data
    model = lw.places_model(fish, by="place", temperature=degrees, seed=1)
    point, stocks = model.initial_point(), data.stocks
    warmer = stocks["place"].map(degrees) - stocks["place"].map(degrees).mean()
    linf, m_k = np.exp(data.trait_means[pd.factorize(stocks["species"], sort=True)[0]].T)
    expected = stocks["lc"] + (linf * np.exp(-0.02 * warmer) - stocks["lc"]) / (1 + m_k * 1.7)
    departure, factor = (np.exp(point[f"{x}_log__"]) for x in ("departure_sd", "se_factor"))
    sd = np.hypot(departure, factor * stocks["se"] / stocks["mean_length"])
    by_hand = stats.t(5, np.log(expected), sd).logpdf(np.log(stocks["mean_length"])).sum()
    logp = model.compile_logp(model.observed_RVs, mode="FAST_COMPILE")
    assert logp(point) == pytest.approx(by_hand)


def test_a_result_says_who_is_fished_harder():
    places = lw.load(SAVED)
    assert list(places.summary().index) == list(TRUTH.index)
    chances = places.p_heavier
    assert chances.loc["Town", "Reserve"] > 0.95
    assert (chances + chances.T).stack().dropna().tolist() == pytest.approx([1] * 6)
    assert places.differences().loc[("Town", "Reserve"), "firm"]
    assert places.species()["evidence"].median() > 1
    assert "firmly heavier at Town than at Reserve" in repr(places)


def test_a_difference_on_two_species_is_never_firm():
    tree = lw.load(SAVED).to_xarray()
    tree["observed_data"] = tree["observed_data"].to_dataset().isel(stock=slice(6))
    pairs = lw.Places(tree).differences()
    assert pairs["p"].max() > 0.95
    assert not pairs["firm"].any()


def test_a_fit_that_failed_its_checks_has_no_firm_difference():
    tree = lw.load(SAVED).to_xarray()
    failed = warnings_record([Caution("not-converged", "R-hat is 1.5.")])
    tree.attrs["record"] = json.dumps(json.loads(tree.attrs["record"]) | failed)
    assert "no firm difference" in repr(lw.Places(tree))


def test_a_question_about_the_whole_file_is_asked(fish):
    with pytest.raises(lw.InputError, match="--unit"):
        chosen(fish.rename(columns={"length_mm": "length"}))


def test_the_report_has_a_section_and_keeps_names_as_text(fit, tmp_path):
    tree = lw.load(SAVED).to_xarray()
    tree.attrs["record"] = tree.attrs["record"].replace('"by": "place"', '"by": "<b>bay</b>"')
    lw.report(places := lw.Places(tree), path := tmp_path / "report.html")
    assert "&lt;b&gt;bay" in (page := path.read_text(encoding="utf-8"))
    assert "firmly heavier at Town" in page
    assert "Technical part" not in page
    lw.report(fit, path, places=places)
    assert "Technical part" in (page := path.read_text(encoding="utf-8"))
    assert "firmly heavier at Town" in page


@pytest.mark.slow
def test_the_command_recovers_simulated_fishing(fish, cli, tmp_path):
    fish.to_csv(path := tmp_path / "fish.csv", index=False)
    out = tmp_path / "places.nc"
    options = "--by=place", "--where=length_mm>0", "--seed=1", "--json"
    code, printed, _ = cli("compare-places", path, *options, "--out", out)
    assert code == 0
    assert lw.load(out).inputs["where"] == ["length_mm>0"]
    assert json.loads(printed)["diagnostics"]["rhat"] < 1.01
    found = lw.load(out).summary()
    assert TRUTH.between(found["q05"][TRUTH.index], found["q95"][TRUTH.index]).all()
    assert found.loc["Town", "q05"] > found.loc["Reserve", "q95"]


@pytest.mark.slow
def test_oahu_is_fished_harder_than_french_frigate_shoals():
    path = reference("surveys/hawaii_islands.parquet")
    places = lw.compare_places(path, by="island", cluster="visit", seed=1)
    assert places.differences().loc[("Oahu", "French Frigate"), "firm"]
