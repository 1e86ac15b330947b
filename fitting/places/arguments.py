"""The arguments of a comparison of places."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass

from lengthwise.data.arguments import REQUIRED, length, text, whole
from lengthwise.data.lengths.options import Options
from lengthwise.data.reading.read import Source
from lengthwise.fitting.priors.arguments import ModelChoice
from lengthwise.fitting.sampling.options import Seeded


@dataclass(frozen=True)
class PlaceArguments(Options, ModelChoice, Seeded):
    heading = "the places"

    source: Source = text("A length file with a species column.", "FILE", default=REQUIRED)
    _: KW_ONLY
    by: str | None = text(
        "The column that names the places: islands, say, or reserve and open, or periods.",
        "COLUMN",
        label="Compare fishing between",
    )
    pairs: str | None = text(
        "A column that groups neighbouring places, such as the village of a reserve and of its "
        "fished ground.",
        "COLUMN",
    )
    temperature: str | Mapping[str, float] | None = text(
        "The column of water temperatures, in degrees Celsius. Python also takes a dict by place.",
        "COLUMN",
    )
    gear: str | None = text(
        'The column of gears, if it is not found; or "none", to compare across gears.', "COLUMN"
    )
    smallest: float = length(
        "Smaller fish are left out, since they are seldom caught and their numbers follow habitat. "
        "Lower it for a fishery of small fish.",
        default=200,
    )


@dataclass(frozen=True)
class ComparisonArguments(PlaceArguments):
    _: KW_ONLY
    draws: int = whole("The number of posterior draws.", 100, 100_000, default=4000)
