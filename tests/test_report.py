"""The report, as a browser builds it."""

import os
import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread

import lengthwise as lw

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
    assert source.count("&lt;script&gt;") == 2
    assert set(re.findall(r'href="#([^"]+)', source)) <= set(re.findall(r'id="([^"]+)', source))


def test_in_chromium(page, tmp_path):
    browser = shutil.which("chromium") or shutil.which("google-chrome")
    if not browser and not os.environ.get("CI"):
        pytest.skip("needs Chromium")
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
    for wanted in ("Verdict: ", "Lc 280", "Lmax is 30% too low", "Heavy fishing", "seed:"):
        assert dom.count(wanted) == 2
    pixels = imread(tmp_path / "page.png")[..., :3]
    assert np.mean(np.abs(pixels - [0.385, 0.605, 0.736]).max(axis=-1) < 0.03) > 0.01  # the bars


def test_one_assessment_from_the_command_line(cli, tmp_path):
    known = "--linf 563 --k 0.29 --amax 22 --lmat 374 --lc 260 --mean-length 350 --se 5"
    assert cli("assess", "Scaridae", *known.split(), "--out", tmp_path / "one.html")[0] == 0
    assert "Verdict: overfished." in (tmp_path / "one.html").read_text(encoding="utf-8")
