"""Against NOAA's R package, where R has it installed: python -m benchmarks.stepwiselh"""

import shutil
import subprocess
import sys

from benchmarks.targets import report
from benchmarks.timing import command, seconds

DRAWS = 5000
CALL = f'Get_distributions("Scaridae", 653, 12, M_method=0.05, n_iter={DRAWS}, dist_summary=FALSE)'


def in_r(code):
    script = f"library(StepwiseLH); {code}"
    return subprocess.run(["Rscript", "-e", script], capture_output=True, text=True, check=False)


def main():
    if not shutil.which("Rscript") or in_r("").returncode:
        sys.exit("R with StepwiseLH is not installed, so there is nothing to compare.")
    arguments = "priors", "Scaridae", "--lmax", 653, "--lmax-sd", 12, "--draws", DRAWS
    arguments += "--model", "bayes"
    ours = seconds(lambda: command(*arguments), 7)
    theirs = seconds(lambda: in_r(f"x <- {CALL}").check_returncode(), 7)
    report("The whole R script, seconds", theirs)
    report("lengthwise priors over that", ours / theirs, most=1)

    import lengthwise as lw

    theirs = float(in_r(f"cat(median(replicate(5, system.time({CALL})[['elapsed']])))").stdout)
    report("StepwiseLH, draws per second", DRAWS / theirs)
    for draws in (DRAWS, 1_000_000):
        ours = seconds(
            lambda n=draws: lw.life_history("Scaridae", 653, 12, model="bayes", draws=n), 9
        )
        report(f"Ours over that, {draws:,} at a time", draws / ours * theirs / DRAWS, least=300)


if __name__ == "__main__":
    main()
