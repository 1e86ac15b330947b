"""Saved files keep opening, public calls keep working, and a killed run loses nothing."""

import argparse
import inspect
import json
import os
import signal
import subprocess
import sys

import pytest

import lengthwise as lw
from lengthwise.cli import _parser
from lengthwise.data.files import LOCK
from lengthwise.data.netcdf import FORMAT_VERSION
from lengthwise.fitting.load import _KINDS
from lengthwise.fitting.results.migration import upgraded

from tests.helpers import FIXTURES, compiles_regression, simulated_studies, stock_table

FORMAT_1 = FIXTURES / "format-1"
EXPECTED = {
    version: json.loads((FIXTURES / f"format-{version}" / "expected.json").read_bytes())
    for version in range(1, FORMAT_VERSION + 1)
}
linux_only = pytest.mark.skipif(not hasattr(os, "O_TMPFILE"), reason="needs Linux's unnamed files")


@pytest.mark.parametrize(("version", "kind"), [(v, kind) for v in EXPECTED for kind in EXPECTED[v]])
def test_saved_files_open_whole(version, kind, tmp_path):
    result = lw.load(FIXTURES / f"format-{version}" / f"{kind}.nc")
    summary, expected = result.summary().select_dtypes("number"), EXPECTED[version][kind]
    if kind.startswith("rule_test") and version < 4:  # The sums have this under a second name.
        summary["p_overfished"] = summary["p_below_bmsy"]
    assert result.seed == expected["seed"]
    assert {name: summary[name].sum() for name in expected["sums"]} == pytest.approx(
        expected["sums"], rel=1e-5
    )
    assert repr(result)
    assert result._repr_html_()
    json.dumps(result.to_dict(), allow_nan=False)
    if hasattr(result, "plot"):
        assert result.plot().axes
    result.save(tmp_path / "again.nc")
    assert lw.load(tmp_path / "again.nc").to_xarray().identical(result.to_xarray())


@pytest.mark.parametrize(
    "path",
    sorted(FIXTURES.glob("format-*/[yh]*_assessment*.nc")),
    ids=lambda path: f"{path.parent.name}-{path.stem}",
)
def test_saved_results_by_year_are_plotted_reported_and_exported(path, tmp_path):
    fit = lw.load(path)
    assert fit.plot_fit().axes
    assert fit.plot_years().axes
    lw.report(fit, tmp_path / "report.html")
    assert fit.verdict in (tmp_path / "report.html").read_text(encoding="utf-8").lower()
    assert "NatM" in lw.export(fit, "ss3")


def test_every_kind_of_file_has_a_fixture():
    assert {name.partition("-")[0] for x in EXPECTED.values() for name in x} == set(_KINDS)
    assert EXPECTED[FORMAT_VERSION]


def test_a_saved_dome_of_reference_points_becomes_a_bell():
    tree = lw.load(FIXTURES / "format-3" / "reference_points.nc").to_xarray()
    record = json.loads(tree.attrs["record"])
    record["inputs"]["selectivity"] = record["assumptions"]["selectivity"] = "dome"
    tree.attrs |= {"lengthwise_format": 3, "record": json.dumps(record)}
    record = json.loads(upgraded(tree).attrs["record"])
    assert record["inputs"]["selectivity"] == record["assumptions"]["selectivity"] == "bell"


@pytest.mark.parametrize("kind", ["assessment", "reference_points"])
def test_files_of_format_2_keep_their_assumptions(kind):
    given = {"age_limit": 1.5, "weight_exponent": 3.2, "l95_ratio": 1.2, "spr_limit": 0.4}
    expected = lw.Assumptions(**given, maturity="logistic", selectivity="logistic", cv_linf=None)
    assert lw.load(FIXTURES / "format-2" / f"{kind}.nc").assumptions == expected


def test_files_of_format_1_still_serve_as_inputs():
    fit = lw.assess(
        "Scaridae", 653, lc=260, mean_length=401, se=5, model=FORMAT_1 / "model.nc", seed=1
    )
    assert 0.1 < fit.p_overfished < 0.4
    assert "NatM" in lw.export(lw.load(FORMAT_1 / "assessment.nc"), "ss3")


def public_surface():
    """Each function's arguments in order, each class's members, and each command's flags."""
    surface = {}
    for name in lw.__all__:
        thing = getattr(lw, name)
        members = [x for x in dir(thing) if x[0] != "_" and not hasattr(Exception, x)]
        surface[name] = (
            members if inspect.isclass(thing) else list(inspect.signature(thing).parameters)
        )
    (commands,) = (x for x in _parser()._actions if isinstance(x, argparse._SubParsersAction))
    for name, command in commands.choices.items():
        surface[f"lengthwise {name}"] = sorted(command._option_string_actions)
    return surface


def test_nothing_public_has_gone():
    now = public_surface()
    for line in (FIXTURES / "public.txt").read_text().splitlines():
        name, members = line.split(":")
        assert set(members.split()) <= set(now[name]), name


def test_everything_public_is_listed():
    lines = (FIXTURES / "public.txt").read_text().splitlines()
    listed = {name: members.split() for name, members in (line.split(":") for line in lines)}
    for name, members in public_surface().items():
        assert set(members) <= set(listed[name]), name


def run_and_kill(arguments, writes):
    """Runs a command, and kills it in the middle of a write, once it has finished some others."""
    script = f"""
import os, signal, sys
from lengthwise.cli import console
done = []
def flush_half(descriptor):
    if len(done) == {writes}:
        os.truncate(descriptor, os.fstat(descriptor).st_size // 2)
        os.kill(os.getpid(), signal.SIGKILL)
    done.append(descriptor)
os.fsync = flush_half
sys.exit(console())
"""
    ended = subprocess.run([sys.executable, "-c", script, *map(str, arguments)], check=False)
    assert ended.returncode == -signal.SIGKILL


def contents(folder):
    return {
        path: path.read_bytes()
        for path in folder.rglob("*")
        if path.is_file() and path.name != LOCK
    }


@pytest.mark.slow
@linux_only
@pytest.mark.parametrize("writes", [1, 4, 6])  # a stock's draws, another's digest, the report
def test_a_killed_batch_loses_nothing_and_leaves_no_half_file(tmp_path, writes):
    stock_table()[:2].to_csv(stocks := tmp_path / "stocks.csv", index=False)
    lw.batch(stocks, out := tmp_path / "out", workers=1, draws=200, seed=1)
    before = contents(out)
    run_and_kill(
        ["batch", stocks, "--out", out, "--workers", 1, "--draws", 300, "--seed", 1], writes
    )
    after = contents(out)
    changed = {path.name for path in before if after[path] != before[path]}
    assert changed == ({"summary.csv"} if writes == 6 else set())
    assert len(after) - len(before) == min(writes - 1, 4)
    for path in after.keys() - before.keys():
        assert lw.load(path).inputs if path.suffix == ".nc" else json.loads(after[path])


@pytest.mark.slow
@linux_only
@compiles_regression
def test_a_killed_refit_leaves_the_earlier_model(tmp_path):
    simulated_studies("Scaridae", 3, 1).to_csv(traits := tmp_path / "traits.csv", index=False)
    lw.get_model("bayes").save(out := tmp_path / "model.nc")
    before = contents(tmp_path)
    run_and_kill(["refit", "--traits", traits, "--out", out, "--draws", 400], 0)
    assert contents(tmp_path) == before


def test_files_are_written_where_there_are_no_unnamed_files(fit, tmp_path, monkeypatch):
    monkeypatch.delattr(os, "O_TMPFILE", raising=False)
    fit.save(tmp_path / "fit.nc")
    assert [lw.load(path).p_overfished for path in tmp_path.iterdir()] == [fit.p_overfished]
