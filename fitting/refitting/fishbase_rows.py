"""From a trait table to the data of the default model's regressions."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from lengthwise.data.fishbase.studies import usable
from lengthwise.data.studies import codes
from lengthwise.data.studies.evidence import NAMES
from lengthwise.data.studies.for_the_tree import AS_PREDICTORS, is_the_studys_own
from lengthwise.data.studies.table import ERRORS, TRAITS
from lengthwise.data.taxon_tree import LEVELS
from lengthwise.models.backend import Array
from lengthwise.models.life_history import nested
from lengthwise.models.life_history.growth import logit_at_age_zero
from lengthwise.models.life_history.relatives import (
    PREDICTORS,
    TRAIT_OF,
    TYPICAL_OF,
    USUAL_FISH,
    is_of_a_study,
    sampling_error,
    scaled,
)
from lengthwise.models.life_history.wild_rows import doubted, trust_in_rows

# Kinds of row that may differ in level and scatter. Predictions are for a row of none of them.
_METHODS = ("length_frequencies", "other_method", "no_curve", "male")
_KINDS = {
    "record": (),
    "temperature": ("other_method",),
    "C": (*_METHODS, "greatest_age"),
    "M": ("no_age",),
}


def kinds_of(name: str, rows: pd.DataFrame) -> list[str]:
    """Those that a regression's rows differ by."""
    return [kind for kind in _KINDS.get(name, _METHODS) if rows[kind].nunique() > 1]


def study_rows(studies: pd.DataFrame, species: pd.DataFrame) -> pd.DataFrame:
    """Scaled traits and kinds, joined to `species`. `studies` are from `usable_studies`."""
    used = usable(studies)
    has_curve = used["stated_linf_mm"].notna()
    method = used["ageing_method"].map(codes.ageing_method)
    from_lengths = method == codes.LENGTH_FREQUENCIES
    unaged = (method == codes.OTHER_METHOD) | (used["age_based"].map(codes.answer) == "no")
    temperature = used["sst_c"].mask(used["sst_kind"] == "species")
    age_is_own = is_the_studys_own(used["amax_kind"])
    # A t0 of zero was fixed, and lengths alone cannot give one.
    t0 = used["t0"].mask((used["t0"] == 0) | from_lengths)
    columns = {
        "position": used.index,
        "species": used["species"],
        "study": used["species"] + ": " + used["reference"],
        **{NAMES[x]: scaled(NAMES[x], used[x]) for x in TRAITS},
        **{f"stated_{NAMES[x]}": scaled(NAMES[x], used[y]) for x, y in AS_PREDICTORS.items()},
        **{f"{NAMES[x]}_log_sd": used[column] for x, column in ERRORS.items()},
        "age_zero": logit_at_age_zero(used["k"].to_numpy(), t0.to_numpy()),
        "temperature": scaled("temperature", temperature),
        "has_temperature": temperature.notna(),
        "length_frequencies": has_curve & from_lengths,
        "other_method": has_curve & ~from_lengths & unaged,
        "no_curve": ~has_curve,
        "male": used["sex"].map(codes.sex) == "male",
        "greatest_age": ~age_is_own,
        "no_age": used["stated_amax"].isna() | ~age_is_own,
        "fish": used["n"].where(used["n"] >= 1, USUAL_FISH),
    }
    rows = pd.DataFrame(columns).merge(species, on="species")
    return rows.assign(
        stated_Amax=rows["stated_Amax"].mask(rows["no_age"]), stated_Lmax=rows["Lmax"]
    )


def temperature_rows(rows: pd.DataFrame) -> pd.DataFrame:
    """Those of the studies, and each species' preference as one more, of another method."""
    preferred = rows.drop_duplicates("species")
    preferred = preferred.assign(
        study=preferred["species"], temperature=scaled("temperature", preferred["preferred_c"])
    )
    both = [rows.assign(other_method=False), preferred.assign(other_method=True)]
    kept = ["study", *LEVELS, "temperature", "other_method"]
    return pd.concat(both, ignore_index=True)[kept].drop_duplicates(["study", "temperature"])


def complete_rows(name: str, rows: pd.DataFrame) -> pd.DataFrame:
    """With each one's sampling error as `added_variance`: as stated, or by its number of fish."""
    trait = TRAIT_OF[name]
    rows = rows.dropna(subset=[trait, *PREDICTORS[name]])
    error = sampling_error(trait, rows.get("fish", USUAL_FISH))
    if f"{trait}_log_sd" in rows:
        error = rows[f"{trait}_log_sd"].fillna(error)
    return rows.assign(added_variance=error**2)


def add_predictors(
    name: str, rows: pd.DataFrame, typical: Array, slopes: pd.Series, trust: pd.Series
) -> None:
    """Adds what later regressions take from this one: the species' value, and the study's gap."""
    trait = TRAIT_OF[name]
    if name in TYPICAL_OF:
        given = rows.get(TYPICAL_OF[name], pd.Series(np.nan, rows.index))
        rows[TYPICAL_OF[name]] = given.fillna(pd.Series(typical, rows.index))
    if f"stated_{trait}" not in rows:
        return
    departure = rows[f"stated_{trait}"] - typical
    if name == "Lmax":
        carried = [x for x in PREDICTORS[name] if is_of_a_study(x)]
        departure -= rows[carried] @ slopes[carried]
    # A value that is probably wrong should not mislead about its study's other traits.
    rows[f"{trait}_departure"] = (departure * trust.reindex(rows.index, fill_value=1)).fillna(0)


def nested_data(
    name: str,
    rows: pd.DataFrame,
    levels: Sequence[str],
    predictors: Sequence[str],
    scatter: Sequence[str],
    size_centre: Array,
) -> dict[str, Any]:
    """As `nested_model` takes it. Each level's nodes are numbered as they first appear.

    `size_centre` is, for each row, the size about which its family's slope turns.
    """
    data = {
        "response": rows[TRAIT_OF[name]].to_numpy(float),
        "design": rows[list(predictors)].to_numpy(float),
    }
    first_rows = np.arange(len(rows))  # of each node in the level below
    for i, level in enumerate(levels):
        nodes = pd.factorize(rows[level])[0]
        data[f"parent_{i}"] = nodes[first_rows]
        first_rows = np.unique(nodes, return_index=True)[1]
    if "study" in levels:
        family = pd.factorize(rows["family"])[0]
        study = data["parent_0"]
        methods = rows[list(scatter)].astype(float)
        data["family_0"] = family
        data["family_1"] = family[np.unique(study, return_index=True)[1]]
        data["methods_0"] = methods.to_numpy()
        data["methods_1"] = methods.groupby(study).mean().to_numpy()
        data["added_variance"] = rows["added_variance"].to_numpy(float)
        has_size = "size" in predictors
        data["size_in_family"] = rows["size"].to_numpy() - size_centre if has_size else 0.0 * study
    return data


def weigh_wild_rows(
    data: dict[str, Any],
    parameters: Mapping[str, Array],
    mean: Array,
    variance: Array,
    furthest: float = np.inf,
) -> Array:
    """Raises the `added_variance` of rows that are probably wrong, and gives the trust in each.

    The mean and variance are of each species' effect, as it would be without these rows.
    """
    residuals, (by_row, by_study, *_) = nested.residuals_and_variances(data, parameters)
    study = data["parent_0"]
    species = data["parent_1"]
    trust = trust_in_rows(residuals, (by_row, by_study), (study, species), mean, variance, furthest)
    data["added_variance"] = data["added_variance"] + doubted(by_row + by_study[study], trust)
    return trust
