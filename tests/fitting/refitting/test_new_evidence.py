"""What a study adds to the papers' fits, and what a thin family borrows. Numbers are made up."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import lengthwise as lw
from lengthwise.data.bundled import published_fits
from lengthwise.data.studies import evidence
from lengthwise.data.studies.published import SAME_SPECIES_CORRELATION, worth_of_more_studies
from lengthwise.data.studies.rules import apply_rules
from lengthwise.fitting.priors.regressions import sample_regression
from lengthwise.models.life_history.regression import Rows

from tests.helpers import compiles_regression, reference, simulated_studies

QUICK = {"draws": 400, "seed": 1}
FITS = {regression.label: regression for regression in published_fits()}
# The 2016 paper has this species' growth from Currey et al. 2013.
LENTJAN = {"species": "Lethrinus lentjan", "linf_mm": 340, "k": 0.6}


def weights(*changes, label="Lethrinidae B", study=LENTJAN):
    rows = [study | {"k": study["k"] + i / 100} | change for i, change in enumerate(changes)]
    studies = apply_rules(lw.read_studies(pd.DataFrame(rows)), ())
    return evidence.species_for(FITS[label], studies, (), published=True)["weight"].tolist()


@pytest.mark.parametrize("count", [1, 2, 7])
def test_the_worth_of_more_studies_is_their_gain_in_precision(count):
    covariance = np.full((count + 1, count + 1), SAME_SPECIES_CORRELATION)
    np.fill_diagonal(covariance, 1)
    assert worth_of_more_studies(count) == pytest.approx(np.linalg.inv(covariance).sum() - 1)


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ([{}], []),
        ([{"species": "Lethrinus lentjan (Lacep\u00e8de, 1802)"}], []),
        ([{"reference": "Currey et al. (2013)"}], []),
        ([{"reference": "Currey, Williams & Mapstone 2012", "year": 2020}], []),
        ([{"year": 2010}], []),
        ([{"year": 2017, "already_counted": "yes"}], []),
        ([{"year": 2017}], [1 / 3]),
        ([{"reference": "Exemplum 1999"}], [1 / 3]),
        ([{"already_counted": "no"}], [1 / 3]),
        ([{"reference": "Exemplum 1999"}] * 2, [1 / 3]),
        ([{"reference": "Exemplum 1999"}, {"reference": "Alter 2018"}], [1 / 2]),
        ([{"reference": "Exemplum 1999"}, {"reference": "Currey 2013"}], [1 / 3]),
        # One of these undated studies at most is the paper's.
        ([{"reference": f"FishBase Ref. {number}"} for number in (1, 2, 3)], [1 / 2]),
        ([{"reference": "FishBase Ref. 1"}, {"reference": "in Alter 2018"}], []),
        ([{"species": "Lethrinus exemplum"}], [1]),
    ],
)
def test_a_study_counts_for_what_it_adds(changes, expected):
    assert weights(*changes) == pytest.approx(expected)


@compiles_regression
def test_two_rows_of_half_weight_equal_one():
    regression, table = FITS["Lethrinidae B"], simulated_studies("Lethrinidae", 30, seed=1)
    traits = {"Linf": table["linf_mm"].to_numpy(), "K": table["k"].to_numpy()}
    doubled = {name: np.tile(x, 2) for name, x in traits.items()} | {"weight": np.full(60, 0.5)}
    whole, halves = (
        sample_regression(regression, published_fits()[regression], Rows.of(regression, x), seed=i)
        for i, x in enumerate((traits, doubled))
    )
    for name, draws in whole.parameters.items():
        assert stats.ks_2samp(draws, halves.parameters[name]).statistic < 0.06, name


@pytest.mark.slow
@compiles_regression
def test_an_earlier_study_of_a_2021_taxon_replaces_one_of_the_papers():
    table = simulated_studies("Labridae", 12, seed=2)[["taxon", "species", "linf_mm", "k"]]
    earlier, later = (lw.refit(table.assign(year=x), draws=2000, seed=1) for x in (2010, 2024))
    alone = lw.refit(
        simulated_studies("Labridae", 12, seed=2), published=False, draws=2000, seed=1
    ).summary()
    sigma = [x.loc[("Labridae B", "sigma"), "median"] for x in (earlier.summary(), alone)]
    assert sigma[0] == pytest.approx(sigma[1], rel=0.05)  # the paper had twelve species too
    assert later.summary().loc[("Labridae B", "sigma"), "median"] > 1.2 * sigma[0]
    assert "takes the place of one of the paper's" in " ".join(earlier.warnings)
    assert not later.warnings


def test_a_refit_that_changes_nothing_says_so_first(cli, tmp_path):
    pd.DataFrame([LENTJAN | {"reference": "Currey 2013"}]).to_csv(path := tmp_path / "a.csv")
    code, out, _ = cli("refit", "--traits", path, "--out", tmp_path / "model.nc")
    first = out.splitlines()[0]
    assert (code, first.startswith("Nothing changed"), "already in" in first) == (0, True, True)
    model = lw.load(tmp_path / "model.nc")
    assert repr(model).splitlines()[0] == model.warnings[0] == first
    pd.testing.assert_frame_equal(model.summary(), lw.get_model().summary())


def rabbitfishes(k, count=3):
    names = [f"Siganus exemplum{letter}" for letter in "abcde"[:count]]
    return pd.DataFrame({"species": names, "linf_mm": 300 + 10 * np.arange(count), "k": k})


def test_a_thin_family_borrows_steps_that_its_rows_update(tmp_path):
    slow, fast = (lw.refit(rabbitfishes(k), seed=1) for k in (0.1, 2.0))
    slow.save(tmp_path / "model.nc")
    saved = lw.load(tmp_path / "model.nc")
    assert saved.to_dict()["borrowed"] == {"Siganidae": list("ABCD")}
    assert set(saved.regressions().filter(like="Siganidae", axis=0)["source"]) == {"borrowed"}

    low, again, usual, high = (
        lw.life_history("Siganus", 330, model=x, draws=20_000, seed=1)
        for x in (slow, saved, "fishbase", fast)
    )
    assert low.to_dataframe().equals(again.to_dataframe())
    medians = [x.summary().loc["K", "median"] for x in (low, usual, high)]
    assert 1.1 * medians[0] < medians[1] < medians[2] / 1.1
    assert "borrows from its relatives" in low.warnings[0]
    assert "non-commercial" in lw.export(low, "lbspr")
    titles = [axes.get_title("left") for axes in lw.review(saved).plot().axes]
    assert titles == [f"Siganidae {step}, borrowed" for step in "ABCD"]


@pytest.mark.slow
@compiles_regression
def test_only_the_thin_steps_are_borrowed_and_batches_add_up():
    table = rabbitfishes([0.9, 0.6, 1.1, 0.7, 0.8], count=5)
    once = lw.refit(table, **QUICK)
    twice = lw.refit(table[2:], model=lw.refit(table[:2], **QUICK), **QUICK)
    assert once.to_dict()["borrowed"] == {"Siganidae": list("ACD")}
    pd.testing.assert_frame_equal(once.summary(), twice.summary())


def test_a_family_with_no_known_relatives_is_not_added():
    table = pd.DataFrame({"family": ["Fictidae"], "species": "Fictum unum", "amax": 9})
    model = lw.refit(table, seed=1)
    assert "Fictidae" not in model.taxa
    assert model.warnings[0].startswith("Nothing changed")
    assert model.warnings[1].startswith("Fictidae was not added")


@pytest.mark.slow
@compiles_regression
def test_the_literatures_emperors_add_to_the_papers():
    table = pd.read_csv(reference("traits/studies.csv")).query("family == 'Lethrinidae'")
    rows = lw.refit(table, **QUICK).rows("emperors", "B")
    assert rows.loc["Lethrinus obsoletus", "weight"] == pytest.approx(1 / 3)  # of 2017
    assert 0.7 < rows.loc["Lethrinus nebulosus", "weight"] < 1
    assert "Lethrinus variegatus" not in rows.index  # whose one study is the paper's


@compiles_regression
@pytest.mark.slow
@pytest.mark.parametrize("family", ["Holocentridae", "Siganidae", "Scombridae"])
def test_real_tables_go_from_a_refit_to_an_assessment(family, cli, tmp_path):
    traits, options, (lmax, lc, mean) = tmp_path / "studies.csv", [], (330, 170, 220)
    if family == "Scombridae":
        traits, (lmax, lc, mean) = reference("traits/scombrids.csv"), (900, 400, 550)
        options = ["--unit", "cm", "--length-type", "FL"]
    else:
        table = pd.read_csv(reference("traits/studies.csv"))
        table[table["family"] == family].to_csv(traits, index=False)
    outputs = "--out", (model := tmp_path / "model.nc"), "--plot", tmp_path / "changes.png"
    code, out, error = cli("refit", "--traits", traits, *options, *outputs, "--seed", 1)
    assert (code, f"{family} B" in out) == (0, True), error

    studied = lw.load(model).rows(family, "B")["K"]
    prior = lw.life_history(family, lmax, model=model, seed=1).summary()
    assert prior.loc["K", "q05"] < studied.median() < prior.loc["K", "q95"]
    fit = lw.assess(family, lmax, lc=lc, mean_length=mean, se=4, model=model, seed=1)
    assert fit.diagnostics["ess"] > 1000
