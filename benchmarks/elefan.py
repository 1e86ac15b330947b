"""Growth from TropFishR's simulated sets, on one core: python -m benchmarks.elefan"""

import warnings

import lengthwise as lw

from benchmarks.targets import report, report_time
from benchmarks.timing import seconds, unit
from tests.simulators.published_stocks import REFERENCE


def main():
    warnings.simplefilter("ignore", lw.LengthwiseWarning)
    report("One unit, seconds", one := unit())
    for name, method in (("synLFQ4", "cohorts"), ("synLFQ5", "cohorts"), ("synLFQ5", "optimiser")):
        (path,), fits = (REFERENCE / "known_answers").glob(f"{name}*.csv"), []
        lengths = lw.read_lengths(path, unit="cm")

        def fit(lengths=lengths, method=method, fits=fits):
            fits.append(lw.elefan(lengths, method=method, workers=1, seed=1))

        report_time(f"{name} by {method}", seconds(fit), one, most=100)
        print(fits[0].summary().loc[["Linf", "K"], ["median", "q05", "q95"]].round(2))


if __name__ == "__main__":
    main()
