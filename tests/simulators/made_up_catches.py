"""Catches of no real or modelled stock, for tests of how options and results fit together."""

import numpy as np
import pandas as pd

KNOWN = {"linf": 560, "k": 0.25, "amax": 20, "lmat": 330}


def catch(scale=45, years=(2020,), seed=1):
    rng = np.random.default_rng(seed)
    length = 190 + rng.gamma(3.5, scale, 900 * len(years))
    table = pd.DataFrame({"length_mm": length, "year": np.repeat(years, 900)})
    return table[length < 640]


def two_gears():
    net = pd.DataFrame({"length_mm": np.random.default_rng(2).normal(290, 35, 500), "year": 2020})
    return pd.concat([catch().assign(gear="line"), net.assign(gear="net")])


def four_years():
    return catch(years=(2017, 2018, 2019, 2020))
