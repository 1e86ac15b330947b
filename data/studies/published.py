"""Whether the papers' fits already hold a study, and what another study of their species adds."""

import re
from enum import StrEnum
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from lengthwise.data.bundled import dataset, scientific_names
from lengthwise.data.studies import citations, codes
from lengthwise.data.studies.table import COLUMN_OF_STEP
from lengthwise.data.taxa import genus_of
from lengthwise.models.backend import Tensor

# The correlation between the residuals of two studies of one species. The pooled model puts it
# between 0.3 and 0.6 in the four steps.
SAME_SPECIES_CORRELATION = 0.5

_LAST_YEAR_FOR_2021 = 2020
_SOURCES = {
    "A": "growth_source",
    "B": "growth_source",
    "C": "longevity_source",
    "D": "maturity_source",
}
_OWN_REFERENCE = {"C": "amax_reference", "D": "lmat_reference"}


class Standing(StrEnum):
    """How a study stands to one published regression."""

    NEW = "new"  # of a species that the paper lacks, as far as anything says
    ANOTHER = "another"  # a different study of a species that the 2016 paper has
    USED = "used"
    PERHAPS_USED = "perhaps used"  # of a 2016 species, with nothing to tell it from the paper's
    AMONG_OTHERS = "among others"  # the same, but beside other such studies, and one at most is it
    OLD_ENOUGH = "old enough"  # for the 2021 paper, whose species are not listed


def worth_of_more_studies(count: Tensor) -> Tensor:
    """What `count` studies add to a species that has one, in units of a new species.

    n studies with correlation r have an effective sample size of n / (1 + (n - 1) r).
    """
    return (count + 1) / (1 + count * SAME_SPECIES_CORRELATION) - 1


@cache
def published_sources(step: str) -> dict[str, str]:
    """The study behind each species in the 2016 paper's evidence for this step."""
    listed = dataset("species_2016").dropna(subset=_SOURCES[step])
    return dict(zip(listed["species"], listed[_SOURCES[step]].str.strip("()"), strict=True))


@cache
def taxa_with_species_lists() -> frozenset[str]:
    return frozenset(dataset("species_2016")["family"])


def _stem(species: str) -> str:
    """The epithet without what a change of genus, or of spelling, often alters."""
    epithet = species.partition(" ")[2]
    return re.sub(r"(.)\1", r"\1", re.sub(r"(?:us|um|ae|is|ii|[aei])$", "", epithet))


@cache
def _listed_by_stem() -> dict[tuple[str, str], list[str]]:
    found: dict[tuple[str, str], list[str]] = {}
    for row in dataset("species_2016").itertuples():
        found.setdefault((row.family, _stem(row.species)), []).append(row.species)
    return found


def name_in_2016(species: str, taxon: str) -> str:
    """The name that the paper lists this species under, which may be in another genus."""
    alike = _listed_by_stem().get((taxon, _stem(species)), [])
    if species in alike:
        return species
    known = scientific_names()
    for name in alike:
        are_two_species = name in known and species in known and genus_of(name) != genus_of(species)
        if not are_two_species:
            return name
    return species


def _reference(study: dict[str, Any], step: str) -> str:
    return study.get(_OWN_REFERENCE.get(step, "")) or study["reference"]


def _standing(study: dict[str, Any], step: str) -> Standing:
    word = codes.answer(study["already_counted"])
    if word == "yes":
        return Standing.USED
    reference = _reference(study, step)
    cited_year = citations.year_of(reference)
    year = cited_year if np.isfinite(cited_year) else study["year"]
    if study["taxon"] not in taxa_with_species_lists():
        return Standing.OLD_ENOUGH if not word and year <= _LAST_YEAR_FOR_2021 else Standing.NEW
    source = published_sources(step).get(name_in_2016(study["species"], study["taxon"]))
    if source is None:
        return Standing.NEW
    if word == "no":
        return Standing.ANOTHER
    if np.isfinite(cited_year):
        return Standing.USED if citations.may_be_the_same(reference, source) else Standing.ANOTHER
    # The year may be that of the samples, so only a later one rules the paper's study out.
    is_later = year > citations.year_of(source)
    return Standing.ANOTHER if is_later else Standing.PERHAPS_USED


def is_undated(studies: pd.DataFrame) -> pd.Series:
    """Whether nothing says if a paper could have used the study."""
    has_year = studies["year"].notna() | studies["reference"].map(citations.year_of).notna()
    return ~has_year & (studies["already_counted"] == "")


def standings(studies: pd.DataFrame, step: str) -> pd.Series:
    """For studies of the papers' ten taxa."""
    records = studies.to_dict("records")
    standing = pd.Series([_standing(x, step) for x in records], studies.index, dtype=object)
    # The paper took one study of a species, so of several that might be it, all but one are new.
    sources = pd.Series([citations.primary(_reference(x, step)) for x in records], studies.index)
    in_doubt = (standing == Standing.PERHAPS_USED) & studies[COLUMN_OF_STEP[step]].notna()
    in_doubt &= sources != ""
    rivals = sources[in_doubt].groupby(studies["species"]).transform("nunique")
    standing[rivals.index[rivals > 1]] = Standing.AMONG_OTHERS
    return standing
