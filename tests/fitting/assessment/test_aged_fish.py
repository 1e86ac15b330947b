"""Aged and staged fish in the same fit as the lengths."""

import numpy as np
import pytest

import lengthwise as lw

from tests.helpers import PARROTFISH, simulated_fish
from tests.simulators.individuals import Fish

# These are the traits of `simulated_fish`.
STOCK = Fish(linf=580, k=0.2, t0=-0.5, m=0.2, amax=25, lmat=390, f=0.25, l50=250, l95=300, cv=0.07)
LENGTHS = STOCK.sample(800, np.random.default_rng(1))[0]
GIVEN = {"taxon": "Scaridae", "lengths": LENGTHS, "draws": 1000, "seed": 1}


@pytest.fixture(scope="module")
def fit():
    return lw.assess(**GIVEN, fish=simulated_fish(200))


def test_they_give_growth_and_maturity(fit):
    summary = fit.summary()
    for name, true in {"Linf": 580, "K": 0.2, "Lmat": 390, "L95": 450}.items():
        assert summary.loc[name, "median"] == pytest.approx(true, abs=3 * summary.loc[name, "sd"])
        assert summary.loc[name, "sd"] < 0.08 * true
    assert fit.assumptions.maturity == "logistic"
    assert not [x for x in fit.warnings if x.severity == "serious"]


def test_amax_is_above_the_oldest_but_the_prior_knows_nothing_of_them(fit):
    assert fit.to_dataframe()["Amax"].min() > 18
    assert (fit.to_xarray()["prior"]["Amax"] < 18).mean() > 0.2


def test_the_result_serves_like_any_other(fit, tmp_path):
    fit.save(tmp_path / "fit.nc")
    assert "200 fish are aged" in lw.load(tmp_path / "fit.nc").details()
    lw.report(fit, tmp_path / "report.html")
    points = lw.reference_points(fit).to_dataframe()
    np.testing.assert_allclose(points["SPR"], fit.to_dataframe()["SPR"], atol=0.012)


def test_the_model_observes_them():
    model = lw.assessment_model(**GIVEN, fish=simulated_fish(50))
    assert {x.name for x in model.observed_RVs} == {"counts", "length_at_age", "stages"}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"amax": 10}, "above amax"),
        ({"l95_ratio": 1.2}, "Drop l95 and l95_ratio"),
        ({"lengths": None, **PARROTFISH, "likelihood": "mean"}, "has no fish"),
        ({"taxon": lw.life_history("Scaridae", 600, draws=200, seed=1)}, "already drawn"),
        ({"fish": None, "fish_options": {"unit": "cm"}}, "Give fish"),
    ],
)
def test_conflicts_are_refused(changes, message):
    with pytest.raises(lw.InputError, match=message):
        lw.assess(**GIVEN | {"fish": simulated_fish(60)} | changes)


@pytest.mark.slow
def test_one_fit_agrees_with_the_fish_first_and_then_the_lengths(fit):
    """That route has NUTS on the exact chain, and then weights."""
    local = lw.local_life_history("Scaridae", simulated_fish(200), seed=1)
    in_two_steps = lw.assess(local, lengths=LENGTHS, seed=1).summary()
    for name in ("Linf", "K", "Lmat", "M", "F", "SPR"):
        expected, sd = in_two_steps.loc[name, ["median", "sd"]]
        assert fit.summary().loc[name, "median"] == pytest.approx(expected, abs=0.4 * sd), name
        assert fit.summary().loc[name, "sd"] == pytest.approx(sd, rel=0.3), name
