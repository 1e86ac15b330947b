"""The columns of a trait table."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from lengthwise.data.checks import LONGEST_FISH

MOST_STUDIES = 50_000

# Each column's possible values.
NUMBERS = {
    "lmax_mm": (5, LONGEST_FISH),
    "linf_mm": (5, LONGEST_FISH),
    "k": (0.001, 20),
    "t0": (-50, 10),
    "amax": (0.1, 500),
    "lmat_mm": (5, LONGEST_FISH),
    "m": (0.005, 20),
    "sst_c": (-2, 40),
}
TRAITS = ("lmax_mm", "linf_mm", "k", "amax", "lmat_mm", "m")
# Each has the standard error that a study states for a trait, as a share of its value.
ERRORS = {
    trait: f"{trait.removesuffix('_mm')}_log_sd" for trait in ("linf_mm", "k", "lmat_mm", "m")
}
LENGTHS = ("lmax_mm", "linf_mm", "lmat_mm")
# The column without which a study adds nothing to each step.
COLUMN_OF_STEP = {"A": "lmax_mm", "B": "k", "C": "amax", "D": "lmat_mm"}
# These feed the regressions for a stock's other traits. Weight is in g, from total length in cm,
# and `weighed_mm` is the typical length of the fish that were weighed.
BIOLOGY = {
    "weight_a": (1e-6, 10),
    "weight_b": (2, 4),
    "weighed_mm": (5, LONGEST_FISH),
    "cv_linf": (0.01, 0.5),
    "l95_ratio": (1.005, 3),
    "male_linf_ratio": (0.3, 3),
    "male_k_ratio": (0.1, 10),
    "male_lmat_ratio": (0.3, 3),
    "fecundity_exponent": (0.5, 10),
    "steepness": (0.201, 0.995),
    "sigma_r": (0.02, 3),
    "rho_r": (-0.99, 0.99),
}
TEXTS = (
    "sex",
    "age_based",
    "ageing_method",
    "length_type",
    "lmax_kind",
    "amax_kind",
    "lmat_kind",
    "flags",
    "reference",
    "left_out",
    "amax_reference",
    "lmat_reference",
    "already_counted",
    "sst_kind",
    "measured_as",
    "m_method",
    "sex_change",
)

DTYPES = {
    **dict.fromkeys(["source", "taxon", "species"], str),
    "row": int,
    **dict.fromkeys(NUMBERS, float),
    **dict.fromkeys(TEXTS, str),
    **dict.fromkeys(["year", "tl_ratio", "record_length_mm", "n", *ERRORS.values()], float),
    **dict.fromkeys(BIOLOGY, float),
}


def recorded(studies: pd.DataFrame) -> dict[str, list[Any]]:
    """As JSON can hold it."""
    return studies.astype(object).where(studies.notna(), None).to_dict("list")


def restored(columns: Mapping[str, Any]) -> pd.DataFrame:
    """A trait table with every column, blank where `columns` lacks it."""
    count = len(columns.get("species", []))
    whole = {
        name: columns.get(name, np.full(count, "" if kind is str else np.nan))
        for name, kind in DTYPES.items()
    }
    return pd.DataFrame(whole).astype(DTYPES)


def has_traits(studies: pd.DataFrame) -> pd.Series:
    return studies[list(TRAITS)].notna().any(axis=1)
