"""A fishery's lengths, catches and catch rates through time. It imports nothing from lengthwise.

It steps by month, and follows groups of fish that differ in Linf, so fishing takes the fast growers
first. Run it to write the bundled example: python -m tests.simulators.histories data/tables
"""

import sys
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import norm

_GROUPS = norm.ppf((np.arange(21) + 0.5) / 21)[:, None]


@dataclass(frozen=True)
class Fishery:
    """`gears` has each one's share of F, and its lengths at 50% and 95% selection."""

    linf: float = 600.0
    k: float = 0.2
    t0: float = -0.6
    m: float = 0.2
    amax: float = 20.0
    lmat: float = 350.0
    steepness: float = 0.75
    recruitment_sd: float = 0.3
    gears: dict = field(default_factory=lambda: {"line": (1.0, 260.0, 320.0)})

    @property
    def traits(self):
        return {name: getattr(self, name) for name in ("linf", "k", "t0", "m", "amax", "lmat")}

    def run(self, f, rng, first_year=1995, fish=300):
        """Tables of lengths, of catches and catch rates by gear, and of the truth by year."""
        age = (np.arange(12 * self.amax) + 0.5) / 12
        typical = self.linf * (1 - np.exp(-self.k * (age - self.t0)))
        length = typical * (1 + 0.1 * _GROUPS)
        tonnes = 1.5e-11 * length**3
        eggs = tonnes / (1 + 19 ** ((self.lmat - typical) / (0.15 * self.lmat)))
        curves = {
            name: 1 / (1 + 19 ** ((l50 - length) / (l95 - l50)))
            for name, (_, l50, l95) in self.gears.items()
        }
        selected = sum(share * curves[name] for name, (share, *_) in self.gears.items())

        def steady(rate):
            z = (self.m + rate * selected) / 12
            return np.exp(z / 2 - z.cumsum(axis=1))

        monthly_recruits = 1e6 / 12 / len(_GROUPS)
        unfished = monthly_recruits * np.sum(steady(0) * eggs)
        numbers = monthly_recruits * steady(0)
        h = self.steepness
        lengths, series, truth = [], [], []
        for year, rate in enumerate(f, first_year):
            strength = rng.lognormal(-(self.recruitment_sd**2) / 2, self.recruitment_sd)
            mean_numbers = 0
            for _ in range(12):
                mean_numbers = mean_numbers + numbers / 12
                share = np.sum(numbers * eggs) / unfished
                survival = np.exp(-(self.m + rate * selected) / 12)
                numbers = np.roll(numbers * survival, 1, axis=1)
                born = 4 * h * share / (1 - h + (5 * h - 1) * share) * strength
                numbers[:, 0] = monthly_recruits * born * np.exp(-self.m / 24)
            for name, (part, *_) in self.gears.items():
                seen = mean_numbers * curves[name]
                sample = rng.choice(length.ravel(), fish, p=(seen / seen.sum()).ravel())
                sample = sample + rng.normal(0, 5, fish)
                lengths.append(
                    pd.DataFrame({"year": year, "gear": name, "length_mm": sample.round()})
                )
                available = np.sum(seen * tonnes)
                catch = rate * part * available * rng.lognormal(0, 0.1)
                series.append((year, name, catch, available / 500 * rng.lognormal(0, 0.2)))
            spawners = np.sum(mean_numbers * eggs)
            spr = np.sum(steady(rate) * eggs) / np.sum(steady(0) * eggs)
            truth.append((year, rate, spr, spawners / unfished, spawners))
        return (
            pd.concat(lengths, ignore_index=True),
            pd.DataFrame(series, columns=["year", "gear", "catch_t", "cpue"]),
            pd.DataFrame(truth, columns=["year", "F", "SPR", "depletion", "biomass"]),
        )


def example():
    """Fishing rises for 18 years, and is then cut. Lengths are measured in the last 15."""
    f = np.r_[np.linspace(0.03, 0.45, 18), np.linspace(0.4, 0.12, 12)]
    lengths, series, truth = Fishery().run(f, np.random.default_rng(25))
    lengths = lengths[lengths["year"] >= 2010]
    lengths = lengths.assign(length_mm=(lengths["length_mm"] // 20 * 20 + 10).astype(int))
    counts = lengths.groupby(["year", "length_mm"]).size().reset_index(name="count")
    series = series.assign(cpue=series["cpue"].where(series["year"] >= 2002))
    return counts, series.drop(columns="gear").round({"catch_t": 1, "cpue": 2}), truth


if __name__ == "__main__":
    counts, series, _ = example()
    counts.to_csv(Path(sys.argv[1], "simulated_history_lengths.csv"), index=False)
    series.to_csv(Path(sys.argv[1], "simulated_history.csv"), index=False)
