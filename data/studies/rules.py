"""The papers' rules on which studies count."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from lengthwise.data import checks
from lengthwise.data.reading.table import listed
from lengthwise.data.studies import codes
from lengthwise.data.studies.lengths import is_in_another_unit, times_usual_size
from lengthwise.data.studies.table import LENGTHS, NUMBERS, TRAITS
from lengthwise.data.taxa import is_excluded

RULES = {
    "hard-parts": "ages must come from otoliths or other hard parts",
    "t0": "t0 must be -2 or more",
    "temperature": "the water must be 20 C or more",
    "genera": "genera that the papers excluded are left out",
    "female-maturity": "a male Lmat is not used",
    "longevity": "a species' Amax is its greatest, not its average",
    "total-length": "lengths must be total length, or be converted to it",
    "same-study": "Lmax and Amax must be the study's own",
    "measured": "values flagged as derived or doubtful are not used",
    "plausible": "lengths must suit each other and the species",
    "published-species": "a study that the model may already have is not counted again",
}


def checked_rules(ignored: str | Collection[str]) -> list[str]:
    ignored = [ignored] if isinstance(ignored, str) else ignored
    return sorted({checks.choice("A rule", rule, RULES) for rule in ignored})


def _m_follows_from_amax(studies: pd.DataFrame) -> pd.Series:
    """M times Amax scatters by half in nature. Where a source has it constant, a rule made M."""
    product = np.log((studies["m"] * studies["amax"]).where(lambda x: x > 0))
    by_source = studies["source"]
    different_ages = studies["amax"].where(product.notna()).groupby(by_source).transform("nunique")
    return (different_ages >= 4) & (product.groupby(by_source).transform("std") < 0.08)


def _breaches(studies: pd.DataFrame) -> list[tuple[str, str, Any, tuple[str, ...]]]:
    """(rule, reason, which rows, which traits they lose)."""

    def has(column: str, pattern: str) -> pd.Series:
        return studies[column].str.contains(pattern, case=False)

    def other_than(column: str, pattern: str) -> pd.Series:
        return ~has(column, f"^(?:{pattern}|)$")

    method = studies["ageing_method"].map(codes.ageing_method)
    soft = method.isin([codes.LENGTH_FREQUENCIES, codes.OTHER_METHOD])
    soft |= studies["age_based"].map(codes.answer) == "no"
    male = studies["sex"].map(codes.sex) == "male"
    wrong_size = np.any([is_in_another_unit(times_usual_size(studies, x)) for x in LENGTHS], axis=0)
    ratio = studies["lmax_mm"] / studies["linf_mm"]
    largest = studies[["lmax_mm", "linf_mm"]].max(axis=1).where(studies["linf_mm"].notna())
    tiny_lmat = studies["lmat_mm"] < studies["linf_mm"] / 10
    m_is_derived = studies["m_method"].map(codes.is_formula_for_m).astype(bool)
    return [
        ("hard-parts", "not aged from hard parts", soft, TRAITS),
        ("t0", "t0 is below -2", studies["t0"] < -2, TRAITS),
        ("temperature", "water is below 20 C", studies["sst_c"] < 20, TRAITS),
        ("genera", "excluded genus", studies["species"].map(is_excluded).astype(bool), TRAITS),
        (
            "total-length",
            "not total length",
            other_than("length_type", "tl|total|total length"),
            TRAITS,
        ),
        ("measured", "Linf is derived", has("flags", "derived|equals"), TRAITS),
        ("measured", "M is from a formula", m_is_derived | _m_follows_from_amax(studies), ("m",)),
        ("same-study", "Lmax is not the study's", other_than("lmax_kind", "study"), ("lmax_mm",)),
        ("same-study", "Amax is not the study's", other_than("amax_kind", "study"), ("amax",)),
        (
            "measured",
            "Lmax is doubtful",
            has("flags", "lmax_quality|length_weight|types_differ"),
            ("lmax_mm",),
        ),
        ("female-maturity", "Lmat is of males", male, ("lmat_mm",)),
        ("plausible", "Lmax and Linf differ fourfold", (ratio > 4) | (ratio < 1 / 4), ("lmax_mm",)),
        ("plausible", "Lmat is above Linf and Lmax", studies["lmat_mm"] > largest, ("lmat_mm",)),
        ("plausible", "Lmat is under a tenth of Linf", tiny_lmat, ("lmat_mm",)),
        ("plausible", "a length is five times from the species' usual one", wrong_size, TRAITS),
    ]


def leave_out(
    studies: pd.DataFrame, rows: Any, reason: str, traits: Collection[str] = TRAITS
) -> None:
    """Blanks these traits in these rows, noting the reason wherever that loses something."""
    rows = np.asarray(rows) & studies[list(traits)].notna().any(axis=1).to_numpy()
    studies.loc[rows, list(traits)] = np.nan
    note(studies, rows, reason)


def note(studies: pd.DataFrame, rows: Any, reason: str) -> None:
    studies.loc[rows, "left_out"] = (
        studies.loc[rows, "left_out"] + f"; {reason}"
    ).str.removeprefix("; ")


def apply_rules(studies: pd.DataFrame, ignored: Collection[str]) -> pd.DataFrame:
    """A copy with unusable values blanked, and the reasons in `left_out`."""
    kept = studies.assign(left_out="")
    leave_out(kept, studies["taxon"] == "", "no taxon")
    # Two studies may well find the same oldest age, but not the same growth curve.
    same = studies.assign(reference=studies["reference"].where(studies["k"].isna(), ""))
    repeats = same.duplicated(["species", *NUMBERS, "sex", "reference"])
    leave_out(kept, repeats, "repeats an earlier row")
    for name, (least, most) in NUMBERS.items():
        outside = (studies[name] < least) | (studies[name] > most)
        lost = ["m"] if name == "m" else TRAITS
        leave_out(kept, outside, f"{name} is not from {least:g} to {most:g}", lost)
    for rule, reason, rows, traits in _breaches(studies):
        if rule not in ignored:
            leave_out(kept, rows, f"{reason} (rule {rule})", traits)
    return kept


def reasons(left_out: pd.DataFrame) -> list[str]:
    """A sentence per reason, with its rows."""
    each = left_out.assign(left_out=left_out["left_out"].str.split("; ")).explode("left_out")
    return [
        f"Left out, {reason}: {len(rows)} (row {listed(rows, 4)})."
        for reason, rows in each[each["left_out"] != ""].groupby("left_out", sort=False)["row"]
    ]
