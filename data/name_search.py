"""Finds the names that the models know, from part of one or from a common name."""

import difflib
from functools import cache
from typing import NamedTuple

from lengthwise.data.bundled import dataset, scientific_names
from lengthwise.data.taxa import is_in_english, spellings, tidy

_MOST = 8
_LEAST_LETTERS = 3
_MOST_LETTERS = 80


class Match(NamedTuple):
    name: str
    shown: str
    is_english: bool = False


@cache
def _groups() -> list[Match]:
    papers = [
        (name, row.taxon)
        for row in dataset("taxa").itertuples()
        for name in (row.common_name, *row.other_names.split(";"))
    ]
    others = [
        (x, row.taxon) for row in dataset("fish_groups").itertuples() for x in row.names.split(";")
    ]
    english = {name: taxon for name, taxon in [*papers, *others] if name.islower()}
    return [Match(name, f"{name} ({taxon})", True) for name, taxon in english.items()]


@cache
def _scientific() -> dict[str, str]:
    return {name.casefold(): name for name in sorted(scientific_names()) if "/" not in name}


def _abbreviated(text: str) -> list[str]:
    """The species that "L. gibbus" or "lut gib" could stand for."""
    genus, _, epithet = tidy(text.replace(".", " ")).partition(" ")
    return [
        name
        for key, name in _scientific().items()
        if epithet and key.startswith(genus) and f" {epithet}" in key
    ]


def search_names(text: str) -> list[Match]:
    """English names of species are not known, so "Nassau grouper" finds the groupers."""
    text = tidy(text)
    if not _LEAST_LETTERS <= len(text) <= _MOST_LETTERS:
        return []
    endings = {x for i in range(len(text.split())) for x in spellings(" ".join(text.split()[i:]))}
    groups = [x for x in _groups() if spellings(x.name) & endings or f" {text}" in f" {x.name}"]
    groups.sort(key=lambda group: not spellings(group.name) & endings)
    names = [name for key, name in _scientific().items() if f" {text}" in f" {key}"]
    if not (groups or names):
        names = _abbreviated(text)
    if not (groups or names or is_in_english(text)):
        near = difflib.get_close_matches(text, _scientific(), _MOST, 0.8)
        names = [_scientific()[key] for key in near]
    return [*groups, *(Match(name, name) for name in names)][:_MOST]
