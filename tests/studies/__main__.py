"""Runs the studies and benchmarks, and writes their tables into the manual."""

import argparse
import importlib
import re
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import pandas as pd

import lengthwise as lw

from tests.simulators.published_stocks import REFERENCE
from tests.studies.running import Run, markdown

DOCS = Path(__file__).parents[2] / "docs"
PAGES = ("validation.md", "checks.md", "benchmarks.md", "../README.md")
# Each study is a module with `tables(run)`. These are the folders of other people's data it needs.
STUDIES = {
    "prior_scores": ("fishbase", "traits"),
    "fishbase_updates": ("fishbase", "traits"),
    "biology_scores": ("fishbase", "traits", "assessed_series"),
    "assessed_series": ("assessed_series",),
    "histories": ("assessed_series",),
    "places": ("surveys", "lengths"),
    "verdicts": ("traits",),
    "gears": ("traits",),
    "options": ("traits",),
    "indicators": ("assessed_series",),
    "growth": ("traits",),
    "hawaii": (),
    "conversion": ("surveys",),
    "calibration": (),
    "approximations": (),
    "smooth_prior": (),
    "pictures": ("fishbase", "traits"),
}
BENCHMARKS = ("core", "refit", "history", "places")


def benchmark(name):
    """In a process of its own. The table leaves out the targets that it prints."""
    command = [sys.executable, "-m", f"benchmarks.{name}"]
    printed = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout
    print(printed)
    rows = [[x.strip() for x in line.split("\t")[:2]] for line in printed.splitlines()]
    return {f"benchmark-{name}": pd.DataFrame(rows, columns=["Measure", "Result"])}


def with_table(page, name, table):
    """A page has a table between the lines `<!-- table: NAME -->` and `<!-- end -->`."""
    place = re.compile(rf"(<!-- table: {re.escape(name)} -->\n).*?(<!-- end -->)", re.DOTALL)
    return place.sub(lambda found: f"{found[1]}\n{markdown(table)}\n\n{found[2]}", page)


def write(tables):
    for name, table in tables.items():
        print(name, markdown(table), sep="\n", end="\n\n", flush=True)
        for path in (DOCS / page for page in PAGES):
            path.write_text(with_table(path.read_text("utf-8"), name, table), "utf-8")


def main():
    everything = [*STUDIES, *(f"benchmark-{name}" for name in BENCHMARKS)]
    parser = argparse.ArgumentParser("python -m tests.studies", description=__doc__)
    add = parser.add_argument
    add("names", nargs="*", metavar="STUDY", help=f"by default all of: {', '.join(everything)}")
    add("--keep", type=Path, metavar="FOLDER", help="keep each case here, and reuse those that are")
    add("--fishlife", type=Path, metavar="FishBase.rda", help="FishLife's data file, to score it")
    add("--workers", type=int, metavar="N")
    given = parser.parse_args()
    if unknown := set(given.names) - set(everything):
        parser.error(f"There is no study {unknown.pop()}. Choose from: {', '.join(everything)}.")
    warnings.simplefilter("ignore", lw.LengthwiseWarning)
    with tempfile.TemporaryDirectory() as scratch:
        run = Run(given.keep or Path(scratch), DOCS, given.workers, given.fishlife)
        for name in given.names or everything:
            if absent := [x for x in STUDIES.get(name, ()) if not (REFERENCE / x).exists()]:
                print(f"{name} is skipped, since there is no {REFERENCE / absent[0]}.")
                continue
            start = time.perf_counter()
            if name in STUDIES:
                write(importlib.import_module(f"tests.studies.{name}").tables(run))
            else:
                write(benchmark(name.removeprefix("benchmark-")))
            print(f"{name} took {time.perf_counter() - start:.0f} s.", flush=True)


if __name__ == "__main__":
    main()
