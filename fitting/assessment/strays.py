"""Names the fish that are far longer than their species is known to grow."""

import math

import numpy as np

from lengthwise.data.lengths.sample import Sample, lower_edges
from lengthwise.data.reading.table import listed
from lengthwise.data.taxa import species_of
from lengthwise.fitting.priors.names import bundled_fishbase, own_studies
from lengthwise.models.errors import Caution
from lengthwise.models.life_history.relatives import unscaled

_FAR_BEYOND = 1.2  # A fish is named when it is this many times the record.
_RARE = 2.33  # One study in a hundred finds a longest fish this many SDs above the expected one.
_MOST_NAMED = 20


def _record(name: str, record_length: float | None) -> tuple[float, str] | None:
    """The length past which a fish is named, and why. The bundled model predicts a record."""
    if record_length:
        return _FAR_BEYOND * record_length, f"the record of {record_length:.0f} mm"
    if not own_studies(name):
        return None
    model = bundled_fishbase()
    mean, sd = model._joint(model._taxa.lineage(name)).expected("Lmax")
    usual, rare = unscaled("Lmax", mean + np.array([0, _RARE * sd]))
    return rare, f"the {usual:.0f} mm at which studies of {species_of(name)} find their longest"


def beyond_the_record(sample: Sample, taxon: object, record_length: float | None) -> list[Caution]:
    if sample.means or not isinstance(taxon, str):
        return []
    if (record := _record(taxon, record_length)) is None:
        return []
    longest, in_words = record
    fish = sample.fish
    shortest_in_bin = lower_edges(fish)
    strays = np.flatnonzero(shortest_in_bin > longest)
    if not strays.size:
        return []
    strays = strays[np.argsort(-fish["length"][strays], kind="stable")]
    named = (f"{fish['length'][i]:.0f} mm (row {fish['row'][i]})" for i in strays)
    count = math.ceil(fish["count"][strays].sum())
    return [
        Caution(
            "beyond-record",
            f"{count:,} {'fish is' if count == 1 else 'fish are'} well beyond {in_words}: "
            f"{listed(named, _MOST_NAMED)}. They were kept, but may be misnamed or mistyped.",
            remedy="Check them, and the name and unit.",
        )
    ]
