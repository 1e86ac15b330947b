"""The report, as a browser builds it."""

import datetime
import html
import os
import re
import subprocess

import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread

import lengthwise as lw
from lengthwise.models.population.equilibrium import spawning_potential_ratio

from tests.helpers import FIXTURES, PARROTFISH, chromium, reference, stock_table

HOSTILE = "<script>document.title='ran'</script>"


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    fish = pd.DataFrame(
        {
            "species": [HOSTILE, "=1+1", "<b>unknown</b>"] * 300,
            "family": ["snappers", "Scaridae", "red emperor"] * 300,
            "length_cm": 20 + np.random.default_rng(1).gamma(3, 5, 900),
        }
    )
    return folder / "report.html", lw.batch(fish, folder, lc=280, workers=1, draws=500, seed=1)


def test_it_needs_no_other_file_and_escapes_names(page):
    source = page[0].read_text(encoding="utf-8")
    assert not re.search(r"<script|<b>|<link|src=|url\(|href=\"(?!#)", source)
    assert source.count("&lt;script&gt;") == 3  # the overview, its section and the technical part
    assert set(re.findall(r'href="#([^"]+)', source)) <= set(re.findall(r'id="([^"]+)', source))


def test_the_report_renders_in_chromium(page, tmp_path):
    browser = chromium()
    quiet = ["gpu", "background-networking", "component-update", "sync"]
    command = [browser, "--headless", "--no-first-run", *(f"--disable-{part}" for part in quiet)]
    command += [f"--user-data-dir={tmp_path}", "--window-size=1000,1600"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        command.append("--no-sandbox")
    path, summary = page
    command += ["--dump-dom", f"--screenshot={tmp_path / 'page.png'}", path.as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, check=True, timeout=120).stdout

    assert "<title>Stock status report</title>" in dom
    assert re.findall("<h2>(.*?)</h2>", dom)[:2] in (
        ["=1+1", HOSTILE.replace("<", "&lt;").replace(">", "&gt;")][::order] for order in (1, -1)
    )
    assessed = summary[summary["status"] == "ok"].sort_values("p_overfished", ascending=False)
    dots = [float(x) / 100 for x in re.findall(r'<circle cx="([\d.]+)%"', dom)]
    assert dots == pytest.approx(assessed["SPR_median"].tolist(), abs=0.001)
    for wanted in (
        "Verdict: ",
        "Fully caught today: 280",
        "Lmax is 30% too low",
        "Heavy fishing",
        "seed:",
    ):
        assert dom.count(wanted) == 2
    pixels = imread(tmp_path / "page.png")[..., :3]
    assert np.sum(np.abs(pixels - [0.385, 0.605, 0.736]).max(axis=-1) < 0.03) > 5000  # the bars


def test_one_assessment_from_the_command_line(cli, tmp_path):
    known = "--linf 563 --k 0.29 --amax 22 --lmat 374 --lc 260 --mean-length 350 --se 5"
    assert cli("assess", "Scaridae", *known.split(), "--out", tmp_path / "one.html")[0] == 0
    assert "Verdict: overfished." in (tmp_path / "one.html").read_text(encoding="utf-8")


def parts(path):
    """As text: what a manager reads, and the technical part."""
    body = path.read_text(encoding="utf-8").partition("</head>")[2]
    halves = body.split('<div id="technical">')
    return [" ".join(html.unescape(re.sub("<[^>]+>", " ", x)).split()) for x in halves]


def test_it_leads_with_the_counts_their_grounds_and_the_next_step(tmp_path):
    heading = {"title": "<i>Reefs</i>", "place": "Maui & Oahu", "date": datetime.date(2024, 5, 1)}
    found = lw.batch(stock_table(), tmp_path, workers=1, draws=1000, seed=1, **heading)
    front, technical = parts(tmp_path / "report.html")
    undecided = found[found["verdict"] == "cannot tell"]
    assert (len(undecided), (found["verdict"] == "overfished").sum()) == (7, 1)
    assert front.startswith(
        "<i>Reefs</i> Maui & Oahu, 2024-05-01 Of 8 stocks assessed, 1 is overfished, 0 are not "
        "overfished and 7 are undecided."
    )
    lead = front.partition("Chance overfished")[0]
    assert f"{(undecided['p_overfished'] > 0.5).sum()} are more likely than not" in lead
    assert "also an unfished maximum length" in lead
    assert f"most for {undecided['measure_next'].value_counts().max()} of the 7 undecided" in lead
    for word in ("prior", "posterior", "draws", "seed:"):
        assert word in technical.lower()
        assert word not in front.lower()
    assert not re.search(r"(SPR|spr_limit)\W+(is |about )?0\.\d", front + technical)


@pytest.mark.parametrize("risk", [0.05, 0.2])
def test_the_recommended_size_has_the_stated_risk(fit, risk, tmp_path):
    lw.report(fit, tmp_path / "r.html", risk=risk)
    front = parts(tmp_path / "r.html")[0]
    (size,) = map(int, re.findall(rf"minimum size of (\d+) mm, for a risk of {risk:.0%}", front))
    draws = fit._draws()
    with_it, with_less = (
        np.mean(spawning_potential_ratio(draws, draws["F"], x) < 0.3) for x in (size, size - 5)
    )
    assert with_it <= risk <= with_less
    assert f"Fully caught today 260 mm Half are mature {np.median(draws['Lmat']):.0f} mm" in front


def test_no_size_below_todays_is_recommended(fit, tmp_path):
    assert 0 < lw.advice(fit)["minimum_size"][0.3] < PARROTFISH["lc"]
    lw.report(fit, tmp_path / "r.html", risk=0.3)
    front = parts(tmp_path / "r.html")[0]
    assert "No size limit is needed at a risk of 30%." in front
    assert "does not show that the stock is healthy" in front


def test_a_doubted_result_does_not_call_a_limit_needless(tmp_path):
    given = PARROTFISH | {"mean_length": 480, "lmax_from": "catch", "likelihood": "mean"}
    fit = lw.assess("Scaridae", **given, seed=1)
    assert fit.p_overfished < 0.05
    lw.report(fit, tmp_path / "r.html")
    assert "No size limit can be recommended yet" in parts(tmp_path / "r.html")[0]


def test_the_coral_trout_is_advised_no_size_that_it_is_not_caught_at(tmp_path):
    name = "Plectropomus leopardus"
    lengths = lw.read_lengths(reference("lengths/karimunjawa_landings_lengths.csv"), name)
    lw.report(lw.assess(name, 660, lengths=lengths, lc=240, seed=1), tmp_path / "r.html")
    front, technical = parts(tmp_path / "r.html")
    sizes = re.search(r"Minimum total length \(mm\)((?: \w+){10})", technical)[1].split()
    assert "none" in sizes
    assert all(size == "none" or int(size) > 240 for size in sizes)
    assert front.count("Recommendation") == 1


@pytest.mark.parametrize(
    "extra", ["--risk 20 --out r.html", "--title Reefs", "--place A --out f.nc"]
)
def test_a_bad_option_for_the_report_is_refused(cli, extra, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    stock = "Scaridae --lmax 653 --lc 260 --mean-length 401 --se 5"
    code, _, error = cli("assess", *stock.split(), *extra.split())
    assert (code, list(tmp_path.iterdir())) == (2, [])
    assert extra.split()[0][2:] in error


def test_older_results_still_make_a_report(tmp_path):
    fits = {x.stem: lw.load(x) for x in (FIXTURES / "format-1").glob("*assessment.nc")}
    lw.report(fits, tmp_path / "r.html")
    assert parts(tmp_path / "r.html")[0].count("Verdict:") == 2


def test_a_low_chance_that_rests_on_a_conflict_does_not_reassure(tmp_path):
    lengths = 230 + np.random.default_rng(1).gamma(3, 55, 400)
    fit = lw.assess("groupers", 400, lengths=lengths, draws=1000, seed=1)
    assert (fit.verdict, fit.p_overfished < 0.05) == ("cannot tell", True)
    lw.report(fit, tmp_path / "r.html")
    front = parts(tmp_path / "r.html")[0]
    lead = front.partition("Chance overfished")[0]
    assert "cannot be relied on" in lead
    assert "First settle what the cautions raise" in lead
    assert "%" not in lead
    assert "in doubt" in front
    assert "Chance of a firm verdict" not in front
    assert "What to measure" not in repr(fit)
