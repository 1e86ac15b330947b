"""The one way in for `lengths=`, and checks of other lengths against the fish."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import KW_ONLY, dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lengthwise.data.arguments import REQUIRED, Arguments, length, python_object
from lengthwise.data.bundled import higher_taxa, scientific_names
from lengthwise.data.lengths.options import Options
from lengthwise.data.lengths.sample import LengthFile, Sample
from lengthwise.data.reading import headers
from lengthwise.data.reading.read import Source
from lengthwise.data.taxa import canonical_taxon, genus_of, is_listed, species_of
from lengthwise.fitting.lengths.reference import (
    catch_of,
    check_reference,
    in_the_reference,
    picks_rows,
    split,
)
from lengthwise.fitting.lengths.sample import (
    Lengths,
    gear_column,
    lengths_in,
    read_again,
    sample_of,
    with_warnings,
)
from lengthwise.fitting.lengths.statistics import Distribution
from lengthwise.models.errors import Caution, InputError

LengthsLike: TypeAlias = Lengths | Source | ArrayLike

# Each as a share of the catch's Lmax, under which no stock's can be.
_LEAST_SHARE = {"lmax": 0.2, "linf": 0.2, "record_length": 0.2, "lmat": 1 / 9, "l95": 1 / 9}
_MOST_ABOVE = {"lmax": 0.05, "record_length": 0.01}  # shares of the fish
FAR_PAST_LINF = 1.25  # the Lmax of fish that are all full grown, with a CV of 0.11
_FAR_BELOW = 0.75  # of the smallest fish


@dataclass(frozen=True)
class BinnedLengths(Arguments):
    lengths: LengthsLike = python_object(
        "A file, a DataFrame, an array in mm or a result of `read_lengths`.", default=REQUIRED
    )
    _: KW_ONLY
    bin_width: float | None = length("The width of length bins. By default there are at most 40.")


def as_lengths(
    lengths: Any,
    taxon: Any = "",
    options: Options | None = None,
    reference: Any = None,
    gear: Any = None,
) -> Lengths:
    """Bare numbers are mm. A column that `reference` or `gear` names is not asked about."""
    if isinstance(lengths, Lengths):
        return lengths
    has_unit = isinstance(lengths, pd.Series) and headers.unit_of(str(lengths.name))
    if not (has_unit or isinstance(lengths, str | os.PathLike | pd.DataFrame)):
        if isinstance(lengths, Mapping | set) or np.asarray(lengths, object).ndim != 1:
            raise InputError(
                "lengths is not a sample. Give a file, a DataFrame, an array of lengths in mm, or "
                "a result of read_lengths.",
                code="bad-value",
            )
        lengths = pd.DataFrame({"length_mm": list(lengths)})
    try:
        file = LengthFile(
            lengths, options or Options(), taxon=taxon if isinstance(taxon, str) else ""
        )
        return lengths_in(catch_of(file, reference), gear=gear_column(file.columns, gear))
    except InputError as error:
        if error.options:
            error.args = (f"{error} Such options go to read_lengths, whose result is a lengths=.",)
        raise


def by_gear(lengths: Lengths, column: Any) -> Lengths:
    """With the gears of this column kept apart."""
    if column is None or sample_of(lengths).gears:
        return lengths
    return read_again(lengths, gear=column)


def _in_cm(name: str, value: float, fact: str) -> InputError:
    return InputError(
        f"{name} is {value:g} mm, but {fact}. Lengths are mm unless they say otherwise, whatever "
        f"the file's unit: if you meant {value:g} cm, give {value:g}cm.",
        code="implausible-input",
    )


def is_far_below(fish: Distribution, length: float) -> bool:
    return bool(length < _FAR_BELOW * fish.at(np.array(0.01)))


def check_against_fish(sample: Sample, given: Arguments) -> list[Caution]:
    """Refuses a length that the fish show to be in another unit, and warns of lesser conflicts."""
    fish = Distribution(sample)
    stated = given.stated()
    doubts = []
    shortest, longest = fish.at(np.array([0.01, 0.99]))
    for name in (*_LEAST_SHARE, "lc", "sl50"):
        if (value := stated.get(name)) is None:
            continue
        above = fish.weight[fish.distinct > value].sum() / fish.weight.sum()
        if value < _LEAST_SHARE.get(name, 0) * longest:
            raise _in_cm(name, value, f"the fish reach {longest:.0f} mm")
        if above > _MOST_ABOVE.get(name, 1) and not sample.means:
            doubts.append(
                Caution(
                    "lmax-conflict",
                    f"{above:.0%} of the fish are longer than {name} ({value:g} mm). Check it.",
                )
            )
        if name == "linf" and longest > FAR_PAST_LINF * value and not sample.means:
            doubts.append(
                Caution(
                    "trait-conflict",
                    f"The lengths contradict linf ({value:g} mm): {above:.0%} of the fish are "
                    f"longer, and they reach {longest:.0f} mm. A Linf that is too low hides "
                    "overfishing.",
                )
            )
        if name in ("lc", "sl50") and is_far_below(fish, value):
            fact = (
                f"{'the means' if sample.means else '99% of the fish'} are over {shortest:.0f} mm"
            )
            if 0 < 10 * value < longest and value < shortest / 3:
                raise _in_cm(name, value, fact)
            if not sample.means:
                doubts.append(
                    Caution(
                        "low-lc",
                        f"{name} is {value:g} mm, but {fact}. If smaller fish are not caught, one "
                        "so low hides overfishing.",
                    )
                )
    return doubts


def _other_species(sample: Sample, taxon: Any) -> list[Caution]:
    species = sample.record.species
    if not (species and isinstance(taxon, str) and genus_of(species) in scientific_names()):
        return []
    if genus_of(taxon) in scientific_names() and " " in species_of(taxon):
        differs = " " in species_of(species) and species_of(taxon) != species_of(species)
    else:
        own = {canonical_taxon(x) for x in (species, *higher_taxa(genus_of(species)))}
        is_known = is_listed(taxon) or genus_of(taxon) in scientific_names()
        differs = is_known and canonical_taxon(taxon) not in own
    if not differs:
        return []
    return [
        Caution(
            "other-species", f"These fish are {species}, but are assessed as {taxon}. Check both."
        )
    ]


def with_reference(
    lengths: Lengths, reference: Any, taxon: Any, options: Options
) -> tuple[Lengths, Lengths]:
    """The catch, and the reference sample."""
    if picks_rows(reference):
        lengths, reference = split(lengths, reference)
    else:
        with in_the_reference():
            reference = as_lengths(reference, taxon, options)
    sample = sample_of(reference)
    check_reference(sample_of(lengths), sample)
    warnings = []
    if sample.record.species != sample_of(lengths).record.species:
        warnings += _other_species(sample, taxon)
    kind = sample_of(lengths).record.length_type
    is_stated = sample.record.length_type != "TL" or "length_type" in sample.record.options
    if kind != "TL" and not is_stated:
        warnings.append(
            Caution(
                "reference-conflict",
                f"Its lengths are taken as total length, but the catch was measured as {kind}.",
                remedy="Read it with read_lengths, and give its length_type.",
            )
        )
    return lengths, with_warnings(reference, warnings)


@contextmanager
def checked_lengths(
    lengths: LengthsLike, given: Arguments, taxon: Any = "", fishbase: Any = None
) -> Iterator[Lengths]:
    """The fish, checked against the other arguments. An error in the block keeps their warnings."""
    lengths = as_lengths(lengths, taxon, Options(fishbase=fishbase))
    sample = sample_of(lengths)
    doubts = list(sample.record.warnings)
    try:
        doubts += _other_species(sample, taxon) + check_against_fish(sample, given)
        yield with_warnings(lengths, doubts)
    except InputError as error:
        said = [f"\nWarning: {doubt}" for doubt in doubts if doubt not in str(error)]
        error.args = ("".join([str(error), *said]),)
        raise
