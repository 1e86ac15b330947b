"""Many stocks in one run."""

import json
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import lengthwise as lw

from tests.helpers import reference, stock_table

QUICK = {"draws": 500, "seed": 1}
CHEAP = QUICK | {"sampler": "importance", "lmax_sensitivity": False}


@pytest.fixture(scope="module")
def serial(tmp_path_factory):
    folder = tmp_path_factory.mktemp("serial")
    lw.batch(stock_table()[:4], folder, workers=1, **QUICK)
    return folder


def test_each_row_is_that_stocks_own_assessment(serial):
    row = pd.read_csv(serial / "summary.csv").iloc[3]
    stock = stock_table().drop(columns="stock").iloc[3]
    alone = lw.assess(**stock, **QUICK)
    assert row.p_overfished == alone.p_overfished
    pd.testing.assert_frame_equal(lw.load(serial / row.file).summary(), alone.summary())


@pytest.mark.slow
def test_any_executor_and_order_give_the_same_results(serial, tmp_path):
    expected = (serial / "summary.csv").read_text()
    lw.batch(stock_table()[:4], tmp_path / "processes", workers=2, **QUICK)
    assert (tmp_path / "processes" / "summary.csv").read_text() == expected
    with ThreadPoolExecutor(3) as threads:
        lw.batch(stock_table()[3::-1], tmp_path / "threads", executor=threads, **QUICK)
    found = (tmp_path / "threads" / "summary.csv").read_text()
    assert sorted(found.splitlines()) == sorted(expected.splitlines())


@pytest.mark.slow
def test_a_dask_cluster_gives_the_same_results(serial, cli, tmp_path):
    from distributed import LocalCluster

    stock_table()[:4].to_csv(tmp_path / "stocks.csv", index=False)
    settings = {"n_workers": 1, "threads_per_worker": 1, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(host="127.0.0.1", **settings) as cluster:
        arguments = "--scheduler", cluster.scheduler_address, "--draws", 500, "--seed", 1
        assert cli("batch", tmp_path / "stocks.csv", "--out", tmp_path, *arguments)[0] == 0
        assert cluster.scheduler.n_tasks == 4
    assert (tmp_path / "summary.csv").read_text() == (serial / "summary.csv").read_text()


def test_bad_stocks_are_reported_and_the_rest_finish(cli, tmp_path):
    stocks = stock_table()[:5].astype({"se": str}).rename(columns={"lmax": "Lmax (cm)"})
    stocks["Lmax (cm)"] /= 10
    stocks.loc[0, "taxon"], stocks.loc[1, "se"], stocks.loc[2, "lc"] = "red emperor", "two", np.nan
    stocks.loc[3, "stock"], stocks.loc[4, "stock"] = "=1+1", "../Récif"
    stocks.assign(lmax_ds=5).to_csv(tmp_path / "stocks.csv", sep=";", decimal=",", index=False)
    code, out, err = cli(
        "batch", tmp_path / "stocks.csv", "--out", tmp_path / "out", "--workers", 1
    )
    summary = pd.read_csv(tmp_path / "out" / "summary.csv")
    assert code == 0
    assert summary["status"].tolist() == ["failed"] * 3 + ["ok"] * 2
    for cause, error in zip(
        ["'red emperor'", "row 3, column 'se'", "Missing: lc"], summary["error"], strict=False
    ):
        assert cause in error
        assert cause in err
    assert summary["stock"][3:].tolist() == ["'=1+1", "../Récif"]
    assert summary["lmax"][3] == 550
    assert "Did you mean 'lmax_sd'" in " ".join(out.split())
    assert {path.name for path in tmp_path.iterdir()} == {"stocks.csv", "out"}


@pytest.mark.slow
def test_a_killed_run_resumes_to_the_same_result(tmp_path):
    quick = {"workers": 1, "draws": 500, "model": "bayes"}
    stocks = pd.concat([stock_table()] * 2)
    stocks.to_csv(path := tmp_path / "stocks.csv", index=False)
    command = [sys.executable, "-m", "lengthwise", "batch", path, "--out", tmp_path / "out"]
    with subprocess.Popen(
        [*command, "--workers", "1", "--draws", "500", "--model", "bayes"]
    ) as process:
        while process.poll() is None and len(list(tmp_path.glob("out/stocks/*-*.json"))) < 2:
            time.sleep(0.02)
        process.kill()
    resumed = lw.batch(path, tmp_path / "out", **quick)
    assert 2 <= resumed.attrs["resumed"] < 16
    whole = lw.batch(path, tmp_path / "whole", **quick, seed=resumed.attrs["seed"])
    pd.testing.assert_frame_equal(resumed, whole)

    stocks.iloc[0, stocks.columns.get_loc("mean_length")] = 360
    changed = lw.batch(stocks, tmp_path / "out", **quick)
    assert changed.attrs["resumed"] == 15
    assert changed["p_overfished"][0] > whole["p_overfished"][0]


def test_an_input_is_never_replaced(tmp_path):
    stock_table().to_csv(path := tmp_path / "summary.csv", index=False)
    with pytest.raises(lw.InputError, match="is an input"):
        lw.batch(path, tmp_path)
    pd.testing.assert_frame_equal(pd.read_csv(path), stock_table())


def test_a_length_file_takes_settings_for_each_species(tmp_path):
    names = ["Lutjanus gibbus", "SCRU", "Siganus lineatus", "lutjanus  GIBBUS"]
    fish = pd.DataFrame(
        {"Species": names * 200, "FL_cm": 20 + np.random.default_rng(1).gamma(3, 5, 800)}
    )
    settings = pd.DataFrame(
        {
            "species": names[:3],
            "taxon": [None, "parrotfish", None],
            "lc": [280, None, None],
            "tl_ratio": 1.05,
        }
    )
    found = lw.batch(settings, tmp_path, lengths=fish, workers=1, sampler="importance", **QUICK)
    assert found["taxon"].tolist() == ["Lutjanus gibbus", "Scaridae", "Siganus lineatus"]
    assert found["lc_suggested"][:2].tolist() == [False, True]
    assert found["n"][0] == (fish["FL_cm"][fish.index % 4 % 3 == 0] * 10.5 >= 280).sum()


def two_species_and_a_reserve():
    """The reserve's fish are so much longer that they could be taken for another species."""
    rng = np.random.default_rng(1)
    parts = {
        ("Lutjanus gibbus", "Fished"): 200 + rng.gamma(4, 14, 300),
        ("Lutjanus gibbus", "Reserve"): 200 + rng.gamma(9, 20, 300).clip(max=330),
        ("Scarus ghobban", "Fished"): 220 + rng.gamma(3, 40, 200),
    }
    return pd.concat(
        pd.DataFrame({"species": species, "status": status, "length_mm": lengths.round()})
        for (species, status), lengths in parts.items()
    )


def assert_same_answer(row, fit):
    assert (row.p_overfished, row.verdict) == (fit.p_overfished, fit.verdict)
    chosen = lw.compare_options(fit).query("recommended").index.tolist()
    assert chosen == ([] if pd.isna(row.option) else [row.option])


def test_a_reference_gives_the_same_answer_alone_and_in_a_batch(cli, tmp_path):
    fish = two_species_and_a_reserve()
    found = lw.batch(fish, tmp_path / "rows", reference="status=Reserve", workers=1, **CHEAP)
    snapper = fish[fish["species"] == "Lutjanus gibbus"].drop(columns="species")
    alone = lw.assess("Lutjanus gibbus", lengths=snapper, reference="status=Reserve", **CHEAP)
    assert_same_answer(found.iloc[0], alone)
    assert_same_answer(found.iloc[1], lw.assess("Scarus ghobban", lengths=fish, **CHEAP))
    assert found["reference_fish"].fillna(0).tolist() == [300, 0]
    assert "without a reference sample" in found["warnings"][1]
    assert "lack of its fish: Scarus ghobban" in (tmp_path / "rows/report.html").read_text("utf-8")

    fish.to_csv(both := tmp_path / "both.csv", index=False)
    arguments = ["--draws", 500, "--seed", 1, "--sampler", "importance", "--json"]
    second_file = "--where", "status=Fished", "--reference", both, "--reference-where"
    own = *second_file, "status=Reserve", "--out", tmp_path / "file", "--workers", 1
    stocks = json.loads(cli("batch", both, *own, *arguments)[1])["stocks"]
    assert [x["p_overfished"] for x in stocks] == pytest.approx(found["p_overfished"].tolist())

    snapper.to_csv(both, index=False)
    own = "Lutjanus gibbus", "--lengths", both, "--reference", "status=Reserve"
    assert json.loads(cli("assess", *own, *arguments)[1])["p_overfished"] == alone.p_overfished


def test_a_species_with_too_few_fish_on_either_side_says_so(tmp_path):
    rare = pd.DataFrame({"species": ["Scarus ghobban"] * 2 + ["Naso unicornis"], "length_mm": 400})
    fish = pd.concat([two_species_and_a_reserve()[600:], rare.assign(status="Reserve")])
    found = lw.batch(fish, tmp_path, reference={"status": "Reserve"}, workers=1, **CHEAP)
    by_stock = found.set_index("stock")
    assert "Too few of its fish are in that sample" in by_stock["warnings"]["Scarus ghobban"]
    assert "no catch to assess" in by_stock["error"]["Naso unicornis"]


@pytest.mark.parametrize(
    ("source", "given", "message"),
    [
        (two_species_and_a_reserve, {"reference": "status=Reserv"}, "Did you mean 'Reserve'"),
        (two_species_and_a_reserve, {"reference_where": "status=Reserve"}, "needs --reference"),
        (two_species_and_a_reserve, {"reference": [300, 400]}, "every species' fish"),
        (stock_table, {"reference": "status=Reserve"}, "table of stocks"),
    ],
)
def test_a_reference_that_cannot_be_used_is_refused(source, given, message, tmp_path):
    with pytest.raises(lw.InputError, match=message):
        lw.batch(source(), tmp_path, workers=1, **given)


def test_a_table_gives_each_stock_its_gear_its_fish_and_the_origin_of_its_lmax(tmp_path):
    common = {"taxon": "Scaridae", "lmax": 653, "lc": 260, "mean_length": 360}
    own = [{"n": 300, "gear": "gillnet"}, {"se": 5, "lmax_from": "unfished"}]
    stocks = pd.DataFrame([common | x for x in own]).assign(stock=["netted", "speared"])
    found = lw.batch(stocks, tmp_path, workers=1, **CHEAP)
    assert found["lmax_from"].tolist() == ["unknown", "unfished"]
    for row, given in zip(found.itertuples(), own, strict=True):
        assert_same_answer(row, lw.assess(**common, **given, **CHEAP))


@pytest.mark.parametrize("gear", ["Kit", "trap"])
def test_a_gear_is_a_column_or_a_name_in_every_call(gear, cli, tmp_path):
    fish = two_species_and_a_reserve()[:600].assign(kit="gillnet")
    fish.to_csv(path := tmp_path / "fish.csv", index=False)
    given = {"gear": gear, "reference": "status=Reserve", **CHEAP}
    (row,) = lw.batch(path, tmp_path / "out", workers=1, **given).itertuples()
    assert "is taken to miss the largest fish" in row.warnings
    options = [f"--{name}={value}" for name, value in given.items() if value]
    printed = cli("assess", "Lutjanus gibbus", "--lengths", path, *options, "--json")[1]
    assert json.loads(printed)["p_overfished"] == row.p_overfished


@pytest.mark.slow
def test_a_real_file_of_many_species_takes_one_command(cli, tmp_path):
    path = reference("lengths/karimunjawa_landings_lengths.csv")
    code, out, _ = cli("batch", path, "--out", tmp_path, "--json", "--workers", 1)
    stocks = {stock["stock"]: stock for stock in json.loads(out)["stocks"]}
    assert code == 0
    assert stocks["Caesio cuning"]["taxon"] == "Caesio cuning"
    assert [stock["status"] for stock in stocks.values()] == ["ok"] * 9
