"""From studies to each regression's rows."""

from collections.abc import Collection
from functools import cache

import numpy as np
import pandas as pd

from lengthwise.data.bundled import dataset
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
}
COLUMNS_OF_STEP = {"A": ["lmax_mm"], "B": ["k"], "C": ["amax"], "D": ["lmat_mm"]}

_SOURCES = {
    "A": "growth_source",
    "B": "growth_source",
    "C": "longevity_source",
    "D": "maturity_source",
}


@cache
def published_species(step: str) -> frozenset[str]:
    """Species that are already in the 2016 paper's evidence for this step."""
    return frozenset(dataset("species_2016").dropna(subset=_SOURCES[step])["species"])


@cache
def taxa_with_species_lists() -> frozenset[str]:
    return frozenset(dataset("species_2016")["family"])


def chain_traits(studies: pd.DataFrame) -> pd.DataFrame:
    """The chain's quantities, by their own names."""
    traits = {name: studies[column].to_numpy(float) for column, name in NAMES.items()}
    traits["t0"] = np.where(np.isnan(traits["t0"]), DEFAULT_T0, traits["t0"])
    found = pd.DataFrame(
        with_longevity(traits | {"M05": swap_m05_and_amax(traits["Amax"])}), studies.index
    )
    return found.assign(LAmax=found["LAmax"].where(found["LAmax"] > 0))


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
    """A regression's new species. `published` says that it has the papers' evidence too."""
    own = studies[studies["taxon"] == regression.taxon]
    found = complete(regression, by_species(own, ignored, paired=regression.step == "A"))
    if published and "published-species" not in ignored:
        found = found[~found.index.isin(published_species(regression.step))]
    return found


def as_rows(regression: Regression, traits: pd.DataFrame) -> Rows | None:
    columns: dict[str, Array] = {str(name): x.to_numpy() for name, x in traits.items()}
    return Rows.of(regression, columns) if len(traits) else None
