"""What each field is called. Most labels stand with their arguments."""

from lengthwise.data.arguments import Arguments
from lengthwise.data.lengths.options import Measurements, Options
from lengthwise.fitting.assessment.arguments import OneSample
from lengthwise.fitting.lengths.sample import LengthsToRead
from lengthwise.fitting.priors.arguments import AboutTheSpecies, Traits
from lengthwise.reporting.arguments import Heading


def _labels(group: type[Arguments]) -> dict[str, str]:
    return {name: x.label for name, x in group.declared().items() if x.label}


TRAITS = _labels(Traits)
FOR_OTHER_FISH = _labels(AboutTheSpecies)
OF_THE_FILE = _labels(Measurements) | _labels(Options)
LABELS = {
    **_labels(OneSample),
    **_labels(LengthsToRead),
    **_labels(Heading),
    "catch": "Yearly catch, in any unit",
    "before": "Leave out what the lengths added",
}


def quoted(name: str) -> str:
    """A field, as a message names it."""
    return f"\u201c{LABELS[name].partition(',')[0]}\u201d"
