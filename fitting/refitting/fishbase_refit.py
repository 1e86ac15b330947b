"""From a FishBase release, and any studies of the user's own, to a `fishbase` model."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from lengthwise.data.files import PathLike
from lengthwise.data.fishbase.species import Species
from lengthwise.data.fishbase.studies import CREDIT, exclusions
from lengthwise.data.studies.rules import apply_rules, leave_out
from lengthwise.fitting.priors.fishbase import FishBaseModel
from lengthwise.fitting.refitting.fishbase_fit import DRAWS, fit_fishbase
from lengthwise.fitting.sampling import nuts

# The model allows for these, so they leave nothing out.
_ALLOWED_FOR = ("hard-parts", "t0", "temperature", "genera", "female-maturity")


def own_studies(studies: pd.DataFrame, species: Species, ignored: Sequence[str]) -> pd.DataFrame:
    """A user's trait table under FishBase's names, with what cannot be used blanked."""
    accepted = species.table["species"].reindex(studies["species"].map(species.code_of)).to_numpy()
    kept = apply_rules(studies.assign(taxon="any"), [*_ALLOWED_FOR, *ignored])
    leave_out(kept, pd.isna(accepted), "FishBase has no species of this name")
    leave_out(kept, kept["linf_mm"].isna(), "K has no Linf", ["k", "lmax_mm"])
    return kept.assign(
        species=kept["species"].mask(pd.notna(accepted), accepted),
        reference=kept["reference"].mask(kept["reference"] == "", kept["row"].map("row {}".format)),
    )


def refit_fishbase(
    studies: pd.DataFrame,
    species: pd.DataFrame,
    inputs: dict[str, Any],
    seed: int,
    sources: Sequence[PathLike] = (),
) -> FishBaseModel:
    draws = inputs.get("draws") or DRAWS
    groups, record = fit_fishbase(studies, species, draws, seed)
    fits = pd.DataFrame(record["regressions"].values())
    credit = " ".join(filter(None, [CREDIT, inputs.get("credit")]))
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
        warnings=[
            f"{name}: {warning}"
            for name, fit in record["regressions"].items()
            for warning in nuts.trouble(fit)
        ],
        **record,
    )
