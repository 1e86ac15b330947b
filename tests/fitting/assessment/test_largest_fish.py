"""Assessments in which the largest fish are an outcome of fishing."""

import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy import stats

import lengthwise as lw
from lengthwise.fitting.assessment.draws import with_status
from lengthwise.fitting.assessment.one_sample import REACH_TUNING
from lengthwise.fitting.assessment.samplers import by_importance
from lengthwise.fitting.assessment.specify_stock import specify_stock
from lengthwise.fitting.lengths.quantile_bins import quantile_bins
from lengthwise.fitting.lengths.sample import sample_of
from lengthwise.fitting.priors.arguments import Stock
from lengthwise.models.assessment import AssessmentModel
from lengthwise.models.backend import take
from lengthwise.models.observation.largest_fish import CatchLmax
from lengthwise.models.observation.length_shares import LengthShares
from lengthwise.models.observation.mean_length import MeanLength
from lengthwise.models.population.fishing import Fishing
from lengthwise.models.population.population import Population
from lengthwise.models.population.selectivity import KnifeEdge, Logistic
from lengthwise.models.population.spread import Catch

from tests.helpers import assert_arviz_compares, assert_one_answer
from tests.simulators.individuals import Fish

KNOWN = {"linf": 600, "k": 0.2, "t0": -0.6, "amax": 20, "lmat": 360}
UNFISHED = Fish(**KNOWN, m=0.15, f=0.0, l50=250, l95=300, cv=0.1)
QUICK = {"draws": 1500, "seed": 1, "lmax_sensitivity": False}


def catch_at(f, size=1500, **changes):
    lengths, spr = replace(UNFISHED, f=f, **changes).sample(size, np.random.default_rng(1))
    return lw.read_lengths(pd.DataFrame({"length_mm": lengths.round()})), spr


@pytest.fixture(scope="module")
def lmax():
    return catch_at(0.0)[0].estimate().lmax


def as_stock(fish):
    traits = {"Linf": fish.linf, "K": fish.k, "t0": fish.t0, "M": fish.m, "Amax": fish.amax}
    return traits | {"F": fish.f, "CV_Linf": fish.cv, "SL50": fish.l50, "SL95": fish.l95}


@pytest.mark.parametrize(
    "changes",
    [
        {"f": 0.0},
        {"f": 0.6},
        {"f": 0.05, "k": 0.9, "cv": 0.06},  # old fish pile up at their limits
        {"f": 0.3, "l50": 520, "cv": 0.15},  # many never reach the gear
        {"f": 0.2, "amax": 6, "m": 0.5},
    ],
    ids=str,
)
def test_the_equations_match_fish_simulated_one_by_one(changes):
    rng, fish = np.random.default_rng(1), replace(UNFISHED, **changes)
    gradual = replace(fish, l95=1.2 * fish.l50)
    lengths, lc = replace(fish, l95=None).sample(200_000, rng, 10**6)[0], fish.l50 + 20
    catch, above = Catch(as_stock(fish), fish.l50), lengths[lengths >= lc]
    assert catch.mean_length(lc) == pytest.approx(above.mean(), rel=0.003)
    noise = 0.1 / np.sqrt(len(np.unique(above))) + 0.1 / np.sqrt(len(above))
    assert np.mean(above > catch.exceeded_by(0.01, lc)) == pytest.approx(0.01, abs=3 * noise)

    levels = np.array([0.05, 0.3, 0.6, 0.9, 0.99])
    cuts = np.quantile(gradual.sample(200_000, rng, 10**6)[0], levels)
    seen, stock = LengthShares(cuts=cuts, counts=np.ones(6)), as_stock(gradual)
    shares = seen.terms(seen.data(), {k: np.array([x]) for k, x in stock.items()})["counts"].shares
    np.testing.assert_allclose(shares[0].cumsum()[:-1], levels, atol=0.025)
    assert shares[0, -1] == pytest.approx(0.01, abs=0.008)


@given(st.floats(0.2, 4), st.floats(0, 30), st.floats(0.04, 0.25), st.floats(0.1, 1.0))
def test_the_largest_fish_are_those_that_a_hundredth_exceed(m_k, f_m, cv, lc):
    stock = {"Linf": 1.0, "K": 1.0, "t0": -0.1, "M": m_k, "Amax": 3 / m_k, "CV_Linf": cv}
    lc *= 1 - np.exp(-3 / m_k - 0.1)
    catch = Catch(stock | {"F": f_m * m_k}, lc)
    largest = catch.exceeded_by(0.01, lc)
    shares = [catch._above(x * largest)[0] / catch._above(lc)[0] for x in (0.995, 1.005)]
    assert shares[0] > 0.01 > shares[1]
    assert lc < catch.mean_length(lc) < largest


@pytest.mark.slow
@pytest.mark.parametrize("fits_selection", [False, True])
def test_adaptive_weights_match_plain_ones(fits_selection):
    rng, lengths = np.random.default_rng(1), catch_at(0.2, 40)[0]
    stock = specify_stock(Stock("snappers", 560))
    model = AssessmentModel(
        life_history=stock.chain.of_unknown_size(),
        fishing=Fishing(exploitation_prior=(2.0, 3.0)),
        population=Population(stock.biology, cv_linf=None),
        selectivity=KnifeEdge(280),
        observations=[
            MeanLength(lc=280, mean_length=385, se=10, model_error=0.02),
            CatchLmax(lc=280, lmax=560, sd=20, share_beyond=0.01, model_error=0.02),
        ],
        assumed=lw.Assumptions(sl50=280, cv_linf=None),
        lmax_is_outcome=True,
    )
    if fits_selection:
        cuts, counts = quantile_bins(sample_of(lengths))
        model = replace(
            model,
            selectivity=Logistic(),
            observations=[LengthShares(cuts=cuts, counts=counts)],
            assumed=lw.Assumptions(selectivity="logistic", cv_linf=None),
        )
    stock = model.from_prior(model.life_history.propose(300_000, rng).traits, 300_000, rng)
    weights = np.exp((logs := model.log_likelihood(stock)) - logs.max())
    rows = rng.choice(len(weights), 5000, p=weights / weights.sum())
    plain = with_status(model, take(stock, rows))
    adaptive = by_importance(model, REACH_TUNING, 10_000, rng).stock
    for name in ("SPR", "F", "Linf", "M_K", "CV_Linf", "Lmax"):
        assert stats.ks_2samp(plain[name], adaptive[name]).statistic < 0.04, name


@pytest.mark.parametrize("gear", [{}, {"lc": 300}], ids=str)
def test_a_catch_that_falls_short_of_an_unfished_lmax_is_overfished(gear, lmax):
    lengths, spr = catch_at(0.7)
    alone, told = (lw.assess("snappers", x, lengths=lengths, **gear, **QUICK) for x in (None, lmax))
    papers = lw.assess("snappers", lengths=lengths, likelihood="mean", **gear, **QUICK)
    assert spr < 0.05
    assert (alone.verdict, told.verdict) == ("cannot tell", "overfished")
    assert alone.summary().loc["SPR", "q05"] < spr
    assert alone.summary().loc["Lmax", "q95"] > lmax > alone.inputs["lmax"]
    assert alone.p_overfished > 0.5 > papers.p_overfished
    assert alone.what_to_measure().index[0] == "unfished Lmax"
    assert {"lc", "mean_length", "se", "n", "lmax"} <= {k for k, x in alone.inputs.items() if x}


@pytest.mark.parametrize("likelihood", ["reach", "mean"])
def test_a_catch_that_exceeds_an_unfished_lmax_is_a_conflict(likelihood):
    lengths = catch_at(0.3)[0]
    low = 0.8 * lengths.estimate().lmax
    fit = lw.assess("snappers", low, lengths=lengths, lc=300, likelihood=likelihood, **QUICK)
    assert any("catch conflicts with lmax" in warning for warning in fit.warnings)
    assert fit.verdict != "not overfished"


def test_summaries_from_the_catch_give_what_their_file_does():
    lengths = catch_at(0.4, l95=None)[0]
    from_file = lw.assess("snappers", lengths=lengths, lc=250, seed=1)
    given = {
        name: from_file.inputs[name] for name in ("lmax", "lmax_sd", "lc", "mean_length", "se")
    }
    summarised = lw.assess("snappers", **given, lmax_from="catch", structural_error=True, seed=2)
    assert summarised.p_overfished == pytest.approx(from_file.p_overfished, abs=0.04)
    papers, reach = (lw.assess("snappers", **given, lmax_from=x, seed=2) for x in (None, "catch"))
    assert papers.p_overfished < reach.p_overfished - 0.15


def test_the_papers_method_is_the_same_from_a_file_and_from_its_summaries():
    papers = {"likelihood": "mean", "model": "bayes", "seed": 1}
    from_file = lw.assess("snappers", lengths=catch_at(0.4)[0], lc=300, **papers)
    given = {
        name: from_file.inputs[name] for name in ("lmax", "lmax_sd", "lc", "mean_length", "se")
    }
    summarised = lw.assess("snappers", **given, model="bayes", seed=1)
    pd.testing.assert_frame_equal(from_file.to_dataframe(), summarised.to_dataframe())


def test_without_an_lc_none_is_used(monkeypatch):
    lengths = catch_at(0.2)[0]
    first = lw.assess("snappers", lengths=lengths, **QUICK)
    monkeypatch.setattr("lengthwise.fitting.lengths.statistics.suggest_lc", lambda *_: 420.0)
    second = lw.assess("snappers", lengths=lengths, **QUICK)
    assert first.inputs["lc"] < second.inputs["lc"] == 420
    pd.testing.assert_frame_equal(first.to_dataframe(), second.to_dataframe())
    assert first.summary().loc["SL50", "median"] == pytest.approx(250, rel=0.08)


def test_fish_below_a_given_lc_are_caught_too(lmax):
    lengths = catch_at(0.3)[0]
    caught, spared = (
        lw.assess("snappers", lmax, lengths=lengths, lc=340, sl50=x, **QUICK) for x in (None, 340)
    )
    assert 250 < caught.assumptions.sl50 < 310
    assert caught.summary().loc["SPR", "median"] < spared.summary().loc["SPR", "median"] - 0.02


@pytest.mark.slow
@pytest.mark.parametrize("gear", [{}, {"lc": 300}], ids=str)
def test_given_traits_stay_as_given_but_carry_error(gear):
    lengths, spr = catch_at(0.3, linf=660, lmat=396)  # the study was 10% out
    given = {"lengths": lengths, "m": 0.15, **KNOWN, **gear, **QUICK}
    fit = lw.assess("snappers", **given)
    sure = lw.assess("snappers", **given, linf_error=0, m_k_error=0)
    summary = fit.summary()
    assert summary.loc[["Linf", "K", "Amax", "Lmat"], "median"].tolist() == [600, 0.2, 20, 360]
    assert not summary.loc[["Linf", "K", "Amax", "Lmat"], "sd"].any()
    assert summary.loc["SPR", "q05"] < spr < summary.loc["SPR", "q95"]
    assert summary.loc["SPR", "q05"] < 0.75 * sure.summary().loc["SPR", "q05"]
    assert list(fit.what_to_measure().index) == ["unfished Lmax", "more lengths"]
    assert_one_answer(fit)


def test_fish_far_larger_than_the_given_linf_are_a_conflict():
    fit = lw.assess(
        "snappers", lengths=catch_at(0.2, linf=950, l50=400, l95=480)[0], **KNOWN, **QUICK
    )
    assert "trait-conflict" in {warning.code for warning in fit.warnings}
    assert fit.p_overfished < 0.1
    assert fit.verdict == "cannot tell"


@pytest.mark.parametrize("gear", [{}, {"lc": 300}], ids=str)
def test_clustered_fish_are_worth_fewer(gear):
    lengths = np.sort(catch_at(0.3)[0].to_dataframe()["length"].to_numpy())
    table = pd.DataFrame({"length_mm": lengths, "trip": np.arange(1500) // 125})  # sorted by size
    exact = KNOWN | gear | QUICK | {"linf_error": 0, "m_k_error": 0, "cv_linf": 0.1, "m": 0.15}
    exact["structural_error"] = False  # It would swamp the sampling error that is tested here.
    independent, clustered = (
        lw.assess("snappers", lengths=lw.read_lengths(table, cluster=x), **exact).summary()
        for x in (None, "trip")
    )
    assert clustered.loc["SPR", "sd"] > 1.2 * independent.loc["SPR", "sd"]


def test_lmax_sensitivity_is_what_giving_that_lmax_gives():
    lengths = catch_at(0.4)[0]
    table = lw.assess("snappers", lengths=lengths, seed=1).lmax_sensitivity
    told = lw.assess(
        "snappers", table.loc[0.1, "Lmax"], lmax_from="unfished", lengths=lengths, seed=2
    )
    assert table["SPR"].is_monotonic_decreasing
    assert told.p_overfished == pytest.approx(table.loc[0.1, "p_overfished"], abs=0.05)
    assert told.lmax_sensitivity["SPR"].is_monotonic_decreasing


@pytest.mark.parametrize("options", [{}, {"lc": 300}, {"lc": 300, "likelihood": "mean"}], ids=str)
def test_lmax_sensitivity_reaches_its_most_alarming_rows(options):
    given = {"lengths": catch_at(0.02)[0], "k": 0.2, "k_sd": 0.02, **options, "seed": 1}
    table = lw.assess("Lutjanus guttatus", **given).lmax_sensitivity
    told = lw.assess("snappers", table.loc[0.3, "Lmax"], **given, lmax_sensitivity=False)
    assert table.notna().all(axis=None)
    assert table["SPR"].is_monotonic_decreasing
    assert table.loc[0.3, "p_overfished"] == pytest.approx(told.p_overfished, abs=0.2)


@pytest.mark.parametrize("gear", [{}, {"lc": 300}], ids=str)
def test_it_is_a_pymc_model_and_gives_one_answer(gear, lmax, tmp_path):
    import pymc as pm

    given = {"lengths": catch_at(0.2)[0], "k": 0.2, "k_sd": 0.02, "age_limit": 1.5, **gear}
    lw.assess("snappers", lmax, **given, draws=100, seed=1).save(tmp_path / "fit.nc")
    fit, model = lw.load(tmp_path / "fit.nc"), lw.assessment_model("snappers", lmax, **given)
    trace, draws = fit.to_arviz(), fit.to_dataframe()
    assert fit.assumptions.age_limit == 1.5
    assert_arviz_compares(fit)
    assert_one_answer(fit)
    names = ["SPR", "Lmax", *(variable.name for variable in model.observed_RVs)]
    found = pm.sample_posterior_predictive(
        trace,
        model,
        var_names=names,
        compile_kwargs={"mode": "FAST_COMPILE"},
        progressbar=False,
        random_seed=1,
    )["posterior_predictive"]
    for name in ("SPR", "Lmax"):
        np.testing.assert_allclose(found[name].values.ravel(), draws[name], rtol=1e-6)
    for name in fit.to_xarray()["posterior_predictive"].data_vars:
        ours, theirs = (
            x[name].values.reshape(100, -1) for x in (trace["posterior_predictive"], found)
        )
        assert (abs(ours.mean(axis=0) - theirs.mean(axis=0)) < 0.5 * ours.std(axis=0)).all(), name


def test_the_command_needs_no_sampler_library(tmp_path):
    catch_at(0.4)[0].to_dataframe()["length"].rename("length_mm").to_csv(
        tmp_path / "l.csv", index=False
    )
    script = (
        "import sys; from lengthwise.cli import main; code = main(sys.argv[1:]);"
        "heavy = {'pymc', 'pytensor', 'numba', 'arviz', 'matplotlib'} & sys.modules.keys();"
        "sys.exit(str(heavy) if heavy else code)"
    )
    arguments = ["assess", "snappers", "--lengths", tmp_path / "l.csv", "--json", "--seed", "1"]
    run = subprocess.run([sys.executable, "-c", script, *arguments], capture_output=True, text=True)
    assert (run.returncode, run.stderr) == (0, "")
    assert json.loads(run.stdout)["verdict"] == "cannot tell"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"lmax": 600, "lmax_from": "catch"}, "catch's own Lmax"),
        ({"lmax_from": "unfished"}, "without lmax"),
        ({"lmax": 600, "lmax_from": "reserve"}, "Choose from"),
        ({"likelihood": "mean", "linf_error": 0.1}, "has no linf_error"),
        ({"likelihood": "reach", "method": "monte-carlo"}, "monte-carlo"),
        ({"lmax": 3500}, "reaches only"),
        ({"lc": 300, "sl50": 320}, "sl50"),
    ],
)
def test_bad_input_is_refused(arguments, message):
    with pytest.raises(lw.InputError, match=message):
        lw.assess("snappers", lengths=catch_at(0.4, 300)[0], **arguments)


@pytest.mark.slow
@pytest.mark.filterwarnings("error::RuntimeWarning")
@settings(max_examples=15)
@given(
    st.sampled_from(sorted(lw.get_model("bayes").taxa)),
    st.lists(st.integers(150, 900), min_size=8, max_size=60),
    st.sampled_from([None, 400, 1200]),
    st.sampled_from([None, 200]),
)
@example("Acanthuridae", [150, 150, 150, 150, 150, 169, 247, 265], None, None)
def test_any_sample_ends_in_a_result_or_a_refusal(taxon, lengths, lmax, lc):
    try:
        sample = lw.read_lengths(pd.DataFrame({"length_mm": lengths}))
        fit = lw.assess(taxon, lmax, lengths=sample, lc=lc, sampler="importance", **QUICK)
    except lw.InputError:
        return
    assert fit.to_dataframe().notna().all().all()
    assert fit.to_dataframe()["SPR"].between(0, 1 + 1e-9).all()
    json.dumps(fit.to_dict(), allow_nan=False)
