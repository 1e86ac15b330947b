"""Mean lengths and compositions over years, with no catch."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import lengthwise as lw
from lengthwise.models.normal_scores import NormalScores
from lengthwise.models.population.equilibrium import mean_length

from tests.helpers import assert_arviz_compares, assert_one_answer, case_of, reference
from tests.simulators.individuals import Fish

TRAITS = {"Linf": 600.0, "K": 0.2, "t0": -0.6, "Amax": 20.0}
SNAPPER = {"linf": 600, "k": 0.2, "t0": -0.6, "m": 0.15, "amax": 20, "lmat": 360, "l50": 250}
YEARS = np.arange(2000, 2016)
RATES = np.interp(YEARS, [2004, 2009], [0.1, 0.45])
EXACT = {"linf_error": 0, "m_k_error": 0, "cv_linf": 0, "structural_error": False}


def fish_in(year):
    def rate(ago):
        return RATES[np.clip(np.floor(year + 0.5 - ago) - YEARS[0], 0, None).astype(int)]

    return Fish(**SNAPPER, f=rate)


def expected_means(f, **traits):
    """By year, for a stock that follows its traits, and whose recruits never vary."""
    table = pd.DataFrame({"year": YEARS, "mean_length_mm": 350.0 + YEARS % 3, "n": 100})
    known = {name: x for name, x in SNAPPER.items() if name != "l50"} | traits
    model = case_of(
        "snappers", method="mean-lengths", lengths=table, lc=250, **known, **EXACT
    ).model
    scores = NormalScores(model)
    stock = scores.draws(np.zeros((1, len(scores.names))))
    stock |= {"F_by_year": np.broadcast_to(f, (1, len(YEARS))), "compensation": np.array([1e9])}
    return model.derived(stock)["expected_mean_length"][0]


@pytest.mark.parametrize("f", [0.01, 0.2, 0.8])
def test_constant_z_gives_the_equilibrium_mean(f):
    np.testing.assert_allclose(expected_means(f), mean_length(TRAITS, f + 0.15, 250), rtol=0.01)


def test_one_change_of_z_gives_gedamke_and_hoenigs_equation():
    z1, z2, k, gap = 0.25, 0.7, 0.2, 600 - 250
    found = expected_means(np.where(YEARS < 2005, z1, z2) - 0.15, amax=60)[5:]
    d = YEARS[5:] + 0.5 - 2005
    above = z1 * z2 * gap * (z1 + k + (z2 - z1) * np.exp(-(z2 + k) * d))
    below = (z1 + k) * (z2 + k) * (z1 + (z2 - z1) * np.exp(-z2 * d))
    np.testing.assert_allclose(found, 600 - above / below, rtol=0.01)


def test_means_match_fish_simulated_one_by_one():
    rng, sampled = np.random.default_rng(1), [3, 8, 12]
    simulated = [fish_in(x).sample(10**5, rng, 2 * 10**6)[0].mean() for x in YEARS[sampled]]
    np.testing.assert_allclose(expected_means(RATES)[sampled], simulated, rtol=0.01)


@pytest.fixture(scope="module")
def compositions():
    rng, gear = np.random.default_rng(1), {"l50": 280, "l95": 350, "cv": 0.1}
    table = pd.concat(
        pd.DataFrame({"year": x, "length_mm": replace(fish_in(x), **gear).sample(600, rng)[0]})
        for x in YEARS
    )
    return lw.assess_composition("snappers", 640, lengths=table, draws=1000, seed=1)


def test_compositions_hold_a_simulated_truth(compositions):
    summary, years = compositions.summary(), compositions.by_year()
    assert not compositions.warnings
    for name, value in {"Linf": 600, "SL50": 280, "SL95": 350, "M/K": 0.75}.items():
        assert summary.loc[name, "q05"] < value < summary.loc[name, "q95"]
    assert ((years["F_q05"] < RATES) & (years["F_q95"] > RATES)).all()
    assert years["F_median"].iloc[-1] > years["F_median"].iloc[0]
    assert compositions.p_overfished == years["p_overfished"].iloc[-1]
    assert summary.loc["Linf", "sd"] < 0.8 * compositions.to_xarray()["prior"]["Linf"].std()


def test_compositions_are_saved_shown_and_reported(compositions, tmp_path):
    compositions.save(tmp_path / "fit.nc")
    again = lw.load(tmp_path / "fit.nc")
    pd.testing.assert_frame_equal(again.by_year(), compositions.by_year())
    assert "2014" in repr(again)
    assert "2014" in again._repr_html_()
    assert [len(x().axes) for x in (again.plot_fit, again.plot_years, again.plot)] == [1, 2, 7]
    assert again.to_arviz()["posterior"]["SPR_by_year"].shape == (1, 1000, 16)
    assert_arviz_compares(again)
    assert_one_answer(again)
    lw.report(again, tmp_path / "report.html")
    assert "By year" in (tmp_path / "report.html").read_text()
    assert "Linf" in lw.export(again, "lbspr")
    assert "slotlim" in lw.closed_loop(again, simulations=20, seed=1).summary().index
    assert lw.advice(again)["minimum_size"].is_monotonic_decreasing


def test_a_rise_in_f_is_recovered_across_a_missing_year(tmp_path):
    rng = np.random.default_rng(1)
    table = pd.concat(
        pd.DataFrame({"year": year, "length_mm": fish_in(year).sample(600, rng)[0]})
        for year in YEARS[YEARS != 2007]
    )
    known = {"linf": 600, "linf_sd": 6, "k": 0.2, "k_sd": 0.01, "amax": 20, "amax_sd": 1}
    known |= {"t0": -0.6, "m_method": "survivorship"}
    known |= {"linf_error": 0, "m_k_error": 0}  # these fish do follow their traits
    known |= {"structural_error": False, "cv_linf": 0, "l95_ratio": 1.15, "sigma_r": 0.1}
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
    assert fit.assumptions == lw.Assumptions(
        sl50=250, age_limit=1.5, weight_exponent=3.4, maturity="logistic", l95_ratio=1.15
    )
    assert_one_answer(fit)
    assert_arviz_compares(fit)
    lw.report(fit, tmp_path / "report.html", catch=10)
    assert "By year" in (tmp_path / "report.html").read_text()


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
    assert not any("cannot be trusted" in warning for warning in found["warnings"])
    assert found["by_year"][0]["year"] == 1983


@pytest.mark.parametrize(
    ("taxon", "name", "reading"),
    [
        ("groupers", "cayman_nassau_catch_biology", {"where": ["Island=Little", "Year<2010"]}),
        ("snappers", "puerto_rico_silk_snapper_lengths", {"where": "Year>=2009", "unit": "mm"}),
    ],
)
def test_real_compositions_converge(taxon, name, reading):
    lengths = lw.read_lengths(reference(f"lengths/{name}.csv"), **reading)
    fit = lw.assess_composition(taxon, lengths=lengths, draws=1000, seed=1)
    assert "not-converged" not in {warning.code for warning in fit.warnings}
    assert fit.diagnostics["predictive_coverage"] > 0.8


def test_one_year_is_refused():
    lengths = lw.read_lengths(pd.DataFrame({"length_mm": np.linspace(200, 600, 99)}))
    with pytest.raises(lw.InputError, match="column of years"):
        lw.assess_mean_lengths("snappers", lengths=lengths, lc=250)
