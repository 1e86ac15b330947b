"""Dated samples of a stock, simulated fish by fish. It imports nothing from lengthwise.

Fish differ in Linf, in K, in birthday and in the length at which the gear first takes them, so
fishing removes the fast growers first. Schools make each sample's mix of ages noisy.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tests.simulators.published_stocks import HALVES, life_histories


@dataclass(frozen=True)
class Stock:
    linf: float
    k: float
    m: float
    f: float
    l50: float
    taxon: str | None = None
    cv: float = 0.08  # of Linf; that of K is half of it
    amplitude: float = 0.0
    birthday: float = 0.3
    spawning_sd: float = 0.08  # years
    recruitment_sd: float = 0.5
    schooling: float = 0.0
    lifetimes: float = 5.0  # in 1/M

    def _length(self, own_linf, own_k, born, now):
        def clock(time):
            return time + self.amplitude * np.sin(2 * np.pi * (time - 0.55)) / (2 * np.pi)

        return own_linf * (1 - np.exp(-own_k * (clock(now) - clock(born))))

    def _caught(self, now, strengths, rng, size):
        """Of `size` fish that nature has spared, the lengths of those that the gear finds."""
        years = np.arange(int(self.lifetimes / self.m) + 2)
        mix = strengths[int(now) - years] * np.exp(-self.m * years)
        mix *= rng.lognormal(0, self.schooling, len(mix))
        year = int(now) - rng.choice(years, size, p=mix / mix.sum())
        born = year + rng.normal(self.birthday, self.spawning_sd, size)
        own_linf = self.linf * rng.normal(1, self.cv, size)
        own_k = self.k * rng.lognormal(0, self.cv / 2, size)
        first = self.l50 * (1 + 0.07 * rng.logistic(size=size))
        length = self._length(own_linf, own_k, born, now)
        met = (length > np.maximum(first, 0)) & (now - born < self.lifetimes / self.m)
        fished = now - born + np.log(np.maximum(1 - first / own_linf, 1e-9)) / own_k
        return length[met & (rng.exponential(1 / self.f, size) > fished)]

    def samples(self, count, size, rng, years=1):
        strengths, rows = rng.lognormal(0, self.recruitment_sd, 3000), []
        for now in 2020 + rng.uniform(0, years / count) + years * np.arange(count) / count:
            found = np.empty(0)
            while len(found) < size:
                found = np.r_[found, self._caught(now, strengths, rng, 10 * size)]
            day = pd.Timestamp(int(now), 1, 1) + pd.Timedelta(days=int(now % 1 * 365))
            rows.append(
                pd.DataFrame({"date": f"{day:%Y-%m-%d}", "length_mm": found[:size].round()})
            )
        return pd.concat(rows, ignore_index=True)


def simulated(index, half):
    """Odd stocks have a published life history. Even ones have K from 0.1 to 1.2."""
    rng = np.random.default_rng([18, HALVES.index(half), index])

    def between(low, high):
        return np.exp(rng.uniform(np.log(low), np.log(high)))

    k = between(0.1, 1.2)
    traits = {"linf": 380 * k**-0.55 * rng.lognormal(0, 0.3), "k": k, "m": k * between(0.8, 2.2)}
    if index % 2:
        study = life_histories(half).sample(random_state=rng).iloc[0]
        traits = {"linf": study["linf_mm"], "k": study["k"], "m": 3 / study["amax"]}
        traits |= {"taxon": study["taxon_group"], "lifetimes": 3}
    stock = Stock(
        **traits,
        f=traits["m"] * between(0.2, 3),
        l50=traits["linf"] * rng.uniform(0.15, 0.5),
        cv=rng.uniform(0.04, 0.11),
        amplitude=rng.choice([0, rng.uniform(0.1, 0.7)]),
        birthday=rng.random(),
        spawning_sd=between(0.04, 0.2),
        recruitment_sd=rng.uniform(0.2, 0.8),
        schooling=rng.choice([0, 0.3]),
    )
    count = int(rng.choice([4, 6, 8, 12, 18, 24]))
    return stock, stock.samples(count, int(between(150, 3500)), rng, 1 + (count > 12))
