"""Which column names the species, and which rows are of one."""

import difflib
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from lengthwise.data.bundled import is_genus
from lengthwise.data.lengths import meanings
from lengthwise.data.reading import cells, headers
from lengthwise.data.reading.datras import with_one_species_code
from lengthwise.data.reading.table import Table, listed, suggestion
from lengthwise.data.taxa import genus_of, is_accepted, is_in_english
from lengthwise.models.backend import Array
from lengthwise.models.errors import Caution, InputError

_AUTHORITY = re.compile(r"(\w{3,} [a-z-]{3,}) (?:\(.*[A-Za-z]{3}.*\d{4}\)|[A-Z(].*(?:\d{4}|\.)\)?)")
_BINOMIAL = re.compile(r"[A-Za-z]{3,}[ _.][A-Za-z-]{2,}\b.*")
_DOT_BETWEEN_WORDS = re.compile(r"(?<=[A-Za-z]{3})\.(?=[a-z]{2})")
_SHORTENED = re.compile(r"[A-Z]\. ?[a-z]{4,}")
_WORD = re.compile(r"[A-Za-z-]{2,}\.?")
_GENUS = ("genus", "genero", "genre", "gattung")
_JOINED = "genus and species"


def plain_name(text: str) -> str:
    """A binomial without its authority, underscore or dot. Other text is left as it is."""
    spaced = _DOT_BETWEEN_WORDS.sub(" ", text.replace("_", " "))
    if not _BINOMIAL.fullmatch(text) or (spaced == text and not _AUTHORITY.fullmatch(text)):
        return text
    if not is_genus(genus_of(text)):
        return text
    return match[1] if (match := _AUTHORITY.fullmatch(spaced)) else spaced


def _words_in(probe: Table, column: str) -> list[str]:
    if probe.frame[column].dtype == float:
        return []
    return [x for x in probe.distinct(column)[1] if not (x[:1].isdigit() or cells.is_missing(x))]


def _mostly(texts: list[str], test: Callable[[str], Any]) -> bool:
    return 2 * sum(map(bool, map(test, texts))) > len(texts)


def _is_binomial(text: str) -> bool:
    if _SHORTENED.fullmatch(text):
        return True
    return bool(_BINOMIAL.fullmatch(text)) and is_genus(genus_of(text))


def _is_genus(text: str) -> bool:
    return bool(_WORD.fullmatch(text)) and is_genus(genus_of(text))


def _names_a_code(column: str) -> bool:
    """Numbers under "cod_especie" are species, and those under "peso_especie" are not."""
    return set(headers.words(column)) <= meanings.SPECIES | meanings.CODES - meanings.COUNTING


def _by_contents(probe: Table) -> list[str]:
    """The best first: scientific names, a header that says so, common names, higher taxa."""
    found: dict[str, int] = {}
    for column in probe.columns:
        texts, is_place = _words_in(probe, column), meanings.says(column, meanings.HARMLESS)
        if _mostly(texts, _is_binomial) and not (is_place and _mostly(texts, str.istitle)):
            found[column] = 0
        elif meanings.says(column, meanings.SPECIES) and (texts or _names_a_code(column)):
            found[column] = 1
        elif len(texts) > 1 and not is_place:
            if _mostly(texts, lambda text: is_in_english(f"a {text.split()[-1]}")):
                found[column] = 2
            elif _mostly(texts, lambda text: _is_genus(text) or text.lower().endswith("idae")):
                found[column] = 3
    aside = frozenset({"target", "prey", "bait", "group", "type", "gear", "fishery", "comments"})
    return sorted((x for x in found if not meanings.says(x, aside)), key=found.__getitem__)


def _genus_and_epithet(probe: Table, named: list[str]) -> tuple[str, str] | None:
    single = [x for x in probe.columns if _mostly(_words_in(probe, x), _WORD.fullmatch)]
    if len(single) < 2:
        return None
    genera = [x for x in probe.having(_GENUS) if x in single] or [
        x for x in single if _mostly(_words_in(probe, x), _is_genus)
    ]
    for genus in genera:
        beside = probe.columns[probe.columns.index(genus) + 1 :][:1]
        for epithet in (x for x in (*named, *beside) if x in single and x != genus):
            if (epithet in named and probe.having(_GENUS)) or all(
                map(str.islower, _words_in(probe, epithet))
            ):
                return genus, epithet
    return None


def _relabelled(codes: Array, texts: list[str], index: pd.Index) -> pd.Series:
    return pd.Series(pd.Categorical(texts).take(codes), index)


def _filled_down(table: Table, column: str) -> Table:
    """Certain only if each name starts a block of blanks, as merged cells are saved."""
    blank = table.mapped(column, "".__eq__)
    if blank.mean() <= 0.5 or blank.all():
        return table
    codes, texts = table.distinct(column)
    named = np.flatnonzero(~blank)
    if (np.diff(named) == 1)[codes[named[1:]] == codes[named[:-1]]].any():
        return table
    if blank[0] or len(set(codes[named])) < len(named):
        raise InputError(
            f"Most rows of {table.name} have no species in {column!r}, and it is not certain that "
            "each belongs to the name above it. Fill the species in, or give --species-column "
            "none.",
            code="ambiguous-file",
            options=["species_column"],
        )
    table.notes.append(f"Each name in {column!r} was carried down to the blank rows under it.")
    filled = _relabelled(codes[named][np.cumsum(~blank) - 1], texts, table.frame.index)
    return table.with_columns({column: filled})


def with_species(table: Table, given: str | None) -> tuple[Table, list[str]]:
    """The table with its names tidied, and the columns that hold them, the best first."""
    if given == "none":
        return table, []
    table, valid = with_one_species_code(table)
    probe = table.probe()
    columns = [table.column(given)] if given else [*valid, *table.having(headers.SPECIES)]
    if not given:
        columns += [column for column in _by_contents(probe) if column not in columns]
    pair = _genus_and_epithet(probe, columns)
    for column in dict.fromkeys([*columns[:1], *(pair or ())]):
        table = _filled_down(table, column)
    changed, renamed = {}, dict(table.renamed)
    for column in columns:
        codes, texts = table.distinct(column)
        if (plain := list(map(plain_name, texts))) != texts:
            changed[column] = _relabelled(codes, plain, table.frame.index)
            own = {text.casefold(): name for text, name in zip(texts, plain, strict=True)}
            renamed[column] = {**renamed.get(column, {}), **own}
    if pair and (not columns or columns[0] in pair):
        genus, epithet = map(table.labels, pair)
        codes, both = pd.factorize(
            genus.codes.astype(int) * len(epithet.categories) + epithet.codes
        )
        parts = (divmod(x, len(epithet.categories)) for x in both)
        texts = [
            f"{genus.categories[i]} {epithet.categories[j]}".strip().capitalize() for i, j in parts
        ]
        changed[_JOINED], columns = (
            _relabelled(codes, texts, table.frame.index),
            [_JOINED, *columns],
        )
        columns += [column for column in pair if column not in columns]
    return replace(table.with_columns(changed), renamed=renamed), columns


@dataclass(frozen=True)
class Names:
    """`present` is every name in the first column; "" stands for rows that have none.

    `conditions` are those that the table's rows were kept by.
    """

    table: Table
    columns: list[str]
    present: list[str]
    conditions: Sequence[str] = ()

    def _matching(self, species: str) -> tuple[str, Array] | None:
        name = plain_name(cells.tidy(species))
        # A name whose genus is not known keeps the mark that joins it.
        for spelling in dict.fromkeys(name.replace(" ", mark) for mark in " _."):
            for column in self.columns:
                if (same := self.table.matching(column, spelling)).any():
                    return column, same
        return None

    def has(self, species: str) -> bool:
        return self._matching(species) is not None

    def chosen(self, species: str | None, taxon: str) -> str | None:
        """A species that is given as the taxon selects its own rows."""
        if species is None and len(self.present) > 1 and taxon and self.has(taxon):
            return taxon
        return species

    def rows_of(self, species: str | None) -> Array:
        name, present = self.table.name, self.present
        if species is None:
            if len(present) > 1:
                raise InputError(
                    f"{name} holds several species: {listed(x or '(blank)' for x in present)}. "
                    "Pick one with --species, or assess them all with batch.",
                    code="ambiguous-file",
                    options=["species"],
                )
            return np.ones(len(self.table.frame), bool)
        if not present:
            raise InputError(
                f"{name} has no species column. Name it with --species-column, or drop --species.",
                code="unusable-table",
                options=["species_column", "species"],
            )
        if not any(present):
            raise InputError(
                f"The species column of {name} is blank. Fill it, or drop --species.",
                code="unusable-table",
                options=["species"],
            )
        if (found := self._matching(str(species))) is None:
            where = f" where {listed(self.conditions)}" if self.conditions else ""
            raise InputError(
                f"{name} has no {species!r}{where}.{suggestion(str(species), present)} "
                f"Its species are: {listed(filter(None, present))}.",
                code="unknown-name",
            )
        if (
            self.columns[0] == _JOINED
            and len(own := self.table.subset(found[1]).present(_JOINED)) > 1
        ):
            raise InputError(
                f"{species!r} could be {listed(own)}. Give --species in full.",
                code="ambiguous-file",
                options=["species"],
            )
        return found[1]

    def doubts(self, species: str | None) -> list[Caution]:
        if species is None:
            return []
        doubts = []
        if "" in self.present:
            doubts.append(
                Caution(
                    "rows-left-out", "Rows with no species were left out. Check for merged cells."
                )
            )
        others = {x.casefold(): x for x in self.present if len(x) > 9 and " " in x}
        others.pop(own := plain_name(str(species)).casefold(), None)
        near = [others[x] for x in difflib.get_close_matches(own, others, 5, 0.9)]
        near += [x for key, x in others.items() if key.startswith(f"{own} ") and x not in near]
        if near := [x for x in near if not (is_accepted(x) and is_accepted(str(species)))]:
            doubts.append(
                Caution(
                    "uncertain-name",
                    f"Rows of {listed(near)} were left out. If that is {species} spelt another "
                    "way, correct it.",
                )
            )
        return doubts
