"""The report, as a browser builds it."""

import datetime
import html
import os
import re
import subprocess

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, reject, settings
from hypothesis import strategies as st
from matplotlib.image import imread

import lengthwise as lw
from lengthwise.fitting.batch.stock_summary import digest
from lengthwise.models.population.equilibrium import spawning_potential_ratio
from lengthwise.reporting import charts
from lengthwise.reporting.recommendation import recommend

from tests.helpers import FIXTURES, PARROTFISH, chromium, reference, stock_table
from tests.simulators.individuals import Fish

SNAPPER = Fish(linf=600, k=0.2, t0=0, m=0.15, amax=20, lmat=360, f=0.15, l50=230, l95=280, cv=0.1)
CHEAP = {"draws": 500, "seed": 1, "sampler": "importance", "lmax_sensitivity": False}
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
    command += [f"--user-data-dir={tmp_path}", "--window-size=1000,2400"]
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
    known += " --model bayes"
    assert cli("assess", "Scaridae", *known.split(), "--out", tmp_path / "one.html")[0] == 0
    assert "Verdict: overfished." in (tmp_path / "one.html").read_text(encoding="utf-8")


def parts(path):
    """As text: what a manager reads, and the technical part."""
    body = path.read_text(encoding="utf-8").partition("</head>")[2]
    halves = body.split('<div id="technical">')
    return [" ".join(html.unescape(re.sub("<[^>]+>", " ", x)).split()) for x in halves]


def test_it_leads_with_the_counts_their_grounds_and_the_next_step(tmp_path):
    heading = {"title": "<i>Reefs</i>", "place": "Maui & Oahu", "date": datetime.date(2024, 5, 1)}
    found = lw.batch(
        stock_table(), tmp_path, model="bayes", workers=1, draws=1000, seed=1, **heading
    )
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


@pytest.mark.parametrize("risk", [0.05, 0.1])
def test_the_recommended_option_has_the_stated_risk(fit, risk, tmp_path):
    assert fit.p_overfished > risk
    lw.report(fit, tmp_path / "r.html", risk=risk, also="size=30cm,effort=0.9")
    front = parts(tmp_path / "r.html")[0]
    option = lw.compare_options(fit, risk=risk, also="size=30cm,effort=0.9").query("recommended")
    (size, effort), draws = option[["minimum_size", "effort"]].iloc[0], fit._draws()
    exact = np.mean(spawning_potential_ratio(draws, effort * draws["F"], max(size, 260)) < 0.3)
    (stated,) = re.findall(r"would go from \d+% to (\d+)%", front)
    assert int(stated) / 100 == pytest.approx(exact, abs=0.015)
    assert int(stated) / 100 <= risk
    assert "A precaution to consider: " in front
    assert "Minimum size 300 mm and 10% less effort" in front
    low, middle, high = np.quantile(draws["Lmat"], [0.05, 0.5, 0.95])
    assert f"today 260 mm Half are mature {middle:.0f} mm ({low:.0f} to {high:.0f})" in front


def test_an_option_that_only_just_misses_the_risk_is_named(fit):
    stock = digest("", fit, {})
    for name, option in stock["options"].items():
        option["p_overfished"] = {"25% less effort": 0.21, "50% less effort": 0.1}.get(name, 0.4)
    said = " ".join(recommend(stock, 0.2).sentences)
    assert "close call: 25% less effort costs less, and leaves a chance of 21%" in said
    assert "close call" not in " ".join(recommend(stock, 0.15).sentences)


def test_an_overfished_stock_gets_a_recommendation_with_an_amount(tmp_path):
    fit = lw.assess("Scaridae", **PARROTFISH | {"mean_length": 310}, seed=1)
    assert fit.verdict == "overfished"
    lw.report(fit, tmp_path / "r.html", risk=0.05)
    front = parts(tmp_path / "r.html")[0]
    assert re.search(r"Recommended: a minimum size of \d+ mm and 50% less effort", front)
    assert "No option here keeps the risk to 5%, and this one comes closest" in front
    assert "If that is too much to lose" in front


def test_no_change_is_asked_for_within_the_risk(tmp_path):
    fit = lw.assess("Scaridae", **PARROTFISH, lmax_from="unfished", draws=1000, seed=1)
    lw.report(fit, tmp_path / "r.html", risk=0.4)
    front = parts(tmp_path / "r.html")[0]
    assert "hold effort at today's level" in front
    assert "does not show that the stock is healthy" in front


def test_a_doubted_result_does_not_call_a_change_needless(tmp_path):
    stock = PARROTFISH | {"mean_length": 480, "lmax_from": "catch", "likelihood": "mean"}
    fit = lw.assess("Scaridae", **stock, model="bayes", seed=1)
    assert fit.p_overfished < 0.05
    lw.report(fit, tmp_path / "r.html")
    front = parts(tmp_path / "r.html")[0]
    assert "No option can be recommended yet" in front
    assert "Serious: a warning in the technical part" in front
    assert "No change is needed" not in front

    fit = lw.assess("Scaridae", **PARROTFISH | {"mean_length": 480}, **CHEAP)
    lw.report(fit, tmp_path / "r.html")
    front = parts(tmp_path / "r.html")[0]
    assert "That may be too hopeful, since the maximum length that was given may be" in front
    assert "No change is needed" not in front


def test_cautions_are_about_this_run(tmp_path):
    lengths = np.r_[230 + np.random.default_rng(1).gamma(3, 30, 400), 2900, 3100, 3300]
    catch, reference = lengths.round(-1), lengths[:60] * 1.1
    fit = lw.assess("snappers", lengths=catch, reference=reference, draws=1000, seed=1)
    assert {"impossible-lengths", "lc-not-used"} <= {x.code for x in fit.warnings}
    assert [x for x in fit.warnings if "Lc" in x or x.code == "mixed-units"] == []


@pytest.mark.parametrize("lc", [None, 280])
def test_the_fitted_curve_follows_the_fish(lc):
    lengths = SNAPPER.sample(3000, np.random.default_rng(1))[0]
    fit = lw.assess("snappers", 640, lengths=lengths, lc=lc, draws=1000, seed=1)
    found = digest("", fit, {})
    edges, shares, fitted = (
        np.array(found["length_fit"][x]) for x in ("edges", "shares", "fitted")
    )
    used = edges[:-1] >= (lc or 0)
    assert np.abs(np.cumsum((shares - fitted)[used])).max() < 0.05
    assert not fitted[~used].any()
    curves = found["ogives"]
    half_mature = np.interp(0.5, curves["mature"][1], curves["lengths"])
    assert half_mature == pytest.approx(found["summary"]["Lmat"]["median"], abs=15)


@pytest.mark.parametrize("places", [(250, 300), (500, 560), (230, 580)])
def test_no_label_crosses_another_marks_line(places):
    chart = charts.histogram("", [200, 400, 600], [1, 1], marks={str(x): x for x in places})
    (upper, _), (lower, _) = chart.marks
    assert (upper < lower) == charts.points_right(chart.marks, chart.width)


def test_the_coral_trout_is_advised_no_size_that_it_is_not_caught_at(tmp_path):
    name = "Plectropomus leopardus"
    lengths = lw.read_lengths(reference("lengths/karimunjawa_landings_lengths.csv"), name)
    lw.report(lw.assess(name, 660, lengths=lengths, lc=240, seed=1), tmp_path / "r.html")
    front, technical = parts(tmp_path / "r.html")
    sizes = re.search(r"Minimum total length \(mm\)((?: \w+){10})", technical)[1].split()
    assert "none" in sizes
    assert all(size == "none" or int(size) > 240 for size in sizes)
    assert front.count("What could be done") == 1
    assert "Indicators by year" in front


@pytest.mark.parametrize(
    "extra", ["--risk 20 --out r.html", "--also size=400", "--title Reefs", "--place A --out f.nc"]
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
    fit = lw.assess("groupers", 400, lengths=lengths, lmax_from="unfished", draws=1000, seed=1)
    assert (fit.verdict, fit.p_overfished < 0.05) == ("cannot tell", True)
    lw.report(fit, tmp_path / "r.html", catch=100)
    front, technical = parts(tmp_path / "r.html")
    assert "catch limit" not in (front + technical).lower()
    advised = lw.advice(fit, catch=100)
    assert advised["catch_limit"].max() == 100
    assert "cannot be relied on" in advised.attrs["notes"][0]
    lead = front.partition("Chance overfished")[0]
    assert "cannot be relied on" in lead
    assert "First settle what the cautions raise" in lead
    assert "%" not in lead
    assert "in doubt" in front
    assert "No option can be recommended yet" in front
    assert not lw.compare_options(fit)["recommended"].any()
    assert "Chance of a firm verdict" not in front
    assert "What to measure" not in repr(fit)


SHAPES = {
    "skewed": lambda rng, n: 150 + rng.gamma(2, 60, n),
    "narrow": lambda rng, n: rng.normal(300, 6, n),
    "flat": lambda rng, n: rng.uniform(60, 620, n),
    "two peaks": lambda rng, n: rng.normal(rng.choice([70, 420], n, p=[0.7, 0.3]), 12),
    "one giant": lambda rng, n: np.r_[rng.normal(220, 25, n - 1), 590],
}


@settings(max_examples=15)
@given(
    shape=st.sampled_from(sorted(SHAPES)),
    fish=st.sampled_from([6, 14, 40, 130, 900]),
    years=st.sampled_from([1, 2, 5, 14]),
    step=st.sampled_from([0.1, 10, 50]),
    recent_size=st.sampled_from([0.6, 1, 1.3]),
    likelihood=st.just("mean"),  # It fits ten times as fast.
)
@example(shape="one giant", fish=130, years=2, step=0.1, recent_size=1, likelihood="reach")
@example(shape="skewed", fish=40, years=14, step=10, recent_size=1, likelihood="reach")
def test_a_sample_of_any_shape_is_reported_or_refused(
    tmp_path_factory, shape, fish, years, step, recent_size, likelihood
):
    rng = np.random.default_rng(fish)
    year = 2020.0 - rng.integers(years, size=fish)
    lengths = SHAPES[shape](rng, fish) * np.where(year > 2018, recent_size, 1)
    year[0] = np.nan
    table = pd.DataFrame({"year": year, "length_mm": step * np.ceil(lengths / step)})
    try:
        fit = lw.assess("snappers", lengths=table, likelihood=likelihood, **CHEAP | {"draws": 200})
    except lw.InputError:
        reject()
    lw.report(fit, path := tmp_path_factory.mktemp("shape") / "r.html", catch=100)
    front, technical = parts(path)
    assert f"Verdict: {fit.verdict}." in front
    assert not re.search(r"\b(nan|inf)\b", front + technical)


def test_a_verdict_of_recent_years_and_an_unnamed_gear_says_so_at_the_top(tmp_path):
    rng = np.random.default_rng(1)
    lengths = np.r_[260 + rng.gamma(3, 45, 900), rng.lognormal(np.log(300), 0.11, 900)]
    table = pd.DataFrame({"year": np.repeat(np.arange(2015, 2021), 300), "length_mm": lengths})
    fit = lw.assess("Scaridae", 633, lmax_from="unfished", lengths=table, **CHEAP)
    lw.report(fit, tmp_path / "r.html")
    front = parts(tmp_path / "r.html")[0]
    assert "This stock is overfished, in recent years, unless the gear is a net or trap." in front
    assert "This is of 2018-2020 alone" in front
    assert "Check the gear first" in front
    assert "all years" not in front.lower()
    pooled = [x for x in digest("", fit, {})["indicators"]["rows"] if not x["year"]]
    alone = lw.indicators("Scaridae", 633, lengths=lengths[900:], seed=1).loc[0]
    assert [x["median"] for x in pooled] == pytest.approx(alone["median"].tolist(), abs=0.04)


def test_an_lmax_of_unknown_origin_is_named_and_is_no_cause_for_distrust(fit, tmp_path):
    lw.report(fit, tmp_path / "r.html")
    front = parts(tmp_path / "r.html")[0]
    assert "also a maximum length that may be of fished fish" in front
    assert "in doubt" not in front


def test_too_few_fish_get_no_advice_but_to_measure_more(tmp_path):
    fit = lw.assess("Scaridae", 633, lengths=np.linspace(380, 600, 12), **CHEAP)
    lw.report(fit, tmp_path / "r.html", catch=100)
    front = parts(tmp_path / "r.html")[0]
    assert "Measure more fish: a verdict needs at least 50." in front
    assert "No option can be recommended yet" in front
    assert lw.advice(fit, catch=100)["catch_limit"].max() <= 100


def test_a_dome_goes_through_to_its_report(tmp_path):
    lengths = np.random.default_rng(1).lognormal(np.log(340), 0.11, 800)
    fit = lw.assess("Scaridae", 633, lengths=lengths, gear="gillnet", **CHEAP)
    spr = lw.reference_points(fit).summary().loc["SPR", "median"]
    assert spr == pytest.approx(fit.summary().loc["SPR", "median"], abs=0.01)
    found = digest("", fit, {})
    assert found["options"]["no change"]["p_overfished"] == pytest.approx(
        fit.p_overfished, abs=0.01
    )
    gaps = np.subtract(found["length_fit"]["shares"], found["length_fit"]["fitted"])
    assert np.abs(gaps.cumsum()).max() < 0.05
    selected = found["ogives"]["selected"][1]
    assert selected[-1] < max(selected) / 2
    lw.report(fit, tmp_path / "r.html", catch=100)
    assert "is taken to miss the largest fish" in parts(tmp_path / "r.html")[0]
