"""The cost of comparing places, as whole commands: python -m benchmarks.places"""

import os
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import lengthwise as lw

from benchmarks.targets import report, report_time
from benchmarks.timing import command, unit
from tests.simulators.places import simulated_places

_SPECIES = {"Scaridae": "Scarus", "Acanthuridae": "Naso", "Lutjanidae": "Lutjanus"}


def taken(places, folder):
    """Twenty species that are large enough to be used, with nothing compiled."""
    rng = np.random.default_rng(1)
    studied = lw.dataset("hawaii_studied_stocks").query("linf > 450 and taxon in @_SPECIES")
    species = studied.sample(20, replace=True, random_state=1).reset_index(drop=True)
    species["species"] = species["taxon"].map(_SPECIES) + [
        f" ficta{chr(97 + i)}" for i in range(20)
    ]
    fishing = pd.Series(rng.lognormal(0, 0.6, places)).rename("place {}".format)
    simulated_places(species, fishing, rng).to_csv(path := Path(folder, "fish.csv"), index=False)
    empty = tempfile.mkdtemp(dir=folder)
    os.environ.update(PYTENSOR_FLAGS=f"base_compiledir={empty}", NUMBA_CACHE_DIR=empty)
    return command("compare-places", path, "--by", "place", "--seed", 1)[0]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        report("One unit, seconds", one := unit())
        report_time("20 species at 20 places", twenty := taken(20, scratch), one, most=600)
        report("At 40 places, over that", taken(40, scratch) / twenty, most=2)
