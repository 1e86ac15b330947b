"""The manual's examples, and the notebooks."""

import doctest
import inspect
import json
import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import lengthwise as lw
from lengthwise.cli import _COMMANDS

from tests.helpers import PARROTFISH, ROOT, compiles_regression, simulated_studies, stock_table
from tests.simulators.control_file import control
from tests.simulators.individuals import Fish, monthly_samples
from tests.simulators.places import simulated_places
from tests.simulators.surveys import simulated

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
NOTEBOOKS = sorted(ROOT.glob("notebooks/*.ipynb"))


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.S)


def commands(page):
    lines = "".join(blocks(page, "sh")).splitlines()
    return [shlex.split(line)[1:] for line in lines if line.startswith("lengthwise ")]


def each(paths):
    return pytest.mark.parametrize("path", paths, ids=lambda path: path.name)


FUNCTIONS = [name for name in lw.__all__ if inspect.isfunction(getattr(lw, name))]
SLOW = (
    "compare_places",
    "compare_workflows",
    "refit",
    "review",
    "standardize",
)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_docstrings_stand_alone(name):
    text = inspect.getdoc(getattr(lw, name))
    assert re.findall(r"^(\w+)\n---", text, re.M) == [
        "Parameters",
        "Returns",
        "References",
        "Examples",
    ]
    assert not re.search(r"[Aa]s in `", text)
    described = " ".join(re.findall(r"^\S.*", text.split("\nReturns\n")[0].split("---\n")[1], re.M))
    assert set(inspect.signature(getattr(lw, name)).parameters) <= set(
        re.findall(r"\w+", described)
    )


@pytest.mark.parametrize(
    "name", [pytest.param(x, marks=[pytest.mark.slow] * (x in SLOW)) for x in FUNCTIONS]
)
def test_docstring_examples(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    if "places" in name:
        write_reefs(np.random.default_rng(1))
    (test,) = doctest.DocTestFinder(recurse=False).find(
        getattr(lw, name), name, globs=dict(vars(lw))
    )
    assert doctest.DocTestRunner().run(test).failed == 0


@compiles_regression
@each([page for page in PAGES if blocks(page, "python")])
def test_python_in_the_docs_runs(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    simulated_studies("Scaridae", 5, 1).to_csv("studies.csv", index=False)
    exec("\n".join(blocks(path, "python")), {})


def write_reefs(rng):
    fishing, large = pd.Series({"Oahu": 2, "Kure": 0.5}), lw.dataset("hawaii_studied_stocks")[11:14]
    reefs = simulated_places(large, fishing, rng).rename(columns={"place": "island"})
    reefs.assign(dive=reefs.index // 10).to_csv("reefs.csv", index=False)


def write_examples():
    """Simulated files with the names that the docs use."""
    control(Path())
    rng, kasmira = np.random.default_rng(1), "Lutjanus kasmira"
    snapper = Fish(
        linf=520, k=0.25, t0=-0.6, m=0.2, amax=15, lmat=300, f=0.2, l50=200, l95=250, cv=0.1
    )
    lengths = (snapper.sample(900, rng)[0] / 10).round(1)
    landings = pd.DataFrame({"species": "Lutjanus gibbus", "year": [2019, 2020, 2021] * 300})
    landings.assign(length_cm=lengths).to_csv("landings.csv", index=False)
    landings.assign(length_cm=lengths).to_excel("landings.xlsx", index=False)
    gear = np.where(rng.random(900) < np.exp(-0.5 * ((lengths - 28) / 4) ** 2), "Net", "Line")
    pd.DataFrame({"gear": gear, "length_cm": lengths}).to_csv("gears.csv", index=False)
    pd.DataFrame({"species": ["Lutjanus gibbus"], "lc": 250}).to_csv("species.csv", index=False)
    stock_table()[:2].to_csv("stocks.csv", index=False)
    lw.assess("Scaridae", **PARROTFISH, seed=1).save("fit.nc")
    lw.dataset("simulated_history_lengths").to_csv("yearly_lengths.csv", index=False)
    series = lw.dataset("simulated_history")
    series[["year", "catch_t"]].to_csv("catch.csv", index=False)
    series[["year", "cpue"]].dropna().to_csv("cpue.csv", index=False)

    goatfish = Fish(linf=350, k=0.6, t0=0, m=0.5, amax=6, lmat=200, f=0.6, l50=90, cv=0.05)
    month, _, length = monthly_samples(goatfish, 200, rng)
    monthly = pd.DataFrame({"year": 2020, "month": month + 1, "length": length / 10})
    monthly[month % 3 == 0].to_csv("monthly.csv", index=False)
    age = rng.integers(1, 18, 60)
    length = 560 * (1 - np.exp(-0.28 * (age + 0.6))) * rng.normal(1, 0.07, 60)
    pd.DataFrame({"age": age, "length_mm": length}).to_csv("otoliths.csv", index=False)
    write_reefs(rng)
    surveys = simulated(20, 1)[0].replace({"count": "point", "S00003": kasmira})
    surveys.to_csv("surveys.csv", index=False)
    year = np.where(surveys["method"] == "belt", 2008, 2010)
    counts = surveys.assign(year=year, length_mm=rng.uniform(150, 330, len(surveys)))
    counts["count"] = np.ceil(counts.pop("density"))
    counts.to_csv("counts.csv", index=False)


@pytest.mark.slow
@each([page for page in PAGES if commands(page)])
def test_commands_in_the_docs_run(path, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_examples()
    for command in commands(path):
        seed = ["--seed", 1] if "--seed" in cli(command[0], "--help")[1] else []
        code, _, error = cli(*command, *seed)
        assert code == 0, (command, error)
        if "--template" in command:  # the reader fills it in
            simulated_studies("Scaridae", 15, 1).to_csv("studies.csv", index=False)


@each(PAGES)
def test_links_lead_somewhere(path):
    for target in re.findall(r"\]\((?!http)(.*?)\)", path.read_text(encoding="utf-8")):
        name, _, anchor = target.partition("#")
        page = path.parent / (name or path.name)
        assert page.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.M)
            assert anchor in [
                re.sub(r"[^\w -]", "", x.lower()).replace(" ", "-") for x in headings
            ], target


def test_the_reference_lists_every_public_name_and_command():
    page = (ROOT / "docs" / "reference.md").read_text(encoding="utf-8")
    names = [module.__name__.rpartition(".")[2].replace("_", "-") for module in _COMMANDS]
    assert [name for name in (*lw.__all__, *names) if f"`{name}`" not in page] == []


def test_the_api_reference_has_every_public_name():
    page = (ROOT / "docs" / "api.rst").read_text(encoding="utf-8")
    assert sorted(re.findall(r"^   (\w+)$", page, re.M)) == sorted(lw.__all__)


@each(NOTEBOOKS)
def test_notebooks_are_saved_with_their_plots(path):
    cells = [cell for cell in json.loads(path.read_bytes())["cells"] if cell["cell_type"] == "code"]
    outputs = [output for cell in cells for output in cell["outputs"]]
    assert [cell["execution_count"] for cell in cells] == list(range(1, len(cells) + 1))
    assert any("image/png" in output.get("data", {}) for output in outputs)
    assert not any(output["output_type"] == "error" for output in outputs)
    assert not re.search(r"\.py:\d+", json.dumps(outputs))  # a stray warning, with its path


@pytest.mark.slow
@each(NOTEBOOKS)
def test_notebooks_run(path, tmp_path):
    nbclient, nbformat = map(pytest.importorskip, ("nbclient", "nbformat"))
    notebook = nbformat.read(path, as_version=4)
    shutil.copy(path.parent / "control.ss", tmp_path)  # which a reader has beside the notebooks
    nbclient.NotebookClient(notebook, timeout=600).execute(cwd=str(tmp_path))
    assert any(
        "image/png" in x.get("data", {}) for cell in notebook.cells for x in cell.get("outputs", [])
    )
