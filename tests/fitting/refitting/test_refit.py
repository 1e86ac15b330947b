"""Refitting the papers' regressions with new studies. Every table here is simulated."""

import json

import numpy as np
import pandas as pd
import pytest

import lengthwise as lw
from lengthwise.data.studies import evidence
from lengthwise.data.studies.rules import apply_rules

from tests.helpers import TRUTH, by_the_papers, compiles_regression, simulated_studies

pytestmark = compiles_regression

refit = by_the_papers(lw.refit)
QUICK = {"draws": 400, "seed": 1}
GOOD = {
    "taxon": "snappers",
    "species": "Simulated one",
    "lmax_mm": 600,
    "linf_mm": 560,
    "k": 0.2,
    "amax": 20,
    "lmat_mm": 330,
}


def kept(*changes, ignored=()):
    table = pd.DataFrame([GOOD | change for change in changes])
    return apply_rules(lw.read_studies(table, ignore_rules=ignored), ignored)


@pytest.mark.parametrize(
    ("rule", "change", "lost"),
    [
        ("hard-parts", {"age_based": "no"}, "k"),
        ("hard-parts", {"ageing_method": "Length-frequencies"}, "k"),
        ("t0", {"t0": -2.1}, "k"),
        ("temperature", {"sst_c": 19}, "k"),
        ("genera", {"species": "Halichoeres simulatus"}, "k"),
        ("female-maturity", {"sex": "M"}, "lmat_mm"),
        ("total-length", {"length_type": "disc width"}, "linf_mm"),
        ("same-study", {"lmax_kind": "global"}, "lmax_mm"),
        ("measured", {"flags": "linf_derived_from_lmax"}, "linf_mm"),
        ("plausible", {"lmax_mm": 60}, "lmax_mm"),
    ],
)
def test_each_rule_reports_and_has_a_switch(rule, change, lost):
    applied, ignored = kept(change).iloc[0], kept(change, ignored=[rule]).iloc[0]
    assert np.isnan(applied[lost])
    assert f"rule {rule}" in applied["left_out"]
    assert ignored[lost] > 0
    assert ignored["left_out"] == ""


def test_studies_of_one_species_count_once():
    studies = kept(
        {}, {"species": "simulated  ONE", "k": 0.8, "amax": 45, "t0": -2, "sst_c": 20}, {}
    )
    assert studies["left_out"].tolist() == ["", "", "repeats an earlier row"]
    assert evidence.by_species(studies, [])[["K", "Amax"]].to_numpy().tolist() == [
        pytest.approx([0.4, 45])
    ]
    assert evidence.by_species(studies, ["longevity"])["Amax"].item() == pytest.approx(30)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (pd.DataFrame([GOOD | {"k": -0.2}]), "row 1, column 'k'"),
        (pd.DataFrame([GOOD]).rename(columns={"lmax_mm": "lmax"}), "has no unit"),
        (pd.DataFrame([GOOD | {"species": None}]), "Name the species"),
        (pd.DataFrame({"length_cm": [20]}), "not a trait table"),
    ],
)
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_bad_tables_are_refused(table, message):
    with pytest.raises(lw.InputError, match=message):
        refit(table)


def test_rows_feed_what_they_can_and_published_species_are_not_counted_again():
    table = pd.DataFrame(
        [
            {"species": "Naso simulatus", "linf_mm": 400, "k": 0.3},
            {"species": "Naso alter", "amax": 30},
            {"species": "Naso tertius", "lmat_mm": 300},
            GOOD | {"taxon": None, "species": "Acanthurus blochii"},  # the paper has no Lmat for it
        ]
    )
    model = refit(table, **QUICK)
    assert model.regressions()["table_species"].filter(like="Acanthuridae").tolist() == [0, 1, 1, 1]
    reasons = model.studies["left_out"].tolist()
    assert reasons[:3] == ["", "", "too few traits for any regression"]
    assert "2016 fits of A, B, C" in reasons[3]
    again = refit(table, ignore_rules=["published-species"], **QUICK)
    assert again.regressions()["table_species"].filter(like="Acanthuridae").tolist() == [1, 2, 2, 1]


@pytest.mark.slow
def test_two_batches_equal_one_and_spare_other_taxa(tmp_path):
    table = pd.concat(
        [simulated_studies("Scaridae", 10, seed=1), simulated_studies("Labridae", 4, seed=2)]
    )
    table = pd.concat([table, table[:3].assign(k=0.3)])  # second studies, in the second batch
    once = refit(table, **QUICK)
    refit(table[:6], **QUICK).save(tmp_path / "first.nc")
    twice = refit(table[6:], model=tmp_path / "first.nc", **QUICK)
    pd.testing.assert_frame_equal(once.summary(), twice.summary())
    assert any("2021 paper's Labridae" in warning for warning in twice.warnings)

    changed = (once.summary() != lw.get_model("bayes").summary()).any(axis=1)
    assert {label.split()[0] for label, _ in changed.index[changed]} == {"Scaridae", "Labridae"}
    repeated = refit(table, model=twice, draws=400, seed=2)
    pd.testing.assert_frame_equal(repeated.summary(), once.summary())
    assert repeated.studies["left_out"].eq("repeats an earlier row").sum() == len(table)


@pytest.fixture(scope="module")
def new_taxon():
    table = simulated_studies("rabbitfishes", 150, seed=3)
    table.loc[0, ["k", "amax", "lmat_mm"]] = table.loc[0, "k"] * 12, np.nan, np.nan
    return refit(
        pd.concat([table, simulated_studies("Kyphosidae", 3, seed=4)]), published=False, **QUICK
    )


def test_a_new_taxons_forms_and_coefficients_are_recovered(new_taxon):
    assert list(new_taxon.taxa) == ["Siganidae"]
    assert "Kyphosidae was not added" in new_taxon.warnings[0]
    chosen, summary = new_taxon.regressions(), new_taxon.summary()
    for step, (form, error, parameters) in TRUTH.items():
        label = f"Siganidae {step}"
        assert tuple(chosen.loc[label, ["form", "error"]]) == (form, error)
        assert new_taxon.forms.loc[label, "elpd_diff"].is_monotonic_decreasing
        found = summary.loc[label][:-1]
        assert (abs(found["mean"] - parameters[:-1]) < 3 * found["sd"]).all()
    assert summary.loc[("Siganidae A", "sigma"), "mean"] == pytest.approx(
        TRUTH["A"][2][-1], rel=0.15
    )
    assert (
        lw.assess(
            "Siganus lineatus", 400, lc=200, mean_length=270, se=4, model=new_taxon
        ).diagnostics["ess"]
        > 4000
    )


def test_loo_matches_exact_leave_one_out(new_taxon):
    from scipy import stats

    x, y = new_taxon.studies[:150][["lmax_mm", "linf_mm"]].to_numpy().T
    design, exact = np.column_stack([np.ones(150), x]), 0.0
    for i in range(150):
        rest = np.arange(150) != i
        beta, squares, *_ = np.linalg.lstsq(design[rest], y[rest])
        leverage = design[i] @ np.linalg.solve(design[rest].T @ design[rest], design[i])
        scale = np.sqrt(squares[0] / 147 * (1 + leverage))
        exact += stats.t.logpdf(y[i], 147, design[i] @ beta, scale) + np.log(y[i])
    assert new_taxon.forms.loc["Siganidae A", "elpd"].iloc[0] == pytest.approx(exact, abs=0.7)


def test_review_finds_the_outlier(new_taxon):
    found = lw.review(new_taxon)
    assert (
        found.outliers.loc[["Siganidae B"]].sort_values("rank")["species"].iloc[-1].endswith(" 0")
    )
    assert (
        found.checks.loc["Siganidae B", "p_largest"]
        < 0.01
        < found.checks.loc["Siganidae A", "p_largest"]
    )
    table = new_taxon.studies[:150]
    assert found.ratios.loc[("Siganidae", "Lmax/Linf"), "mean"] == pytest.approx(
        (table["lmax_mm"] / table["linf_mm"]).mean()
    )
    assert len(found.plot().axes[1].collections[-1].get_offsets()) == 150
    assert len(found.plot_checks().axes) == 4


def test_the_command_shows_what_changed(cli, tmp_path):
    template, model = tmp_path / "studies.csv", tmp_path / "model.nc"
    assert cli("refit", "--template", "--out", template)[0] == 0
    table = simulated_studies("Mullidae", 12, seed=5).assign(amax=15, sst_c=[15] + [26] * 11)
    table.reindex(columns=pd.read_csv(template).columns).to_csv(template, index=False)
    assert cli("refit", "--template", "--out", template)[0] == 2

    code, out, _ = cli(
        "refit",
        "--model",
        "bayes",
        "--traits",
        template,
        "--out",
        model,
        "--draws",
        400,
        "--plot",
        tmp_path / "a.png",
    )
    assert code == 0
    assert "4 of 43 regressions were resampled" in out
    assert "(rule temperature): 1 (row 2)" in out
    assert (tmp_path / "a.png").stat().st_size > 10_000
    found = lw.review(model)
    amax = found.priors.xs("Amax", level="trait").iloc[0]
    assert amax["before_median"] < 5 < 8 < amax["after_median"]
    assert found.coefficients.loc[("Mullidae C", "intercept"), "before_median"] == pytest.approx(
        0.674, abs=0.01
    )
    assert (
        json.loads(cli("priors", "goatfish", "--lmax", 400, "--model", model, "--json")[1])[
            "summary"
        ]["Amax"]["median"]
        > 8
    )
    assert "is an input" in cli("refit", "--traits", template, "--model", model, "--out", model)[2]


@pytest.mark.slow
def test_cross_validation_holds_out_whole_species():
    """Each species is in the table twice, so that holding out rows would leak."""
    table = simulated_studies("Mullidae", 4, seed=6)[["taxon", "species", "lmax_mm"]].assign(
        amax=[4, 5, 6, 60]
    )
    table = pd.concat([table, table.assign(amax=table["amax"] - 0.1)])
    found = lw.validate(table, "bayes", folds=2, draws=1000, seed=1).predictions
    fitted = lw.validate(table, refit(table, **QUICK), draws=1000, seed=1)
    assert found.loc[found["observed"] > 50, "rank"].min() > 0.998
    assert fitted.predictions.loc[lambda d: d["observed"] > 50, "rank"].max() < 0.998
    assert "flatters" in fitted.warnings[0]
