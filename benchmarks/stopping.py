"""How soon commands end after Ctrl-C: python -m benchmarks.stopping

Linux only. Each is interrupted at several moments, from its imports to its sampling.
"""

import tempfile
import time
from pathlib import Path

from benchmarks.targets import report
from tests.processes import interrupt, long_runs, start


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
