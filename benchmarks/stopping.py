"""How soon commands end after Ctrl-C: python benchmarks/stopping.py

Linux only. Each is interrupted at several moments, from its imports to its sampling.
"""

import os
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from individuals import Fish, monthly_samples
from timing import report

STOCKS = Path(__file__).parents[1] / "data" / "tables" / "hawaii_unstudied_stocks.csv"


def long_runs(folder):
    """The arguments of commands that last a minute or more."""
    header, *rows = STOCKS.read_text().splitlines()
    lines = [header, *(f"{i} {rows[i % 8]}" for i in range(2000))]
    (stocks := folder / "stocks.csv").write_text("\n".join(lines))
    goatfish = Fish(linf=350, k=0.6, t0=0, m=0.5, amax=6, lmat=200, f=0.6, l50=90, cv=0.05)
    month, _, length = monthly_samples(goatfish, 200, np.random.default_rng(1))
    lines = ["year,month,length_mm", *map("2020,{},{:.0f}".format, month + 1, length)]
    (monthly := folder / "monthly.csv").write_text("\n".join(lines))
    parrotfish = "Scaridae --lmax 653 --lc 260 --mean-length 401 --se 5"
    return {
        "batch": ["batch", stocks, "--out", folder / "out", "--workers", 2],
        "elefan": ["elefan", monthly, "--method", "optimiser", "--draws", 2000, "--workers", 2],
        "NUTS": ["assess", *parrotfish.split(), "--sampler", "nuts", "--draws", 200_000],
    }


def start(arguments):
    """In a process group of its own, as a terminal would."""
    command = [sys.executable, "-m", "lengthwise", *map(str, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen(command, **pipes, text=True, start_new_session=True)


def interrupt(process):
    """Its exit code and standard error, once every process that shares its pipes has ended."""
    os.killpg(process.pid, signal.SIGINT)
    error = process.communicate(timeout=60)[1]
    return process.returncode, error


def main(folder):
    for name, arguments in long_runs(folder).items():
        delays = []
        for moment in (0.3, 1.5, 3, 6, 20):
            process = start(arguments)
            time.sleep(moment)
            pressed, ending = time.perf_counter(), interrupt(process)
            delays.append(time.perf_counter() - pressed)
            if ending != (130, "lengthwise: interrupted\n"):
                raise RuntimeError(f"{name} at {moment} s: {ending}")
        report(f"{name}, the longest of five delays, seconds", max(delays), most=2)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
