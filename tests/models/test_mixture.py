"""The truncated mixture: its draws against SciPy, and its compiled density against its draws'."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import logsumexp

import lengthwise as lw
from lengthwise.models.life_history.mixture import (
    component_log_density,
    component_mass,
    draw_truncated,
)


@pytest.mark.parametrize("upper", [12.0, 5.0])  # by rejection, and mostly by inversion
def test_draws_follow_the_truncated_mixture(upper):
    centres, sigmas = np.array([10.0, 14.0]), np.array([1.0, 3.0])

    def cdf(x):
        mass = stats.norm.cdf(np.asarray(x)[..., None], centres, sigmas)
        return (mass - stats.norm.cdf(0, centres, sigmas)).mean(axis=-1)

    draws, tries = draw_truncated(
        lambda _, j: (centres[j], sigmas[j]), 2, False, upper, 200_000, np.random.default_rng(1)
    )
    assert stats.kstest(draws, lambda x: cdf(x) / cdf(upper)).statistic < 0.004
    assert tries.mean() == pytest.approx(1 / cdf(upper), rel=0.03)


@pytest.mark.parametrize("fit", lw.get_model("bayes")._fits, ids=lambda fit: fit.regression.label)
def test_compiled_density_and_gradient_match_the_equations(fit):
    from lengthwise.models.life_history.mixture_op import _kernel

    mixture, regression = fit.mixture.thinned(64), fit.regression
    names = regression.slots
    x1, x2 = ({"K": 0.3}.get(name, 500.0) for name in (names[0], names[-1]))

    def log_density(point):
        traits = {names[-1]: point[2], names[0]: point[1]}
        centre, sigma = mixture.given(traits)(slice(None), np.arange(64))
        each = component_log_density(point[0], centre, sigma, regression.log_response)
        mass = component_mass(point[3], centre, sigma, regression.log_response).sum()
        return logsumexp(each) - np.log(mass * point[0])

    typical, _ = mixture.draw({names[-1]: x2, names[0]: x1}, np.inf, 101, np.random.default_rng(1))
    point = np.array([np.quantile(typical, 0.3), x1, x2, np.quantile(typical, 0.7)])
    slopes = [
        (log_density(point + step) - log_density(point - step)) / (2 * step.sum())
        for step in np.diag(point * 1e-6)
    ]
    found = _kernel(point, mixture.as_table())
    np.testing.assert_allclose(found, [log_density(point), *slopes], rtol=1e-4, atol=1e-8)
