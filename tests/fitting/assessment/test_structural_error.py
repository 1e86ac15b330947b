"""How an assessment allows for real stocks: hidden domes, smaller males, M and stray fish."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import lengthwise as lw
from lengthwise.models.observation.mean_length import MeanLength
from lengthwise.models.population.structural_error import as_observed

from tests.helpers import PARROTFISH, reference
from tests.simulators.individuals import Fish
from tests.studies import assessed_series
from tests.studies.assessed_periods import periods
from tests.studies.verdict_scores import scores

TRAITS = {"linf": 600, "k": 0.2, "t0": 0.0, "m": 0.15, "amax": 20, "lmat": 360}
SNAPPER = Fish(**TRAITS, f=0.08, l50=280, l95=350, cv=0.1)


def assess(lengths, taxon="snappers", **options):
    return lw.assess(taxon, lengths=lengths, **{"draws": 2000, "seed": 1} | options)


def codes(fit):
    return {warning.code for warning in fit.warnings}


@pytest.fixture(scope="module")
def catch():
    return SNAPPER.sample(1500, np.random.default_rng(1))[0]


def test_fish_that_leave_the_gear_look_as_if_they_had_died():
    """Simulated fish move out of reach at a steady rate, once they are large enough to catch."""
    rng = np.random.default_rng(1)
    length, age, weight, _ = replace(SNAPPER, l95=None, cv=0).census(rng, 2 * 10**6)
    since_capture = age + np.log1p(-280 / 600) / 0.2
    stays = rng.exponential(1 / 0.1, len(age)) > since_capture
    stock = {"Linf": 600, "K": 0.2, "t0": 0, "M": 0.15, "Amax": 20, "LAmax": 589}
    stock |= {"F": 0.04, "F_error": 2.0, "escape_K": 0.5}
    mean = MeanLength(lc=280, mean_length=400, se=1, model_error=0)
    expected = np.average(length[stays], weights=weight[stays])
    assert mean.term(mean.data() | {"least_lamax": 0}, stock).mean == pytest.approx(expected, abs=1)


def test_half_of_the_fish_are_males():
    observed = as_observed({"Linf": 600, "K": 0.2, "Linf_error": 1.1, "male_Linf_ratio": 0.8})
    assert observed["Linf"] == pytest.approx((660 + 528) / 2)


def test_a_hidden_dome_raises_no_false_alarm():
    def net(length):
        return SNAPPER.selected(length) * 0.5 ** (np.maximum(length - 350, 0) / 70) ** 2

    lengths, spr = replace(SNAPPER, gears=((1, net),)).sample(1500, np.random.default_rng(1))
    allowed, ideal = (assess(lengths, **TRAITS, structural_error=x) for x in (True, False))
    assert spr > 0.6
    assert ideal.verdict == "overfished"
    # So steep a dome is rare, and the interval only just reaches the truth.
    assert allowed.summary().loc["SPR", "q95"] == pytest.approx(spr, abs=0.05)
    assert allowed.verdict == "cannot tell"


def test_heavy_and_light_fishing_are_still_told_apart():
    rng = np.random.default_rng(1)
    heavy, light = (replace(SNAPPER, f=f).sample(1500, rng, 10**6)[0] for f in (1.2, 0.0))
    assert assess(heavy, **TRAITS).verdict == "overfished"
    assert assess(light, **TRAITS).p_overfished < 0.1


@pytest.mark.parametrize(
    ("taxon", "options", "prior"),
    [
        ("snappers", {}, [1, 1]),
        ("Sebastidae", {}, [1.2, 1.35]),
        ("Sebastidae", {"structural_error": False}, [1, 1]),
    ],
)
def test_the_prior_on_f_follows_the_taxon_and_m_has_one_rule(catch, taxon, options, prior):
    fit = assess(catch, taxon, **options)
    assert (fit.inputs["m_method"], fit.inputs["exploitation_prior"]) == ("fitted", prior)


@pytest.mark.parametrize(
    ("rule", "median", "sd"),
    [("uncertain", 4.0, 0.3), ("hamel-cope-prior", 5.4, 0.3), ("survivorship", 3.0, 0)],
)
def test_a_rule_for_m_stands(catch, rule, median, sd):
    before = assess(catch, m_method=rule).to_xarray()["prior"]
    product = np.log(before["M"] * before["Amax"]).values
    assert np.exp(product.mean()) == pytest.approx(median, rel=0.03)
    assert product.std() == pytest.approx(sd, abs=0.03)


def test_a_given_m_stands(catch):
    assert assess(catch, m=0.15).to_dataframe()["M"].to_numpy() == pytest.approx(0.15)


def test_the_papers_method_has_none():
    fit = lw.assess("Scaridae", **PARROTFISH, model="bayes", seed=1)
    assert fit.inputs["structural_error"] is False
    assert "F_error" not in fit.summary().index
    with pytest.raises(lw.InputError, match="mean has no structural_error"):
        lw.assess("Scaridae", **PARROTFISH, model="bayes", structural_error=True)
    with pytest.raises(lw.InputError, match="True or False"):
        lw.assess("Scaridae", **PARROTFISH, structural_error="no")


@pytest.mark.parametrize("options", [{}, {"lc": 350}])
def test_a_few_stray_fish_do_not_decide(options):
    lengths = replace(SNAPPER, f=0.3).sample(1200, np.random.default_rng(1))[0]
    with_strays = np.r_[lengths, np.linspace(680, 1000, 14)]

    def moved(**given):
        fits = [assess(x, **TRAITS, **options, **given) for x in (lengths, with_strays)]
        return abs(np.diff([fit.summary().loc["SPR", "median"] for fit in fits]).item())

    assert moved() < 0.06
    assert moved(structural_error=False) > 2 * moved()


def test_karimunjawas_largest_snappers_are_named_and_do_not_decide():
    path = reference("lengths/karimunjawa_landings_lengths.csv")
    whole, trimmed = (
        assess(lw.read_lengths(path, "Lutjanus gibbus", where=where), "Lutjanus gibbus")
        for where in ([], ["length_cm<70"])
    )
    assert whole.p_overfished == pytest.approx(trimmed.p_overfished, abs=0.08)
    (named,) = (x for x in whole.warnings if x.code == "beyond-record")
    assert "1010 mm (row 10878)" in named
    short = lw.read_lengths(path, "Lutjanus gibbus", where=["length_cm<60"])
    assert "beyond-record" not in codes(assess(short, "Lutjanus gibbus"))
    assert whole.summary().loc["Lmat", "median"] < 320
    assert whole.lmax_sensitivity.notna().all(axis=None)


def test_fish_far_beyond_a_given_record_are_named_by_row(catch):
    table = pd.DataFrame({"length_mm": np.r_[catch.round(), 820, 960]})
    (named,) = (x for x in assess(table, record_length=750).warnings if x.code == "beyond-record")
    assert named.startswith("1 fish is well beyond the record of 750 mm: 960 mm (row 150")


@pytest.mark.parametrize(
    ("name", "options", "model", "basis"),
    [
        ("Lutjanus analis", {}, "fishbase", "studies of Lutjanus analis itself"),
        ("Lutjanus analis", {"lmax": 700}, "fishbase", "studies of Lutjanus analis itself"),
        ("Lutjanus analis", {"model": "bayes"}, "bayes", "regressions across Lutjanidae"),
        (
            "Lutjanus analis",
            {"likelihood": "mean"},
            "fishbase",
            "studies of Lutjanus analis itself",
        ),
        ("Lutjanus analis", {"linf": 600}, "fishbase", "given, and on"),
        ("Lutjanus analis", TRAITS, "fishbase", "rests on the traits that were given."),
        ("Sparidae", {}, "fishbase", "none of them known to be of this species"),
    ],
)
def test_a_species_uses_its_own_studies(catch, name, options, model, basis):
    fit = assess(catch, name, **options, lmax_sensitivity=False)
    assert fit.inputs["model"] == model
    assert basis in " ".join(fit.details().split())


def test_a_studied_species_of_the_papers_taxa_needs_no_lmax():
    assert 330 < lw.life_history("Lutjanus gibbus", seed=1).summary().loc["Linf", "median"] < 480


@pytest.mark.parametrize("lmax", [None, 700])
def test_a_misspelt_epithet_is_warned_of(catch, lmax):
    assert any(
        "mean Lutjanus analis?" in x for x in assess(catch, "Lutjanus analus", lmax=lmax).warnings
    )
    assert "uncertain-name" not in codes(assess(catch, "Lutjanus analis", lmax=lmax))


def test_large_fish_alone_never_show_health():
    reference("assessed_series")
    rows = assessed_series.outcomes(assessed_series.one_sample, "northern_hake 2019")
    (by_name,) = (row for row in rows if row["case"] == "by name")
    assert by_name["truth"] < 0.3
    assert by_name["p"] < 0.05
    assert by_name["verdict"] == "cannot tell"


def default_only(period):
    given = {"lengths": assessed_series.lengths(period), **assessed_series.QUICK}
    known = given | assessed_series.known_traits(period)
    return assessed_series.scored(period, {"name": (lw.assess, given), "known": (lw.assess, known)})


@pytest.mark.slow
def test_real_stocks_bear_the_probabilities_out():
    reference("assessed_series")
    table = pd.DataFrame(
        row for key in periods().index for row in assessed_series.outcomes(default_only, key)
    )
    by_name, known = (scores(table[table["case"] == case]) for case in ("name", "known"))
    assert by_name["stocks"] == known["stocks"] == 195
    assert by_name["skill"] > 0
    assert known["skill"] > 0.09
    for found in (by_name, known):
        assert abs(found["mean error"]) < 0.05
        assert 0.85 < found["held"] < 0.95
    assert known["firm verdicts"] - known["false alarms"] - known["falsely healthy"] >= 16
    assert by_name["false alarms"] + known["false alarms"] <= 2
    assert by_name["falsely healthy"] + known["falsely healthy"] <= 1
