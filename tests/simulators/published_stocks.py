"""Stocks with published life histories, simulated fish by fish. It imports nothing from lengthwise.

The life histories are those of the literature table, not draws from our prior. Species are dealt
into two halves: defaults are chosen on "tuning", and figures are reported on "held out".
"""

import zlib
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from tests.simulators.individuals import Fish

REFERENCE = Path(__file__).parents[3] / "shared" / "reference"
HALVES = ("tuning", "held out")
TAXA = (
    *("Acanthuridae", "Carangidae", "Haemulidae", "Labridae", "Lethrinidae"),
    *("Lutjanidae", "Mullidae", "Scaridae", "Serranidae", "Sharks"),
)


@cache
def life_histories(half):
    """Aged studies with their own oldest fish. Lmat is the study's, or else as in its species."""
    table = pd.read_csv(REFERENCE / "traits" / "studies.csv")
    ratio = table["lmat_mm"] / table["linf_mm"]
    table["lmat_mm"] = ratio.fillna(ratio.groupby(table["species"]).transform("median"))
    table["lmat_mm"] *= table["linf_mm"]
    table = table.fillna({"t0": -0.6, "flags": ""}).dropna(subset=["lmat_mm", "k", "amax"])
    oldest = table["linf_mm"] * -np.expm1(-table["k"] * (table["amax"] - table["t0"]))
    usable = (
        table["taxon_group"].isin(TAXA)
        & table["age_based"].eq(True)
        & table["amax_kind"].eq("study")
        & table["length_type"].eq("TL")
        & (table["t0"] >= -2)
        & (table["k"] < 10)  # one row has 61, which no fish does
        & ~table["flags"].str.contains("derived|equals")
        & (table["lmat_mm"] < 0.95 * oldest)
    )
    halves = table["species"].map(lambda name: HALVES[zlib.crc32(name.encode()) % 2])
    return table.assign(oldest=oldest)[usable & (halves == half)]


@dataclass(frozen=True)
class Stock:
    taxon: str
    fish: Fish
    lengths: np.ndarray  # mm, measured to the nearest 0.5 cm
    more_lengths: np.ndarray  # those, and three times as many again
    spr: float
    unfished_lmax: float  # from another sample, of the same fish with no fishing


def simulated_stock(index, half):
    """Species take turns. F/Z is uniform up to 0.9, and the gear is unrelated to maturity."""
    rng, table = np.random.default_rng([13, HALVES.index(half), index]), life_histories(half)
    names = table["species"].unique()
    studies = table[table["species"] == names[index % len(names)]]
    study = studies.iloc[rng.integers(len(studies))]
    m, exploitation = -np.log(0.05) / study["amax"], rng.uniform(0, 0.9)
    l50 = study["oldest"] * rng.uniform(0.3, 0.7)

    def year_classes():
        return rng.lognormal(0, 0.6, int(study["amax"]) + 1)

    fish = Fish(
        *study[["linf_mm", "k", "t0"]],
        m,
        *study[["amax", "lmat_mm"]],
        f=m * exploitation / (1 - exploitation),
        l50=l50,
        l95=l50 * rng.uniform(1.1, 1.4),
        cv=rng.uniform(0.06, 0.14),
        year_classes=year_classes(),
    )
    size = round(np.exp(rng.uniform(np.log(200), np.log(3000))))
    lengths, spr = fish.sample(4 * size, rng)
    unfished = replace(fish, f=0.0, year_classes=year_classes()).sample(size, rng, 50_000)[0]
    lengths = 5 * np.round(lengths / 5)
    return Stock(
        study["taxon_group"], fish, lengths[:size], lengths, spr, np.percentile(unfished, 99)
    )
