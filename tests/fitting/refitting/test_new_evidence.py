"""What a study adds to the papers' fits. Numbers are made up."""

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

from tests.helpers import by_the_papers, compiles_regression, reference, simulated_studies

refit = by_the_papers(lw.refit)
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
    earlier, later = (refit(table.assign(year=x), draws=2000, seed=1) for x in (2010, 2024))
    alone = refit(
        simulated_studies("Labridae", 12, seed=2), published=False, draws=2000, seed=1
    ).summary()
    sigma = [x.loc[("Labridae B", "sigma"), "median"] for x in (earlier.summary(), alone)]
    assert sigma[0] == pytest.approx(sigma[1], rel=0.05)  # the paper had twelve species too
    assert later.summary().loc[("Labridae B", "sigma"), "median"] > 1.2 * sigma[0]
    assert "takes the place of one of the paper's" in " ".join(earlier.warnings)
    assert not later.warnings


def test_a_refit_that_changes_nothing_says_so_first(cli, tmp_path):
    pd.DataFrame([LENTJAN | {"reference": "Currey 2013"}]).to_csv(path := tmp_path / "a.csv")
    code, out, _ = cli(
        "refit", "--model", "bayes", "--traits", path, "--out", tmp_path / "model.nc"
    )
    first = out.splitlines()[0]
    assert (code, first.startswith("Nothing changed"), "already in" in first) == (0, True, True)
    model = lw.load(tmp_path / "model.nc")
    assert repr(model).splitlines()[0] == model.warnings[0] == first
    pd.testing.assert_frame_equal(model.summary(), lw.get_model("bayes").summary())


def test_a_family_with_too_few_species_is_not_added():
    table = pd.DataFrame({"species": ["Siganus exemplum"], "amax": 9})
    model = refit(table, seed=1)
    assert "Siganidae" not in model.taxa
    assert model.warnings[0].startswith("Nothing changed")
    assert model.warnings[1].startswith("Siganidae was not added")


@pytest.mark.slow
@compiles_regression
def test_the_literatures_emperors_add_to_the_papers():
    table = pd.read_csv(reference("traits/studies.csv")).query("family == 'Lethrinidae'")
    rows = refit(table, **QUICK).rows("emperors", "B")
    assert rows.loc["Lethrinus obsoletus", "weight"] == pytest.approx(1 / 3)  # of 2017
    assert 0.7 < rows.loc["Lethrinus nebulosus", "weight"] < 1
    assert "Lethrinus variegatus" not in rows.index  # whose one study is the paper's
