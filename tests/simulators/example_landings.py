"""Prints the bundled table simulated_landings: python -m tests.simulators.example_landings"""

import numpy as np

from tests.simulators.individuals import Fish

# Made-up stocks: heavily, moderately and lightly fished.
STOCKS = {
    "snappers": Fish(600, 0.2, -0.6, m=0.15, amax=20, lmat=360, f=0.45, l50=230, l95=280, cv=0.1),
    "groupers": Fish(650, 0.17, -0.6, m=0.14, amax=22, lmat=350, f=0.12, l50=290, l95=360, cv=0.1),
    "parrotfishes": Fish(400, 0.5, -0.6, m=0.3, amax=10, lmat=240, f=0.1, l50=220, l95=260, cv=0.1),
}

if __name__ == "__main__":
    rng = np.random.default_rng(1)
    print("species,length_cm,count")
    for name, fish in STOCKS.items():
        lengths = np.round(fish.sample(800, rng)[0] / 10).astype(int)
        for length, count in zip(*np.unique(lengths, return_counts=True), strict=True):
            print(name, length, count, sep=",")
