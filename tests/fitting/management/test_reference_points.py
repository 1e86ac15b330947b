"""Reference points, advice and the data levels."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lengthwise as lw
from lengthwise.fitting.reproductions.level_draws import draw_level
from lengthwise.models.population.age_classes import Monthly
from lengthwise.models.population.equilibrium import mean_length, spawning_potential_ratio

from tests.helpers import PARROTFISH, reference

DEPLETED = [
    pytest.param(s, id=s.species)
    for s in lw.dataset("hawaii_studied_stocks").query("spr_percent < 35").itertuples()
]
NORTH_SEA = lw.dataset("north_sea_stocks")
OPTIONS = [
    {},
    {"selectivity": "logistic", "mortality": "charnov"},
    {"selectivity": "bell", "width": 0.6, "mortality": "gislason"},
    {"spawning_months": [1, 2, 3]},
]


def brute_force(
    fish, lc, f, selectivity="knife-edge", width=0.2, mortality="constant", spawning_months=None
):
    """SPR and yield at each F by small time steps, sharing no code with the package."""
    closed = (selectivity, mortality, spawning_months) == ("knife-edge", "constant", None)
    start, step = 0.0 if closed else 0.25, 1 / 240
    age = np.arange(start + step / 2, fish.Amax, step)
    length = fish.Linf * (1 - np.exp(-fish.K * (age - fish.t0)))
    rising = 1 / (1 + 19.0 ** (-(length - lc) / (width * lc)))
    selected = {"knife-edge": length >= lc, "logistic": rising, "bell": 4 * rising * (1 - rising)}[
        selectivity
    ]
    m = {
        "constant": fish.M,
        "charnov": np.exp(-0.063 + 0.998 * np.log(fish.K * (length / fish.Linf) ** -1.5)),
        "gislason": np.exp(0.55 - 1.61 * np.log(length / 10) + 1.44 * np.log(fish.Linf / 10))
        * fish.K,
    }[mortality]
    z = m + np.r_[0, f][:, None] * selected
    biomass = np.exp(-step * (z.cumsum(axis=1) - z / 2)) * length**3
    season = np.isin(np.floor(age % 1 * 12) + 1, spawning_months or range(1, 13))
    spawners = biomass @ (season * (length >= fish.Lmat))
    return spawners[1:] / spawners[0], f * (biomass[1:] @ selected)


@pytest.mark.slow
@pytest.mark.parametrize("options", OPTIONS, ids=str)
def test_solved_points_match_a_fine_grid(options):
    prior = lw.life_history("snappers", 600, model="bayes", draws=4, seed=1)
    points = lw.reference_points(prior, 250, f=0.5, **options).to_dataframe()
    f = np.arange(0, 3, 0.002)
    for fish, (_, found) in zip(prior.to_dataframe().itertuples(), points.iterrows(), strict=True):
        spr, ypr = brute_force(fish, 250, f, **options)
        slope = np.diff(ypr)
        crossed = {
            "Fmax": slope < 0,
            "F01": slope < 0.1 * slope[0],
            "F10": spr < 0.1,
            "F30": spr < 0.3,
            "F40": spr < 0.4,
        }
        for name, past in crossed.items():
            expected = f[past.argmax()] if past.any() else np.nan
            assert found[name] == pytest.approx(expected, rel=0.015, abs=0.003, nan_ok=True), name
        if "Lc30" in found:
            sizes = np.arange(20, fish.LAmax, 2.0)
            spr, ypr = np.hstack(
                [brute_force(fish, lc, np.array([0.5]), **options) for lc in sizes]
            )
            assert found["Lc30"] == pytest.approx(np.interp(0.3, spr, sizes), rel=0.01)
            assert found["Lc_eumetric"] == pytest.approx(sizes[ypr.argmax()], rel=0.02)
            now = brute_force(fish, 250, np.array([0.5]), **options)[1]
            assert found["yield_gain"] == pytest.approx(ypr.max() / now[0] - 1, abs=0.005)


@settings(max_examples=25)
@given(
    st.sampled_from(sorted(lw.get_model("bayes").taxa)),
    st.floats(0.15, 0.55),
    st.sampled_from(OPTIONS),
)
def test_points_keep_their_order_for_any_stock(taxon, capture, options):
    lmax = np.mean(lw.get_model("bayes").taxa[taxon])
    points = lw.reference_points(
        lw.life_history(taxon, lmax, draws=30, seed=1), capture * lmax, **options
    )
    spr, d = points.curves([0, 0.1, 0.5, 2])["SPR_median"], points.to_dataframe()
    assert spr.iloc[0] == pytest.approx(1)
    assert (spr.diff().iloc[1:] < 0).all()
    for lower, higher in [("F01", "Fmax"), ("F40", "F30"), ("F30", "F10"), ("Lbar30", "Lbar0")]:
        assert not (d[lower] >= d[higher]).any()
    assert d["F01"].notna().any() or "bell" in options.values()


def test_monthly_ages_agree_with_the_closed_form():
    traits = lw.life_history("Scaridae", 653, draws=200, seed=1)._draws()
    expected = spawning_potential_ratio(traits, 0.3, 300.0)
    np.testing.assert_allclose(
        Monthly(lw.Assumptions(), traits | {"SL50": 300.0}).spr(0.3), expected, rtol=0.005
    )


@pytest.mark.parametrize("stock", DEPLETED)
def test_sizes_match_the_dissertations_table_3_3(stock):
    known = {name: getattr(stock, name) for name in ("linf", "k", "t0", "amax", "lmat")}
    prior = lw.life_history(stock.taxon, model="bayes", draws=1, **known)
    found = (
        lw.reference_points(prior, stock.lc, f=stock.f, weight_exponent=stock.weight_b)
        .to_dataframe()
        .iloc[0]
    )
    lc30 = 330 if stock.species == "Scarus rubroviolaceus" else stock.lc30  # printed as 310
    assert found["Lc30"] == pytest.approx(lc30, rel=0.05)
    assert found["Lc_eumetric"] == pytest.approx(stock.lc_eumetric, rel=0.05)


def test_missing_points_are_reported_saved_and_plotted(cli, tmp_path):
    stock = "goatfishes", "--lmax", 450, "--lc", 330, "--seed", 1, "--draws", 300
    found = json.loads(
        cli(
            "reference-points",
            *stock,
            "--json",
            "--out",
            tmp_path / "p.nc",
            "--plot",
            tmp_path / "p.png",
        )[1]
    )
    saved = lw.load(tmp_path / "p.nc")
    assert found["summary"]["Fmax"]["missing"] == pytest.approx(
        saved.to_dataframe()["Fmax"].isna().mean()
    )
    assert found["summary"]["Fmax"]["missing"] > 0.5
    assert "Fmax (" in found["warnings"][-1]
    assert saved.to_dict() == found


def test_advice_has_the_risk_that_it_states():
    fit = lw.assess("Scaridae", **PARROTFISH, model="bayes", seed=1)
    d, table = fit._draws(), lw.advice(fit, catch=100)
    z = d["F"] + d["M"]
    biomass = 100 * z / (d["F"] * (1 - np.exp(-z)))
    f30 = lw.reference_points(fit).to_dataframe()["F30"].to_numpy()
    sustainable = biomass * f30 / (f30 + d["M"]) * (1 - np.exp(-f30 - d["M"]))
    for risk, row in table.iterrows():
        assert row.catch_limit == pytest.approx(min(np.quantile(sustainable, risk), 120), rel=0.005)
        realised = np.mean(spawning_potential_ratio(d, d["F"], max(row.minimum_size, 1)) < 0.3)
        assert realised == pytest.approx(risk, abs=0.002) if row.minimum_size else realised <= risk
        assert row.size_limit_needed == (row.minimum_size > fit.inputs["lc"])
    exact, uncertain = (
        lw.advice(fit, biomass=1000, biomass_sd=sd)["catch_limit"] for sd in (0, 600)
    )
    assert uncertain[0.05] < 0.7 * exact[0.05]
    with pytest.raises(lw.InputError, match="not both"):
        lw.advice(fit, biomass=1, catch=1)


def test_a_catch_limit_is_held_near_the_recent_catch(tmp_path):
    fit = lw.assess("Scaridae", 653, lc=260, mean_length=470, se=5, draws=1000, seed=1)
    assert lw.advice(fit, catch=100, catch_sd=30)["catch_limit"].max() == pytest.approx(120)
    d = fit.to_dataframe()
    taken = np.median(1000 * d["F"] / d["Z"] * (1 - np.exp(-d["Z"])))
    assert lw.advice(fit, biomass=1000)["catch_limit"].max() == pytest.approx(1.2 * taken, rel=0.02)
    lw.report(fit, tmp_path / "r.html", catch=100, risk=0.5)
    page = (tmp_path / "r.html").read_text("utf-8")
    assert "these options: 120, in the unit" in page
    assert "it is safer to allow no rise" in page


def test_advice_is_in_the_report(fit, tmp_path):
    lw.report({"a": fit, "b": fit}, tmp_path / "r.html", biomass={"a": 5000}, biomass_sd={"a": 500})
    page, table = (
        (tmp_path / "r.html").read_text(encoding="utf-8"),
        lw.advice(fit, biomass=5000, biomass_sd=500),
    )
    assert page.count(f"Yearly catch limit</td><td>{table['catch_limit'][0.05]:.0f}<") == 1
    assert page.count(f"(mm)</td><td>{table['minimum_size'][0.05]:.0f}<") == 2


def test_the_bell_has_one_name(fit):
    assert "bell-shaped" in repr(lw.reference_points(fit, selectivity="bell", sl50=350))
    with pytest.raises(lw.InputError, match="Choose from: knife-edge, logistic, bell"):
        lw.reference_points(fit, selectivity="dome", sl50=350)


def test_survivorship_comes_from_unfished_stocks():
    found = lw.survivorship()
    assert found["q05"] < 0.043 < found["q95"]
    stocks = lw.dataset("hawaii_studied_stocks")
    traits = {"Linf": stocks.linf, "K": stocks.k, "t0": stocks.t0, "Amax": stocks.amax}
    simulated = stocks.assign(
        mean_length=mean_length(traits, -np.log(0.02) / stocks.amax, stocks.lc)
    )
    assert lw.survivorship(simulated)["survivorship"] == pytest.approx(0.02)


@pytest.mark.parametrize("stock", NORTH_SEA.to_dict("records"), ids=lambda stock: stock["stock"])
def test_levels_reproduce_garcia_carreras_table_2(stock):
    for level in (
        ["I"] if stock["stock"] == "Saithe" else ["I", "II"]
    ):  # its local Lmax is misprinted
        found = draw_level(stock, level, 20_000, np.random.default_rng(1))
        for name, tolerance in (("Linf", 0.05), ("K", 0.05), ("Lmat", 0.08)):
            printed = stock[f"{name.lower()}_{level.lower()}"]
            assert np.median(found[name]) == pytest.approx(printed, rel=tolerance), (level, name)


def test_levels_give_their_rmse_vary_selectivity_and_are_saved(tmp_path):
    levels = lw.data_levels(NORTH_SEA[:1], draws=60, seed=1)
    table = levels.summary().sort_index().loc["Cod", "F40"]
    assert list(table.index) == ["I", "II", "III", "IV", "V"]
    np.testing.assert_allclose(
        table["rmse"] ** 2, table["sd"] ** 2 + (table["median"] - table["median"]["V"]) ** 2
    )
    yields = levels.summary().sort_index().loc["Cod", "F01"]["median"]
    assert yields["IV"] == pytest.approx(yields["V"], rel=0.03)  # maturity does not enter yield
    assert "residual" in levels.warnings[0]
    gears = levels.by_selectivity([0.2, 0.5], [0.3], draws=20)["median"].sort_index()
    assert (
        gears["logistic", 0.5, 0.3, "Cod", "F40", "V"]
        > gears["logistic", 0.2, 0.3, "Cod", "F40", "V"]
    )
    levels.save(tmp_path / "levels.nc")
    assert lw.load(tmp_path / "levels.nc").to_dict() == levels.to_dict()
    assert len(levels.plot().axes) == 4


def test_a_record_length_alone_gives_points(cli):
    rows = json.loads(cli("data-levels", "--global-lmax", 900, "--draws", 30, "--json")[1])[
        "summary"
    ]
    assert {(row["level"], row["point"]) for row in rows} == {
        ("I", p) for p in ("Fmax", "F01", "F10", "F40")
    }


def test_a_point_stays_valid_until_growth_changes():
    years = pd.DataFrame(
        {"stock": "simulated", "year": range(2001, 2006), "linf": 500, "k": [0.2] * 3 + [0.6] * 2}
    )
    valid = (
        lw.data_levels(years, draws=60, seed=1)
        .years_valid.sort_index()
        .loc["simulated", "F01", "IV"]
    )
    assert valid["years_valid"].tolist() == [2, 1, 0, 1, 0]


def test_the_raw_north_sea_records_give_the_levels_inputs():
    raw = pd.read_csv(
        reference("surveys/north_sea_ibts_2009q1_ca.csv.gz"),
        dtype={"LngtCode": str},
        na_values=["-9"],
    )
    codes = {
        164712: "Cod",
        164744: "Haddock",
        164758: "Whiting",
        161722: "Herring",
        172902: "Plaice",
        161789: "Sprat",
        164756: "Norway pout",
        164727: "Saithe",
    }
    fish = pd.DataFrame(
        {
            "species": raw["SpecCode"].map(codes),
            "length_mm": raw["LngtClas"] * np.where(raw["LngtCode"] == "1", 10, 1),
            "weight_g": raw["IndWgt"].where(raw["IndWgt"] > 0),
            "age": raw["Age"] + 0.125,  # caught in the first quarter
            "mature": (raw["Maturity"] % 60 > 1).astype(float).where(raw["Maturity"].notna()),
            "count": raw["NoAtALK"],
        }
    ).dropna(subset="species")
    printed = NORTH_SEA.set_index("stock")
    inputs = lw.level_inputs(fish, printed["global_lmax"].to_dict())
    own = inputs.set_index("stock")
    # The paper used more years, so only rough agreement is expected.
    np.testing.assert_allclose(own["weight_b"], printed.loc[own.index, "weight_b"], rtol=0.1)
    assert (abs(own["linf"] / printed.loc[own.index, "linf"] - 1) < 0.2).sum() >= 6
    rmse = lw.data_levels(inputs, draws=30, seed=1).rmse
    assert rmse.loc["IV", "F01"] < rmse.loc["I", "F01"]
