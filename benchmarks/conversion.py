"""Conversion factors: python -m benchmarks.conversion belt_vs_point_count.csv"""

import sys
import warnings

import numpy as np
import pandas as pd

from benchmarks.targets import report
from benchmarks.timing import command, seconds
from tests.simulators.surveys import held_out_gaps, simulated


def main(path):
    command("standardize", path, "--standard", "nSPC", "--draws", 100)  # so that it is compiled
    taken, memory = command("standardize", path, "--standard", "nSPC", "--seed", 1)
    report("The real file, whole command, seconds", taken)
    report("The real file, peak MB", memory, most=2000)

    import lengthwise as lw

    warnings.simplefilter("ignore", lw.LengthwiseWarning)
    real = pd.read_csv(path)
    print(
        lw.standardize(real, "nSPC", seed=1)
        .summary()
        .loc[["ACNF", "MEVI", "PLGO", "THDU"]]
        .to_string()
    )
    for folds in (5, 1):
        gaps = held_out_gaps(real, lambda table: lw.standardize(table, "nSPC", seed=1), folds)
        for least in (1, 30):
            own = gaps[gaps["sightings"] >= least]
            print(f"{folds} folds, {len(own)} species with {least} sightings", own.mean().to_dict())
        print("weighted by density", np.average(gaps[["before", "after"]], 0, gaps["fish"]))

    times, scored = [], []
    for count, gamma in ((300, False), (3000, False), (1000, True)):
        table, traits, truth = simulated(count, count, gamma=gamma)
        times.append(
            seconds(
                lambda t=table, s=traits: scored.append(
                    lw.standardize(t, "count", traits=s, seed=1)
                )
            )
        )
        found = scored[-1].summary().join(truth)
        held = {
            "density": found["density"].between(found["q05"], found["q95"]),
            "occurrence": found["occurrence"].between(
                found["occurrence_q05"], found["occurrence_q95"]
            ),
        }
        print(
            count, "gamma" if gamma else "lognormal", pd.DataFrame(held).mean().round(3).to_dict()
        )
        print(pd.DataFrame(held).groupby(found["source"]).mean().round(3))
        rare = found[(found["source"] == "predicted") & (found["separate"] > 0)]
        for name in ("median", "separate"):
            report(
                f"Rare species, RMS log error of {name}",
                np.sqrt(np.mean(np.log(rare[name] / rare["density"]) ** 2)),
            )
    report("3,000 species over 300", times[1] / times[0], most=12)


if __name__ == "__main__":
    main(sys.argv[1])
