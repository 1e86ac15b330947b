"""Long commands in processes of their own, to be interrupted."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np

from tests.simulators.individuals import Fish, monthly_samples

STOCKS = Path(__file__).parents[1] / "data" / "tables" / "hawaii_unstudied_stocks.csv"


def repeated_stocks(folder, count):
    """A table that repeats the bundled stocks."""
    header, *rows = STOCKS.read_text().splitlines()
    table = folder / f"{count}.csv"
    table.write_text("\n".join([header, *(f"{i} {rows[i % 8]}" for i in range(count))]))
    return table


def long_runs(folder):
    """The arguments of commands that last a minute or more."""
    stocks = repeated_stocks(folder, 2000)
    goatfish = Fish(linf=350, k=0.6, t0=0, m=0.5, amax=6, lmat=200, f=0.6, l50=90, cv=0.05)
    month, _, length = monthly_samples(goatfish, 200, np.random.default_rng(1))
    lines = ["year,month,length_mm", *map("2020,{},{:.0f}".format, month + 1, length)]
    (monthly := folder / "monthly.csv").write_text("\n".join(lines))
    parrotfish = "Scaridae --lmax 653 --lc 260 --mean-length 401 --se 5"
    series, lengths = (STOCKS.with_name(f"simulated_history{x}.csv") for x in ("", "_lengths"))
    history = ["--lengths", lengths, "--catch", series, "--index", series, "--draws", 20_000]
    return {
        "history": ["history", "snappers", "--lmax", 640, *history],
        "batch": ["batch", stocks, "--out", folder / "out", "--workers", 2],
        "elefan": ["elefan", monthly, "--method", "optimiser", "--draws", 2000, "--workers", 2],
        "NUTS": [
            "assess",
            *parrotfish.split(),
            "--model",
            "bayes",
            "--sampler",
            "nuts",
            "--draws",
            200_000,
        ],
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
