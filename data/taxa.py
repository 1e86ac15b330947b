"""Taxon names as people write them."""

import difflib
import re
from collections.abc import Collection
from functools import cache

from lengthwise.data.bundled import dataset
from lengthwise.models.errors import InputError


def _spellings(name: str) -> set[str]:
    name = name.casefold()
    return {name, name.removesuffix("s"), name.replace("fishes", "fish")}


@cache
def _synonyms() -> dict[str, str]:
    return {
        spelling: row.taxon
        for row in dataset("taxa").itertuples()
        for name in (row.taxon, row.common_name, *row.other_names.split(";"))
        for spelling in _spellings(name)
    }


def _tidy(name: str) -> str:
    return " ".join(name.split()).casefold()


@cache
def _genera() -> dict[str, tuple[str, bool]]:
    return {row.genus: (row.taxon, row.excluded) for row in dataset("genera").itertuples()}


def genus_of(name: str) -> str:
    return re.split(r"[ _.]", _tidy(name))[0].capitalize()


def is_listed(name: str) -> bool:
    return genus_of(name) in _genera() or _tidy(name) in _synonyms()


def is_excluded(name: str) -> bool:
    """Whether this is a genus or species that the papers left out of its family's fits."""
    return _genera().get(genus_of(name), ("", False))[1]


def canonical_taxon(name: str) -> str:
    """The taxon for a family, common name, genus or species. An unlisted name is only tidied."""
    by_genus = _genera().get(genus_of(name), (_tidy(name).capitalize(),))[0]
    return _synonyms().get(_tidy(name), by_genus)


def find_taxon(name: str, available: Collection[str]) -> str:
    """The available taxon that `name` refers to."""
    taxon = canonical_taxon(name)
    if taxon in available:
        return taxon
    names = {key: value for key, value in _synonyms().items() if value in available}
    names |= {_tidy(value): value for value in available}
    near = [names[match] for match in difflib.get_close_matches(_tidy(name), names, cutoff=0.75)]
    family = ""
    if genus_of(name) in _genera():
        near, family = [], f" ({taxon})"
    elif not near:
        near = difflib.get_close_matches(genus_of(name), _genera(), n=1, cutoff=0.85)
    hint = f" Did you mean {' or '.join(dict.fromkeys(near))}?" if near else ""
    raise InputError(
        f"There is no model for the taxon {name!r}{family}.{hint} Choose from: "
        f"{', '.join(sorted(available))}. For another reef family, try the model 'pooled'."
    )
