"""Management rules, and their closed-loop test."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import lengthwise as lw
from lengthwise.models.management.rules import Seen
from lengthwise.models.population.equilibrium import mean_length, spawning_potential_ratio

from tests.helpers import FIXTURES

STOCK = {"linf": 600, "k": 0.15, "t0": 0, "m": 0.12, "amax": 30, "lmat": 350, "lc": 250}
ERRORS = ("recruitment_sd", "observation_error", "catch_error", "implementation_error")
CALM = dict.fromkeys(ERRORS, 0) | {"steepness": 0.75, "simulations": 1, "seed": 1}
RANGES = STOCK | {"k": (0.12, 0.2), "f": (0.15, 0.3), "seed": 1}

# Sun et al. (2018), Table 3: Linf, M/K, Lopt, the two retention lengths, maximum legal length
TABLE_3 = [
    (250.90, 1.63, 161.36, 129.09, 116.18, 232.24),
    (253.24, 1.69, 160.66, 128.53, 115.68, 233.99),
    (259.90, 1.19, 184.99, 147.99, 133.19, 238.99),
    (250.90, 0.96, 188.95, 151.16, 136.04, 232.24),
    (253.24, 0.96, 190.98, 152.62, 137.36, 233.99),
    (259.90, 0.86, 200.77, 160.62, 144.56, 238.99),
]


@pytest.mark.parametrize(("linf", "m_k", "lopt", "lfr", "lr5", "upper"), TABLE_3)
def test_rules_reproduce_suns_table_3(linf, m_k, lopt, lfr, lr5, upper):
    minimum = lw.rule("minlenLopt1", linf=linf, m_k=m_k, weight_exponent=2.937)
    assert minimum.lopt == pytest.approx(lopt, rel=0.002)  # M/K is printed to two decimals
    assert minimum.limits() == pytest.approx({"lfr": lfr, "lr5": lr5}, rel=0.002)
    slot = lw.rule("slotlim", linf=linf, lmat=147.5, offset=14).limits()
    assert slot["upper"] == pytest.approx(upper, abs=0.01)


def test_the_effort_rule_holds_steady_only_above_lopt():
    lengths = np.array([[1, 400, 400, 400], [1, *[400 * 1.1 / 0.9] * 3], [1, 9, 9, 9]])
    seen = Seen(0, lengths, lengths, np.array([1, 2, 0.01]), 600, 350, 400)
    np.testing.assert_allclose(lw.rule("EtargetLopt")(seen)["effort"], [0.9, 2, 0.01])


def last_year(tested, rule="current effort"):
    runs = tested.to_xarray()["runs"].to_dataset().sel(rule=rule).isel(year=-1, simulation=0)
    return {name: float(value) for name, value in runs.items()}


@pytest.mark.parametrize("f", [0.0, 0.08, 0.2])
def test_without_noise_it_settles_at_the_per_recruit_equilibrium(f):
    plain = STOCK | CALM | {"length_cv": 0, "years": 300, "rules": []}
    plain |= {"l95_ratio": 1.15, "weight_exponent": 3}
    found = last_year(lw.closed_loop(**plain, f=f))

    def per_recruit(rate):
        """In steps of a few days, where the model's are half years."""
        age = np.arange(0.005, 30, 0.01)
        length = 600 * (1 - np.exp(-0.15 * age))
        fishing = rate / (1 + 19 ** (-(length - 250) / 25))
        biomass = np.exp(-0.12 * age - 0.01 * (fishing.cumsum() - fishing / 2)) * length**3
        return biomass @ (1 / (1 + 19 ** (-(length - 350) / 52.5))), biomass @ fishing

    def equilibrium(rate):
        (spawners, catch), unfished = per_recruit(rate), per_recruit(0)[0]
        recruits = (3 - 0.25 * unfished / spawners) / 2.75
        return spawners / unfished, recruits * spawners, recruits * catch

    curve = np.array([equilibrium(rate) for rate in np.arange(0, 0.4, 1e-4)])
    spr, biomass, catch = equilibrium(f)
    at_msy = curve[curve[:, 2].argmax()]
    assert found["SPR"] == pytest.approx(spr, rel=4e-3)
    assert found["biomass"] == pytest.approx(biomass / at_msy[1], rel=4e-3)
    assert found["yield"] == pytest.approx(catch / at_msy[2], rel=4e-3)
    assert found["intensity"] == pytest.approx((1 - spr) / (1 - at_msy[0]), rel=4e-3, abs=1e-9)

    # The assessment's continuous equations differ only by the yearly step and the ogives.
    traits = {"Linf": 600, "K": 0.15, "t0": 0, "M": 0.12, "Amax": 30, "Amat": 5.84}
    assert found["SPR"] == pytest.approx(spawning_potential_ratio(traits, f, 250), rel=0.03)
    assert found["mean_length"] == pytest.approx(mean_length(traits, 0.12 + f, 250), rel=0.01)


def test_closing_the_fishery_brings_back_the_unfished_stock():
    closed = {"closed": lambda seen: {"effort": 0}}
    rebuilt = last_year(lw.closed_loop(None, closed, **STOCK, **CALM, f=0.3, years=200), "closed")
    never = last_year(lw.closed_loop(**STOCK, **CALM, f=0, rules=[], years=1))
    assert rebuilt == pytest.approx(never, rel=1e-4)


def test_discards_undo_a_size_limit():
    def spr(discard_mortality):
        tested = lw.closed_loop(**STOCK, **CALM, f=0.3, discard_mortality=discard_mortality)
        return [last_year(tested, rule)["SPR"] for rule in ("current effort", "slotlim")]

    assert spr(0)[1] > 2 * spr(0)[0]
    assert spr(1)[1] == pytest.approx(spr(1)[0])


def test_errors_have_the_stated_size_and_no_bias():
    seen = []
    settings = CALM | {"simulations": 500, "observation_error": 0.07, "implementation_error": 0.2}
    tested = lw.closed_loop(None, [lambda x: seen.append(x) or {}], **STOCK, **settings, f=0.2)
    runs = tested.to_xarray()["runs"].to_dataset().isel(rule=1)
    error = seen[-1].mean_length[:, 50:] / runs["mean_length"].values[:, :-1]
    for factor, sd in ((error, 0.07), (runs["F"].values / 0.2, 0.2)):
        assert np.log(factor).std() == pytest.approx(sd, rel=0.03)
        assert factor.mean() == pytest.approx(1, abs=0.005)
    assert [x.year for x in seen] == list(range(30))


def test_recruitment_varies_biomass_around_its_calm_level():
    def biomass(**noise):
        tested = lw.closed_loop(**STOCK, **CALM | {"steepness": 1} | noise, f=0.1, rules=[])
        return tested.to_xarray()["runs"]["biomass"].values[0, :, -1]

    varied = biomass(simulations=2000, recruitment_sd=0.6, autocorrelation=0.5)
    assert varied.mean() == pytest.approx(biomass()[0], rel=0.02)
    assert (
        varied.std() > 1.3 * biomass(simulations=2000, recruitment_sd=0.6, autocorrelation=0).std()
    )


@pytest.mark.slow
def test_executors_and_other_rules_do_not_change_the_result():
    rules = {"slotlim": "slotlim", "half": lambda seen: {"effort": 0.5}}
    common = RANGES | {"simulations": 1100, "years": 5}
    alone = lw.closed_loop(None, rules, **common).to_xarray()["runs"].to_dataset()
    with ThreadPoolExecutor(2) as pool:
        for where in ({"executor": pool}, {"workers": 2}):
            found = lw.closed_loop(None, {"other": "EtargetLopt"} | rules, **common, **where)
            xr.testing.assert_equal(
                found.to_xarray()["runs"].to_dataset().drop_sel(rule="other"), alone
            )


def test_a_posterior_is_simulated_saved_and_drawn(fit, tmp_path):
    rules = {"=1+1 $x$": "slotlim", "effort": "EtargetLopt"}
    lw.closed_loop(fit, rules, simulations=300, seed=1).save(tmp_path / "rules.nc")
    tested = lw.load(tmp_path / "rules.nc")
    stocks = tested.to_xarray()["stocks"].to_dataset().to_dataframe()
    assert (
        len(stocks.merge(fit.to_dataframe().drop_duplicates(), on=["Linf", "K", "M", "F"])) == 300
    )
    pd.testing.assert_series_equal(tested.kobe().sum(axis=1), pd.Series(1.0, tested.kobe().index))
    risk = tested.summary()["p_below_bmsy"]
    assert risk["=1+1 $x$"] < risk["current effort"]
    assert tested.trajectories().shape == (90, 18)
    for plot in (tested.plot, tested.plot_kobe, tested.plot_trajectories):
        assert plot()._repr_png_().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"f": None}, "lacks f"),
        ({"linf": 60}, "mm"),
        ({"steepnes": 0.7}, "steepness"),
        ({"rules": ["slot"]}, "slotlim"),
        ({"rules": [lambda seen: 0.5]}, "dict"),
        ({"rules": [lambda seen: {"effort": np.nan}]}, "missing effort"),
        ({"rules": [lambda seen: {"effort": [1, 2]}]}, "per simulation"),
        ({"simulations": 50_000, "years": 300}, "limit"),
    ],
)
def test_bad_input_is_refused(arguments, message):
    with pytest.raises(lw.InputError, match=message):
        lw.closed_loop(**RANGES | {"simulations": 5} | arguments)


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_simulations_that_catch_no_fish_leave_the_others_yield():
    goatfish = lw.load(FIXTURES / "format-2" / "life_history-growth.nc")
    tested = lw.closed_loop(goatfish, [], f=0.3, lc=300, simulations=100, seed=1)
    runs = tested.to_xarray()["runs"].to_dataset().isel(rule=0)
    caught = (runs["mean_length"] > 0).any("year")
    assert 0 < (uncaught := int((~caught).sum())) < 50
    expected = runs["yield"][caught, -10:].mean("year").median()
    assert tested.summary()["yield"].item() == pytest.approx(float(expected), rel=1e-5)
    assert tested.trajectories().notna().all(axis=None)
    assert any(f"In {uncaught} of 100 simulations no fish" in str(x) for x in tested.warnings)


def test_fish_that_mature_after_two_centuries_keep_their_spr():
    """A posterior's tail holds a few such draws, which must not change the others' maturity."""
    usual = {"Linf": 600, "K": 0.15, "t0": 0, "M": 0.12, "Amax": 30, "Lmat": 350}
    slow = usual | {"K": 0.003, "M": 0.0024, "Amax": 1500}
    life = lw.LifeHistory.from_draws(pd.DataFrame([usual, slow] * 50))
    tested = lw.closed_loop(life, [], f=0.004, lc=250, years=1, **CALM | {"simulations": 100})
    tree = tested.to_xarray()
    assert set(tree["stocks"]["Amax"].values) == {30, 1500}
    exact = lw.reference_points(life, f=0.004, lc=250).to_dataframe()["SPR"]
    np.testing.assert_allclose(
        np.sort(tree["runs"]["SPR"].values.ravel()), np.sort(exact), atol=0.003
    )
    assert not any("logistic" in warning for warning in tested.warnings)
