"""Speed and memory of priors and assessments: python -m benchmarks.core"""

import os
import tempfile
import warnings

import numpy as np

from benchmarks.targets import report, report_time
from benchmarks.timing import command, seconds, unit
from tests.simulators.individuals import Fish

STOCKS = [
    ("Scaridae", 653, 12, {"lc": 260, "mean_length": 401, "se": 5}),
    ("Acanthuridae", 558, 35, {"lc": 260, "mean_length": 350, "se": 4}),
]


def simulated_file(folder):
    fish = Fish(600, 0.2, -0.6, m=0.15, amax=20, lmat=360, f=0.2, l50=250, l95=300, cv=0.1)
    lengths, path = fish.sample(1500, np.random.default_rng(1))[0], f"{folder}/lengths.csv"
    np.savetxt(path, lengths, "%.0f", header="length_mm", comments="")
    return path


def main(folder):
    stock = ["Acanthuridae", "--lmax", 558, "--lmax-sd", 35]
    observed = ["--lc", 260, "--mean-length", 350, "--se", 4]
    for arguments in (["priors", *stock], ["assess", *stock, *observed]):
        taken, memory = command(*arguments)
        report(f"lengthwise {arguments[0]}, seconds", taken)
        report(f"lengthwise {arguments[0]}, peak MB", memory, most=400)
    path = simulated_file(folder)
    taken, memory = command("assess", "snappers", "--lengths", path)
    report("lengthwise assess --lengths, seconds", taken)
    report("lengthwise assess --lengths, peak MB", memory, most=400)

    import lengthwise as lw

    warnings.simplefilter("ignore", lw.LengthwiseWarning)
    one = unit()
    report("One unit, seconds", one)
    taken = seconds(lambda: lw.life_history("Scaridae", 653, 12, draws=1_000_000), 5)
    report_time("A million life histories", taken, one, most=8)

    taken = seconds(lambda: lw.life_history("Gadus morhua", temperature=6), 5)
    report_time("A prior by name", taken, one, most=3)

    def assess(index, sampler="auto"):
        return lw.assess(*STOCKS[index][:3], **STOCKS[index][3], sampler=sampler, seed=1)

    report_time(
        "One assessment (the slower of two stocks)",
        max(seconds(lambda i=i: assess(i), 5) for i in (0, 1)),
        one,
        most=3,
    )
    report("Its effective draws", min(assess(i).diagnostics["ess"] for i in (0, 1)), least=4000)

    def from_file(given):
        return lw.assess("snappers", lengths=lw.read_lengths(path), **given, seed=1)

    for given in ({}, {"lmax": 670}, {"lc": 300}, {"lmax": 670, "lc": 300}):
        taken = seconds(lambda given=given: from_file(given), 5)
        named = " and ".join(given) or "nothing else"
        report_time(f"From a file of 1,500 fish, given {named}", taken, one, most=10)

    report("NUTS, with its compiling, seconds", seconds(lambda: assess(0, "nuts")))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as empty:
        os.environ |= {"PYTENSOR_FLAGS": f"base_compiledir={empty}", "NUMBA_CACHE_DIR": empty}
        main(empty)
