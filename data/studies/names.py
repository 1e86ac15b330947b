"""Each study's species and taxon, under the names that `life_history` would resolve them to."""

import difflib
import re
from functools import cache

import numpy as np

from lengthwise.data.bundled import dataset, is_genus, scientific_names
from lengthwise.data.fishbase.species import Species
from lengthwise.data.lengths.species import with_species
from lengthwise.data.reading import cells
from lengthwise.data.reading.table import Table, listed
from lengthwise.data.taxa import (
    canonical_taxon,
    family_of,
    genus_of,
    is_accepted,
    is_in_english,
    is_listed,
)
from lengthwise.models.backend import Array
from lengthwise.models.errors import Caution

_AUTHORITY = re.compile(r"(\S+ \S+) \(?[^\W\d].*\d{4}\)?")
_SUBGENUS = re.compile(r"^(\S+) \([A-Za-z]+\) (?=[a-z])")
# Names that were copied from a page often keep the marks for italics.
_MARKUP = re.compile(r"</?[a-z]+>|&nbsp;|\*|\x1b\[\d*m")
_NO_EPITHET = ("sp", "spp", "cf", "aff", "x")


def _has_known_genus(name: str) -> bool:
    return (is_genus(genus_of(name)) or is_listed(genus_of(name))) and not is_in_english(name)


def species_name(text: str) -> str:
    """The binomial, without an authority or subspecies. Other names are only tidied."""
    text = _MARKUP.sub(" ", text)
    spaced = " ".join(re.sub(r"_|(?<=[A-Za-z]{3})\.(?=[a-z]{3})", " ", text).split())
    spaced = re.sub(r"^([A-Za-z]\.)(?=\w)", r"\1 ", _SUBGENUS.sub(r"\1 ", spaced))
    words = spaced.split()
    if len(words) > 2 and words[1].rstrip(".").lower() not in _NO_EPITHET:
        if _has_known_genus(spaced):
            spaced = " ".join(words[:2]).rstrip(",")
        elif match := _AUTHORITY.fullmatch(spaced):
            spaced = match[1]
    return spaced.capitalize()


def species_columns(table: Table, given: str | None) -> tuple[Table, list[str]]:
    """The table with its names joined and filled down, and the columns that hold them.

    The first has the most scientific names, since codes and common names say nothing of relatives.
    """
    table, columns = with_species(table, given)

    def scientific(column: str) -> float:
        is_binomial = table.mapped(column, lambda x: " " in species_name(x) and _has_known_genus(x))
        return round(float(is_binomial.mean()), 1)

    return table, sorted(columns, key=scientific, reverse=True)


@cache
def _known_species() -> dict[str, list[str]]:
    """The species that the bundled models have studies of, by genus."""
    names = {x for x in scientific_names() if " " in x and is_genus(genus_of(x))}
    by_genus: dict[str, list[str]] = {}
    for name in sorted(names | set(dataset("species_2016")["species"])):
        by_genus.setdefault(genus_of(name), []).append(name)
    return by_genus


def _in_full(name: str, family: str, genera: set[str]) -> str:
    """ "L. gibbus" as Lutjanus gibbus, if only one species or one of the table's `genera` fits."""
    if not (short := re.fullmatch(r"([A-Z])\. (\S+)", name)):
        return name
    initial, epithet = short.groups()
    fitting = [
        genus
        for genus, species in _known_species().items()
        if genus.startswith(initial) and f"{genus} {epithet}" in species
    ]
    for found in (
        [genus for genus in fitting if family_of(genus) == canonical_taxon(family) or not family],
        [genus for genus in genera if genus.startswith(initial)],
    ):
        if len(found) == 1:
            return f"{found[0]} {epithet}"
    return name


def _taxon(name: str, stated: str) -> str:
    """The stated taxon, unless the genus shows that it is misspelt or not as the papers draw it."""
    own, stated = family_of(name), stated and (family_of(stated) or canonical_taxon(stated))
    if not (own and stated):
        return own or stated
    is_family = stated.endswith("idae")
    misspelt = is_family and stated not in scientific_names() and not is_listed(stated)
    # Most lists now put parrotfishes among the wrasses, and the papers fitted them apart.
    return own if misspelt or (own, stated) == ("Scaridae", "Labridae") else stated


def _doubts(names: list[str], fishbase: Species | None) -> list[Caution]:
    doubts, near = [], {}
    for name in names:
        congeners = _known_species().get(genus_of(name), [])
        if (
            name in congeners
            or " " not in name
            or is_accepted(name)
            or (fishbase and fishbase.code_of(name))
        ):
            continue
        epithets = {x.partition(" ")[2]: x for x in congeners}
        for match in difflib.get_close_matches(name.split()[1], epithets, 1, 0.88):
            near[name] = epithets[match]
    if near:
        pairs = listed((f"{name} ({other}?)" for name, other in near.items()), 8)
        doubts.append(
            Caution(
                "uncertain-name",
                f"These count as species of their own. Check their spelling: {pairs}.",
            )
        )
    if short := [name for name in names if re.match(r"[A-Z]\. ", name)]:
        doubts.append(
            Caution(
                "uncertain-name",
                f"The genus of {listed(short, 8)} is not certain. Write it in full.",
            )
        )
    return doubts


def resolved_names(
    table: Table,
    species: str,
    taxon: str | None,
    fishbase: Species | None,
    notes: list[str],
    warnings: list[Caution],
) -> tuple[Array, Array]:
    """Each row's species and taxon, from these columns. With `fishbase`, names are the accepted."""
    written = table.mapped(species, lambda x: "" if cells.is_missing(x) else species_name(x))
    stated = np.asarray(table.labels(taxon)) if taxon else np.full(len(written), "")
    rows = list(zip(written.tolist(), stated.tolist(), strict=True))
    genera = {genus_of(name) for name, _ in set(rows) if _has_known_genus(name)}
    resolved, synonyms, moved = {}, [], []
    for name, family in dict.fromkeys(rows):
        full = _in_full(name, family, genera)
        if fishbase and (code := fishbase.code_of(full)) is not None:
            if (accepted := fishbase.table.loc[code, "species"]) != full:
                synonyms.append(f"{full} as {accepted}")
            full = accepted
        resolved[name, family] = full, (own := _taxon(full, family))
        if family and own not in (family_of(family), canonical_taxon(family)):
            moved.append(f"{genus_of(full)} ({own})")
    if synonyms:
        notes.append(f"By FishBase, took {listed(sorted(set(synonyms)), 8)}.")
    if moved:
        genera_moved = listed(sorted(set(moved)), 8)
        notes.append(f"Took these genera for another family than the table's: {genera_moved}.")
    warnings += _doubts(sorted({name for name, _ in resolved.values()}), fishbase)
    names, taxa = np.array([resolved[row] for row in rows]).T
    return names, taxa
