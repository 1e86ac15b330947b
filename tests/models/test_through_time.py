"""The population through time, against closed forms and a separate simulator; and its kernels."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from lengthwise.fitting.sampling import laplace
from lengthwise.models.observation import smooth_quantiles
from lengthwise.models.population.projection import project

from tests.helpers import history_case
from tests.simulators.histories import Fishery

AGES = 12


def steady(m, f, steepness, years, steps=1):
    """Every class is selected, and spawns alike."""
    by_year, classes = np.full((1, years), f), np.ones((1, AGES * steps))
    strength = np.ones((1, years + AGES - 1))
    return project(
        np.array([m]), np.array([steepness]), by_year, by_year, strength, classes, classes
    )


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


def assert_kernel_matches(compiled, written_out, values, differentiable):
    """Its outputs are NumPy's, and its gradient is their finite difference."""
    import pytensor
    import pytensor.tensor as pt

    rng = np.random.default_rng(2)
    weights = [rng.normal(size=x.shape) for x in written_out(*values)]

    def total(outputs):
        return sum((x * weight).sum() for x, weight in zip(outputs, weights, strict=True))

    inputs = [pt.tensor(shape=(None,) * np.ndim(x)) for x in values]
    cost = total(compiled(*inputs))
    with pytensor.config.change_flags(cxx=""):
        outputs = [cost, *pt.grad(cost, inputs[:differentiable])]
        value, *slopes = pytensor.function(inputs, outputs, mode="FAST_COMPILE")(*values)
    assert value == pytest.approx(total(written_out(*values)), rel=1e-9)
    for i, slope in enumerate(slopes):
        step = 1e-6 * values[i] * rng.normal(size=np.shape(values[i]))
        up, down = ([*values[:i], values[i] + x, *values[i + 1 :]] for x in (step, -step))
        change = (total(written_out(*up)) - total(written_out(*down))) / 2
        assert np.sum(slope * step) == pytest.approx(change, rel=1e-4)


@pytest.mark.xdist_group("history kernels")
@pytest.mark.parametrize("steps", [1, 3])
def test_the_compiled_projection_is_the_written_one(steps):
    from lengthwise.models.population import projection_op

    rng = np.random.default_rng(steps)
    f, f_as_sampled = rng.uniform(0.05, 0.8, (2, 9))
    selected, spawning = rng.uniform(0.05, 1, (2, AGES * steps))
    values = [0.25, 0.7, f, f_as_sampled, rng.lognormal(0, 0.4, 8 + AGES), selected, spawning]
    assert_kernel_matches(
        lambda *inputs: projection_op.project(*inputs)[:4],
        lambda *inputs: [x[0] for x in project(*(np.array([x]) for x in inputs))[:4]],
        values,
        differentiable=7,
    )


def test_the_compiled_quantiles_are_the_written_ones():
    from lengthwise.models.observation import smooth_quantiles_op

    rng = np.random.default_rng(3)
    length, edges = np.linspace(120, 560, AGES), np.arange(100.0, 700, 30)
    numbers, selected = rng.uniform(0.1, 1, (4, AGES)), rng.uniform(0.1, 1, (4, len(edges) + 1))
    assert_kernel_matches(
        lambda *inputs: [smooth_quantiles_op.of_classes(*inputs)],
        lambda *inputs: [smooth_quantiles.of_classes(*inputs)],
        [numbers, length, 0.1 * length, selected, edges],
        differentiable=4,
    )


def test_the_curvature_at_the_mode_makes_a_normal_posterior_standard():
    rng = np.random.default_rng(4)
    mean, root = rng.normal(size=6), rng.normal(size=(6, 6))
    precision = root @ root.T + np.eye(6)

    def density(point):
        slope = precision @ (mean - point)
        return slope @ (point - mean) / 2, slope

    standard = laplace.at_the_mode(density, np.zeros(6)).density(density)
    value, slope = standard(point := rng.normal(size=6))
    assert value == pytest.approx(-point @ point / 2, abs=1e-3)
    np.testing.assert_allclose(slope, -point, atol=1e-3)
