"""The cost of refits, after the one compile: python benchmarks/refit.py"""

import warnings

import numpy as np
import pandas as pd

import lengthwise as lw

from timing import report, seconds, unit


def simulated(count):
    rng = np.random.default_rng(1)
    draws = lw.life_history("Scaridae", 450, 100, draws=count, seed=rng.integers(99)).to_dataframe()
    columns = {"Lmax": "lmax_mm", "Linf": "linf_mm", "K": "k", "Amax": "amax", "Lmat": "lmat_mm"}
    labels = pd.DataFrame(
        {"taxon": "Scaridae", "species": [f"Simulated {i}" for i in range(count)]}
    )
    return labels.join(draws[list(columns)].rename(columns=columns))


def main():
    warnings.simplefilter("ignore", lw.LengthwiseWarning)
    first = seconds(lambda: lw.refit(simulated(10), seed=1))
    few, hundred, thousand = (
        seconds(lambda n=n: lw.refit(simulated(n), seed=1)) for n in (10, 100, 1000)
    )
    full = seconds(lambda: lw.refit(seed=1))
    report("One unit, seconds", one := unit())
    report("Full refit, units", full / one, most=300)
    report("Import and compile, seconds", first - few)
    report("Ten studies of one taxon, over a full refit", few / full, most=1 / 3)
    report("The same, each with its compile", first / (first - few + full), most=1 / 3)
    report("1,000 rows over 100", thousand / hundred, most=12)


if __name__ == "__main__":
    main()
