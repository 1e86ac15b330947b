"""The cost of an assessment through time: python -m benchmarks.history"""

import resource
import warnings

import numpy as np

import lengthwise as lw

from benchmarks.timing import seconds, unit
from tests.simulators.histories import Fishery
from tests.studies.targets import report, report_time


def assessing(years, fits, draws=4000):
    """Fishing rises and is then cut. Two years in five have lengths, and three an index."""
    f = np.interp(np.linspace(0, 1, years), [0, 0.7, 1], [0.03, 0.35, 0.15])
    lengths, series, _ = Fishery().run(f, np.random.default_rng(1), first_year=2025 - years)
    lengths = lengths[lengths["year"] >= 2025 - 0.4 * years]
    given = {"lengths": lengths, "catch": series, "index": series[-3 * years // 5 :]}
    return lambda: fits.append(lw.assess_history("snappers", 640, **given, draws=draws, seed=1))


def main():
    warnings.simplefilter("ignore", lw.LengthwiseWarning)
    fits = []
    report("One unit, seconds", one := unit())
    report("Loading or compiling, and a brief fit, seconds", seconds(assessing(10, fits, 100)))
    fifty = seconds(assessing(50, fits))
    report_time("Fifty years", fifty, one, most=600)
    report("Its worst R-hat, less 1", fits[-1].diagnostics["rhat"] - 1, most=0.01)
    report("Peak memory, MB", resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024, most=1000)
    report("Time, 50 years over 25", fifty / seconds(assessing(25, fits)), most=2)
    report("Time, 100 years over 50", seconds(assessing(100, fits)) / fifty, most=2)
    report("Runs that were repeated", sum(fit.diagnostics["rerun"] for fit in fits))


if __name__ == "__main__":
    main()
