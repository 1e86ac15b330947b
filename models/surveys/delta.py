"""The delta model of one method against another, for every species at once.

Presence is binomial with a log link, and positive density lognormal or gamma; each has a method
effect and a free effect for every block. The block effects are eliminated, not estimated, since
blocks of a few sites would bias the method effect.
"""

from dataclasses import dataclass

import numpy as np

from lengthwise.models.backend import Array
from lengthwise.models.population.solving import root

DISTRIBUTIONS = ("auto", "lognormal", "gamma")
# A gamma is chosen where the log residuals' skew passes both this and twice its standard error.
_MOST_SKEW = 0.5
# Each species' residual variance borrows this many degrees of freedom from all species.
_BORROWED_FREEDOM = 4
_LEAST_VARIANCE = 0.05  # This keeps a species that is present everywhere from being exact.


@dataclass(frozen=True)
class Cells:
    """Each species in each block that has both methods and any of its fish.

    `sites` is by (cell, method), with the standard method first. The positive densities are
    listed with their `cell` and `method`.
    """

    species_count: int
    species: Array
    sites: Array
    cell: Array
    method: Array
    density: Array

    def total(self, values: Array | None = None) -> Array:
        """The sum over positive densities, by (cell, method)."""
        return np.bincount(2 * self.cell + self.method, values, self.sites.size).reshape(-1, 2)

    def by_species(self, values: Array) -> Array:
        return np.bincount(self.species, values, self.species_count)


def _between_blocks(chi_square: Array, blocks: Array) -> Array:
    """How much to widen a variance, where blocks disagree on the ratio by more than chance."""
    return ((chi_square + _BORROWED_FREEDOM) / ((blocks - 1).clip(0) + _BORROWED_FREEDOM)).clip(1)


def occurrence(cells: Cells) -> dict[str, Array]:
    """The likelihood of the log ratio of occurrence, as one binomial for each species.

    It is `other` successes and `standard` failures, with log odds of that ratio plus `offset`.
    Its peak and curvature are the Mantel-Haenszel ratio and its Greenland-Robins variance, and
    unlike them it holds when a method has no sightings. `room` is the chance of absence where
    the species lives, and so about the log ratio of occurrence / the log ratio of odds.
    """
    seen_standard, seen_other = cells.total().T
    standard, other = cells.sites.T
    seen = seen_standard + seen_other
    sites = standard + other
    terms = seen_other * standard / sites, seen_standard * other / sites
    above, below = map(cells.by_species, terms)
    spread = (standard * other * seen - seen_standard * seen_other * sites) / sites**2
    chance = cells.by_species(spread).clip(_LEAST_VARIANCE)
    if_rare = cells.by_species(standard * other * seen / sites**2)
    misfit = (terms[0] * below[cells.species] - terms[1] * above[cells.species]) ** 2
    scatter = cells.by_species(misfit) / (above * below * chance).clip(1e-12)
    blocks = cells.by_species(spread > 0)
    variance = chance * _between_blocks(scatter * blocks, blocks)

    sightings = cells.by_species(seen)
    share = np.where(sightings > 0, cells.by_species(seen * other / sites) / sightings.clip(1), 0.5)
    scale = (above * share + below * (1 - share)) / variance
    return {
        "other": scale * above / (1 - share),
        "standard": scale * below / share,
        "offset": np.log(share / (1 - share)),
        "room": np.where(sightings > 0, chance / if_rare.clip(1e-12), 1.0).clip(max=1),
    }


def _moderated(squares: Array, freedom: Array) -> Array:
    typical = np.median(squares[freedom > 0] / freedom[freedom > 0]) if freedom.any() else 1.0
    return (squares + _BORROWED_FREEDOM * max(typical, 1e-6)) / (freedom + _BORROWED_FREEDOM)


def positive_density(cells: Cells, distribution: str) -> dict[str, Array]:
    """The log ratio of density where present, its variance, and whether it is from the gamma.

    Only blocks where both methods saw the species count. With none, the variance is infinite.
    """
    by_method = cells.total()
    logs = np.log(cells.density)
    has_both = by_method.min(axis=1) > 0
    sightings = by_method.sum(axis=1)
    species = cells.species[cells.cell]
    used = has_both[cells.cell]
    weight = by_method.prod(axis=1) / sightings
    usable = cells.by_species(sightings * has_both)
    information = cells.by_species(weight)
    known = information > 0
    freedom = (usable - cells.by_species(has_both) - 1).clip(0)

    def moment(residuals: Array, power: int) -> Array:
        return np.bincount(species, used * residuals**power, cells.species_count)

    gaps = np.diff(cells.total(logs) / by_method.clip(1))[:, 0]
    effect = cells.by_species(weight * gaps) / np.where(known, information, 1)
    adjusted = logs - effect[species] * cells.method
    residuals = adjusted - (cells.total(adjusted).sum(axis=1) / sightings)[cells.cell]
    variance = _moderated(moment(residuals, 2), freedom)
    disagreement = cells.by_species(weight * (gaps - effect[cells.species]) ** 2) / variance
    skew = moment(residuals, 3) * np.sqrt(usable) / moment(residuals, 2).clip(1e-12) ** 1.5
    skewed = np.abs(skew) > np.maximum(_MOST_SKEW, 2 * np.sqrt(6 / usable.clip(1)))
    gamma = known & (skewed if distribution == "auto" else distribution == "gamma")

    if gamma.any():
        sums = cells.total(cells.density)

        def as_standard(log_ratio: Array) -> Array:
            return sums[:, 1] * np.exp(-log_ratio[cells.species])

        def score(log_ratio: Array) -> Array:
            share = as_standard(log_ratio) / (sums[:, 0] + as_standard(log_ratio))
            return cells.by_species(has_both * (sightings * share - by_method[:, 1]))

        by_gamma = np.nan_to_num(root(score, effect - 20, effect + 20))
        means = ((sums[:, 0] + as_standard(by_gamma)) / sightings)[cells.cell]
        relative = cells.density * np.exp(-by_gamma[species] * cells.method) / means
        # Each block's sum is fixed, so a density is a beta share of it, and varies less.
        share = _moderated(moment(relative - 1, 2), freedom)
        per_block = (usable / cells.by_species(has_both).clip(1)).clip(2)
        dispersion = share / (1 - share / per_block).clip(0.25)
        effect, variance = np.where(gamma, (by_gamma, dispersion), (effect, variance))
    variance *= _between_blocks(disagreement, cells.by_species(has_both))
    variance = np.where(known, variance / np.where(known, information, 1), np.inf)
    return {"effect": effect, "variance": variance, "gamma": gamma}
