"""Bad input gets an error that names its cause."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lengthwise as lw

from tests.helpers import PARROTFISH

NUMBERS = ["lmax", "lc", "mean_length", "se", "linf", "k", "amax", "m", "lmat", "weight_exponent"]


@pytest.mark.parametrize("value", [math.nan, math.inf, 0, -5, 1e9, "many", True])
@pytest.mark.parametrize("name", [*NUMBERS, "draws", "spr_limit"])
def test_impossible_numbers_are_refused(name, value):
    with pytest.raises(lw.InputError, match=rf"^{name} is .*Give a"):
        lw.assess("Scaridae", **PARROTFISH | {name: value})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"mean_length": 250}, "not above lc"),
        ({"lc": 900, "mean_length": 950}, "No plausible fish reaches lc"),
        ({"lmax": 65.3, "lmax_sd": 1}, "every length is in mm"),
        ({"lmax": 6530}, "every length is in mm"),
        ({"lmax": 6530, "model": "bayes"}, "fitted on"),
        ({"lmax": None}, "without lmax"),
        ({"lmax": None, "lmax_sd": None, "model": "bayes"}, "lmax is missing"),
        ({"lmax_sd": -1}, "lmax_sd is -1"),
        ({"taxon": "Scarridae"}, "Did you mean Scaridae"),
        ({"taxon": "snaper"}, "Did you mean Lutjanidae"),
        ({"taxon": "tuna", "model": "bayes"}, "Choose from: Acanthuridae"),
        ({"taxon": None}, "Give a name"),
        ({"m_method": "hamel"}, "Did you mean 'hamel-cope'"),
        ({"m_method": 5}, "survivorship"),
        ({"m": 0.2, "m_method": "then-growth"}, "Drop m or m_method"),
        ({"model": "absent.nc"}, "no model"),
        ({"Linf": 500}, "Did you mean 'linf'"),
        ({"k_sd": 0.1}, "without k"),
        ({"linf": 500, "lmat": 510}, "no fish would mature"),
        ({"sampler": "gibbs"}, "Choose from"),
        ({"seed": -1}, "seed is -1"),
        ({"exploitation_prior": 2}, "two shapes"),
    ],
)
def test_causes_are_named(changes, message):
    with pytest.raises(lw.InputError, match=message):
        lw.assess(**{"taxon": "Scaridae"} | PARROTFISH | changes)


@pytest.mark.slow
@pytest.mark.filterwarnings("error::RuntimeWarning")
@settings(max_examples=40)
@given(
    st.sampled_from(sorted(lw.get_model("bayes").taxa)),
    st.floats(1, 3000),
    st.floats(0.05, 1.3),
    st.floats(1.001, 2),
    st.dictionaries(st.sampled_from(["k", "amax", "m"]), st.floats(0.01, 20), max_size=2),
    st.sampled_from(["fishbase", "bayes"]),
)
def test_any_input_ends_in_a_result_or_a_refusal(taxon, lmax, capture, excess, known, model):
    lc = lmax * capture
    given = {"lc": lc, "mean_length": lc * excess, "se": lc / 50, "draws": 100, **known}
    try:
        fit = lw.assess(taxon, lmax, **given, model=model, sampler="importance", seed=1)
    except lw.InputError:
        return
    draws = fit.to_dataframe()
    assert draws.notna().all().all()
    assert draws["SPR"].between(0, 1 + 1e-9).all()
    # Under the default, fish vary in length at age, and the fastest outgrow the curve.
    assert model != "bayes" or (draws["LAmax"] > lc).all()
