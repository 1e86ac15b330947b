"""What the prior adds to the manual's age-structured model: python -m benchmarks.own_model

Each stock has the manual's data, and all are parrotfishes. Without the prior, their traits are
fixed at its medians. Times are of nutpie's sampling on one core, tuning included.
"""

import time
import warnings

import arviz
import numpy as np
import nutpie
import pymc as pm

import lengthwise as lw

from benchmarks.targets import report
from benchmarks.timing import unit

YEARS, AGES = np.arange(10), np.arange(1, 31)
CATCH = np.array([20, 28, 35, 42, 45, 44, 40, 36, 33, 30])
INDEX = np.array([1.00, 0.96, 0.93, 0.84, 0.79, 0.70, 0.66, 0.62, 0.61, 0.58])
PARROTFISH = {"taxon": "Scaridae", "lmax": 653, "lmax_sd": 12}


def age_structured(stocks, has_prior):
    """Arrays are by (stock, year, age)."""
    lag = YEARS[:, None] - YEARS
    fished = (lag[:, None, :] > 0) & (AGES[:, None] - lag[:, None, :] >= 2)
    medians = lw.life_history(**PARROTFISH, seed=1).summary()["median"]
    with pm.Model() as model:
        life = {name: np.full(stocks, value) for name, value in medians.items()}
        if has_prior:
            life = lw.add_life_history(dict.fromkeys(range(stocks), PARROTFISH))
        linf, k, t0, m = (life[name][:, None, None] for name in ("Linf", "K", "t0", "M"))
        f = pm.LogNormal("F", np.log(0.1), 1, shape=(stocks, len(YEARS)))
        recruits = pm.LogNormal("recruits", np.log(50), 1, shape=stocks)[:, None, None]
        deaths = pm.math.dot(f, fished.reshape(-1, len(YEARS)).T.astype(float))
        numbers = recruits * pm.math.exp(-m * (AGES - 1) - deaths.reshape((stocks, len(YEARS), -1)))
        weight = (AGES >= 2) * 2e-8 * (linf * (1 - pm.math.exp(-k * (AGES - t0)))) ** 3
        biomass = (numbers * weight).sum(axis=-1)
        z = f + m[:, 0]
        caught = biomass * f / z * (1 - pm.math.exp(-z))
        relative = biomass / biomass[:, :1]
        pm.LogNormal("catch", pm.math.log(caught), 0.1, observed=np.tile(CATCH, (stocks, 1)))
        pm.LogNormal("index", pm.math.log(relative), 0.1, observed=np.tile(INDEX, (stocks, 1)))
        pm.Deterministic("depletion", relative[:, -1])
    return model


def cost(stocks, has_prior):
    """Seconds to build and compile, and seconds per effective draw of the worst-mixed depletion."""
    start = time.perf_counter()
    compiled = nutpie.compile_pymc_model(age_structured(stocks, has_prior))
    ready = time.perf_counter()
    trace = nutpie.sample(compiled, draws=1000, chains=2, cores=1, seed=1, progress_bar=False)
    sampling = time.perf_counter() - ready
    return ready - start, sampling / float(
        arviz.ess(trace, var_names="depletion")["depletion"].min()
    )


def main():
    warnings.simplefilter("ignore")
    one, added = unit(), {}
    report("One unit, seconds", one)
    for stocks in (1, 20):
        (fixed_start, fixed), (start, with_prior) = (cost(stocks, x) for x in (False, True))
        added[stocks] = with_prior - fixed
        report(f"{stocks}: units per 1,000 effective draws, fixed traits", 1000 * fixed / one)
        report(f"{stocks}: added by the prior", 1000 * added[stocks] / one)
        report(f"{stocks}: seconds added to building and compiling", start - fixed_start)
    report("What the prior adds for 20 stocks, over that for one", added[20] / added[1], most=20)


if __name__ == "__main__":
    main()
