"""2,000 simulations of 30 years under 18 rules: python -m benchmarks.rules"""

import resource
import warnings

import numpy as np

import lengthwise as lw
from lengthwise.fitting.management.closed_loop import simulate
from lengthwise.fitting.management.operating_draws import draw_stocks
from lengthwise.models.backend import take
from lengthwise.models.management.rules import RULES

from benchmarks.targets import report
from benchmarks.timing import seconds

SIMULATIONS, YEARS, HISTORY, LOOPED = 2000, 30, 50, 100


def main():
    warnings.simplefilter("ignore", lw.LengthwiseWarning)
    croaker = {"linf": (240, 270), "k": (0.25, 0.4), "m": (0.25, 0.45), "lmat": 148}
    croaker |= {"f": (0.6, 0.9), "lc": 100}
    parrotfish = lw.assess("Scaridae", 653, 12, lc=260, mean_length=401, se=5, seed=1)
    for name, stock, ranges, linf in (
        ("Croaker", None, croaker, 255),
        ("Parrotfish", parrotfish, {}, 560),
    ):
        rules = {
            f"{rule} {i}": lw.rule(rule, linf=linf, lmat=0.6 * linf, m_k=m_k)
            for rule in RULES
            for i, m_k in enumerate(np.linspace(0.8, 1.7, 6))
        }
        drawn = draw_stocks(stock, ranges, LOOPED, 1)
        normal = np.random.default_rng(1).standard_normal((4, 1, HISTORY + YEARS))
        known = dict.fromkeys(["linf", "lmat", "lopt"], linf)

        def together(stock=stock, rules=rules, ranges=ranges):
            lw.closed_loop(stock, rules, simulations=SIMULATIONS, seed=1, workers=1, **ranges)

        def one_by_one(drawn=drawn, normal=normal, rules=rules, known=known):
            for i in range(LOOPED):
                simulate(drawn.assumed, take(drawn.traits, [i]), normal, HISTORY, rules, known)

        taken = seconds(together, 3)
        report(f"{name}, on one core, seconds", taken)
        looped = seconds(one_by_one) * SIMULATIONS / LOOPED
        report(f"{name}, one simulation at a time over that", looped / taken, least=30)
    report("Peak MB", resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024, most=2000)


if __name__ == "__main__":
    main()
