"""A reference sample beside the catch."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import lengthwise as lw

from tests.helpers import PARROTFISH, assert_arviz_compares, assert_one_answer, reference
from tests.simulators.individuals import Fish

SNAPPER = Fish(linf=600, k=0.2, t0=0, m=0.15, amax=20, lmat=360, f=0.5, l50=280, l95=350, cv=0.1)


def sample(f, seed, size=800):
    return replace(SNAPPER, f=f).sample(size, np.random.default_rng(seed))[0].round()


def assess(lengths, **options):
    usual = {"draws": 2000, "seed": 1, "lmax_sensitivity": False, "sampler": "importance"}
    return lw.assess("snappers", lengths=lengths, **usual | options)


@pytest.fixture(scope="module")
def table():
    catch = pd.DataFrame({"length_mm": sample(0.5, 1), "zone": "Open", "year": 2020})
    reserve = pd.DataFrame({"length_mm": sample(0.02, 2), "zone": "Reserve", "year": 1980})
    return pd.concat([catch, reserve], ignore_index=True)


@pytest.fixture(scope="module")
def paired(table):
    return assess(table, reference="zone=Reserve")


@pytest.mark.parametrize("options", [{}, {"lc": 350}])
def test_longer_fish_in_a_reserve_show_overfishing(table, options):
    spr = SNAPPER.census(np.random.default_rng(1))[-1]
    alone = assess(table[:800], **options)
    fit = assess(table, reference="zone=Reserve", **options)
    assert fit.p_overfished > max(0.8, alone.p_overfished + 0.15)
    assert fit.summary().loc["SPR", "q05"] < spr < fit.summary().loc["SPR", "q95"]
    assert fit.summary().loc["reference_F_share", "median"] < 0.2


def test_a_poached_reserve_does_not_show_health():
    assert assess(sample(0.5, 1), reference=sample(0.5, 2)).p_overfished > 0.12


def test_a_reference_of_shorter_fish_bars_a_verdict(table):
    fit = assess(table, reference="zone=Open")
    assert "reference-conflict" in [warning.code for warning in fit.warnings]
    assert fit.verdict == "cannot tell"


def test_a_reference_of_no_stated_length_type_is_not_taken_for_the_catchs(table):
    catch = lw.read_lengths(table[:800], length_type="FL", tl_ratio=1.1)
    for stated, is_warned in (({}, True), ({"length_type": "TL"}, False)):
        fit = assess(catch, reference=lw.read_lengths(table[800:], **stated))
        assert any("measured as FL" in warning for warning in fit.warnings) == is_warned


def test_every_way_of_giving_it_agrees(table, paired):
    lengths = table["length_mm"].to_numpy()
    ways = [
        (lengths[:800], lengths[800:]),
        (table, {"zone": "Reserve"}),
        (table, "year<1990"),
        (lw.read_lengths(table, where="zone=Open"), "zone=Reserve"),
    ]
    for catch, chosen in ways:
        assert assess(catch, reference=chosen).p_overfished == paired.p_overfished


def test_the_command_takes_a_file_or_a_condition(cli, table, paired, tmp_path):
    table.to_csv(both := tmp_path / "both.csv", index=False)
    table[800:].to_csv(reserve := tmp_path / "reserve.csv", index=False)
    command = "assess", "snappers", "--lengths", both, "--draws", 2000, "--seed", 1
    for options in (
        ("--reference", "zone=Reserve"),
        ("--where", "zone=Open", "--reference", reserve),
        ("--where", "zone=Open", "--reference", both, "--reference-where", "zone=Reserve"),
    ):
        out = cli(*command, *options, "--no-lmax-sensitivity", "--json")[1]
        assert json.loads(out)["p_overfished"] == paired.p_overfished
    code, _, error = cli(*command, "--reference", both, "--reference-where", "zone=Reserve")
    assert (code, "800 records are in both" in error) == (2, True)
    before = reserve.read_bytes()
    assert cli(*command, "--reference", reserve, "--out", reserve)[0] == 2
    assert reserve.read_bytes() == before


def test_the_result_is_saved_shown_and_built_on(paired, tmp_path):
    paired.save(tmp_path / "fit.nc")
    again = lw.load(tmp_path / "fit.nc")
    assert "The reference sample is 800 fish" in repr(again)
    assert again.to_xarray()["observed_data"]["reference_counts"].dims == ("reference_lower",)
    lw.report(again, tmp_path / "report.html")
    assert "a reference sample" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert_one_answer(again)
    assert_arviz_compares(again)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"reference": "zone=Park"}, "No row"),
        ({"reference": {"zone": "Reserve", "year": 1980}}, "one column"),
        ({"reference": sample(0, 2) / 10}, "unit of each"),
        ({"reference": "absent.csv"}, "In the reference sample"),
        ({"reference": "zone=Reserve", "likelihood": "mean"}, "no reference sample"),
    ],
)
def test_bad_references_are_refused(table, options, message):
    with pytest.raises(lw.InputError, match=message):
        assess(table, **options)


def test_it_cannot_be_the_catch_itself_or_stand_without_one(table):
    with pytest.raises(lw.InputError, match="in both"):
        assess(table, reference=table)
    with pytest.raises(lw.InputError, match="Give lengths"):
        lw.assess("Scaridae", **PARROTFISH, reference=table)


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["Plectropomus leopardus", "Coris auricularis", "Scarus schlegeli"]
)
def test_the_abrolhos_reserves_tell_only_of_the_fish_that_is_caught(name):
    catch = lw.read_lengths(
        reference("lengths/abrolhos_reserves.csv"),
        name.replace(" ", "."),
        species_column="Genus.Species",
        unit="mm",
        where="Status=Fished",
    )
    options = {"lengths": catch, "sampler": "importance", "lmax_sensitivity": False, "seed": 1}
    alone, paired = (lw.assess(name, **options, reference=x) for x in (None, "Status=MPA"))
    if name.startswith("Plectropomus"):
        assert paired.p_overfished > alone.p_overfished + 0.1
    else:
        assert paired.p_overfished < 0.5
