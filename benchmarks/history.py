"""The cost of assessments through time, as whole commands: python -m benchmarks.history"""

import os
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.targets import report, report_time
from benchmarks.timing import command, unit
from tests.simulators.histories import Fishery


def simulated(years, years_of_lengths, folder):
    """The files of lengths and of series. Fishing rises and is then cut."""
    f = np.interp(np.linspace(0, 1, years), [0, 0.7, 1], [0.03, 0.35, 0.15])
    lengths, series, _ = Fishery().run(f, np.random.default_rng(1), first_year=2025 - years)
    series.loc[: 2 * years // 5, "cpue"] = np.nan
    paths = Path(folder, "lengths.csv"), Path(folder, "series.csv")
    lengths[lengths["year"] >= 2025 - years_of_lengths].to_csv(paths[0], index=False)
    series.to_csv(paths[1], index=False)
    return paths


def history(years, folder):
    lengths, series = simulated(years, 2 * years // 5, folder)
    given = "--lengths", lengths, "--catch", series, "--index", series
    return command("history", "snappers", "--lmax", 640, *given, "--seed", 1)


def compositions(years, folder):
    lengths, _ = simulated(years, years, folder)
    return command("composition", "snappers", "--lmax", 640, "--lengths", lengths, "--seed", 1)


def main(folder):
    report("One unit, seconds", one := unit())
    for run, years in ((history, 50), (compositions, 30)):
        taken, memory = run(years, folder)
        report_time(f"{run.__name__.capitalize()}, {years} years", taken, one, most=200)
        report("Its peak memory, MB", memory, most=600)
        report("Its time over that of half the years", taken / run(years // 2, folder)[0], most=2)
        report("Twice the years, over it", run(2 * years, folder)[0] / taken, most=2)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as empty:
        os.environ |= {"PYTENSOR_FLAGS": f"base_compiledir={empty}", "NUMBA_CACHE_DIR": empty}
        main(empty)
