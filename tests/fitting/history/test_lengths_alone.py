"""Mean lengths over years."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lengthwise as lw
from lengthwise.models.observation import mean_length_series as series
from lengthwise.models.population.equilibrium import mean_length
from lengthwise.models.population.fishing import walk_data

from tests.helpers import assert_arviz_compares, assert_one_answer, compiles_series, reference
from tests.simulators.individuals import Fish

TRAITS = {"Linf": 600.0, "K": 0.2, "t0": -0.6, "Amax": 20.0}
SNAPPER = {"linf": 600, "k": 0.2, "t0": -0.6, "m": 0.15, "amax": 20, "lmat": 360, "l50": 250}
YEARS = np.arange(2000, 2016)
RATES = np.interp(YEARS, [2004, 2009], [0.1, 0.45])


def fish_in(year):
    def rate(ago):
        return RATES[np.clip(np.floor(year + 0.5 - ago) - YEARS[0], 0, None).astype(int)]

    return Fish(**SNAPPER, f=rate)


@given(st.floats(0.02, 3), st.floats(50, 550))
def test_constant_z_gives_the_equilibrium_mean(z, lc):
    found = series.mean_lengths(TRAITS, np.full(len(YEARS), z), lc, series.periods(YEARS, YEARS))
    np.testing.assert_allclose(found, mean_length(TRAITS, z, lc))


def test_one_change_of_z_gives_gedamke_and_hoenigs_equation():
    z1, z2, k, gap = 0.25, 0.7, 0.2, 600 - 250
    z = np.where(YEARS < 2005, z1, z2)
    found = series.mean_lengths(TRAITS | {"Amax": 1e4}, z, 250, series.periods(YEARS[5:], YEARS))
    d = YEARS[5:] + 0.5 - 2005
    above = z1 * z2 * gap * (z1 + k + (z2 - z1) * np.exp(-(z2 + k) * d))
    below = (z1 + k) * (z2 + k) * (z1 + (z2 - z1) * np.exp(-z2 * d))
    np.testing.assert_allclose(found, 600 - above / below)


def test_means_match_fish_simulated_one_by_one():
    rng, sampled = np.random.default_rng(1), YEARS[[3, 8, 12]]
    simulated = [fish_in(year).sample(10**5, rng, 2 * 10**6)[0].mean() for year in sampled]
    found = series.mean_lengths(TRAITS, RATES + 0.15, 250, series.periods(sampled, YEARS))
    np.testing.assert_allclose(found, simulated, rtol=0.004)


def test_the_walk_has_a_mean_of_zero_and_steps_that_follow_the_gaps():
    walk = walk_data(np.array([2000, 2001, 2005, 2014]))["walk"]
    np.testing.assert_allclose(walk.mean(axis=0), 0, atol=1e-7)
    steps = np.diff(walk, axis=0)
    np.testing.assert_allclose(steps @ steps.T, np.diag([1, 4, 9]), atol=1e-7)


@pytest.mark.slow
def test_a_rise_in_f_is_recovered_across_a_missing_year(tmp_path):
    rng = np.random.default_rng(1)
    table = pd.concat(
        pd.DataFrame({"year": year, "length_mm": fish_in(year).sample(600, rng)[0]})
        for year in YEARS[YEARS != 2007]
    )
    known = {"linf": 600, "linf_sd": 6, "k": 0.2, "k_sd": 0.01, "amax": 20, "amax_sd": 1}
    known |= {"t0": -0.6, "m_method": "survivorship"}
    known |= {"linf_error": 0, "m_k_error": 0}  # these fish do follow their traits
    known["structural_error"] = False
    lengths = lw.read_lengths(table)
    fit = lw.assess_mean_lengths(
        "snappers",
        640,
        lengths=lengths,
        lc=250,
        **known,
        age_limit=1.5,
        weight_exponent=3.4,
        draws=1000,
        seed=1,
    )
    years = fit.by_year()
    assert list(years.index) == list(YEARS)
    assert years.loc[2007, "n"] == 0
    assert ((years["F_q05"] < RATES) & (years["F_q95"] > RATES)).mean() >= 0.8
    assert years["F_q95"].iloc[0] < years["F_q05"].iloc[-1]
    assert not any("trend" in warning for warning in fit.warnings)
    assert len(fit.plot_fit().axes[0].lines[0].get_xdata()) == 15
    assert fit.assumptions == lw.Assumptions(sl50=250, age_limit=1.5, weight_exponent=3.4)
    assert_one_answer(fit)
    assert_arviz_compares(fit)
    lw.report(fit, tmp_path / "report.html", catch=10)
    assert "By year" in (tmp_path / "report.html").read_text()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("silk_snapper_lengths", ["--unit", "mm", "--lc", 310, "--linf", 794, "--linf-sd", 40]),
        ("mutton_snapper_mean_length", ["--unit", "cm", "--lc", 300, "--lmax", 850]),
    ],
)
def test_real_files_converge(cli, name, arguments):
    file = reference(f"lengths/puerto_rico_{name}.csv")
    code, out, _ = cli(
        "mean-lengths", "snappers", "--lengths", file, *arguments, "--seed", 1, "--json"
    )
    found = json.loads(out)
    assert code == 0
    assert found["diagnostics"]["rhat"] <= 1.01
    assert found["diagnostics"]["divergences"] <= 0.001 * found["diagnostics"]["iterations"]
    assert found["by_year"][0]["year"] == 1983


def test_one_year_is_refused():
    lengths = lw.read_lengths(pd.DataFrame({"length_mm": np.linspace(200, 600, 99)}))
    with pytest.raises(lw.InputError, match="column of years"):
        lw.assess_mean_lengths("snappers", lengths=lengths, lc=250)
