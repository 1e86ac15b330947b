"""The commands, their output and their exit codes."""

import argparse
import json
import re
import subprocess
import sys

import pandas as pd
import pytest

import lengthwise as lw
from lengthwise.cli import _parser
from lengthwise.reporting.recommendation import recommend_among

PRIORS = ["priors", "Scaridae", "--lmax", "653", "--lmax-sd", "12", "--seed", "1"]
ASSESS = ["assess", *PRIORS[1:], "--lc", "260", "--mean-length", "401", "--se", "5"]


def test_json_is_the_python_result(cli, fit):
    code, out, err = cli(*ASSESS, "--json")
    found = json.loads(out)
    assert (code, err) == (0, "")
    assert found == fit.to_dict()
    assert {"lmax", "lc", "mean_length", "se", "n"} <= found["inputs"].keys()
    assert {"sampler", "ess", "divergences"} <= found["diagnostics"].keys()
    assert found["diagnostics"]["weight_ess"] >= 0.6 * found["inputs"]["draws"]
    assert json.loads(cli(*ASSESS, "--model", "bayes", "--json")[1])["diagnostics"]["ess"] >= 4000


def test_known_traits_replace_lmax(cli):
    known = "--linf 563 --k 0.29 --t0 -0.81 --amax 22 --lmat 374 --weight-exponent 3.11"
    known += " --model bayes"
    found = json.loads(cli("assess", "Scaridae", *ASSESS[-6:], *known.split(), "--json")[1])
    assert found["summary"]["F"]["median"] == pytest.approx(0.20, abs=0.02)


def test_example_assesses_eight_stocks(cli):
    stocks = json.loads(cli("example", "--all", "--model", "bayes", "--json")[1])["stocks"]
    assert list(stocks) == list(lw.dataset("hawaii_unstudied_stocks")["stock"])
    assert stocks["Aphareus furca"]["p_overfished"] == pytest.approx(0.70, abs=0.04)
    table = cli("example", "--all", "--model", "bayes")[1]
    assert f"{stocks['Aphareus furca']['summary']['SPR']['median']:.2f} (" in table


def test_the_example_saves_the_table_that_it_prints(cli, tmp_path):
    assert cli("example", "--all", "--draws", 500, "--out", tmp_path / "stocks.csv")[0] == 0
    table = pd.read_csv(tmp_path / "stocks.csv")
    assert len(table) == 8
    assert list(table)[-3:] == ["P(overfished)", "P before lengths", "P, other F priors"]


def test_the_examples_story_is_the_assessment_and_its_commands_run(cli, fit, tmp_path, monkeypatch):
    text = cli("example")[1]
    words = " ".join(text.split())
    advised = recommend_among(lw.compare_options(fit), fit)
    assert f"{fit.p_overfished_prior:.0%} before the lengths" in words
    assert f"is now {fit.p_overfished:.0%}" in words
    assert f"(SPR) {fit.summary().loc['SPR', 'median']:.0%}" in words
    assert advised.headline.startswith("A precaution to consider")
    assert advised.headline in words

    monkeypatch.chdir(tmp_path)
    lw.dataset("simulated_landings").to_csv("YOUR_FILE.csv", index=False)
    commands = re.findall(r"^ +lengthwise (?!app)(.*)", text, re.M)
    assert [cli(*command.split())[0] for command in commands] == [0, 0, 0]


def test_the_examples_options_are_for_the_eight_stocks(cli):
    assert "Add --all" in cli("example", "--method", "monte-carlo")[2]
    code, text, _ = cli("example", "--all", "--method", "monte-carlo")
    assert code == 0
    assert all(name in text for name in lw.dataset("hawaii_unstudied_stocks")["stock"])


def test_out_saves_the_result_or_its_draws(cli, tmp_path):
    for name in ("prior.nc", "prior.csv"):
        assert cli(*PRIORS, "--draws", 50, "--m-method", "0.04", "--out", tmp_path / name)[0] == 0
    saved = lw.load(tmp_path / "prior.nc")
    assert saved.inputs["m_method"] == 0.04
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "prior.csv"), saved.to_dataframe())


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        (["--lmax", "nan"], "lmax is nan"),
        (["--mean-length", "100"], "not above --lc"),
        (["--out", "absent/fit.nc"], "does not exist"),
        (["--out", "fit.pdf"], "End its name"),
        (["--lc", "ten"], "invalid length"),
    ],
)
def test_bad_input_exits_2(cli, extra, message):
    code, out, err = cli(*ASSESS, *extra, "--json")
    assert (code, out) == (2, "")
    assert message in err


@pytest.mark.parametrize("arguments", [PRIORS, ASSESS])
def test_quick_commands_import_nothing_slow(arguments):
    slow = {"pymc", "pytensor", "numba", "arviz", "matplotlib", "scipy.stats", "scipy.optimize"}
    script = (
        "import sys; from lengthwise.cli import main; code = main(sys.argv[1:]);"
        f"heavy = {slow} & sys.modules.keys();"
        "sys.exit(str(heavy) if heavy else code)"
    )
    run = subprocess.run([sys.executable, "-c", script, *arguments], capture_output=True, text=True)
    assert (run.returncode, run.stderr) == (0, "")


def test_help_has_only_the_usual_options(cli):
    text = cli("assess", "--help")[1]
    listed = re.findall(r"^  (--\S+)", text, re.M)
    assert text.startswith("usage: lengthwise assess taxon [options]\n")
    assert listed[:3] == ["--lengths", "--species", "--unit"]
    assert len(listed) <= 10
    assert "lengthwise assess --help-all" in text


def test_help_on_request_explains_every_option(cli):
    (commands,) = (x for x in _parser()._actions if x.choices)
    for name, command in commands.choices.items():
        is_short = "--help-all" in command.format_help()
        code, text, _ = cli(name, "--help-all" if is_short else "--help")
        options = [x for x in command._actions if x.option_strings and x.help != argparse.SUPPRESS]
        assert code == 0
        assert set(re.findall(r"^  (-[\w-]+)", text, re.M)) == {
            x.option_strings[0] for x in options
        }
        assert all(x.help for x in options), name
