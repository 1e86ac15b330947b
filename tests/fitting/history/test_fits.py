"""Fitted histories, against simulated truths and a peer's example."""

import numpy as np
import pandas as pd
import pytest

import lengthwise as lw

from tests.helpers import assert_arviz_compares, example_history, reference
from tests.simulators.histories import Fishery, example


def codes(fit):
    return {warning.code for warning in fit.warnings}


def simulated(f, seed, **options):
    lengths, series, truth = Fishery().run(f, np.random.default_rng(seed))
    given = {"lengths": lengths, "catch": series, "index": series, "draws": 1000, "seed": 1}
    return given | Fishery().traits | options, truth.set_index("year")


@pytest.fixture(scope="module")
def rebuilding():
    return lw.assess_history(**example_history(), seed=1)


def test_a_simulated_truth_is_held_in_every_year(rebuilding):
    found, truth = rebuilding.by_year(), example()[2].set_index("year")
    assert not codes(rebuilding)
    assert rebuilding.direction == "improving"
    for name in ("F", "SPR", "depletion", "biomass"):
        # The simulated stock was unfished until its first year, and the model's was not.
        assert truth[name].between(found[f"{name}_q05"], found[f"{name}_q95"]).all(), name
        assert np.corrcoef(np.log(truth[name]), np.log(found[f"{name}_median"]))[0, 1] > 0.9, name


def test_arviz_compares_a_history_with_its_data(rebuilding):
    assert_arviz_compares(rebuilding)


def test_rising_fishing_is_worsening_and_never_healthy():
    given, truth = simulated(np.r_[np.full(8, 0.03), np.linspace(0.03, 0.6, 14)], 2)
    fit = lw.assess_history("snappers", **given | {"draws": 4000})
    assert fit.direction == "worsening"
    assert truth["SPR"].iloc[-1] < 0.15
    assert fit.p_overfished > 0.5


def test_steady_fishing_has_no_direction():
    given, _ = simulated(np.full(35, 0.1), 3)
    assert 0.1 < lw.assess_history("snappers", **given).p_improving < 0.9


def test_indices_that_disagree_are_named_and_bar_a_direction():
    given, _ = simulated(np.linspace(0.03, 0.5, 20), 4)
    line = given["index"][["year", "gear", "cpue"]]
    creeping = line.assign(gear="sonar", cpue=line["cpue"] * 1.12 ** np.arange(20))
    fit = lw.assess_history("snappers", **given | {"index": pd.concat([line, creeping])})
    (warning,) = (x for x in fit.warnings if x.code == "sources-disagree")
    assert "'sonar' gains" in warning
    assert fit.direction == fit.verdict == "cannot tell"


def test_a_retrospective_check_is_the_fit_to_fewer_years():
    given, _ = simulated(np.linspace(0.05, 0.3, 12), 5, draws=4000)
    fit = lw.assess_history("snappers", **given, retrospective=2)
    shorter = {name: given[name].query("year < 2006") for name in ("lengths", "catch", "index")}
    then = lw.assess_history("snappers", **given | shorter).by_year().loc[2005]
    assert list(fit.retrospective.index) == [2005, 2004]
    assert fit.retrospective.loc[2005, "SPR_then"] == pytest.approx(then["SPR_median"], abs=0.05)
    assert fit.retrospective.loc[2005, "SPR_now"] == fit.by_year().loc[2005, "SPR_median"]


def test_limes_example():
    lengths, catch, index = (
        reference(f"known_answers/lime_{x}.csv") for x in ("lf", "catch", "index")
    )
    fit = lw.assess_history(
        "Siganidae",
        lengths=lw.read_lengths(lengths, unit="cm", bins="upper"),
        catch=catch,
        index=index,
        **{"linf": 650, "k": 0.21, "t0": -0.01, "m": 0.38, "lmat": 340},
        seed=1,
    )
    found, truth = fit.by_year().loc[[1, 10, 20]], np.array([0.820, 0.221, 0.409])
    assert not codes(fit)
    assert np.all((found["SPR_q05"] < truth) & (truth < found["SPR_q95"]))
    assert np.mean(abs(found["SPR_median"] - truth)) <= 0.08
