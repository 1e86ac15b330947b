"""The truncated mixture: its draws against SciPy, and its density against its draws."""

import numpy as np
import pytest
from scipy import integrate, stats

import lengthwise as lw
from lengthwise.models.life_history.mixture import (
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
def test_the_density_is_that_of_the_draws(fit):
    mixture, rng = fit.mixture.thinned(64), np.random.default_rng(1)
    traits = {name: {"K": 0.3}.get(name, 500.0) for name in fit.regression.predictors}
    upper = np.quantile(mixture.draw(traits, np.inf, 101, rng)[0], 0.7)
    draws = mixture.draw(traits, upper, 20_000, rng)[0]
    grid = np.linspace(draws.min() / 2, upper * (1 - 1e-9), 2000)
    density = np.exp(mixture.log_density(grid, traits, np.array(upper)))
    below = integrate.cumulative_trapezoid(density, grid, initial=0)
    assert below[-1] == pytest.approx(1, abs=0.002)
    assert stats.kstest(draws, lambda x: np.interp(x, grid, below)).statistic < 0.015
