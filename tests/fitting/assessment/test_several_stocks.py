"""Assessments compose, inside a user's own PyMC model."""

import numpy as np
import pandas as pd
import pytest

import lengthwise as lw
from lengthwise.fitting.sampling.library_versions import import_samplers

from tests.helpers import PARROTFISH, example_history
from tests.simulators.made_up_catches import catch, four_years, two_gears

pm, _ = import_samplers()

SNAPPERS = {"taxon": "snappers", "lmax": 680, "draws": 200}
GEARS = {"method": "composition", "gear": "gear", "catch_share": {"line": 3, "net": 2}}


def draw(model, *names, count=5):
    return pm.draw([model[name] for name in names], count, random_seed=1, mode="FAST_COMPILE")


def test_stocks_with_other_bins_years_and_gears_stand_in_one_model():
    stocks = {
        "a": SNAPPERS | {"lengths": catch()},
        "b": SNAPPERS | {"lengths": catch(scale=60, seed=2), "selectivity": "dome"},
        "c": SNAPPERS | {"lengths": two_gears()} | GEARS,
        "d": SNAPPERS | {"lengths": four_years(), "method": "composition"},
        "e": example_history() | {"draws": 200},
    }
    with pm.Model() as joint:
        shared = pm.LogNormal("shared", -1.5, 0.5)
        for name, given in stocks.items():
            with pm.Model(name=name) as own:
                assert lw.assessment_model(**given, priors={"F": shared}) is own
    assert {f"{name}::SPR" for name in stocks} <= set(joint.named_vars)
    assert len(joint.coords["d::year"]) == 4 < len(joint.coords["e::year"])
    f, *each, by_year = draw(joint, "shared", "a::F", "b::F", "c::F", "d::F_by_year")
    np.testing.assert_allclose(each, [f] * 3)
    np.testing.assert_allclose(np.exp(np.log(by_year[:, -3:]).mean(axis=1)), f)


def test_m_and_selection_may_be_the_users_variables():
    with pm.Model() as model:
        priors = {"M": pm.LogNormal("my_M", -1.5, 0.2), "SL50": pm.Uniform("mesh", 250, 300)}
        lw.assessment_model(**SNAPPERS, lengths=catch(), priors=priors)
    m, mesh, own_m, sl50, f, z = draw(model, "my_M", "mesh", "M", "SL50", "F", "Z")
    np.testing.assert_allclose([own_m, sl50, z], [m, mesh, f + m])


def test_stocks_of_one_taxon_share_their_coefficients():
    given = PARROTFISH | {"model": "bayes", "draws": 200}
    with pm.Model() as joint:
        for name, taxon in {"a": "Scaridae", "b": "Scaridae", "c": "Lutjanidae"}.items():
            with pm.Model(name=name):
                lw.assessment_model(taxon, **given)
    from pytensor.graph import ancestors

    def coefficients(name):
        return {x.name for x in ancestors([joint[f"{name}::K"]]) if "_coeff" in (x.name or "")}

    assert coefficients("a") == coefficients("b") != set()
    assert not coefficients("a") & coefficients("c")
    (k,) = draw(joint, "a::K", count=300)
    alone = lw.life_history("Scaridae", 653, 12, model="bayes", seed=1).to_dataframe()["K"]
    assert np.log(k).mean() == pytest.approx(np.log(alone).mean(), abs=0.06)
    assert np.log(k).std() == pytest.approx(np.log(alone).std(), rel=0.15)


def test_a_second_group_of_life_histories_has_its_own_dimension():
    with pm.Model() as model:
        for name, stocks in (("north", "ab"), ("south", "cde")):
            lw.add_life_history({x: {"taxon": "Scaridae", "lmax": 500} for x in stocks}, name=name)
    assert model.coords["stock"] == tuple("ab")
    assert model.coords["south::stock"] == tuple("cde")


def test_a_catch_chooses_a_history_or_is_refused():
    landed = pd.DataFrame({"year": range(2010, 2020), "catch": 100.0})
    given = SNAPPERS | {"lengths": catch().assign(year=2019), "catch": landed}
    assert "F_by_year" in lw.assessment_model(**given).named_vars
    with pytest.raises(lw.InputError, match="has no catch"):
        lw.assessment_model(**given, method="bayes")


def test_misuse_is_refused():
    given = {"taxon": "Scaridae", **PARROTFISH, "draws": 200}
    with pm.Model():
        wrong = {
            "above zero": pm.Normal("signed"),
            "several values": pm.LogNormal("vector", shape=2),
            "no prior that can be drawn": pm.HalfFlat("improper"),
        }
        for message, variable in wrong.items():
            with pytest.raises(lw.InputError, match=message):
                lw.assessment_model(**given, priors={"F": variable})
        f = pm.LogNormal("f")
        lw.assessment_model(**given)
        with pytest.raises(lw.InputError, match="has a stock already"):
            lw.assessment_model(**given)
    with pytest.raises(lw.InputError, match="inside its `with` block"):
        lw.assessment_model(**given, priors={"F": f})
    with pytest.raises(lw.InputError, match="only assessment_model"):
        lw.assess(**given, priors={"F": f})


def test_pymcs_log_likelihood_is_the_results():
    given = SNAPPERS | {"lengths": catch(), "seed": 1}
    trace = lw.assess(**given, lmax_sensitivity=False).to_arviz()
    ours = trace["log_likelihood"]["lengths"].sum("observation").values
    theirs = pm.compute_log_likelihood(
        trace,
        model=lw.assessment_model(**given),
        extend_inferencedata=False,
        compile_kwargs={"mode": "FAST_COMPILE"},
        progressbar=False,
    )
    np.testing.assert_allclose(theirs["counts"] + theirs["stated_lmax"], ours, atol=0.01)


@pytest.mark.slow
def test_a_joint_fit_gives_each_stocks_result():
    """With nothing shared, each must be what it is alone."""
    stocks = {"light": 430, "heavy": 330}
    given = {"taxon": "Scaridae", "lmax": 653, "lc": 260, "se": 5, "model": "bayes"}
    with pm.Model() as joint:
        for name, mean in stocks.items():
            with pm.Model(name=name) as last:
                lw.assessment_model(**given, mean_length=mean)
        trace = pm.sample(1000, chains=2, nuts_sampler="numpyro", random_seed=1, progressbar=False)
    fits = lw.Assessment.from_trace(trace, joint)
    for name, mean in stocks.items():
        alone = lw.assess(**given, mean_length=mean, seed=1)
        assert fits[name].p_overfished == pytest.approx(alone.p_overfished, abs=0.06)
    assert fits["light"].inputs["added"] == ["heavy"]
    assert lw.Assessment.from_trace(trace, last).p_overfished == fits["heavy"].p_overfished
