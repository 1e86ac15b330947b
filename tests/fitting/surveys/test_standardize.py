"""Conversion factors between survey methods."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, special, stats

import lengthwise as lw
from lengthwise.data.surveys import Survey, SurveyOptions
from lengthwise.fitting.surveys.tallies import tally
from lengthwise.models.surveys import delta
from lengthwise.models.surveys.factors import Evidence, draw_effects

from tests.helpers import reference
from tests.simulators.surveys import held_out_gaps, simulated

QUICK = {"draws": 400, "seed": 1}


@pytest.fixture(scope="module")
def survey():
    return simulated(40, 1)[0]


@pytest.fixture(scope="module")
def factors(survey):
    return lw.standardize(survey, "count", **QUICK)


def cells_of(table, absences=None):
    return tally(Survey.read(table, SurveyOptions()), absences).cells("count", "belt")


def with_zeros(table):
    visits = table[["block", "site", "method"]].drop_duplicates()
    grid = visits.merge(table[["species"]].drop_duplicates(), how="cross")
    return grid.merge(table, how="left").fillna(0.0)


def test_each_part_is_the_fit_of_a_model_with_block_effects(survey):
    name = survey["species"].value_counts().index[3]
    index, cells = sorted(set(survey["species"])).index(name), cells_of(survey)
    own = survey[survey["species"] == name]
    own = own[own.groupby("block")["method"].transform("nunique") == 2]
    design = np.column_stack([own["method"] == "belt", pd.get_dummies(own["block"])]).astype(float)
    y = own["density"].to_numpy()
    least_squares = np.linalg.lstsq(design, np.log(y))[0]
    gamma = optimize.minimize(lambda b: np.sum(y * np.exp(-design @ b) + design @ b), least_squares)
    for distribution, expected in (("lognormal", least_squares[0]), ("gamma", gamma.x[0])):
        found = delta.positive_density(cells, distribution)["effect"][index]
        assert found == pytest.approx(expected, abs=1e-4)

    full = with_zeros(survey).query("species == @name").assign(seen=lambda x: x["density"] > 0)
    seen, sites = (full.pivot_table("seen", "block", "method", way) for way in ("sum", "count"))
    weight = sites.prod(axis=1) / sites.sum(axis=1)
    shares = weight @ (seen / sites)
    found = {key: x[index] for key, x in delta.occurrence(cells).items()}
    ratio = found["other"] / found["standard"] * np.exp(-found["offset"])
    assert ratio == pytest.approx(shares["belt"] / shares["count"])


def test_a_sparse_species_is_drawn_from_its_exact_posterior():
    size = 20_000
    evidence = Evidence.binomial(*(np.full(size // 100, x) for x in (0.0, 4.0, -0.3, 1.0)))
    rng, centre = np.random.default_rng(1), np.full(size // 100, 0.2)
    draws = np.concatenate([draw_effects(evidence, centre, 0.8, rng) for _ in range(100)])

    def mass(top):
        return integrate.quad(
            lambda x: stats.norm.pdf(x, 0.2, 0.8) * special.expit(0.3 - x) ** 4, -9, top
        )[0]

    for level in (0.05, 0.5, 0.95):
        assert mass(np.quantile(draws, level)) / mass(9) == pytest.approx(level, abs=0.015)


@pytest.mark.parametrize("gamma", [False, True])
@pytest.mark.slow
def test_intervals_hold_known_factors_and_pooling_helps_the_rare(gamma):
    table, traits, truth = simulated(500, 2, gamma=gamma)
    fit = lw.standardize(table, "count", traits=traits, draws=1000, seed=1)
    found = fit.summary().join(truth)
    assert 0.85 <= found["density"].between(found["q05"], found["q95"]).mean() <= 0.95
    assert (
        0.85
        <= found["occurrence"].between(found["occurrence_q05"], found["occurrence_q95"]).mean()
        <= 0.95
    )
    rare = found[(found["source"] == "predicted") & (found["separate"] > 0)]
    pooled, separate = (
        np.abs(np.log(rare[x] / rare["density"])).mean() for x in ("median", "separate")
    )
    assert len(rare) > 50
    assert pooled < 0.8 * separate
    slope = fit.regression().loc["belt", "positive", "log size"]
    assert slope["median"] == pytest.approx(-0.4 * 0.6, abs=0.06)
    fewest = found[["sightings", "standard_sightings"]].min(axis=1)
    assert fewest[found["source"] == "estimated"].min() >= 10


@pytest.mark.slow
def test_the_real_survey_gives_a_factor_for_each_species(cli, tmp_path):
    file = reference("surveys/belt_vs_point_count.csv.gz")
    code, out, _ = cli(
        "standardize", file, "--standard", "nspc", "--out", tmp_path / "f.csv", "--seed", 1
    )
    found = pd.read_csv(tmp_path / "f.csv", index_col="species", keep_default_na=False)
    assert code == 0
    assert "Absences are explicit" in out
    assert "Warning" not in out
    assert len(found) == 587
    assert (
        (found["q05"] > 0) & (found["q05"] < found["median"]) & (found["median"] < found["q95"])
    ).all()
    for name, ratio in {"ACNF": 1.71, "MEVI": 0.46, "PLGO": 13.4, "THDU": 2.69}.items():
        assert found.loc[name, "source"] == "estimated"
        assert found.loc[name, "q05"] < ratio < found.loc[name, "q95"]


@pytest.mark.slow
def test_conversion_narrows_the_gap_on_held_out_sites():
    table = pd.read_csv(reference("surveys/belt_vs_point_count.csv.gz"))
    gaps = held_out_gaps(table, lambda rest: lw.standardize(rest, "nSPC", **QUICK), 5)
    assert gaps["after"].mean() < gaps["before"].mean()


@pytest.mark.slow
def test_zeros_order_and_split_rows_do_not_change_the_result(survey, factors):
    halves = pd.concat([survey.assign(density=survey["density"] / 2)] * 2)
    assert factors.inputs["absences"] == "implied"
    for table, kind in (
        (with_zeros(survey).sample(frac=1, random_state=1), "explicit"),
        (halves, "implied"),
    ):
        again = lw.standardize(table, "count", **QUICK)
        assert again.inputs["absences"] == kind
        pd.testing.assert_frame_equal(again.summary(), factors.summary())


def test_sites_without_fish_and_unsurveyed_species_are_counted_rightly(survey):
    empty = pd.DataFrame(
        {"species": [None], "block": 0, "site": 99, "method": "belt", "density": 0.0}
    )
    assert cells_of(pd.concat([survey, empty])).sites[:, 1].max() == 8
    gappy = with_zeros(survey).query("not (site == 0 and density == 0)")
    tallies = tally(Survey.read(gappy, SurveyOptions()), None)
    assert tallies.absences == "explicit"
    assert "--absences" in tallies.warnings[0]
    assert cells_of(gappy).sites.sum() < cells_of(gappy, "implied").sites.sum()


@pytest.mark.slow
def test_three_methods_each_get_their_factors(survey):
    doubled = survey.query("method == 'belt'").assign(
        method="video", density=lambda x: 2 * x["density"]
    )
    found = lw.standardize(pd.concat([survey, doubled]), "count", **QUICK).summary()
    own = found[found["source"] == "estimated"].pivot(columns="method", values="separate")
    np.testing.assert_allclose(own["video"], 2 * own["belt"], rtol=1e-5)


@pytest.mark.slow
def test_conversion_removes_the_step_from_a_series(survey, factors, tmp_path):
    factors.save(tmp_path / "f.nc")
    factors = lw.load(tmp_path / "f.nc")
    years = survey.assign(year=np.where(survey["method"] == "belt", 2008, 2010))
    series = factors.series(years)
    steps = np.abs(
        np.log(series.loc[2008, ["before", "median"]].astype(float) / series.loc[2010, "before"])
    )
    assert steps["median"] < 0.25 * steps["before"]
    assert series.loc[2008, "q05"] < series.loc[2008, "median"] < series.loc[2008, "q95"]
    assert series.loc[2010, "q05"] == pytest.approx(series.loc[2010, "q95"])
    assert list(series["sites"]) == list(
        years.drop_duplicates(["block", "site"]).groupby("year").size()
    )

    one = factors.series(years, species="S00003").loc[2008]
    assert one["before"] / one["q05"] == pytest.approx(
        factors.summary().loc["S00003", "q95"], rel=0.01
    )
    assert len(factors.plot_series(years).axes) == len(factors.plot().axes) == 1


def test_converted_counts_weight_the_lengths(factors, cli, tmp_path):
    factors.save(tmp_path / "f.nc")
    counts = pd.DataFrame({"species": "S00003", "method": ["Belt", "count"], "length_cm": [20, 40]})
    counts = pd.concat([counts, counts.iloc[:1].assign(species="=new")]).assign(count=30)
    counts.to_csv(tmp_path / "counts.csv", index=False)
    arguments = "standardize", tmp_path / "f.nc", "--apply", tmp_path / "counts.csv", "--converted"
    code, out, error = cli(*arguments, tmp_path / "out.csv", "--json")
    factor = json.loads(out)["summary"]["S00003"]["median"]
    assert code == 0
    assert "=new" in error
    table = pd.read_csv(tmp_path / "out.csv")
    assert list(table["species"]) == ["S00003", "S00003", "'=new"]
    assert list(table["factor_source"][1:]) == ["standard", "predicted"]
    lengths = lw.read_lengths(tmp_path / "out.csv", "S00003", count="converted")
    assert lengths.estimate(100).mean_length == pytest.approx(
        np.average([200, 400], weights=[1 / factor, 1])
    )
    assert "overwritten" in cli(*arguments, tmp_path / "counts.csv")[2]


@pytest.mark.parametrize(
    ("change", "standard", "message"),
    [
        (lambda x: x.query("method == 'belt'"), "belt", "only one method"),
        (lambda x: x.assign(block=x["method"] + x["block"].astype(str)), "count", "No block"),
        (lambda x: x, "counts", "Did you mean 'count'"),
        (lambda x: x.drop(columns="block"), "count", "--block"),
        (lambda x: x.assign(density=-x["density"]), "count", "negative"),
        (lambda x: x.assign(method=x["method"].where(x.index > 0)), "count", "names no method"),
    ],
)
def test_bad_input_is_refused(survey, cli, tmp_path, change, standard, message):
    change(survey).to_csv(tmp_path / "s.csv", index=False)
    code, _, error = cli(
        "standardize", tmp_path / "s.csv", "--standard", standard, "--out", tmp_path / "f.csv"
    )
    assert code == 2
    assert message in error
    assert not (tmp_path / "f.csv").exists()
