"""The taxa that the `fishbase` model has effects for, and how a name is found among them."""

from collections.abc import Iterable
from functools import cache
from typing import Self

import numpy as np
import pandas as pd
import xarray as xr

from lengthwise.data.fishbase.species import BONY, CARTILAGINOUS
from lengthwise.data.taxa import (
    common_names,
    english_groups,
    genus_of,
    is_in_english,
    near_genus,
    species_of,
    suggestions,
    tidy,
)
from lengthwise.models.backend import Array
from lengthwise.models.errors import InputError

LEVELS = ("species", "genus", "family", "order", "group")

_ABSENT = -1
_GROUPS = {"Shark": CARTILAGINOUS, "Other": BONY}


@cache
def _aliases() -> dict[str, str]:
    names = {name: _GROUPS.get(taxon, taxon) for name, taxon in common_names().items()}
    return names | english_groups()


class TaxonTree:
    """Nodes are numbered. A lineage has one for each of `LEVELS`, or -1 below what is known."""

    def __init__(self, names: Array, levels: Array, parents: Array) -> None:
        self.names, self.levels, self.parents = names, levels, parents
        self._nodes = {name.casefold(): node for node, name in enumerate(names.tolist())}

    @classmethod
    def of(cls, species: pd.DataFrame, kept: pd.Series) -> Self:
        """Every genus and higher taxon, and the species that are `kept`."""
        parts = [
            pd.DataFrame({"name": own[level], "level": i, "parent": own.get(parent)})
            for i, (level, parent) in enumerate(zip(LEVELS, [*LEVELS[1:], None], strict=True))
            for own in [(species if i else species[kept]).drop_duplicates(level)]
        ]
        return cls._of_nodes(pd.concat(parts))

    @classmethod
    def _of_nodes(cls, nodes: pd.DataFrame) -> Self:
        """From each node's name, level and parent's name."""
        nodes = nodes.sort_values(["level", "name"], ignore_index=True)
        parents = pd.MultiIndex.from_frame(nodes[["level", "name"]]).get_indexer(
            pd.MultiIndex.from_arrays([nodes["level"] + 1, nodes["parent"]])
        )
        return cls(nodes["name"].to_numpy(str), nodes["level"].to_numpy("i1"), parents.astype("i4"))

    def _is_at(self, level: str, name: str) -> bool:
        node = self._nodes.get(name.casefold())
        return node is not None and LEVELS[self.levels[node]] == level

    def _has_genus_of(self, species: str) -> bool:
        return self._is_at("genus", genus_of(species)) and not is_in_english(species)

    def can_place(self, species: str, family: str) -> bool:
        return self._has_genus_of(species) or self._is_at("family", family)

    def with_species(self, names: pd.DataFrame) -> tuple[Self, Array]:
        """A tree that also has these `species`, and where this one's nodes are in it.

        A genus that it lacks goes in the family that `taxon` names.
        """
        new: dict[tuple[str, int], str] = {}
        known = set(self.at("species"))
        for species, family in names.drop_duplicates("species").sort_values("species").to_numpy():
            if species in known:
                continue
            genus = genus_of(species)
            if not self._has_genus_of(species):
                # Makeshift names may start with the same word in two families.
                if self._is_at("genus", genus) or new.get((genus, 1), family) != family:
                    genus = f"{genus} ({family})"
                new[genus, 1] = family
            new[species, 0] = genus
        parents = [None if node == _ABSENT else self.names[node] for node in self.parents]
        old = pd.DataFrame({"name": self.names, "level": self.levels, "parent": parents})
        added = pd.DataFrame([(*key, parent) for key, parent in new.items()], columns=old.columns)
        tree = self._of_nodes(pd.concat([old, added]) if new else old)
        grown = pd.MultiIndex.from_arrays([tree.levels, tree.names])
        return tree, grown.get_indexer(pd.MultiIndex.from_arrays([self.levels, self.names]))

    def as_dataset(self) -> xr.Dataset:
        own = {"taxon": self.names, "level": self.levels, "parent": self.parents}
        return xr.Dataset({name: ("node", x) for name, x in own.items()})

    def __len__(self) -> int:
        return len(self.names)

    def at(self, level: str) -> list[str]:
        return self.names[self.levels == LEVELS.index(level)].tolist()

    def positions(self, level: str, names: Iterable[str]) -> Array:
        first = np.searchsorted(self.levels, LEVELS.index(level))
        found = pd.Index(self.at(level)).get_indexer(pd.Index(names))
        return np.where(found < 0, _ABSENT, first + found)

    def lineages(self, rows: pd.DataFrame) -> Array:
        """By (level, row)."""
        return np.array([self.positions(level, rows[level]) for level in LEVELS])

    def _node(self, name: str) -> int | None:
        for spelling in (tidy(name), tidy(_aliases().get(tidy(name), "")), tidy(species_of(name))):
            if spelling in self._nodes:
                return self._nodes[spelling]
        node = self._nodes.get(genus_of(name).casefold())
        if node is not None and LEVELS[self.levels[node]] == "genus" and not is_in_english(name):
            return node
        # FishBase lists a few orders, Perciformes among them, only in parts.
        parts = [x for x in self.at("order") if x.casefold().startswith(f"{tidy(name)}/")]
        return int(self.parents[self._nodes[parts[0].casefold()]]) if parts else None

    def knows(self, name: str) -> bool:
        return self._node(name) is not None

    def lineage(self, name: str) -> Array:
        if (node := self._node(name)) is None:
            names = {tidy(x): x for x in (*self.at("family"), *self.at("order"))} | _aliases()
            genera = [] if is_in_english(name) else self.at("genus")
            near = suggestions(name, names) or near_genus(name, genera)
            hint = f" Did you mean {' or '.join(near)}?" if near else ""
            raise InputError(
                f"There is no model for the taxon {name!r}.{hint} Give the scientific name of the "
                "species, or its genus, family or order; or say other. Only fishes are covered.",
                code="unknown-name",
            )
        return self.lineage_of(node)

    def lineage_of(self, node: int) -> Array:
        lineage = np.full(len(LEVELS), _ABSENT)
        while node != _ABSENT:
            lineage[self.levels[node]], node = node, int(self.parents[node])
        return lineage

    def named(self, lineage: Array) -> dict[str, str]:
        """From the lowest level up."""
        nodes = zip(LEVELS, lineage, strict=True)
        return {level: str(self.names[node]) for level, node in nodes if node != _ABSENT}
