"""Tempering, from either start, on posteriors that are known exactly."""

import numpy as np
import pytest
from scipy import stats

import lengthwise as lw
from lengthwise.fitting.sampling import laplace, tempering

from tests.helpers import example_history

UNKNOWNS = 5
from_each_start = pytest.mark.parametrize(
    "start", [laplace.approximate, lambda _: None], ids=["from Laplace's", "from the prior"]
)


class Target:
    """Standard normal unknowns, of which some function was seen with a standard normal error."""

    level = np.eye(UNKNOWNS)[0]

    def __init__(self, misfit):
        self.misfit = misfit

    def with_deviates(self, scores):
        deviates = np.column_stack([scores, self.misfit(scores)])
        return -(deviates**2).sum(axis=1) / 2, deviates

    def log_density(self, scores):
        return self.with_deviates(scores)[0]

    def fitted(self, start):
        rng = np.random.default_rng(1)
        found = tempering.sample(self, start(self), 8000, rng)
        return found.scores, found.faults

    def by_weights(self):
        rng = np.random.default_rng(2)
        scores = rng.standard_normal((1_000_000, UNKNOWNS))
        weights = stats.norm.pdf(self.misfit(scores))
        return scores[rng.choice(len(scores), 8000, p=weights / weights.sum())]


@from_each_start
def test_a_linear_model_gives_its_closed_form(start):
    design = np.random.default_rng(3).normal(size=(8, UNKNOWNS))
    draws, faults = Target(lambda x: x @ design.T - 2).fitted(start)
    covariance = np.linalg.inv(np.eye(UNKNOWNS) + design.T @ design)
    assert not faults
    np.testing.assert_allclose(draws.mean(axis=0), covariance @ design.sum(axis=0) * 2, atol=0.03)
    np.testing.assert_allclose(np.cov(draws.T), covariance, atol=0.02)


@pytest.mark.parametrize(
    "misfit",
    [
        lambda x: ((x[:, 0] - 0.2) ** 2 - 1.5) / 0.3,
        lambda x: np.exp(x[:, 0]) * (x[:, 1] - 1) / 0.3,
    ],
    ids=["two modes", "data that say nothing as F nears zero"],
)
@from_each_start
def test_a_posterior_that_is_far_from_normal_is_found(misfit, start):
    target = Target(misfit)
    draws, faults = target.fitted(start)
    assert not faults
    assert stats.ks_2samp(draws, target.by_weights()).statistic.max() < 0.05


@from_each_start
def test_a_posterior_beyond_its_reach_is_owned_up_to(start):
    ring = Target(lambda x: (x[:, 1] ** 2 + (x[:, 2] - 0.5) ** 2 + x[:, 3] ** 2 - 4) / 0.002)
    assert ring.fitted(start)[1]


def test_a_fit_that_fails_its_checks_gives_no_verdict_and_no_direction(monkeypatch):
    monkeypatch.setattr(tempering, "LEAST_STRIDE", 2)
    fit = lw.assess_history(**example_history(), draws=200, seed=1)
    assert any("quick fit cannot be trusted" in warning for warning in fit.warnings)
    assert fit.p_improving > 0.9
    assert fit.verdict == fit.direction == "cannot tell"
