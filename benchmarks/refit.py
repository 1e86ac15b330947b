"""The cost of refits and updates: python -m benchmarks.refit"""

import os
import tempfile
import warnings
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd

import lengthwise as lw

from benchmarks.targets import report, report_time
from benchmarks.timing import command, seconds, unit


def simulated(count):
    rng = np.random.default_rng(1)
    draws = lw.life_history("Scaridae", 450, 100, draws=count, seed=rng.integers(99)).to_dataframe()
    columns = {"Lmax": "lmax_mm", "Linf": "linf_mm", "K": "k", "Amax": "amax", "Lmat": "lmat_mm"}
    labels = pd.DataFrame(
        {"taxon": "Scaridae", "species": [f"Simulated {i}" for i in range(count)]}
    )
    return labels.join(draws[list(columns)].rename(columns=columns))


def cold_update():
    """The whole command for a hundred studies, in seconds, with empty caches of compiled code."""
    with tempfile.TemporaryDirectory() as folder:
        simulated(100).to_csv(traits := Path(folder, "studies.csv"), index=False)
        caches = {"NUMBA_CACHE_DIR": folder, "PYTENSOR_FLAGS": f"base_compiledir={folder}"}
        with mock.patch.dict(os.environ, caches):
            options = "--traits", traits, "--out", Path(folder, "model.nc")
            return command("refit", *options)[0]


def main():
    warnings.simplefilter("ignore", lw.LengthwiseWarning)
    update = cold_update()
    first = seconds(lambda: lw.refit(simulated(10), model="bayes", seed=1))
    few, hundred, thousand = (
        seconds(lambda n=n: lw.refit(simulated(n), model="bayes", seed=1)) for n in (10, 100, 1000)
    )
    full = seconds(lambda: lw.refit(model="bayes", seed=1))
    report("One unit, seconds", one := unit())
    report_time("100 studies update the default model, whole command", update, one, most=100)
    report_time("Full refit", full, one, most=300)
    report("Import and compile, seconds", first - few)
    report("Ten studies of one taxon, over a full refit", few / full, most=1 / 3)
    report("The same, each with its compile", first / (first - few + full), most=1 / 3)
    report("1,000 rows over 100", thousand / hundred, most=12)


if __name__ == "__main__":
    main()
