"""From a FishBase release, and any other studies, to a model like the default one."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from lengthwise.data.files import PathLike
from lengthwise.data.fishbase.species import Species
from lengthwise.data.fishbase.studies import CREDIT, exclusions, usable
from lengthwise.data.studies.fingerprints import fingerprints
from lengthwise.data.studies.for_the_tree import usable_studies
from lengthwise.data.studies.rules import RULES, leave_out
from lengthwise.data.studies.table import restored
from lengthwise.fitting.priors.fishbase import FishBaseModel
from lengthwise.fitting.refitting.fishbase_fit import DRAWS, fit_fishbase
from lengthwise.fitting.refitting.papers_rows import unfished_hawaiian_stocks
from lengthwise.fitting.sampling import nuts
from lengthwise.models.errors import Caution


def joined_studies(
    imported: pd.DataFrame, others: pd.DataFrame, species: Species, ignored: Sequence[str]
) -> pd.DataFrame:
    """FishBase's studies and then each other table's, with no value counted twice."""
    # FishBase's records have been through rules of their own.
    numbered = imported.assign(source="FishBase", row=imported.index)
    joined = usable_studies(restored(numbered), RULES, np.zeros(0))
    joined["left_out"] = (imported["left_out"] + "; " + joined["left_out"]).str.strip("; ")
    tables = [table for _, table in others.groupby("source", sort=False)]
    for table in [*tables, unfished_hawaiian_stocks()]:
        accepted = species.table["species"].reindex(table["species"].map(species.code_of)).array
        named = table.assign(species=table["species"].mask(pd.notna(accepted), accepted))
        named["written_as"] = table["species"]
        kept = usable_studies(named, ignored, fingerprints(usable(joined)))
        leave_out(kept, pd.isna(accepted), "FishBase has no species of this name")
        joined = pd.concat([joined, kept], ignore_index=True)
    return joined


def refit_fishbase(
    studies: pd.DataFrame,
    species: pd.DataFrame,
    inputs: Mapping[str, Any],
    seed: int,
    sources: Sequence[PathLike] = (),
    warnings: Sequence[Caution] = (),
) -> FishBaseModel:
    """`studies` are from `joined_studies`."""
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
            "published": True,
            "credit": credit,
        },
        seed=seed,
        diagnostics={"sampler": "nuts", **nuts.worst(fits)},
        left_out_counts=exclusions(studies),
        # Lengths that could not be converted are in those counts, with all else that is left out.
        warnings=[*(x for x in warnings if x.code != "unconverted-lengths"), *troubles],
        **record,
    )
