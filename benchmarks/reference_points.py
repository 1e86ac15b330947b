"""Solved reference points against a grid: python -m benchmarks.reference_points"""

import warnings

from benchmarks.targets import report
from benchmarks.timing import command, seconds

DRAWS = 10_000


def main():
    stock = "Scaridae", "--lmax", 653, "--lc", 260, "--f", 0.2, "--draws", DRAWS
    for extra in ([], ["--selectivity", "logistic", "--mortality", "charnov"]):
        report(
            f"Peak MB {' '.join(extra)}", command("reference-points", *stock, *extra)[1], most=1000
        )

    import numpy as np

    import lengthwise as lw
    from lengthwise.models.backend import take
    from lengthwise.models.population.per_recruit import blocks, per_recruit

    warnings.simplefilter("ignore", lw.LengthwiseWarning)
    prior = lw.life_history("Scaridae", 653, draws=DRAWS, seed=1)

    def grid(assumed, rates):
        """Both curves for all draws at each F. Reading the points off them is not even counted."""
        for block in blocks(assumed, DRAWS):
            curves = per_recruit(assumed, take(prior._draws(), block))
            for f in rates:
                curves.spr(f), curves.ypr(f)

    rates = np.arange(0, 3.0005, 0.001)
    solved = seconds(lambda: lw.reference_points(prior, 260, f=0.2), 5)
    report("All points, seconds", solved)
    report(
        "The grid over that",
        seconds(lambda: grid(lw.Assumptions(sl50=260), rates)) / solved,
        least=30,
    )

    solved = seconds(
        lambda: lw.reference_points(prior, 260, f=0.2, selectivity="logistic", mortality="charnov")
    )
    monthly = lw.Assumptions(selectivity="logistic", sl50=260, width=0.2, mortality="charnov")
    sampled = seconds(lambda: grid(monthly, rates[::30]))
    report("Monthly ages: all points, seconds", solved)
    report("The grid (30 times every 30th F) over that", 30 * sampled / solved, least=30)


if __name__ == "__main__":
    main()
