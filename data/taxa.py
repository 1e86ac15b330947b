"""Taxon names as people write them."""

import difflib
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


def canonical_taxon(name: str) -> str:
    """The name under which models list this taxon. An unlisted name is only tidied."""
    return _synonyms().get(_tidy(name), _tidy(name).capitalize())


def find_taxon(name: str, available: Collection[str]) -> str:
    """The available taxon that `name` refers to."""
    taxon = canonical_taxon(name)
    if taxon in available:
        return taxon
    names = {key: value for key, value in _synonyms().items() if value in available}
    names |= {_tidy(value): value for value in available}
    near = dict.fromkeys(
        names[match] for match in difflib.get_close_matches(_tidy(name), names, cutoff=0.75)
    )
    hint = f" Did you mean {' or '.join(near)}?" if near else ""
    raise InputError(
        f"There is no model for the taxon {name!r}.{hint} Choose from: "
        f"{', '.join(sorted(available))}; or give linf, k, amax and lmat, without lmax."
    )
