"""Taxon names as people write them."""

import difflib
import re
import zlib
from collections.abc import Collection, Mapping
from functools import cache

from lengthwise.data.bundled import accepted_names, dataset, higher_taxa, scientific_names
from lengthwise.models.errors import InputError

_FISH_WORDS = frozenset(
    [
        "anchovy",
        "barb",
        "bass",
        "bream",
        "carp",
        "chub",
        "cod",
        "dace",
        "dory",
        "drum",
        "eel",
        "emperor",
        "flounder",
        "goby",
        "grouper",
        "grunt",
        "hake",
        "herring",
        "jack",
        "mackerel",
        "minnow",
        "mullet",
        "perch",
        "pike",
        "ray",
        "salmon",
        "sardine",
        "scad",
        "seabass",
        "seabream",
        "shad",
        "shark",
        "skate",
        "snapper",
        "sole",
        "trevally",
        "trout",
        "tuna",
        "whiting",
        "wrasse",
    ]
)


def spellings(name: str) -> set[str]:
    name = name.casefold()
    return {name, name.removesuffix("s"), name.replace("fishes", "fish")}


@cache
def common_names() -> dict[str, str]:
    return {
        spelling: row.taxon
        for row in dataset("taxa").itertuples()
        for name in (row.taxon, row.common_name, *row.other_names.split(";"))
        for spelling in spellings(name)
    }


def tidy(name: str) -> str:
    return " ".join(name.split()).casefold()


@cache
def _genera() -> dict[str, tuple[str, bool]]:
    return {row.genus: (row.taxon, row.excluded) for row in dataset("genera").itertuples()}


def genus_of(name: str) -> str:
    return re.split(r"[ _.]", tidy(name))[0].capitalize()


def species_of(name: str) -> str:
    """The first two words, as a binomial is written."""
    return " ".join(re.split(r"[ _.]+", tidy(name))[:2]).capitalize()


def is_listed(name: str) -> bool:
    return genus_of(name) in _genera() or tidy(name) in common_names()


def is_excluded(name: str) -> bool:
    """Whether this is a genus or species that the papers left out of its family's fits."""
    return _genera().get(genus_of(name), ("", False))[1]


def canonical_taxon(name: str) -> str:
    """The taxon for a family, common name, genus or species. An unlisted name is only tidied."""
    by_genus = _genera().get(genus_of(name), (tidy(name).capitalize(),))[0]
    return common_names().get(tidy(name), by_genus)


@cache
def english_groups() -> dict[str, str]:
    """English names of whole groups of fishes beyond the papers' own, with their taxa."""
    return {
        spelling: row.taxon
        for row in dataset("fish_groups").itertuples()
        for name in row.names.split(";")
        for spelling in spellings(name)
    }


def family_of(name: str) -> str:
    """The family of a species, genus or group, or the papers' taxon for it. Empty if unknown."""
    if tidy(name) in common_names():
        return canonical_taxon(name)
    if tidy(name) not in english_groups() and is_in_english(name):
        return ""
    if genus_of(name) in _genera():
        return canonical_taxon(name)
    lineage = higher_taxa(english_groups().get(tidy(name), genus_of(name)))
    from_family_up = len(("family", "order", "group"))
    return canonical_taxon(lineage[-from_family_up]) if len(lineage) >= from_family_up else ""


def is_in_english(name: str) -> bool:
    """Whether a later word is the English for a fish, as in "torpedo scad", which is no Torpedo."""
    words = {x for word in tidy(name).split()[1:] for x in spellings(word)}
    return any(word in _FISH_WORDS or word.endswith("fish") for word in words)


def suggestions(name: str, taxa: Mapping[str, str]) -> list[str]:
    """Taxa whose names this may be a misspelling of.

    Common names that share a word are often far apart: the red emperor is a snapper.
    """
    words = len(tidy(name).split())
    spelt = [x for x in taxa if len(x.split()) == words]
    near = difflib.get_close_matches(tidy(name), spelt, cutoff=0.8 if words == 1 else 0.9)
    return list(dict.fromkeys(taxa[match] for match in near))[: 2 if words == 1 else 1]


def near_genus(name: str, genera: Collection[str]) -> list[str]:
    """One that this may be a misspelling of. A shrimp's may be near, but not its epithet too."""
    epithet = species_of(name).partition(" ")[2]
    for genus in difflib.get_close_matches(genus_of(name), genera, n=1, cutoff=0.85):
        is_very_near = difflib.SequenceMatcher(None, genus, genus_of(name)).ratio() >= 0.87
        if is_very_near or not epithet or f"{genus} {epithet}" in scientific_names():
            return [genus]
    return []


def find_taxon(name: str, available: Collection[str]) -> str:
    """The available taxon that `name` refers to."""
    taxon = canonical_taxon(name)
    for found in (taxon, family_of(name)):
        if found in available:
            return found
    names = {key: value for key, value in common_names().items() if value in available}
    near = suggestions(name, names | {tidy(value): value for value in available})
    family = ""
    if genus_of(name) in _genera():
        near, family = [], f" ({taxon})"
    elif genus_of(name) in scientific_names():
        near = []
    elif not near:
        near = near_genus(name, _genera())
    hint = f" Did you mean {' or '.join(near)}?" if near else ""
    raise InputError(
        f"There is no model for the taxon {name!r}{family}.{hint} Choose from: "
        f"{', '.join(sorted(available))}. For any other fish, use the model 'fishbase'. "
        "Only fishes are covered.",
        code="unknown-name",
    )


def checksum(*parts: object) -> int:
    return zlib.crc32(repr(parts).encode())


def is_accepted(name: str) -> bool:
    """Whether FishBase accepts this as a species' name."""
    return checksum(species_of(name)) in accepted_names()
