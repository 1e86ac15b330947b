"""Every argument of an assessment is visible, and has its effect or is refused."""

import inspect

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import lengthwise as lw
from lengthwise.fitting.priors.arguments import Stock

from tests.helpers import (
    FIXTURES,
    PARROTFISH,
    import_preliz,
)
from tests.simulators.made_up_catches import KNOWN, catch, four_years

preliz = import_preliz()

QUICK = {"draws": 400, "seed": 1}
FILE = {"taxon": "snappers", "lengths": catch(), "lmax": 680, "lmax_sensitivity": False}
MEAN = {"taxon": "Scaridae", **PARROTFISH}
CALLS = {
    "mean": (lw.assess, MEAN),
    "the papers' mean": (lw.assess, MEAN | {"model": "bayes"}),
    "monte-carlo": (lw.assess, MEAN | {"method": "monte-carlo"}),
    "file": (lw.assess, FILE),
    "file with lc": (lw.assess, FILE | {"lc": 320}),
    "composition": (lw.assess_composition, {"taxon": "snappers", "lengths": catch(), "lmax": 680}),
    "years": (lw.assess_composition, {"taxon": "snappers", "lengths": four_years(), "lmax": 680}),
}
CHANGES = {
    "model_error": 0.3,
    "most_effective": 15,
    "sl50": 230,
    "linf_error": 0.3,
    "m_k_error": 0.9,
    "cv_linf": 0.2,
    "age_limit": 3,
    "weight_exponent": 4,
    "l95_ratio": 1.6,
    "recruitment_sd": 1.5,
}


@pytest.mark.parametrize(
    "function", [lw.assess, lw.assess_composition, lw.assess_mean_lengths, lw.assess_history]
)
def test_every_argument_is_in_the_signature(function):
    parameters = inspect.signature(function).parameters
    assert not any(x.kind is x.VAR_KEYWORD for x in parameters.values())
    assert set(Stock.declared()) <= set(parameters)
    assert set(parameters) <= set(inspect.signature(lw.assessment_model).parameters)


@pytest.mark.slow
@pytest.mark.parametrize("call", CALLS)
def test_an_option_has_its_effect_or_is_refused(call):
    function, arguments = CALLS[call]
    usual, idle = function(**arguments, **QUICK).to_dataframe()["SPR"], []
    for name, value in CHANGES.items():
        try:
            changed = function(**arguments, **QUICK, **{name: value})
        except lw.InputError as error:
            if name not in str(error):
                raise
        else:
            if changed.to_dataframe()["SPR"].equals(usual):
                idle.append(name)
    assert idle == []


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (FILE | {"lc": 320, "most_effective": "banana"}, "most_effective is 'banana'"),
        (FILE | {"n": 50}, "The lengths give"),
        (MEAN | {"model_eror": 0.1}, "Did you mean 'model_error'"),
        (MEAN | KNOWN | {"lmax": None}, "lmax_sd is given without lmax"),
        (MEAN | KNOWN | {"lmax": None, "lmax_sd": 0, "lmax_sensitivity": True}, "rests on no Lmax"),
    ],
)
def test_an_idle_or_mistyped_option_is_named(arguments, message):
    with pytest.raises(lw.InputError, match=message):
        lw.assess(**arguments)


@pytest.mark.parametrize(
    "changes",
    [{}, {"likelihood": "reach", "k": 0.25}, {"lmax": 560, "lmax_from": "catch"}],
    ids=str,
)
def test_inputs_repeat_a_fit_to_summaries(changes):
    fit = lw.assess(**MEAN | changes, **QUICK)
    pd.testing.assert_frame_equal(
        lw.assess(**fit.inputs, seed=1).to_dataframe(), fit.to_dataframe()
    )


@pytest.mark.parametrize("changes", [{}, {"lc": 320}], ids=str)
def test_inputs_never_stand_in_for_a_file(changes):
    with pytest.raises(lw.InputError, match="give its lengths again"):
        lw.assess(**lw.assess(**FILE | changes, **QUICK).inputs)


def test_inputs_saved_in_format_2_never_stand_in_for_a_file():
    with pytest.raises(lw.InputError, match="give its lengths again"):
        lw.assess(**lw.load(FIXTURES / "format-2" / "assessment.nc").inputs)


def test_a_compositions_age_limit_is_in_its_fit():
    exact = {"linf": 560, "k": 0.25, "lmat": 330, "m": 0.2, "linf_error": 0, "m_k_error": 0}
    f = {
        (amax, limit): lw.assess_composition(
            "snappers", lengths=catch(), **exact, amax=amax, age_limit=limit, seed=1
        ).summary()["median"]["F"]
        for amax, limit in [(7, 1), (7, 10), (70, 1)]
    }
    assert f[7, 10] == pytest.approx(f[70, 1], rel=0.04)
    assert f[7, 1] < 0.9 * f[7, 10]


def assert_is_reweighted(fit, usual, weights, names):
    rng, draws = np.random.default_rng(1), fit.to_dataframe()
    expected = usual.iloc[rng.choice(len(usual), 20_000, p=weights / weights.sum())]
    for name in names:
        assert stats.ks_2samp(draws[name], expected[name]).statistic < 0.05, name


@pytest.mark.slow
@pytest.mark.parametrize("arguments", [MEAN, FILE], ids=["mean", "file"])
def test_a_prior_on_f_reweights_the_usual_posterior(arguments):
    fit = lw.assess(**arguments, priors={"F": preliz.LogNormal(-1.6, 0.5)}, seed=1)
    usual = lw.assess(**arguments, draws=20_000, seed=2).to_dataframe()
    # A uniform prior on F / (F + M) gives F the density M / (F + M)^2.
    weights = stats.lognorm.pdf(usual["F"], 0.5, scale=np.exp(-1.6)) * usual["Z"] ** 2 / usual["M"]
    assert_is_reweighted(fit, usual, weights, ["F", "SPR", "Linf", "M"])
    assert fit.inputs["priors"] == {"F": "LogNormal(mu=-1.6, sigma=0.5)"}
    assert fit.f_prior_sensitivity["p_overfished"].is_monotonic_increasing


def test_a_prior_on_m_is_what_a_measured_m_is_beside_a_known_amax():
    fit = lw.assess(**MEAN, amax=20, priors={"M": preliz.LogNormal(np.log(0.2), 0.198)}, seed=1)
    measured = lw.assess(**MEAN, amax=20, m=0.2, m_sd=0.04, seed=2).to_dataframe()
    assert_is_reweighted(fit, measured, np.ones(len(measured)), ["M", "F", "SPR"])


@pytest.mark.parametrize("call", ["file", "composition"])
def test_priors_on_selection_hold_it(call):
    function, arguments = CALLS[call]
    priors = {"SL50": preliz.Uniform(255, 262), "selection_width": preliz.Uniform(0.2, 0.25)}
    fit = function(**arguments, priors=priors, **QUICK)
    for group in ("prior", "posterior"):
        sl50, sl95 = (fit.to_xarray()[group][name].values for name in ("SL50", "SL95"))
        assert 255 <= sl50.min() < sl50.max() <= 262
        assert 1.2 <= (sl95 / sl50).min() < (sl95 / sl50).max() <= 1.25


def test_a_prior_on_f_holds_the_level_of_the_last_years():
    priors = {"F": preliz.LogNormal(np.log(0.05), 0.02)}
    fit = lw.assess_composition("snappers", 680, lengths=four_years(), priors=priors, **QUICK)
    for group in ("prior", "posterior"):
        level = np.exp(np.log(fit.to_xarray()[group]["F_by_year"][..., -3:]).mean("year"))
        assert float(level.median()) == pytest.approx(0.05, rel=0.03)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"priors": {"F": stats.lognorm(0.3)}}, "not a PreliZ distribution"),
        ({"priors": {"F": preliz.LogNormal()}}, "parameters set"),
        ({"priors": {"F": preliz.Normal(0.3, 0.1)}}, "never below zero"),
        ({"priors": {"Z": preliz.Gamma(4, 20)}}, "Choose from: F, M"),
        ({"priors": {"SL50": preliz.Uniform(200, 250)}}, "knife-edge"),
        ({"priors": {"M": preliz.Gamma(4, 20)}, "m": 0.2}, "sets M too"),
        ({"priors": {"F": preliz.Gamma(4, 20)}, "exploitation_prior": (1, 4)}, "Drop one"),
    ],
)
def test_a_prior_that_cannot_be_used_is_refused(changes, message):
    with pytest.raises(lw.InputError, match=message):
        lw.assess(**MEAN | changes)
