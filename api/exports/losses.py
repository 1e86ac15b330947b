"""Names each assumption of a result that an export has no place for."""

from collections.abc import Collection

from lengthwise.models.errors import Caution
from lengthwise.models.population.assumptions import Assumptions


def _departures(assumed: Assumptions) -> dict[str, str]:
    """In words, the assumptions that another tool would not make by itself."""
    usual = Assumptions()
    words = {}
    if assumed.mortality == "lorenzen":
        words["mortality"] = (
            "Lorenzen's M, which falls with length (M is its mean over mature ages)"
        )
    elif assumed.mortality != usual.mortality:
        words["mortality"] = f"{assumed.mortality.capitalize()}'s M, which falls with length"
    if assumed.age_limit != usual.age_limit:
        words["age_limit"] = f"ages up to {assumed.age_limit:g} Amax"
    if assumed.spawning_months:
        words["spawning_months"] = "the spawning season"
    if assumed.spr_limit != usual.spr_limit:
        words["spr_limit"] = f"the SPR limit of {assumed.spr_limit:g}"
    return words


def losses(assumed: Assumptions, carried: Collection[str]) -> list[Caution]:
    departures = _departures(assumed)
    lost = [words for name, words in departures.items() if name not in carried]
    if not lost:
        return []
    return [Caution("assumption-lost", f"This export does not carry: {'; '.join(lost)}.")]
