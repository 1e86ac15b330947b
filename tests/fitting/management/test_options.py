"""Options for managing a stock, against a separate simulator."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lengthwise as lw
from lengthwise.fitting.management.compare_options import choose
from lengthwise.fitting.management.measures import Measure, effects
from lengthwise.fitting.management.stock_draws import life_history_of, maturing
from lengthwise.models.backend import take

from tests.helpers import FIXTURES, stock_table
from tests.simulators.individuals import Fish
from tests.simulators.managed import run_forward


@settings(max_examples=12)
@given(st.floats(0.05, 0.25), st.floats(200, 420), st.floats(0.4, 1), st.booleans())
def test_an_options_effects_are_the_simulators(f, size, effort, is_sharp):
    cv, l95 = (0.0, None) if is_sharp else (0.1, 310.0)
    fish = Fish(linf=600, k=0.25, t0=0, m=0.25, amax=12, lmat=330, f=f, l50=250, l95=l95, cv=cv)
    traits = {"Linf": 600, "K": 0.25, "t0": 0, "M": 0.25, "Amax": 12, "Lmat": 330, "F": f}
    traits |= {"Amat": -4 * np.log(1 - 330 / 600), "SL50": 250, "SL95": 310, "steepness": 0.75}
    assumed = lw.Assumptions(selectivity="knife-edge" if is_sharp else "logistic", cv_linf=cv)
    draws = {name: np.array([x], float) for name, x in traits.items()}
    found = effects(assumed, draws, [Measure(), Measure(size, effort)])

    (future,) = run_forward(fish, [(size, effort)], 0.75, np.ones(50), years=50)
    assert found.spr[1, 0] == pytest.approx(future.spr, abs=0.015)
    ratio = found.long_run_catch[1, 0] / found.long_run_catch[0, 0]
    assert ratio == pytest.approx(future.catch[-1], rel=0.04)
    # Within the first year, the stock has already started to grow.
    assert -0.02 < future.catch[0] - effort * found.kept[1, 0] < 0.1


def test_the_table_starts_from_the_assessment_and_more_restraint_is_safer(fit):
    table = lw.compare_options(fit, risk=0.1)
    assert table.loc[
        "no change", ["p_overfished", "first_loss", "catch"]
    ].tolist() == pytest.approx([fit.p_overfished, 0, 1])
    assert table.loc["25% less effort", "first_loss"] == 0.25
    assert table["why"].str.contains("at maturity").sum() == 1
    for _, row in table.iterrows():
        stricter = (table["minimum_size"] >= row["minimum_size"]) & (
            table["effort"] <= row["effort"]
        )
        assert (table.loc[stricter, "p_overfished"] <= row["p_overfished"]).all()
    (loss,) = table.query("recommended")["first_loss"]
    assert loss == table[table["p_overfished"].round(2) <= 0.1]["first_loss"].min()
    pd.testing.assert_frame_equal(table, lw.compare_options(fit, risk=0.1))


def test_the_sizes_are_round_and_the_seed_does_not_choose_among_them():
    lengths = 230 + np.random.default_rng(1).gamma(3, 30, 600)
    given = {"lengths": lengths, "draws": 2000, "sampler": "importance", "lmax_sensitivity": False}
    tables = [lw.compare_options(lw.assess("snappers", 640, **given, seed=x)) for x in range(3)]
    assert all((table["minimum_size"] % 50 == 0).all() for table in tables)
    (chosen,) = {table.query("recommended").index.item() for table in tables}
    assert chosen != "no change"


def test_each_risk_is_that_of_all_the_draws(fit):
    table = lw.compare_options(fit, also=["effort=1.5", "size=420,effort=1.2", "size=333"])
    measures = list(map(Measure, table["minimum_size"], table["effort"]))
    traits = life_history_of(fit, with_f=True)
    traits["steepness"] = np.full(len(traits["F"]), 0.75)
    traits = take(traits, maturing(fit.assumptions, traits, "")[0])
    spr = effects(fit.assumptions, traits, measures).spr
    np.testing.assert_allclose(table["p_overfished"], np.mean(spr < 0.3, axis=1), atol=0.001)


def test_sparing_small_fish_can_pay_whichever_the_truth_is():
    fit = lw.assess("Scaridae", 653, lc=150, mean_length=310, se=5, seed=1)
    table = lw.compare_options(fit, also="size=220")
    assert table.loc["minimum size 220 mm", "better_either_way"]
    assert not table.loc[["no change", "50% less effort"], "better_either_way"].any()


def test_the_first_loss_is_the_weight_of_the_fish_measured():
    lengths = 230 + np.random.default_rng(1).gamma(3, 40, 2000)
    fit = lw.assess("snappers", 640, lengths=lengths, draws=1000, seed=1)
    lost = lw.compare_options(fit, also={"size": 350}).loc["minimum size 350 mm", "first_loss"]
    assert lost == pytest.approx(np.average(lengths < 350, weights=lengths**3), abs=0.01)


def test_the_best_size_for_yield_is_no_closure():
    lengths = 150 + np.random.default_rng(1).gamma(3, 15, 500)
    table = lw.compare_options(lw.assess("snappers", 640, lengths=lengths, draws=1000, seed=1))
    assert table.query("why == 'best for yield short of a closure'")["first_loss"].item() <= 0.8


def test_if_no_option_keeps_to_the_risk_the_safest_is_named():
    options = {
        "cheap": {"effort": 1, "p_overfished": 0.5, "first_loss": 0.1},
        "dear": {"effort": 0.5, "p_overfished": 0.3, "first_loss": 0.6},
        "more fishing": {"effort": 1.5, "p_overfished": 0.1, "first_loss": -0.2},
    }
    assert choose(options, 0.2) == ("dear", False)
    assert choose(options, 0.5) == ("cheap", True)


@pytest.mark.parametrize(
    "name",
    ["format-1/assessment", "format-2/yearly_assessment-gears", "format-3/history_assessment"],
)
def test_every_kind_of_assessment_has_options(name):
    fit = lw.load(FIXTURES / f"{name}.nc")
    table = lw.compare_options(fit)
    assert table["p_overfished"].iloc[0] == pytest.approx(fit.p_overfished)
    assert table["first_loss"].between(0, 1).all()
    assert np.isfinite(table["catch"]).all()


@pytest.mark.parametrize(
    "also",
    ["400", "size=big", "mesh=2", "size=300,size=400", {"effort": -1}, {}, ["effort=1"] * 21],
)
def test_an_option_that_is_not_understood_is_refused(fit, also):
    with pytest.raises(lw.InputError, match="option"):
        lw.compare_options(fit, also=also)


def test_the_command_and_the_summary_give_the_same_options(cli, tmp_path):
    also = "size=42cm,effort=0.9"
    summary = lw.batch(
        stock_table()[:2], tmp_path, workers=1, draws=1000, seed=1, risk=0.1, also=also
    )
    assert (tmp_path / "report.html").read_text("utf-8").count("420 mm and 10% less effort") >= 2
    for stock in summary.itertuples():
        arguments = "compare-options", tmp_path / stock.file, "--risk", 0.1, "--also", also
        options = json.loads(cli(*arguments, "--json")[1])["options"]
        (chosen,) = (option for option in options if option["recommended"])
        assert chosen["option"] == stock.option
        assert chosen["p_overfished"] == pytest.approx(stock.option_p_overfished)
    worst = tmp_path / summary["file"][summary["p_overfished"].idxmax()]
    printed = cli("compare-options", worst, "--risk", 0.05)[1]
    assert "long-run chance of being" in " ".join(printed.split())
