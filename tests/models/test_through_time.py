"""The population through time, against closed forms and a separate simulator."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from lengthwise.models.observation import smooth_quantiles
from lengthwise.models.population.projection import Classes, project

from tests.helpers import history_case
from tests.simulators.histories import Fishery

AGES = 12


def steady(m, f, steepness, years, steps=1):
    """Every class is selected, and spawns alike."""
    alike = np.ones((1, AGES * steps))
    classes = Classes(AGES, steps, m=m * alike, selected=alike, spawning=alike)
    strength = np.ones((1, years + AGES))
    return project(classes, np.full((1, years), f), np.array([steepness]), strength)


@given(st.floats(0.1, 1.5), st.floats(0, 1), st.floats(0.6, 0.95), st.integers(1, 4))
def test_steady_fishing_ends_at_beverton_and_holts_equilibrium(m, f_over_m, h, steps):
    fish = steady(m, f_over_m * m, h, years=400, steps=steps)
    spr = 1 / (1 + f_over_m)
    recruits = (4 * h * spr - (1 - h)) / ((5 * h - 1) * spr)
    assert fish.recruits[0, -1] == pytest.approx(recruits, rel=1e-4)
    assert fish.depletion[0, -1] == pytest.approx(recruits * spr, rel=1e-4)
    assert fish.alive[0, -1].sum() == pytest.approx(recruits * spr / m, rel=1e-4)
    assert fish.depletion[0, 0] == pytest.approx(fish.depletion[0, -1], rel=0.01)


def test_a_stock_follows_the_separate_simulator():
    fishery = Fishery(recruitment_sd=0)
    f = np.r_[1e-6, np.linspace(0.05, 0.5, 15), np.full(14, 0.1)]
    lengths, series, truth = fishery.run(f, np.random.default_rng(1), fish=5000)
    exact = {"structural_error": False, "linf_error": 0, "m_k_error": 0, "recruitment_sd": 0}
    exact |= {"cv_linf": 0.1, "l95_ratio": 1.15, "weight_exponent": 3}
    case = history_case(
        lmax=None, lengths=lengths, catch=series, index=None, **fishery.traits, **exact, draws=100
    )
    h = fishery.steepness
    true = {
        "F_by_year": [f],
        "compensation": [(5 * h - 1) / (1 - h)],
        "SL50_Linf_by_gear": [[260 / fishery.linf]],
        "selection_width_by_gear": [[320 / 260 - 1]],
        "catch_level": [0.0],
    }
    first = {name: x[:1] for name, x in case.prior.items() if np.ndim(x)}
    stock = case.model.completed(case.prior | first | {k: np.array(x) for k, x in true.items()})
    np.testing.assert_allclose(stock["depletion_by_year"][0], truth["depletion"], atol=0.03)
    np.testing.assert_allclose(stock["biomass_by_year"][0], truth["biomass"], rtol=0.1)
    observed = case.model.data["observed_log_quantiles"]
    np.testing.assert_allclose(stock["expected_log_quantiles"][0], observed, atol=0.04)


@given(st.floats(200, 600), st.floats(0.08, 0.25), st.sampled_from([5, 20, 40]))
def test_smooth_quantiles_move_with_the_fish_whatever_the_bins(median, sd, width):
    edges = np.arange(60.0, 2000, width)

    def of_lognormal(scale):
        below = stats.lognorm(sd, scale=scale).cdf(edges)
        return smooth_quantiles.log_quantiles(np.diff(below, prepend=0, append=1), edges)

    exact = stats.norm(np.log(median), sd).ppf(smooth_quantiles.LEVELS)
    np.testing.assert_allclose(of_lognormal(median), exact, atol=0.1 * sd + width / median / 3)
    assert np.all(of_lognormal(1.2 * median) > of_lognormal(median))


def test_the_sampling_error_of_quantiles_is_that_of_repeated_samples():
    edges = np.arange(150.0, 700, 20)
    shares = np.diff(stats.lognorm(0.2, scale=350).cdf(edges), prepend=0, append=1)
    samples = np.random.default_rng(1).multinomial(400, shares, 4000)
    found = np.cov(smooth_quantiles.log_quantiles(samples, edges).T)
    expected = smooth_quantiles.sampling_covariance(shares, edges) / 400
    np.testing.assert_allclose(found, expected, rtol=0.1, atol=0.05 * expected.diagonal().min())
