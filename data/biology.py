"""What a fish's own studies and its relatives' say of its weight, sexes, eggs and recruitment."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
import xarray as xr

from lengthwise.data.bundled import POSTERIORS
from lengthwise.data.fishbase.species import BONY
from lengthwise.data.taxon_tree import LEVELS, TaxonTree
from lengthwise.models.backend import Array
from lengthwise.models.life_history.biology import (
    OF_A_STOCK,
    SEX_CHANGES,
    TL_RATIOS,
    Belief,
    Biology,
)

# A taxon's records of sex change are joined by this many that follow the taxon above it. One
# record nearly settles a species.
_RECORDS_FROM_ABOVE = {"species": 0.1, "genus": 2.0, "family": 2.0, "order": 2.0, "group": 2.0}
_HIGHEST_FOR_A_RATIO = LEVELS.index("family")  # Tails differ too much between families.


class Ratio(NamedTuple):
    """Total length over another type, and a sentence on where that is from."""

    value: float
    note: str


class BiologyTrees:
    """A nested regression for each trait, on one tree of taxa.

    `mean`, `sd` and `studies` are by (trait, node), and the first two are NaN for a node with no
    rows. `variance` is that of a study, a species and so on, about the level above.
    """

    def __init__(self, dataset: xr.Dataset) -> None:
        self.dataset = dataset
        self._arrays = {str(name): x.values for name, x in dataset.variables.items()}
        self._traits = self._arrays["trait"].tolist()
        names, levels, parents = (self._arrays[x] for x in ("taxon", "level", "parent"))
        self.tree = TaxonTree(names.astype(str), levels, parents)

    def lineage(self, names: Sequence[str]) -> Array:
        """Of the first of these names that is known; or else of bony fishes."""
        return self.tree.lineage(next(filter(self.tree.knows, names), BONY))

    def belief(self, trait: str, lineage: Array) -> Belief:
        """For a new stock. Sharks and rays borrow from bony fishes what nobody measured in them."""
        mean, sd, studies, variance, centre = (
            self._arrays[name][self._traits.index(trait)]
            for name in ("mean", "sd", "studies", "variance", "centre")
        )
        nodes = [x for x in (*lineage, self.tree.lineage(BONY)[-1]) if x >= 0 and studies[x]]
        node = nodes[0]
        below = variance[: 1 + self.tree.levels[node]].sum()
        return Belief(
            mean=float(centre + mean[node]),
            sd=float(np.sqrt(sd[node] ** 2 + below)),
            taxon=str(self.tree.names[node]),
            studies=int(studies[node]),
        )

    def sex_change(self, lineage: Array) -> dict[str, float]:
        chances = np.full(len(SEX_CHANGES), 1 / len(SEX_CHANGES))
        for node in lineage[lineage >= 0][::-1]:
            records = _RECORDS_FROM_ABOVE[LEVELS[self.tree.levels[node]]] * chances
            records += self._arrays["sex_changes"][node]
            chances = records / records.sum()
        return dict(zip(SEX_CHANGES, chances.tolist(), strict=True))

    def of_fish(self, names: Sequence[str]) -> Biology:
        """`names` are the fish's own, and then those of any taxa that hold it."""
        lineage = self.lineage(names)
        return Biology(
            beliefs={trait: self.belief(trait, lineage) for trait in OF_A_STOCK},
            sex_change=self.sex_change(lineage),
            male_k_slope=float(self._arrays["slope"][self._traits.index("male_K_ratio")]),
        )

    def tl_ratio(self, names: Sequence[str], length_type: str) -> Ratio | None:
        """None unless fish of its own family have been measured both ways."""
        if length_type not in TL_RATIOS:
            return None
        belief = self.belief(TL_RATIOS[length_type], self.lineage(names))
        if (self.tree.lineage(belief.taxon)[: _HIGHEST_FOR_A_RATIO + 1] < 0).all():
            return None
        low, ratio, high = np.maximum(np.exp(belief.mean + belief.sd * np.r_[-1.645, 0, 1.645]), 1)
        return Ratio(
            round(float(ratio), 3),
            f"Total length is {ratio:.3f} times {length_type} (90%: {low:.2f}-{high:.2f}), "
            f"from FishBase's measurements of {belief.taxon}.",
        )


@cache
def bundled_biology() -> BiologyTrees:
    return BiologyTrees(
        xr.load_dataset(POSTERIORS / "biology.nc", engine="h5netcdf").drop_encoding()
    )
