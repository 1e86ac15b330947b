"""From a FishBase release, and any studies of the user's own, to a `fishbase` model."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from lengthwise.data.files import PathLike
from lengthwise.data.fishbase.species import Species
from lengthwise.data.fishbase.studies import CREDIT, exclusions, usable
from lengthwise.data.studies.fingerprints import fingerprints, leave_out_counted
from lengthwise.data.studies.rules import leave_out
from lengthwise.fitting.priors.fishbase import FishBaseModel
from lengthwise.fitting.refitting.fishbase_fit import DRAWS, fit_fishbase
from lengthwise.fitting.refitting.fishbase_update import usable_studies
from lengthwise.fitting.sampling import nuts
from lengthwise.models.errors import Caution


def own_studies(
    studies: pd.DataFrame, imported: pd.DataFrame, species: Species, ignored: Sequence[str]
) -> pd.DataFrame:
    """A user's trait table under FishBase's names, with what cannot be used blanked."""
    accepted = species.table["species"].reindex(studies["species"].map(species.code_of)).to_numpy()
    named = studies.assign(species=studies["species"].mask(pd.notna(accepted), accepted))
    kept = usable_studies(named, ignored)
    leave_out(kept, pd.isna(accepted), "FishBase has no species of this name")
    leave_out_counted(kept, fingerprints(usable(imported)), ignored)
    return kept


def refit_fishbase(
    studies: pd.DataFrame,
    species: pd.DataFrame,
    inputs: dict[str, Any],
    seed: int,
    sources: Sequence[PathLike] = (),
    warnings: Sequence[Caution] = (),
) -> FishBaseModel:
    draws = inputs.get("draws") or DRAWS
    groups, record = fit_fishbase(studies, species, draws, seed)
    fits = pd.DataFrame(record["regressions"].values())
    credit = " ".join(filter(None, [CREDIT, inputs.get("credit")]))
    troubles = [
        warning.about(name)
        for name, fit in record["regressions"].items()
        for warning in nuts.trouble(fit)
    ]
    return FishBaseModel._create(
        groups,
        sources,
        name="fishbase",
        matures_below="LAmax",
        inputs={
            "ignore_rules": inputs.get("ignore_rules", []),
            "draws": draws,
            "keep_rows": False,
            "published": False,
            "credit": credit,
        },
        seed=seed,
        diagnostics={"sampler": "nuts", **nuts.worst(fits)},
        left_out_counts=exclusions(studies),
        warnings=[*warnings, *troubles],
        **record,
    )
