"""Short runs of the calibration studies in tests/studies."""

import numpy as np
import pandas as pd
import pytest

import lengthwise as lw
from lengthwise.models.population.equilibrium import spawning_potential_ratio

from tests.studies.broken_assumptions import outcomes
from tests.studies.calibration import mean_length_ranks, scores
from tests.studies.hawaii import data_poor, northwestern


@pytest.mark.slow
def test_ranks_are_uniform_and_intervals_hold():
    ranks = pd.DataFrame(filter(None, map(mean_length_ranks, range(300))))
    assert (scores(ranks)["p"] > 0.002).all()
    assert scores(ranks)["coverage"].between(0.85, 0.95).all()
    assert (scores(ranks**1.5)["p"] < 0.002).all()  # so a bias would be seen


@pytest.mark.slow
def test_an_lmax_from_fished_lengths_flatters_the_stock_and_is_warned_of():
    cases = "Variable growth", "Lmax from the sample"
    table = pd.DataFrame(row for index in range(60) for row in outcomes(index, cases))
    errors = table.query("method == 'bayes' and heavy").groupby("case")["SPR error"].median()
    assert errors[cases[1]] > errors[cases[0]] + 0.05

    lengths = lw.read_lengths(pd.DataFrame({"length_mm": np.linspace(200, 600, 300)}))
    for lmax, warned in ((None, True), (620, False)):
        fit = lw.assess("snappers", lmax, lengths=lengths, lc=250, likelihood="mean", seed=1)
        assert any("fishing shortens it" in warning for warning in fit.warnings) == warned


def test_most_unfished_stocks_come_out_lightly_fished():
    stocks = northwestern()
    assert len(stocks) == 21
    assert (stocks["p"] < 0.5).sum() >= 18


def test_the_dissertations_method_gives_its_verdicts():
    found = data_poor()["monte-carlo, published"]
    assert abs(found["Scomberoides lysan"] - 0.36) < 0.05
    assert set(found.index[found > 0.8]) == {
        "Aphareus furca",
        "Lutjanus fulvus",
        "Monotaxis grandoculis",
    }


def test_fish_that_never_reach_lc_are_unfished_however_slow():
    traits = {"Linf": 12740.0, "K": 1.06e-6, "t0": -0.6, "M": 0.53, "Amax": 5.7, "Amat": -0.56}
    assert spawning_potential_ratio(traits, 0.5, 520.0) == 1
