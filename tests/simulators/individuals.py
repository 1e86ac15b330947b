"""A stock simulated fish by fish. It imports nothing from lengthwise, so that it can test it.

Each fish is looked for once, at a random age, and is found if its own deaths by nature and by
fishing both come later. There is no formula for survival, mean length or SPR.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Fish:
    linf: float
    k: float
    t0: float
    m: float
    amax: float
    lmat: float
    f: float | Callable  # or a function of the years before the sample
    l50: float
    l95: float | None = None  # None: knife-edge
    cv: float = 0.0  # of Linf between fish, which mature at the same share of it
    year_classes: np.ndarray | None = None  # their strengths, by whole years of age
    gears: tuple = ()  # (share of F, function of length), in place of l50 and l95
    m_by_age: Callable | None = None  # in place of m

    def selected(self, length):
        if self.gears:
            return sum(share * curve(length) for share, curve in self.gears)
        if self.l95 is None:
            return 1.0 * (length >= self.l50)
        return 0.5 + 0.5 * np.tanh(1.4722 * (length - self.l50) / (self.l95 - self.l50))

    def _length(self, own_linf, age):
        return own_linf * (1 - np.e ** (self.k * (self.t0 - age)))

    def _escapes(self, own_linf, age, rng):
        """Meets the gear at random times, and is kept or not as its length then decides."""
        rate = self.f if callable(self.f) else lambda ago: np.full(np.shape(ago), self.f)
        most = max(rate(np.linspace(0, self.amax, 2000)).max(), 1e-9)
        free, clock = np.ones(len(age), bool), np.full(len(age), min(self.t0, 0.0), float)
        waiting = np.arange(len(age))
        while waiting.size:
            clock[waiting] += rng.exponential(1 / most, waiting.size)
            waiting = waiting[clock[waiting] < age[waiting]]
            risk = self.selected(self._length(own_linf[waiting], clock[waiting]))
            caught = rng.random(waiting.size) * most < risk * rate(age[waiting] - clock[waiting])
            free[waiting[caught]] = False
            waiting = waiting[~caught]
        return free

    def census(self, rng, born=200_000):
        """The lengths and ages of the fish that the gear would sample, their weights in that
        sample, and the share of spawning that fishing has left."""
        age = rng.uniform(0, self.amax, born)
        if self.m_by_age is None:
            age = age[rng.exponential(1 / self.m, born) > age]
        else:
            grid, step = np.linspace(0, self.amax, 5000, retstep=True)
            hazard = np.interp(age, grid, self.m_by_age(grid).cumsum() * step)
            age = age[rng.exponential(1, born) > hazard]
        scale = np.maximum(rng.normal(1, self.cv, len(age)), 0.3)
        length = self._length(scale * self.linf, age)
        free = self._escapes(scale * self.linf, age, rng)
        eggs = (length >= scale * self.lmat) * length**3
        weight = self.selected(length[free])
        if self.year_classes is not None:
            weight = weight * self.year_classes[age[free].astype(int)]
        return length[free], age[free], weight, eggs[free].sum() / max(eggs.sum(), 1e-300)

    def sample(self, size, rng, born=200_000):
        """Sampled lengths, and SPR."""
        length, _, weight, spr = self.census(rng, born)
        return rng.choice(length, size, p=weight / weight.sum()), spr

    def sample_gears(self, sizes, rng, born=200_000):
        """Each gear's sampled lengths, their shares of the catch in numbers, and SPR."""
        length, _, weight, spr = self.census(rng, born)
        present = weight / np.maximum(self.selected(length), 1e-300)
        chances = [present * curve(length) for _, curve in self.gears]
        catches = np.array([x.sum() * gear[0] for x, gear in zip(chances, self.gears, strict=True)])
        drawn = [rng.choice(length, n, p=x / x.sum()) for n, x in zip(sizes, chances, strict=True)]
        return drawn, catches / catches.sum(), spr


def monthly_samples(fish, size, rng, months=12):
    """(Month, age, length) of fish that are all born within about a month of the new year."""
    rows = []
    for month in range(months):
        length, age, weight, _ = fish.census(rng, 100_000)
        born = ((month + 0.5) / 12 - age + 0.5) % 1 - 0.5
        weight = weight * np.exp(-0.5 * (born * 24) ** 2)
        kept = rng.choice(len(age), size, p=weight / weight.sum())
        rows.append(np.column_stack([np.full(size, month), age[kept], length[kept]]))
    return np.vstack(rows).T
