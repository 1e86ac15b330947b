"""Shared by the benchmarks."""

import os
import subprocess
import sys
import time

import numpy as np


def seconds(work, repeats=1):
    """The median time of `work()`."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return float(np.median(times))


def unit():
    """The time NumPy needs for 5 million normal draws."""
    return seconds(lambda: np.random.default_rng(0).standard_normal(5_000_000), 9)


def command(*arguments):
    """Seconds and peak memory (MB) of one `lengthwise` command in a new process. Linux only.

    A child's peak includes its parent's size, so call this before the parent grows.
    """
    start = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, "-m", "lengthwise", *map(str, arguments)], stdout=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"lengthwise {arguments} failed")
    return time.perf_counter() - start, usage.ru_maxrss / 1024
