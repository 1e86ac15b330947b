"""The closed forms against quadrature, and their properties."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

import lengthwise as lw
from lengthwise.models.life_history.growth import age_at_length, length_at_age
from lengthwise.models.population.equilibrium import mean_length, spawning_potential_ratio


@st.composite
def stocks(draw):
    linf, k = draw(st.floats(100, 3000)), draw(st.floats(0.03, 2))
    t0, amax = draw(st.floats(-2, 0)), draw(st.floats(2, 70))
    oldest = length_at_age(amax, linf, k, t0)
    amat = age_at_length(draw(st.floats(0.2, 0.95)) * oldest, linf, k, t0)
    traits = {"Linf": linf, "K": k, "t0": t0, "Amax": amax, "M": 3 / amax, "Amat": amat}
    return traits, draw(st.floats(0.1, 0.98)) * oldest, draw(st.floats(0.001, 3))


def length(age, traits):
    return traits["Linf"] * (1 - np.exp(-traits["K"] * (age - traits["t0"])))


def capture_age(lc, traits):
    return traits["t0"] - np.log(1 - lc / traits["Linf"]) / traits["K"]


@given(stocks())
def test_mean_length_matches_quadrature(stock):
    traits, lc, f = stock
    z, start = f + traits["M"], capture_age(lc, traits)

    def integral(power):
        return quad(
            lambda a: length(a, traits) ** power * np.exp(-z * (a - start)), start, traits["Amax"]
        )[0]

    assert mean_length(traits, z, lc) == pytest.approx(integral(1) / integral(0), rel=1e-6)


@given(stocks(), st.sampled_from([2.6, 3.0, 3.32]), st.sampled_from([1.0, 1.5]))
def test_spr_matches_quadrature(stock, exponent, age_limit):
    traits, lc, f = stock
    caught, ages = capture_age(lc, traits), (traits["Amat"], age_limit * traits["Amax"])

    def spawners(fishing):
        def biomass(a):
            deaths = traits["M"] * a + fishing * max(a - caught, 0)
            return length(a, traits) ** exponent * np.exp(-deaths)

        return quad(biomass, *ages, points=[np.clip(caught, *ages)], epsabs=0, limit=200)[0]

    found = spawning_potential_ratio(traits, f, lc, exponent, age_limit)
    assert found == pytest.approx(spawners(f) / spawners(0), rel=1e-7 if exponent == 3 else 1e-4)


@given(stocks())
def test_fishing_lowers_spr_from_one_and_mean_length_towards_lc(stock):
    traits, lc, f = stock
    rates = np.array([0, f, 2 * f])
    spr = spawning_potential_ratio(traits, rates, lc)
    means = mean_length(traits, rates + traits["M"], lc)
    assert spr[0] == pytest.approx(1)
    assert 1 > spr[1] > spr[2] >= 0
    assert means[0] > means[1] > means[2] > lc


def test_fish_that_never_reach_lc_are_unfished():
    traits = {"Linf": 300.0, "K": 2.0, "t0": 0.0, "Amax": 40.0, "M": 0.1, "Amat": 1.0}
    assert spawning_potential_ratio(traits, 1.0, 310.0) == pytest.approx(1)


@pytest.mark.parametrize(
    ("method", "expected"),
    [
        ("survivorship", -np.log(0.05) / 20),
        (0.015, -np.log(0.015) / 20),
        ("hamel-cope", 5.4 / 20),
        ("then-tmax", 4.899 * 20**-0.916),
        ("then-growth", 4.118 * 0.3**0.73 * 50**-0.33),  # Linf in cm
    ],
)
def test_each_rule_for_m_gives_its_published_value(method, expected):
    prior = lw.life_history("Scaridae", linf=500, k=0.3, amax=20, lmat=300, m_method=method)
    assert prior.summary().loc["M", "median"] == pytest.approx(expected)
