"""The composition model's compile and sampling costs: python -m benchmarks.compositions"""

import os
import resource
import tempfile
import time
import warnings

import numpy as np
import pandas as pd

from benchmarks.timing import seconds, unit
from tests.simulators.individuals import Fish
from tests.studies.targets import report, report_time

SNAPPER = Fish(linf=600, k=0.2, t0=0, m=0.15, amax=40, lmat=360, f=0.15, l50=280, l95=350, cv=0.1)


def main():
    import lengthwise as lw
    from lengthwise.fitting.sampling import nuts

    from tests.simulators.published_stocks import REFERENCE

    warnings.simplefilter("ignore", lw.LengthwiseWarning)
    rng = np.random.default_rng(1)
    report("One unit, seconds", one := unit())

    def assessing(years, fish=500, draws=4000):
        lengths = SNAPPER.sample(fish * years, rng)[0].clip(151, 749)
        table = pd.DataFrame({"year": 2000 + np.arange(len(lengths)) % years, "length_mm": lengths})
        return lambda: lw.assess_composition("snappers", 640, lengths=table, draws=draws, seed=1)

    assessing(1, draws=100)()  # loads the bundled model and ArviZ
    single = seconds(assessing(1))
    report_time("One year", single, one)
    report("Models that it compiled", len(nuts._compiled), most=0)
    report("Ten times the fish, over that", seconds(assessing(1, 5000)) / single, most=10)

    brief = assessing(3, draws=100)
    cold, warm = seconds(brief), seconds(brief)
    nuts._compiled.clear()
    report("Importing PyMC and compiling, nothing cached, seconds", cold - warm, most=52)
    report("Loading the compiled code, seconds", seconds(brief) - warm)

    silk = REFERENCE / "lengths" / "puerto_rico_silk_snapper_lengths.csv"
    costs = []
    for first in (2011, 1983) if silk.exists() else ():
        lengths = lw.read_lengths(silk, unit="mm", where=f"Year>={first}")
        if not costs:
            lw.assess_composition("snappers", lengths=lengths, draws=100)  # compiles
        start = time.time()
        fit = lw.assess_composition("snappers", lengths=lengths, seed=1)
        costs.append([time.time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss])
        report_time(f"Silk snapper from {first} to 2013", costs[-1][0], one, most=900)
        report("Its worst R-hat, less 1", fit.diagnostics["rhat"] - 1, most=0.01)
    if costs:
        report("Time, 31 years over 3", costs[1][0] / costs[0][0], most=10)
        report("Peak memory, 31 years over 3", costs[1][1] / costs[0][1], most=10)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as empty:
        os.environ |= {"PYTENSOR_FLAGS": f"base_compiledir={empty}", "NUMBA_CACHE_DIR": empty}
        main()
