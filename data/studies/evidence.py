"""From studies to each regression's rows."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from lengthwise.data.studies.published import Standing, standings, worth_of_more_studies
from lengthwise.data.studies.table import COLUMN_OF_STEP
from lengthwise.data.taxa import genus_of
from lengthwise.models.backend import Array
from lengthwise.models.life_history.chain import with_longevity
from lengthwise.models.life_history.growth import DEFAULT_T0
from lengthwise.models.life_history.mortality import swap_m05_and_amax
from lengthwise.models.life_history.regression import Regression, Rows

NAMES = {
    "lmax_mm": "Lmax",
    "linf_mm": "Linf",
    "k": "K",
    "t0": "t0",
    "amax": "Amax",
    "lmat_mm": "Lmat",
    "m": "M",
}
_LEFT_OUT = (Standing.USED, Standing.PERHAPS_USED)


def chain_traits(studies: pd.DataFrame) -> pd.DataFrame:
    """The chain's quantities, by their own names."""
    traits = {name: studies[column].to_numpy(float) for column, name in NAMES.items()}
    traits["t0"] = np.where(np.isnan(traits["t0"]), DEFAULT_T0, traits["t0"])
    found = pd.DataFrame(
        with_longevity(traits | {"M05": swap_m05_and_amax(traits["Amax"])}), studies.index
    )
    return found.assign(LAmax=found["LAmax"].where(found["LAmax"] > 0))


def by_study(studies: pd.DataFrame) -> pd.DataFrame:
    """The chain's quantities, beside each study's taxon, species and genus."""
    labels = studies[["taxon", "species"]].assign(
        genus=studies["species"].map(genus_of).astype(str)
    )
    return labels.join(chain_traits(studies))


def by_species(
    studies: pd.DataFrame, ignored: Collection[str], paired: bool = False
) -> pd.DataFrame:
    """One row per species: geometric means of its studies, and its greatest longevity.

    With `paired`, only studies with both Lmax and Linf count, as step A needs.
    """
    if paired:
        studies = studies.dropna(subset=["lmax_mm", "linf_mm"])
    species = studies["species"]
    positive = [name for name in NAMES if name != "t0"]
    merged = np.exp(np.log(studies[positive]).groupby(species).mean())
    merged["t0"] = studies["t0"].groupby(species).mean()
    if "longevity" not in ignored:
        merged["amax"] = studies["amax"].groupby(species).max()
    return chain_traits(merged)


def complete(regression: Regression, traits: pd.DataFrame) -> pd.DataFrame:
    """The rows that have all that the regression needs, in its size class."""
    rows = traits.dropna(subset=[regression.response, *regression.predictors])
    return rows[regression.covers(rows["Lmax"])] if regression.step == "A" else rows


def species_for(
    regression: Regression, studies: pd.DataFrame, ignored: Collection[str], published: bool
) -> pd.DataFrame:
    """A regression's rows, one per species. `published` says that it has the papers' evidence too.

    `weight` is a row's worth beside a new species'. `maybe_published` marks a species that the
    published fit may hold as well.
    """
    own, step = studies[studies["taxon"] == regression.taxon].copy(), regression.step
    column, standing = COLUMN_OF_STEP[step], pd.Series(Standing.NEW, own.index, dtype=object)
    if published and "published-species" not in ignored:
        standing = standings(own, step)
    # The paper's own curve may still give the predictors for another study's age or maturity.
    lost = ["lmax_mm", "linf_mm", "k"] if step in "AB" else [column]
    own.loc[standing.isin(_LEFT_OUT), lost] = np.nan
    found = complete(regression, by_species(own, ignored, paired=step == "A"))

    giving = own.dropna(subset=column)
    reference = giving["reference"].mask(giving["reference"] == "", giving.index.astype(str))
    counts = reference.groupby(giving["species"]).nunique().reindex(found.index)

    def has_study(kind: Standing) -> Array:
        return found.index.isin(giving.loc[standing[giving.index] == kind, "species"])

    may_hold_the_papers = has_study(Standing.AMONG_OTHERS)
    is_published = has_study(Standing.ANOTHER) | may_hold_the_papers
    return found.assign(
        studies=counts,
        weight=np.where(is_published, worth_of_more_studies(counts - may_hold_the_papers), 1.0),
        maybe_published=has_study(Standing.OLD_ENOUGH),
    )


def as_rows(regression: Regression, traits: pd.DataFrame) -> Rows | None:
    columns: dict[str, Array] = {str(name): x.to_numpy() for name, x in traits.items()}
    return Rows.of(regression, columns) if len(traits) else None
