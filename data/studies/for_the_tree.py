"""Which values of a trait table the default model uses."""

from collections.abc import Collection

import pandas as pd

from lengthwise.data.studies import citations
from lengthwise.data.studies.fingerprints import already_counted
from lengthwise.data.studies.rules import apply_rules, leave_out, note
from lengthwise.data.studies.table import TRAITS
from lengthwise.models.backend import Array
from lengthwise.models.life_history.growth import AT_AGE_ZERO, share_at_age_zero

# The model allows for what these rules guard against, so they leave nothing out.
ALLOWED_FOR = ("hard-parts", "t0", "temperature", "genera", "female-maturity")
# A value that the model has counted may still help to predict another of its study.
AS_PREDICTORS = {"linf_mm": "stated_linf_mm", "k": "stated_k", "amax": "stated_amax"}


def is_the_studys_own(kinds: pd.Series) -> pd.Series:
    return kinds.str.casefold().isin(["", "study"])


def _leave_out_counted(studies: pd.DataFrame, known: Array) -> None:
    present = studies[list(TRAITS)].notna()
    counted = already_counted(studies, known) & present
    is_whole = (counted == present).all(axis=1)
    leave_out(studies, is_whole, "the model already has this study (rule published-species)")
    in_part = "the model already has this study's {} (rule published-species)"
    leave_out(studies, counted["linf_mm"], in_part.format("curve"), ["linf_mm", "k"])
    for trait in TRAITS:
        leave_out(studies, counted[trait], in_part.format(trait.removesuffix("_mm")), [trait])


def _leave_out_t0(studies: pd.DataFrame) -> None:
    """It is used only with its own curve."""
    share = share_at_age_zero(studies["k"].to_numpy(), studies["t0"].to_numpy())
    low, high = AT_AGE_ZERO
    impossible = (share <= low) | (share >= high)
    note(studies, impossible, f"t0 alone, which puts age zero outside {low:g} to {high:g} of Linf")
    studies["t0"] = studies["t0"].mask(impossible | studies["k"].isna())


def _study_names(studies: pd.DataFrame) -> pd.Series:
    """Rows that cite one source are one study, and a row that cites none is its own."""
    sources = studies["reference"].map(citations.primary).astype(str)
    names = sources.mask(sources.str.isdigit(), "FishBase " + sources)
    return names.mask(names == "", [f"study {i}" for i in range(len(studies))])


def usable_studies(studies: pd.DataFrame, ignored: Collection[str], known: Array) -> pd.DataFrame:
    """A copy with what cannot be used blanked, and why. `known` are the model's fingerprints."""
    # An age from elsewhere has a level of its own in the model.
    kept = apply_rules(studies.assign(taxon="any", amax_kind=""), [*ALLOWED_FOR, *ignored])
    kept = kept.assign(taxon=studies["taxon"], amax_kind=studies["amax_kind"])
    leave_out(kept, kept["linf_mm"].isna(), "Lmax has no Linf to go with it", ["lmax_mm"])
    if "same-study" not in ignored:
        lent = ~is_the_studys_own(kept["lmat_kind"])
        leave_out(kept, lent, "Lmat is not the study's (rule same-study)", ["lmat_mm"])
    for trait, name in AS_PREDICTORS.items():
        kept[name] = kept[trait]
    if "published-species" not in ignored:
        _leave_out_counted(kept, known)
    _leave_out_t0(kept)
    return kept.assign(reference=_study_names(kept))
