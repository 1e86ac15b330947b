"""What a gear's name says of the fish that it catches."""

import re
from collections.abc import Collection, Mapping

import numpy as np

from lengthwise.data.reading import headers
from lengthwise.data.reading.table import Table
from lengthwise.models.backend import Array

_MESHES_OR_TRAPS = re.compile(
    r"gill|trap|\bpots?\b|trammel|fyke|tangle|\bcreels?\b|\b(?:set|drift)?nets?\b"
    r"|\b(?:gn[sdc]?|gtr|gtn|fpo)\b"  # These are FAO's codes.
    r"|enmalle|agallera|trasmallo|trampa|\bnasas?\b|\bred(?:es?)?\b|emalhe|armadilha|\bcovos?\b"
    r"|\bnasses?\b|casier|maillant|\bfilets?\b|bubu|insang|\bjaring\b|jarife|\b(?:ma)?dema\b"
)
# These nets, and the traps that are fences, hold the largest fish as well as any.
_ENCIRCLES = re.compile(
    r"trawl|seine|purse|\bring|\bcast|\blift|scoop|\bdip|\bpound|\bweir|surround|arrast|cerco"
    r"|chalut|senne|cincin|angkat"
)
_MOST_GEARS = 400


def misses_large_fish(gear: str) -> bool:
    """Whether it is a gillnet or a trap, whose mesh or mouth is too small for the largest."""
    name = " ".join(headers.words(gear))
    return bool(_MESHES_OR_TRAPS.search(name)) and not _ENCIRCLES.search(name)


def gears_of(
    table: Table, columns: Collection[str], fish: Mapping[str, Array]
) -> tuple[Array, tuple[str, ...]] | None:
    """Each record's gear, as a position among their names, from the first column that has names."""
    for column in columns:
        labels = table.labels(column)
        names = tuple(map(str, labels.categories))
        if len(names) <= _MOST_GEARS and any(re.search(r"[^\W\d]{2}", name) for name in names):
            return np.asarray(labels.codes)[fish["position"]], names
    return None
