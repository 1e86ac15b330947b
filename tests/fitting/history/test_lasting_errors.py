"""Errors that last from year to year, in compositions and in mean lengths."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import lengthwise as lw
from lengthwise.fitting.lengths.quantile_bins import between_quantiles
from lengthwise.models.observation.mean_length_series import decorrelated
from lengthwise.models.observation.terms import CorrelatedNormal

from tests.helpers import reference
from tests.simulators.individuals import Fish
from tests.studies import assessed_periods

TRAITS = {"linf": 600, "k": 0.2, "t0": 0.0, "m": 0.15, "amax": 20, "lmat": 360}


def covariance(years, sampling, yearly_variance):
    lag = np.abs(years[:, None] - years)
    return np.diag(sampling) + yearly_variance * (0.7 * 0.8**lag + 0.3 * (lag == 0))


@given(st.integers(0, 10**6))
def test_correlated_means_have_scipys_density_and_its_conditionals(seed):
    rng = np.random.default_rng(seed)
    years = np.sort(rng.choice(30, 6, replace=False))
    sampling, gap = rng.uniform(0.1, 4, 6), rng.normal(size=6)
    rotation, variances = decorrelated(years, sampling, 0.7)
    offsets = []
    for yearly in (0.2, 5.0):
        term = CorrelatedNormal(gap, np.zeros(6), rotation, np.sqrt(variances + yearly))
        matrix = covariance(years, sampling, yearly)
        whole = stats.multivariate_normal.logpdf(gap, cov=matrix)
        offsets.append(term.log_likelihood() - whole)
        others = stats.multivariate_normal.logpdf(gap[1:], cov=matrix[1:, 1:])
        assert term.pointwise()[0] == pytest.approx(whole - others)
    assert offsets[0] == pytest.approx(offsets[1])


def test_replicates_of_correlated_means_have_that_covariance():
    years, sampling, rng = np.array([1, 2, 5]), np.array([0.5, 1, 2]), np.random.default_rng(1)
    rotation, variances = decorrelated(years, sampling, 0.7)
    term = CorrelatedNormal(None, np.zeros((50_000, 3)), rotation, np.sqrt(variances + 2))
    assert np.cov(term.replicate(rng).T) == pytest.approx(covariance(years, sampling, 2), abs=0.08)


@given(st.integers(0, 10**6))
def test_merging_bins_keeps_every_fish_in_its_place(seed):
    counts = np.random.default_rng(seed).poisson(4, (2, 31)) * 1.0
    fine = np.arange(30.0)
    edges, merged = between_quantiles(fine, counts)
    assert merged.sum(axis=-1) == pytest.approx(counts.sum(axis=-1))
    assert merged.cumsum(axis=-1)[..., :-1] == pytest.approx(
        counts.cumsum(axis=-1)[..., edges.astype(int)]
    )


METHODS = [(lw.assess_composition, {}), (lw.assess_mean_lengths, {"lc": 350})]


def width(fit):
    return fit.summary().loc["SPR", "q95"] - fit.summary().loc["SPR", "q05"]


@pytest.mark.parametrize(("assess", "options"), METHODS)
def test_many_years_are_no_surer_of_the_level_than_one_sample(assess, options):
    fish = Fish(**TRAITS, f=0.2, l50=280, l95=350, cv=0.1)
    lengths, spr = fish.sample(24_000, np.random.default_rng(1), 10**6)
    table = pd.DataFrame({"length_mm": lengths, "year": np.arange(24_000) % 12 + 2000})
    one = lw.assess("snappers", lengths=lengths, **TRAITS, seed=1)
    many = assess("snappers", lengths=table, **TRAITS, **options, draws=4000, seed=1)
    assert width(many) > 0.85 * width(one)
    assert many.summary().loc["SPR", "q05"] < spr < many.summary().loc["SPR", "q95"]


def test_two_explanations_of_the_cods_mean_lengths_are_both_found():
    """Laplace's approximation gave 0.01 or 1.00 here. A separate, longer tempering gave 0.4."""
    reference("assessed_series")
    (period,) = assessed_periods.periods().loc[["ebs_pcod 2002"]].itertuples()
    lengths = assessed_periods.lengths(period, 13, by_year=True)
    fit = lw.assess_mean_lengths(period.species, lengths=lengths, draws=1000, seed=1)
    assert fit.p_overfished == pytest.approx(0.4, abs=0.12)


def test_a_name_alone_raises_no_alarm_through_time():
    reference("assessed_series")
    (period,) = assessed_periods.periods().loc[["wc_yelloweye 2014"]].itertuples()
    lengths = assessed_periods.lengths(period, 13, by_year=True)
    fit = lw.assess_composition(period.species, lengths=lengths, draws=1000, seed=1)
    assert period.spr > 0.3
    assert fit.p_overfished > 0.5
    assert {fit.verdict, *fit.by_year()["verdict"]} == {"cannot tell"}
    # Taken for a larger species, the same fish look surely overfished.
    fit = lw.assess_composition("Sebastes borealis", lengths=lengths, draws=1000, seed=1)
    assert fit.p_overfished > 0.9
    assert {fit.verdict, *fit.by_year()["verdict"]} == {"cannot tell"}
    assert "a stock of small fish" in fit.to_dict()["verdict_reason"]


@pytest.mark.parametrize(("assess", "options"), METHODS)
def test_the_bocaccios_strong_year_classes_raise_no_alarm(assess, options):
    reference("assessed_series")
    (period,) = assessed_periods.periods().loc[["wc_bocaccio 2016"]].itertuples()
    lengths = assessed_periods.lengths(period, 13, by_year=True)
    traits = assessed_periods.known_traits(period)
    fit = assess(period.species, lengths=lengths, **traits, draws=1000, seed=1)
    assert period.spr > 0.9
    assert fit.p_overfished < 0.7
    assert fit.summary().loc["SPR", "q95"] > 0.8
