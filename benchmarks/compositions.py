"""The composition model's compile and sampling costs: python benchmarks/compositions.py"""

import os
import tempfile
import warnings

import numpy as np
import pandas as pd

from individuals import Fish
from timing import report, seconds

SNAPPER = Fish(linf=600, k=0.2, t0=0, m=0.15, amax=40, lmat=360, f=0.15, l50=280, l95=350, cv=0.1)


def main():
    import lengthwise as lw
    from lengthwise.fitting.sampling import nuts

    warnings.simplefilter("ignore", lw.LengthwiseWarning)
    rng = np.random.default_rng(1)

    def assess(years, draws=4000):
        lengths = SNAPPER.sample(500 * years, rng)[0].clip(151, 749)
        table = pd.DataFrame({"year": 2000 + np.arange(len(lengths)) % years, "length_mm": lengths})
        lw.assess_composition("snappers", 640, lengths=lw.read_lengths(table), draws=draws, seed=1)

    def gradient():
        (compiled,) = nuts._compiled.values()
        point, shapes = compiled.start()
        density = compiled.density(shapes)
        return seconds(lambda: density(point), 2001)

    cold, sampling = seconds(lambda: assess(3)), seconds(lambda: assess(3))
    nuts._compiled.clear()
    report("Compiling, nothing cached, seconds", cold - sampling)
    report("Compiling, code kept on disk, seconds", seconds(lambda: assess(3)) - sampling)
    report("Sampling 3 years, seconds", sampling)
    few = gradient()
    assess(30, draws=100)
    report("One gradient for 3 years, microseconds", 1e6 * few)
    report("Its cost for 30 years over 3", gradient() / few, most=15)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as empty:
        os.environ |= {"PYTENSOR_FLAGS": f"base_compiledir={empty}", "NUMBA_CACHE_DIR": empty}
        main()
