"""Which model serves a fish when the user names none, and what to say of that."""

from lengthwise.data.taxa import canonical_taxon, species_of
from lengthwise.fitting.priors.fishbase import FishBaseModel
from lengthwise.fitting.priors.model_lookup import get_model
from lengthwise.models.errors import Caution


def bundled_fishbase() -> FishBaseModel:
    model = get_model("fishbase")
    assert isinstance(model, FishBaseModel)
    return model


def papers_taxon(name: str) -> str | None:
    """The one of the papers' ten taxa that this fish belongs to."""
    ten = get_model().taxa
    if canonical_taxon(name) in ten:
        return canonical_taxon(name)
    if not (tree := bundled_fishbase()._taxa).knows(name):
        return None
    family = canonical_taxon(tree.named(tree.lineage(name)).get("family", ""))
    return family if family in ten else None


def mention_of_studies(name: str) -> list[Caution]:
    """A note, if this is a species of which `fishbase` has studies."""
    if " " not in species_of(name) or not (model := bundled_fishbase())._taxa.knows(name):
        return []
    basis = model._basis(model._taxa.lineage(name))
    if basis["level"] != "species":
        return []
    return [
        Caution(
            "better-model",
            f"This prior is the family's. The model fishbase has {counted(basis['studies'])} of "
            f"{basis['name']} itself; its data are for non-commercial use.",
        )
    ]


def counted(studies: int) -> str:
    return f"{studies:,} {'study' if studies == 1 else 'studies'}"
