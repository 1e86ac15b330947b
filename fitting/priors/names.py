"""What the default model knows of a fish's name."""

import difflib

from lengthwise.data.bundled import published_lmax_ranges
from lengthwise.data.taxa import canonical_taxon, species_of
from lengthwise.fitting.priors.fishbase import FishBaseModel
from lengthwise.fitting.priors.model_lookup import get_model
from lengthwise.fitting.priors.stepwise import StepwiseModel
from lengthwise.models.errors import Caution


def bundled_fishbase() -> FishBaseModel:
    model = get_model()
    assert isinstance(model, FishBaseModel)
    return model


def papers_taxon(name: str) -> str | None:
    """The one of the papers' ten taxa that this fish belongs to."""
    ten = published_lmax_ranges()
    if canonical_taxon(name) in ten:
        return canonical_taxon(name)
    if not (tree := bundled_fishbase()._taxa).knows(name):
        return None
    family = canonical_taxon(tree.named(tree.lineage(name)).get("family", ""))
    return family if family in ten else None


def is_known(name: str) -> bool:
    return bundled_fishbase()._taxa.knows(name) or papers_taxon(name) is not None


def own_studies(name: str) -> int:
    """How many studies the bundled `fishbase` has of this very species."""
    if " " not in species_of(name) or not (model := bundled_fishbase())._taxa.knows(name):
        return 0
    basis = model._basis(model._taxa.lineage(name))
    return basis["studies"] if basis["level"] == "species" else 0


def misspelling(name: str, model: StepwiseModel) -> list[Caution]:
    """A warning, if no species has this name, but a studied one has nearly the same."""
    species = species_of(name)
    if " " not in species or bundled_fishbase()._lists(species):
        return []
    studied = model._species or bundled_fishbase()._species
    genus, epithet = species.split()[:2]
    epithets = {x.split()[1]: x for x in studied if x.startswith(f"{genus} ")}
    if epithet in epithets:
        return []
    return [
        Caution(
            "uncertain-name", f"The model has no study of {species}. Did you mean {epithets[near]}?"
        )
        for near in difflib.get_close_matches(epithet, epithets, 1, 0.8)
    ]
