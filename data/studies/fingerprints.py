"""Checksums by which a model that keeps no rows can still tell a value that it has counted."""

import re
from typing import Any

import numpy as np
import pandas as pd

from lengthwise.data.studies import citations, codes
from lengthwise.data.studies.table import TRAITS
from lengthwise.data.taxa import checksum
from lengthwise.models.backend import Array

_BIN = 0.02  # in ln Linf
# Compilations round lengths differently, and convert them to total length by different ratios.
_BINS_APART, _BINS_APART_IF_CONVERTED = 1, 4
# A study is marked for any of these that the model lacks, so that another table can supply them.
_OF_A_STUDY = ("lmax_mm", "linf_mm", "k", "amax", "lmat_mm")
_LAST_YEAR_OF_COMPILATIONS = 2023

Study = dict[str, Any]


def stem(species: str) -> str:
    """What most synonyms share: the epithet, without the ending that follows the genus."""
    return re.sub(r"(us|um|is|ii|[aei])$", "", species.rpartition(" ")[2])


def _reference_keys(study: Study) -> list[int]:
    number = citations.fishbase_number(study["reference"])
    return [checksum(study["species"], number)] if number else []


def _curve_keys(study: Study, bins_apart: int) -> list[int]:
    """For the growth curve, with Linf in each nearby bin."""
    if not (study["k"] > 0 and study["linf_mm"] > 0):
        return []
    own_bin = round(np.log(study["linf_mm"]) / _BIN)
    nearby = range(own_bin - bins_apart, own_bin + bins_apart + 1)
    return [checksum(study["species"], f"{study['k']:.3f}", x) for x in nearby]


def _value_key(study: Study, trait: str) -> int:
    return checksum(study["species"], trait, f"{study[trait]:.2f}")


def fingerprints(studies: pd.DataFrame) -> Array:
    traits_of: dict[int, set[str]] = {}
    found = []
    for study in studies.to_dict("records"):
        traits = {trait for trait in TRAITS if study[trait] > 0}
        for key in _reference_keys(study) + _curve_keys(study, 0):
            traits_of.setdefault(key, set()).update(traits)
        found += [_value_key(study, trait) for trait in traits & {"amax", "m"}]
    for key, traits in traits_of.items():
        found += [key, *(checksum(key, "lacks", x) for x in _OF_A_STUDY if x not in traits)]
    return np.unique(np.array(found, np.uint32))


def fingerprints_by_any_name(studies: pd.DataFrame) -> Array:
    """They are also under the stems of the accepted name and of the name as it was written."""
    names = [studies["species"], studies["written_as"].fillna(studies["species"])]
    by_stem = [fingerprints(studies.assign(species=x.map(stem))) for x in names]
    return np.unique(np.concatenate([fingerprints(studies), *by_stem]))


def _counted_traits(study: Study, known: set[int]) -> set[str]:
    if word := codes.answer(study["already_counted"]):
        return set(TRAITS) if word == "yes" else set()
    apart = _BINS_APART_IF_CONVERTED if study["measured_as"] else _BINS_APART
    keys = known.intersection(_reference_keys(study) + _curve_keys(study, apart))
    counted = {x for key in keys for x in _OF_A_STUDY if checksum(key, "lacks", x) not in known}
    # Compilations pass an M or an age on without its curve. A new study may equal one by chance.
    years = study["year"], citations.year_of(study["reference"])
    if not any(year > _LAST_YEAR_OF_COMPILATIONS for year in years):
        is_passed_on = keys or study["amax_reference"] or study["amax_kind"] not in ("", "study")
        by_value = ("m", "amax") if is_passed_on else ("m",)
        counted |= {trait for trait in by_value if _value_key(study, trait) in known}
    return counted


def already_counted(studies: pd.DataFrame, known: Array) -> pd.DataFrame:
    """By study and trait, whether these fingerprints have it. The user's word comes first."""
    seen = set(known.tolist())
    counted = []
    for study in studies.to_dict("records"):
        counted.append(_counted_traits(study, seen))
        if study.get("may_be_a_synonym"):
            counted[-1] |= _counted_traits(study | {"species": stem(study["species"])}, seen)
    by_trait = {trait: [trait in traits for traits in counted] for trait in TRAITS}
    return pd.DataFrame(by_trait, studies.index, dtype=bool)
