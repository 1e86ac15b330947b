"""Tells a file in the wrong unit from a wrong answer in another field."""

from lengthwise import InputError, Lengths, life_history
from lengthwise.app.labels import quoted
from lengthwise.fitting.lengths.sample import sample_of
from lengthwise.fitting.lengths.statistics import Distribution

_OF_SIZES = ("implausible-input", "too-few-data", "bad-value")  # errors that a unit can cause


def misfit(code: str, taxon: str, lengths: Lengths) -> InputError | None:
    """The cause of an error with this `code`, if no fish of this name is the size of these."""
    if code not in _OF_SIZES or (sample := sample_of(lengths)).means:
        return None
    longest = float(Distribution(sample).distinct[-1])
    try:
        life_history(taxon, longest, draws=100, seed=0)
    except InputError as error:
        if error.code in _OF_SIZES:
            return InputError(
                f"As the file is read, its longest fish is {longest:,.0f} mm, which is far from "
                f"the size of {taxon}. Check the file's {quoted('unit')}, and the fish's name.",
                code="implausible-input",
            )
    return None
