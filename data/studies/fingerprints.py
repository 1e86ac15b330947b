"""Checksums by which a model that keeps no rows can still tell a study that it has counted."""

import zlib
from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from lengthwise.data.studies import citations, codes
from lengthwise.data.studies.rules import leave_out
from lengthwise.models.backend import Array

ALREADY_COUNTED = "the model already has this study (rule published-species)"

_BIN = 0.02  # in ln Linf
# Compilations round lengths differently, and convert them to total length by different ratios.
_BINS_APART, _BINS_APART_IF_CONVERTED = 1, 4


def _checksum(*parts: object) -> int:
    return zlib.crc32(repr(parts).encode())


def _of_study(study: dict[str, Any], bins_apart: int) -> list[int]:
    """One for FishBase's reference, and one for the growth curve with Linf in each nearby bin."""
    found = []
    if number := citations.fishbase_number(study["reference"]):
        found.append(_checksum(study["species"], number))
    if study["k"] > 0 and study["linf_mm"] > 0:
        own_bin = round(np.log(study["linf_mm"]) / _BIN)
        nearby = range(own_bin - bins_apart, own_bin + bins_apart + 1)
        found += [_checksum(study["species"], f"{study['k']:.3f}", x) for x in nearby]
    return found


def fingerprints(studies: pd.DataFrame) -> Array:
    each = [x for study in studies.to_dict("records") for x in _of_study(study, 0)]
    return np.unique(np.array(each, np.int64))


def _is_counted(study: dict[str, Any], known: set[int]) -> bool:
    if word := codes.answer(study["already_counted"]):
        return word == "yes"
    apart = _BINS_APART_IF_CONVERTED if study["measured_as"] else _BINS_APART
    return not known.isdisjoint(_of_study(study, apart))


def leave_out_counted(studies: pd.DataFrame, known: Array, ignored: Collection[str]) -> None:
    """Blanks the studies that have these fingerprints. The user's word comes first."""
    if "published-species" not in ignored:
        seen = set(known.tolist())
        counted = [_is_counted(study, seen) for study in studies.to_dict("records")]
        leave_out(studies, np.array(counted, bool), ALREADY_COUNTED)
