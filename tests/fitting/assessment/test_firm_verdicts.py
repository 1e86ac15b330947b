"""Ordinary calls that must not get a wrong firm verdict by default."""

import numpy as np
import pandas as pd
import pytest

import lengthwise as lw
from lengthwise.data.lengths.gear_names import misses_large_fish
from lengthwise.fitting.results import verdict
from lengthwise.models.codes import WARNING_CODES
from lengthwise.models.errors import Caution

from tests.simulators.individuals import Fish

SNAPPER = dict(linf=600, k=0.25, t0=-0.5, m=0.25, amax=18, lmat=340, l50=250, l95=300, cv=0.08)
TRAITS = {name: SNAPPER[name] for name in ("linf", "k", "t0", "m", "amax", "lmat")}


def assess(taxon="snappers", **given):
    return lw.assess(taxon, **given, sampler="importance", lmax_sensitivity=False, seed=1)


def catch(f, size=1000, seed=1, **changes):
    return Fish(**SNAPPER | changes, f=f).sample(size, np.random.default_rng(seed), 100_000)


@pytest.fixture(scope="module")
def healthy():
    """Arguments that get a firm "not overfished", so that each doubt has something to bar."""
    lengths = catch(0.01)[0]
    given = {"lengths": lengths, "lmax": np.quantile(lengths, 0.99), "lmax_from": "unfished"}
    assert assess(**given, **TRAITS).verdict == "not overfished"
    return given | TRAITS


def test_an_lmax_of_no_stated_origin_may_be_of_fished_fish():
    lengths, spr = catch(0.45)
    given = {"lengths": lengths, "lmax": np.quantile(lengths, 0.99)}
    unstated, sworn = assess(**given), assess(**given, lmax_from="unfished")
    assert spr < 0.3
    assert unstated.p_overfished > sworn.p_overfished + 0.03
    assert verdict.UNSTATED_LMAX in unstated.to_dict()["reservations"]
    assert verdict.UNSTATED_LMAX not in sworn.to_dict()["reservations"]


def test_the_papers_take_lmax_as_unfished():
    fit = assess(lmax=650, lc=300, mean_length=400, se=5, model="bayes")
    assert fit.inputs["lmax_from"] == "unfished"


def years_of(*fs):
    samples = [catch(f, 300, seed)[0] for seed, f in enumerate(fs)]
    years = np.repeat(2010 + np.arange(len(fs)), 300)
    return pd.DataFrame({"year": years, "length_mm": np.concatenate(samples)})


@pytest.mark.parametrize(("bad", "span"), [(3, "2016-2018"), (1, "2016")])
def test_good_years_do_not_hide_a_collapse(bad, span):
    table = years_of(*[0.02] * 6, *[1.0] * bad)
    whole, recent = (assess(lengths=x, **TRAITS) for x in (table, table[table["year"] > 2015]))
    assert whole.p_overfished == pytest.approx(recent.p_overfished, abs=0.03)
    assert whole.p_overfished > 0.7
    assert f"This is of {span} alone" in whole.to_dict()["verdict_reason"]


def test_like_years_are_pooled():
    fit = assess(lengths=years_of(*[0.2] * 6), **TRAITS)
    assert fit.to_dict()["lengths"]["all_fish"] == 1800


@pytest.fixture(scope="module")
def netted():
    def mesh(length):
        return np.exp(-0.5 * (np.log(np.maximum(length, 1) / 330) / 0.11) ** 2)

    lengths, spr = catch(0.15, gears=((1.0, mesh),))
    assert spr > 0.6
    return pd.DataFrame({"length_mm": lengths})


def test_an_alarm_says_what_it_assumes_of_an_unnamed_gear(netted):
    fit = assess(lengths=netted, **TRAITS)
    assert fit.p_overfished > 0.9
    assert fit.verdict != "overfished" or "name the gear" in fit.to_dict()["verdict_reason"]
    mean = assess(lc=320, mean_length=345, n=500, **TRAITS)
    assert mean.verdict == "overfished"
    assert "name the gear" in mean.to_dict()["verdict_reason"]


def test_a_named_net_gets_a_dome(netted, tmp_path):
    in_file = assess(lengths=netted.assign(Gear="Gill net"), **TRAITS)
    by_user = assess(lengths=netted, gear="trap", **TRAITS)
    assert in_file.p_overfished == by_user.p_overfished < 0.7
    assert in_file.verdict == "cannot tell"
    in_file.save(tmp_path / "fit.nc")
    assert lw.load(tmp_path / "fit.nc").to_dict() == in_file.to_dict()
    assert "NatM" in lw.export(in_file, "ss3")
    overruled = assess(lengths=netted.assign(Gear="Gill net"), selectivity="logistic", **TRAITS)
    assert overruled.p_overfished > 0.9


def test_a_mean_length_from_a_net_is_no_alarm():
    fit = assess(lc=320, mean_length=345, n=500, gear="gillnet", **TRAITS)
    assert fit.verdict == "cannot tell"
    assert lw.assess(**fit.inputs, lmax_sensitivity=False, seed=1).p_overfished == fit.p_overfished


def test_a_net_takes_a_reference(netted):
    fit = assess(lengths=netted[:500], reference=netted[500:].round(1), gear="gillnet", **TRAITS)
    assert fit.verdict == "cannot tell"
    assert "reference_F_share" in fit.to_dataframe()


@pytest.mark.parametrize("name", ["Gillnets", "GNS", "fish_trap", "Red de enmalle", "bubu", "Net"])
def test_nets_and_traps_are_known_by_name(name):
    assert misses_large_fish(name)


@pytest.mark.parametrize("name", ["Handline", "Trawl net", "beach seine", "Spear", "Spot", "BRUV"])
def test_other_gears_are_not_taken_for_them(name):
    assert not misses_large_fish(name)


@pytest.mark.parametrize("p", [0.001, 0.999])
def test_every_serious_warning_bars_both_firm_verdicts(p):
    for code, (severity, _) in WARNING_CODES.items():
        reservations = verdict.with_warnings([], [Caution(code, "A doubt.")])
        word = verdict.decide(p, 0.5, reservations, "lengths").word
        assert (word == verdict.CANNOT_TELL) == (severity == "serious"), code


def test_fish_of_another_family_are_not_called_healthy(healthy):
    table = pd.DataFrame({"species": "Scarus ghobban", "length_mm": healthy["lengths"]})
    assert assess(**healthy | {"lengths": table}).verdict == "cannot tell"


def test_a_few_large_fish_are_not_called_healthy(healthy):
    few = np.sort(healthy["lengths"])[-400::20]
    fit = assess(**healthy | {"lengths": few, "lc": 300})
    assert verdict.FEW_FISH in fit.to_dict()["reservations"]
    assert fit.verdict == "cannot tell"


def test_a_mean_needs_no_standard_error():
    counted, bare = (assess(lmax=650, lc=300, mean_length=400, n=n) for n in (400, None))
    assert counted.inputs["se"] == pytest.approx(100 / 400**0.5)
    assert bare.inputs["se"] == pytest.approx(100 / 30**0.5)
    assert "assumed-error" in [warning.code for warning in bare.warnings]
    assert verdict.FEW_FISH in bare.to_dict()["reservations"]
