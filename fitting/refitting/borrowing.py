"""The steps that a family with too few species borrows from its relatives."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from lengthwise.data.taxa import family_of
from lengthwise.fitting.priors.fishbase import FishBaseModel
from lengthwise.fitting.priors.model_choice import bundled_fishbase
from lengthwise.fitting.priors.regressions import as_stored
from lengthwise.fitting.refitting.fishbase_update import update_fishbase
from lengthwise.models.backend import Array
from lengthwise.models.life_history.chain_model import COMPONENTS
from lengthwise.models.life_history.mixture import Mixture
from lengthwise.models.life_history.regression import RESPONSES
from lengthwise.models.life_history.relatives import unscaled


@dataclass(frozen=True)
class Borrowed:
    steps: dict[str, Mixture]  # by step
    lmax_range: tuple[float, float]  # of 95% of the family's stocks


def _family(taxon: str, species: pd.Series) -> str | None:
    """A user's own group, such as a subfamily, borrows from the family of most of its species."""
    families = bundled_fishbase().taxa
    if taxon in families:
        return taxon
    known = species.map(family_of).loc[lambda found: found.isin(list(families))]
    return known.mode().iloc[0] if len(known) else None


def _genus_of_each_draw(model: FishBaseModel, family: str) -> Array:
    """The nodes of the family's genera, in proportion to their species."""
    tree = model._taxa
    genera = np.flatnonzero(tree.parents == tree.positions("family", [family])[0])
    # The regression of record length has a row for every species that FishBase lists.
    species = model._groups["record_effects"]["studies"].values[genera].clip(min=1)
    shares = (np.arange(COMPONENTS) + 0.5) / COMPONENTS
    return genera[np.searchsorted(species.cumsum(), shares * species.sum())]


def _of_any_species(model: FishBaseModel, family: str, taxon: str) -> Borrowed:
    """The prediction for an unknown species of one of the family's genera.

    That for the family's name is for a new genus, of which the rows would say much less.
    """
    genera = _genus_of_each_draw(model, family)
    joints = {genus: model._joint(model._taxa.lineage_of(genus)) for genus in set(genera)}
    steps_of = {genus: joint.steps(from_lmax=True) for genus, joint in joints.items()}
    steps = {}
    for step, response in RESPONSES.items():
        by_draw = [steps_of[genus][response] for genus in genera]
        steps[step] = Mixture(
            replace(by_draw[0].regression, taxon=taxon),
            as_stored(np.array([x.coefficients[:, i] for i, x in enumerate(by_draw)]).T),
            as_stored(np.array([x.sigma[i] for i, x in enumerate(by_draw)])),
        )
    means, sds = np.array([joints[genus].expected("Lmax") for genus in genera]).T
    spread = 1.96 * np.sqrt(means.var() + np.mean(sds**2))
    low, high = unscaled("Lmax", means.mean() + np.array([-spread, spread]))
    return Borrowed(steps, (low, high))


def borrow(studies: pd.DataFrame, ignored: Collection[str]) -> dict[str, Borrowed]:
    """For each taxon with known relatives: its family's steps in `fishbase`, given the rows."""
    families = {
        str(taxon): family
        for taxon, species in studies.groupby("taxon")["species"]
        if (family := _family(str(taxon), species))
    }
    if not families:
        return {}
    placed = studies.assign(taxon=studies["taxon"].map(families)).dropna(subset="taxon")
    groups = update_fishbase(bundled_fishbase(), placed, ignored).groups
    model = bundled_fishbase()._with_studies(groups, keep_origin=False)
    return {taxon: _of_any_species(model, family, taxon) for taxon, family in families.items()}
