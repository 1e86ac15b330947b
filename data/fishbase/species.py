"""Each species' accepted name, relatives, record length and ratios of length types."""

from functools import cached_property

import numpy as np
import pandas as pd

from lengthwise.data.fishbase.tables import Tables
from lengthwise.data.taxa import canonical_taxon, is_listed, species_of

BONY, CARTILAGINOUS = "Bony fishes", "Sharks and rays"

_CARTILAGINOUS = ("Elasmobranchii", "Holocephali", "Chondrichthyes")
_JAWLESS = ("Myxini", "Petromyzonti", "Cephalaspidomorphi")
# Total length as a multiple of each other type. Outside these, the table's sides were swapped.
_RATIOS = {"FL": (1.0, 1.4), "SL": (1.0, 1.7), "WD": (0.5, 5.0)}
_TYPICAL_SIZE = 0.6  # of the record; a relationship with an intercept is taken there


def _accepted(tables: Tables, names: pd.DataFrame) -> pd.DataFrame:
    if "species" in tables.for_names:
        found = tables["species"].merge(tables["families"], on="FamCode")
        return found.assign(name=found["Genus"] + " " + found["Species"])
    tree = tables["classification_tree"]
    tree["name"] = tree["Genus"] + " " + tree["Species"]
    return tree.merge(names.loc[names["Status"] == "accepted name", ["name", "SpecCode"]])


def _family(genus: str, family: str) -> str:
    """As the papers draw them: groupers are Serranidae, and parrotfishes are not wrasses."""
    ours = canonical_taxon(genus if is_listed(genus) else family)
    return ours if ours.endswith("idae") else family


class Species:
    """`table` has a row for each of FishBase's species codes."""

    def __init__(self, tables: Tables) -> None:
        self._tables = tables
        names = tables["synonyms" if "synonyms" in tables.for_names else "taxamatch"]
        self._names = names.assign(
            name=names["SynGenus"] + " " + names["SynSpecies"], Status=names["Status"].str.lower()
        )
        found = _accepted(tables, self._names).drop_duplicates("SpecCode").set_index("SpecCode")
        genera = found.drop_duplicates("Genus").set_index("Genus")["Family"]
        families = {genus: _family(genus, family) for genus, family in genera.items()}
        sizes = tables["estimate"].drop_duplicates("SpecCode").set_index("SpecCode")
        table = pd.DataFrame(
            {
                "species": found["name"],
                "genus": found["Genus"],
                "family": found["Genus"].map(families),
                "order": found["Order"],
                "group": np.select(
                    [found["Class"].isin(_CARTILAGINOUS), found["Class"].isin(_JAWLESS)],
                    [CARTILAGINOUS, ""],
                    BONY,
                ),
                "record_length_mm": 10 * sizes["MaxLengthTL"].where(sizes["MaxLengthTL"] > 0),
                "preferred_c": sizes["TempPrefMean"],
            },
            found.index,
        )
        self.table = table.assign(order=table.groupby("family")["order"].transform("first"))

    @cached_property
    def _codes(self) -> dict[str, float]:
        synonyms = self._names[self._names["Status"] == "synonym"]
        synonyms = synonyms[synonyms["SpecCode"].isin(self.table.index)]
        clear = synonyms.drop_duplicates(["name", "SpecCode"]).drop_duplicates("name", keep=False)
        pairs = [(clear["name"], clear["SpecCode"]), (self.table["species"], self.table.index)]
        return {name: code for own in pairs for name, code in zip(*map(list, own), strict=True)}

    def code_of(self, name: str) -> float | None:
        """By an accepted name, or by a synonym that only one species has."""
        return self._codes.get(species_of(name))

    def measured_ratios(self, kind: str) -> pd.Series:
        """Total length over this type, for each of FishBase's relationships, by species code."""
        pairs = self._tables["popll"]
        size = _TYPICAL_SIZE * pairs["SpecCode"].map(self.table["record_length_mm"]) / 10
        first_by_second = pairs["b"] + pairs["a"] / size  # Length1 = a + b Length2
        ratio = first_by_second.where(pairs["Length1"] == "TL", 1 / first_by_second)
        is_of_kind = (pairs["Length1"] + pairs["Length2"]).isin([f"TL{kind}", f"{kind}TL"])
        return ratio.set_axis(pairs["SpecCode"])[(is_of_kind & ratio.between(*_RATIOS[kind])).array]

    @cached_property
    def _ratios(self) -> dict[str, pd.Series]:
        return {kind: self.measured_ratios(kind).groupby(level=0).median() for kind in _RATIOS}

    def tl_ratios(self, kind: str, level: str = "species") -> pd.Series:
        """Total length over this type, by species code: the median of the species or relatives."""
        own = self._ratios[kind].reindex(self.table.index)
        return own.groupby(self.table[level]).transform("median")

    def in_total_length(self, codes: pd.Series, kinds: pd.Series, cm: pd.Series) -> pd.Series:
        """In mm. NaN where the type is unknown, or no near relative has a ratio."""
        ratio = pd.Series(np.where(kinds == "TL", 1.0, np.nan), cm.index)
        for kind in _RATIOS:
            known = self.tl_ratios(kind).fillna(self.tl_ratios(kind, "genus"))
            if kind != "WD":  # rays' tails differ too much
                known = known.fillna(self.tl_ratios(kind, "family"))
            ratio = ratio.mask(kinds == kind, codes.map(known))
        return 10 * cm * ratio
