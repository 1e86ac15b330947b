"""Several gears, domes, an M that falls with length, and changes of mesh."""

import json
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate

import lengthwise as lw
from lengthwise.fitting.results.verdict import UNSEEN_FISH
from lengthwise.models.life_history.mortality import lorenzen_at_linf
from lengthwise.models.observation.length_shares import LengthShares
from lengthwise.models.population import gears
from lengthwise.models.population.gears import Gears
from lengthwise.models.population.per_recruit import per_recruit
from lengthwise.models.population.selectivity import SHAPES, Logistic

from tests.helpers import (
    FIXTURES,
    assert_arviz_compares,
    assert_one_answer,
    reference,
)
from tests.simulators.individuals import Fish

KNOWN = {"linf": 600, "k": 0.2, "t0": 0.0, "amax": 20, "lmat": 360}
TRAITS = {"Linf": 600.0, "K": 0.2, "t0": 0.0, "M": 0.15, "Amax": 20.0, "Lmat": 360.0}
TRAITS["Amat"] = -5 * np.log(0.4)


def curve(length, sl50, sl95, half=np.inf):
    rising = 1 / (1 + 19 ** ((sl50 - length) / (sl95 - sl50)))
    return rising * 0.5 ** (np.maximum(length - sl95, 0) / (half - sl95)) ** 2


def stock(f=0.25, mesh=1.0, **changes):
    line, net = (
        partial(curve, sl50=380, sl95=450),
        partial(curve, sl50=230 * mesh, sl95=280 * mesh, half=370 * mesh),
    )
    fish = Fish(**KNOWN, m=0.15, f=f, l50=0, cv=0.1, gears=((0.4, line), (0.6, net)))
    return replace(fish, **changes)


GEARS = {
    "F_share_by_gear": np.array([0.4, 0.6]),
    "SL50_by_gear": np.array([380.0, 230.0]),
    "SL95_by_gear": np.array([450.0, 280.0]),
    "decline_by_gear": np.array([0.0, 230 / 90]),
}
GEARS |= {length: gears.overall(GEARS, length) for length in ("SL50", "SL95")}
BOTH = lw.Assumptions(selectivity="gears", gears=(("a", "logistic"), ("b", "dome")), cv_linf=0.1)


def by_age(age):
    """Inverse to the typical length, and 0.15 on average over mature ages."""

    def shape(years):
        return 1 / np.maximum(1 - np.exp(-0.2 * years), 0.1)

    return 0.15 * shape(age) * (20 - TRAITS["Amat"]) / integrate.quad(shape, TRAITS["Amat"], 20)[0]


@pytest.mark.parametrize("mortality", ["constant", "lorenzen"])
def test_the_equations_match_fish_simulated_one_by_one(mortality):
    fish = stock(m_by_age=by_age if mortality == "lorenzen" else None)
    drawn, shares, spr = fish.sample_gears([100_000] * 2, np.random.default_rng(1), 5 * 10**6)
    edges = np.arange(150.0, 760, 25)
    both = Gears.of_shapes(("logistic", "dome"), tuple(shares))
    counts = np.ones((2, len(edges) + 1))
    observation = LengthShares(cuts=edges, counts=counts, gears=both, mortality=mortality)
    truth = TRAITS | GEARS | {"F": 0.25, "CV_Linf": 0.1}
    terms = observation.terms(observation.data() | both.data(), truth)
    for lengths, expected in zip(drawn, terms["counts"].shares[0], strict=True):
        below = (lengths[:, None] < edges).mean(axis=0)
        gaps = np.abs(expected.cumsum()[:-1] - below)
        assert gaps[below > 0.25].max() < 0.015
        assert gaps.max() < 0.022  # The cells blur the foot of selection, which a fit makes up for.
    assert abs(terms["catch_shares"].mean.item()) < 0.02
    found = per_recruit(replace(BOTH, mortality=mortality), TRAITS | GEARS).spr(0.25)
    assert found == pytest.approx(spr, rel=0.04)


def test_lorenzens_m_keeps_the_mean_over_mature_ages():
    assert lorenzen_at_linf(TRAITS) == pytest.approx(by_age(1e3))


def test_lorenzens_yield_is_the_integrals():
    def caught(age):
        deaths = integrate.quad(by_age, 0, age)[0] + 0.3 * (age - first)
        return 0.3 * np.exp(-deaths) * (1 - np.exp(-0.2 * age)) ** 3

    first = -5 * np.log(0.5)
    found = per_recruit(lw.Assumptions(sl50=300, mortality="lorenzen"), TRAITS).ypr(0.3)
    assert found == pytest.approx(integrate.quad(caught, first, 20)[0], rel=0.01)


def test_a_change_of_mesh_matches_fish_simulated_one_by_one():
    changed = gears.refitted(TRAITS | GEARS | {"F": 0.25}, (1, 1.3), (1, 1))
    spr = stock(mesh=1.3).census(np.random.default_rng(1), 2 * 10**6)[-1]
    assert per_recruit(BOTH, changed).spr(changed["F"]) == pytest.approx(spr, rel=0.04)


@given(st.floats(0.5, 2), st.floats(0, 1), st.floats(0, 1))
def test_less_effort_never_lowers_spr_and_a_mesh_can_be_undone(mesh, first, second):
    before = TRAITS | GEARS | {"F": 0.25}
    eased = gears.refitted(before, (1, 1), (first + 1e-6, second))
    assert per_recruit(BOTH, eased).spr(eased["F"]) >= per_recruit(BOTH, before).spr(0.25) - 1e-6
    there = gears.refitted(before, (1, mesh), (1, 1))
    back = gears.refitted(there, (1, 1 / mesh), (1, 1))
    assert back.keys() == before.keys()
    for name, value in before.items():
        assert back[name] == pytest.approx(value)


def landings(fish, sizes=(900, 900), seed=1):
    drawn, shares, spr = fish.sample_gears(sizes, np.random.default_rng(seed), 10**6)
    table = pd.DataFrame({"gear": np.repeat(["Line", "Net"], sizes), "length_mm": np.hstack(drawn)})
    options = {"gear": "gear", "selectivity": {"net": "dome"}}
    return table.round(), options | {"catch_share": {"Line": shares[0], "Net": shares[1]}}, spr


@pytest.fixture(scope="module")
def two():
    table, options, spr = landings(stock())
    fit = lw.assess_composition("snappers", lengths=table, **options, **KNOWN, draws=1000, seed=1)
    return fit, spr


together = pytest.mark.xdist_group("gears")


@together
def test_two_gears_are_recovered(two):
    fit, spr = two
    found, summary = fit.by_gear(), fit.summary()
    assert fit.diagnostics["sampler"] == "importance"
    assert not fit.warnings
    assert summary.loc["SPR", "q05"] < spr < summary.loc["SPR", "q95"]
    assert list(found["SL50_median"]) == pytest.approx([380, 230], rel=0.05)
    assert list(found["DL50_median"]) == pytest.approx([np.nan, 370], rel=0.05, nan_ok=True)
    assert ((found["F_q05"] < [0.1, 0.15]) & (found["F_q95"] > [0.1, 0.15])).all()
    assert fit.shape_sensitivity.empty
    assert not any("pooled" in warning for warning in fit.warnings)


@together
def test_what_is_built_on_gears_follows_them(two):
    fit = two[0]
    assert_one_answer(fit)
    change = {"mesh": {"Net": 1.3}, "effort": {"line": 0.5}}
    points = lw.reference_points(fit, **change)
    assert "Net: mesh times 1.3" in repr(points)
    calm = dict.fromkeys(["recruitment_sd", "implementation_error"], 0)
    tested = lw.closed_loop(fit, [], **change, **calm, simulations=1000, years=1, seed=1)
    spr = tested.to_xarray()["runs"]["SPR"].sel(rule="changed gear").values.ravel()
    np.testing.assert_allclose(np.sort(spr), np.sort(points.to_dataframe()["SPR"]), atol=0.015)
    halved, same = (lw.reference_points(fit, effort=0.5), lw.reference_points(fit, effort=1))
    ratio = halved.to_dataframe()["F/F30"] / same.to_dataframe()["F/F30"]
    np.testing.assert_allclose(ratio.dropna(), 0.5, rtol=1e-3)
    with pytest.raises(lw.InputError, match="Choose from: Line, Net"):
        lw.reference_points(fit, mesh={"Trawl": 1.2})
    with pytest.raises(lw.InputError, match="no gear fishes"):
        lw.closed_loop(fit, effort=0)


@together
def test_gears_are_saved_shown_and_reported(two, tmp_path, cli):
    two[0].save(path := tmp_path / "fit.nc")
    fit = lw.load(path)
    pd.testing.assert_frame_equal(fit.by_gear(), two[0].by_gear())
    assert "DL50" in fit.details()
    assert [axes.get_title() for axes in fit.plot_fit().axes] == ["Line: 900 fish", "Net: 900 fish"]
    assert len(fit.plot_selection().axes) == 2
    assert_arviz_compares(fit)
    lw.report(fit, tmp_path / "report.html")
    assert "<td>Net</td>" in (tmp_path / "report.html").read_text()
    assert "Linf" in lw.export(fit, "lbspr")
    code, out, _ = cli("reference-points", path, "--mesh", "Net=1.3", "--json")
    assert (code, json.loads(out)["inputs"]["mesh"]) == (0, [1, 1.3])
    assert cli("reference-points", path, "--plot", tmp_path / "points.png")[0] == 0
    assert "changed gear" in cli("closed-loop", path, "--mesh", 1.2, "--simulations", 20)[1]


class Slot(Logistic):
    def retained(self, length, gear):
        return 1 / (1 + (length / (1.6 * gear["SL95"])) ** 12)


def test_a_new_shape_is_one_class(monkeypatch):
    monkeypatch.setitem(SHAPES, "slot", Slot())
    lengths = 200 + np.random.default_rng(1).gamma(4, 30, 600)
    fits = {
        shape: lw.assess_composition(
            "snappers", 700, lengths=lengths, selectivity=shape, draws=400, seed=1
        )
        for shape in ("logistic", "slot")
    }
    assert list(fits["slot"].by_gear()["shape"]) == ["slot"]
    spr = {shape: fit.summary().loc["SPR", "median"] for shape, fit in fits.items()}
    assert spr["slot"] > 1.3 * spr["logistic"]
    assert_one_answer(fits["slot"])


def test_the_open_model_has_its_gears_along_a_dimension():
    lengths = pd.DataFrame(
        {"length_mm": np.linspace(200, 500, 300), "gear": ["line", "net", "trap"] * 100}
    )
    model = lw.assessment_model(
        "snappers",
        700,
        method="composition",
        lengths=lengths,
        gear="gear",
        selectivity={"net": "dome"},
        catch_share={"line": 1, "net": 1, "trap": 0},
    )
    assert not [name for name in model.named_vars if name[-1].isdigit() and "_" in name[-2]]
    assert model.coords["gear"] == ("line", "net", "trap")
    assert model.named_vars_to_dims["selection_width_by_gear"] == ("gear",)
    assert model.coords[model.named_vars_to_dims["decline_z_by_gear"][0]] == ("net", "trap")


def test_reference_points_of_format_2_keep_their_gears():
    points = lw.load(FIXTURES / "format-2" / "reference_points-gears.nc")
    traits = points.to_xarray()["life_history"]
    np.testing.assert_array_equal(traits["SL50_by_gear"][..., 1], traits["SL50_1"])
    f30 = points.summary().loc["F30", "median"]
    assert points.curves([f30])["SPR_median"].item() == pytest.approx(0.3, abs=0.01)


def test_a_mesh_moves_a_lone_curve_too(fit):
    moved = lw.reference_points(fit, mesh=1.2).to_dataframe()
    pd.testing.assert_frame_equal(moved, lw.reference_points(fit, lc=312).to_dataframe())
    with pytest.raises(lw.InputError, match="no fitted gears"):
        lw.reference_points(fit, mesh={"Net": 1.2})


def test_the_fishblicc_example_gives_a_like_spr(cli):
    """fishblicc (P. Medley) gives 0.30, and 0.20 to 0.47, from these inputs and an ideal stock."""
    file = reference("known_answers/fishblicc_trawl_gillnet.csv")
    arguments = (
        "--gear gear --selectivity Gillnet=dome --catch-share Trawl=55% --catch-share Gillnet=45% "
        "--linf 650 --linf-sd 30 --k 0.2 --m 0.31 --m-sd 0.031 --amax 60 --t0 0 --lmat 500 "
        "--l95-ratio 1.26 --weight-exponent 2.95 --linf-error 0 --m-k-error 0 --seed 1 --json "
        "--no-structural-error"
    )
    steady = "--recruitment-sd", 0
    code, out, _ = cli("composition", "snappers", "--lengths", file, *arguments.split())
    found = json.loads(out)["summary"]["SPR"]
    assert code == 0
    assert found["median"] == pytest.approx(0.3, abs=0.08)
    # It takes recruitment to be steady.
    _, out, _ = cli("composition", "snappers", "--lengths", file, *arguments.split(), *steady)
    found = json.loads(out)["summary"]["SPR"]
    assert [found[x] for x in ("q05", "median", "q95")] == pytest.approx([0.2, 0.3, 0.47], abs=0.05)


@pytest.mark.slow
def test_a_lone_net_says_what_it_owes_to_its_shape():
    fish = replace(stock(f=0.05), gears=((1, stock().gears[1][1]),))
    lengths, spr = fish.sample(1000, np.random.default_rng(1))
    given = {"lengths": lengths, "selectivity": "unknown", **KNOWN, "draws": 1000, "seed": 1}
    given["m"] = 0.15
    fit, ideal = (
        lw.assess_composition("snappers", **given, structural_error=x) for x in (True, False)
    )
    assert spr > 0.7
    assert ideal.shape_sensitivity.loc["logistic", "p_overfished"] > 0.9
    assert fit.shape_sensitivity.loc["logistic", "p_overfished"] > 0.6
    for each in (fit, ideal):
        assert each.shape_sensitivity.loc["dome", "p_overfished"] < 0.6
    assert fit.verdict == "cannot tell"
    assert UNSEEN_FISH in fit.to_dict()["reservations"]
    assert "The shape of selection moves" in repr(fit)


def test_lorenzens_m_reaches_all_that_is_built_on_it():
    fish = Fish(**KNOWN, m=0.15, m_by_age=by_age, f=0.15, l50=150, l95=190, cv=0.1)
    lengths, spr = fish.sample(3000, np.random.default_rng(1), 10**6)
    exact = {**KNOWN, "linf_error": 0.01, "m_k_error": 0, "draws": 1000, "seed": 1}
    fit, constant = (
        lw.assess_composition("snappers", lengths=lengths, mortality=kind, **exact)
        for kind in ("lorenzen", "constant")
    )
    assert fit.summary().loc["SPR", "q05"] < spr < fit.summary().loc["SPR", "q95"]
    assert constant.summary().loc["F", "median"] > 1.1 * fit.summary().loc["F", "median"]
    assert lw.reference_points(fit).assumptions.mortality == "lorenzen"
    assert_one_answer(fit)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"catch_share": None}, "share of the catch is needed.*--catch-share"),
        ({"catch_share": {"Line": 0.5}}, "none for Net"),
        ({"catch_share": {"Line": 0.3, "Net": 0.3}}, "add up to 0.6"),
        ({"catch_share": {"Line": -1, "Net": 2}}, "at least 0"),
        ({"selectivity": {"Nett": "dome"}}, "Did you mean 'Net'"),
        ({"selectivity": {"Net": "normal"}}, "logistic, dome, unknown"),
        ({"gear": None}, "Give --gear 'gear'"),
        ({"gear": "boat"}, "no single column 'boat'"),
        ({"mortality": "charnov"}, "constant, lorenzen"),
        ({"rows": 920}, "'Net' has too few fish.*20, where 30"),
    ],
)
def test_bad_input_is_refused(change, message):
    table, options, _ = landings(stock(), seed=2)
    options |= change
    lengths = lw.read_lengths(table[: options.pop("rows", None)])
    with pytest.raises(lw.InputError, match=message):
        lw.assess_composition("snappers", 640, lengths=lengths, **options)


def test_gears_are_followed_through_years_that_lack_some_of_them():
    table, options, _ = landings(stock(), (300, 300))
    options |= {"lmax": 640, "mortality": "lorenzen", "share_of": "weight", "seed": 1}
    later = landings(stock(f=0.6), (300, 300))[0].query("gear == 'Line'")
    years = pd.concat([table.assign(year=2020), later.assign(year=2021)])
    years.iloc[:5, 0] = None
    fit = lw.assess_composition("snappers", lengths=years, **options, draws=1000)
    assert list(fit.by_gear()["SL50_median"]) == pytest.approx([380, 230], rel=0.1)
    assert list(fit.by_year().index) == [2020, 2021]
    assert "5 fish have no gear, and were left out." in fit.warnings
    assert len(fit.plot_fit().axes) == 2


def test_a_survey_shows_the_fish_and_takes_none():
    survey = partial(curve, sl50=120, sl95=150)
    fish = stock(gears=((0.0, survey), (1.0, stock().gears[1][1])))
    drawn, spr = [], fish.census(np.random.default_rng(1))[-1]
    for _, own in fish.gears:  # a catch's weights say nothing of fish that the net never meets
        length, *_ = fish.census(rng := np.random.default_rng(2))
        drawn.append(rng.choice(length, 600, p=own(length) / own(length).sum()))
    table = pd.DataFrame({"gear": np.repeat(["Dive", "Net"], 600), "length_mm": np.hstack(drawn)})
    options = {"selectivity": {"Net": "dome"}, "catch_share": {"Dive": 0, "Net": 1}, **KNOWN}
    fit = lw.assess_composition("snappers", lengths=table, gear="gear", **options, seed=1)
    assert fit.by_gear().loc["Dive", "F_q95"] == 0
    assert fit.summary().loc["SPR", "q05"] < spr < fit.summary().loc["SPR", "q95"]
