"""Simulated surveys with known conversion factors, and the test on held-out sites."""

import numpy as np
import pandas as pd
from scipy.special import expit


def simulated(species, seed, blocks=30, sites=(10, 7), gamma=False):
    """The table with implied absences, the species' traits, and their true factors.

    Presence is logistic, unlike the model's, and the true factor is the ratio of expected totals.
    """
    rng = np.random.default_rng(seed)
    names = np.array([f"S{i:05d}" for i in range(species)])
    family, size = rng.integers(12, size=species), rng.lognormal(5.5, 0.6, species)
    level = rng.normal(-2.5, 1.6, species)
    on_odds = 0.15 * (level + 2) + rng.normal(0, 0.3, 12)[family] + rng.normal(0, 0.3, species)
    on_density = 0.3 - 0.4 * (np.log(size) - 5.5) + rng.normal(0, 0.25, species)

    def by_method(base, spread, effect):
        by_block = base[:, None] + rng.normal(0, spread, (species, blocks))
        return np.stack([by_block, by_block + effect[:, None]], axis=-1)

    present = expit(by_method(level, 0.8, on_odds))
    mean = np.exp(by_method(rng.normal(0, 1, species), 0.4, on_density))
    method = np.repeat([0, 1], sites)
    shape = (species, blocks, len(method))
    noise = rng.gamma(2, 0.5, shape) if gamma else rng.lognormal(-0.245, 0.7, shape)
    density = (rng.random(shape) < present[..., method]) * mean[..., method] * noise
    own, block, site = np.nonzero(density)
    table = pd.DataFrame({"species": names[own], "block": block, "site": site})
    table = table.assign(
        method=np.array(["count", "belt"])[method[site]], density=density[own, block, site]
    )
    totals, shares = (present * mean).sum(axis=1), present.sum(axis=1)
    truth = {"density": totals[:, 1] / totals[:, 0], "occurrence": shares[:, 1] / shares[:, 0]}
    traits = pd.DataFrame({"species": names, "family": family.astype(str), "size": size})
    return table, traits, pd.DataFrame(truth, names)


def held_out_gaps(table, standardize, folds):
    """For NOAA's sites that had both methods, each converted by a fit that left it out: each
    species' absolute log ratio of the methods' totals, before and after."""
    paired = table.groupby(["BLOCK", "REP"])["METHOD"].transform("nunique") == 2
    fold = np.where(paired, table["REP"] % folds, -1)
    converted = pd.concat(
        standardize(table[fold != i]).apply(table[fold == i]) for i in range(folds)
    )
    converted["sightings"] = converted["DENSITY"] > 0
    totals = converted.pivot_table(
        ["DENSITY", "converted", "sightings"], "GROUP", "METHOD", "sum", observed=True
    )
    totals = totals[(totals > 0).all(axis=1)]
    gaps = {
        name: np.abs(np.log(totals[column, "BLT"] / totals[column, "nSPC"]))
        for name, column in (("before", "DENSITY"), ("after", "converted"))
    }
    return pd.DataFrame(
        gaps | {"sightings": totals["sightings"].min(axis=1), "fish": totals["DENSITY", "nSPC"]}
    )
