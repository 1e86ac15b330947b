"""A trait table's weights, spreads, sexes, eggs and recruitment, as rows for their regressions."""

import numpy as np
import pandas as pd

from lengthwise.data.studies import codes
from lengthwise.data.studies.table import BIOLOGY
from lengthwise.models.life_history.biology import SCALES, SEX_CHANGES, WEIGHED_AT

_TRAIT_OF = {name.lower(): name for name in SCALES}
_RATIO_OF = {"linf_mm": "male_linf_ratio", "k": "male_k_ratio", "lmat_mm": "male_lmat_ratio"}
_SEX_CHANGE_WORDS = ("no$|none|gonochor|dioec|separate", "protogyn", "protandr")
_CONDITION = (0.0002, 0.1)  # From the thinnest eels to boxfishes. Beyond it, a unit is wrong.


def _with_male_ratios(studies: pd.DataFrame) -> pd.DataFrame:
    """One more row for each study that has both sexes."""
    by_sex = studies.assign(sex=studies["sex"].map(codes.sex))
    keys = ["species", "taxon", "reference"]
    males, females = (
        np.log(by_sex[by_sex["sex"] == sex].set_index(keys)[list(_RATIO_OF)]).groupby(keys).mean()
        for sex in ("male", "female")
    )
    ratios = np.exp(males - females).dropna(how="all").rename(columns=_RATIO_OF)
    return pd.concat([studies, ratios.reset_index()], ignore_index=True) if len(ratios) else studies


def _condition(studies: pd.DataFrame) -> pd.Series:
    typical = studies["weighed_mm"].fillna(WEIGHED_AT * studies["linf_mm"])
    return studies["weight_a"] * (typical / 10) ** (studies["weight_b"] - 3)


def with_possible_values(studies: pd.DataFrame) -> pd.DataFrame:
    """Those that no fish could have are blanked."""
    studies = studies.assign(
        **{x: studies[x].where(studies[x].between(*BIOLOGY[x])) for x in BIOLOGY}
    )
    return studies.assign(
        weight_a=studies["weight_a"].where(_condition(studies).between(*_CONDITION))
    )


def biology_rows(studies: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """By trait, each study's `value` on the trait's normal scale, and its sampling `variance`.

    `studies` may have a trait's error on that scale, as `steepness_error`.
    """
    studies = with_possible_values(_with_male_ratios(studies))
    studies = studies.assign(condition=_condition(studies), ogive_width=studies["l95_ratio"] - 1)
    rows = {}
    for column in studies.columns.intersection(list(_TRAIT_OF)):
        trait = _TRAIT_OF[column]
        measured = studies[["species", "taxon", "reference"]].assign(
            value=SCALES[trait].to_normal(studies[column]),
            variance=np.nan_to_num(studies.get(f"{column}_error", 0.0)) ** 2,
            predictor=np.log(studies["male_linf_ratio"]) if trait == "male_K_ratio" else 0.0,
        )
        by_study = measured.dropna().groupby(["species", "taxon", "reference"], as_index=False)
        rows[trait] = by_study.mean()
    return {trait: table for trait, table in rows.items() if len(table)}


def sex_changes(studies: pd.DataFrame) -> pd.DataFrame:
    """The rows that say whether their species changes sex."""
    said = studies["sex_change"].str.lower()
    kinds = [said.str.match(pattern) for pattern in _SEX_CHANGE_WORDS]
    stated = studies[["species", "taxon"]].assign(sex_change=np.select(kinds, SEX_CHANGES, ""))
    return stated[stated["sex_change"] != ""]
