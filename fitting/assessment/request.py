"""Reads the files that a request names, and settles the defaults that depend on them."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from lengthwise.data import checks
from lengthwise.data.lengths.options import Options
from lengthwise.fitting.assessment.arguments import Request
from lengthwise.fitting.assessment.specify_stock import has_papers_model
from lengthwise.fitting.lengths.given import as_lengths, by_gear, checked_lengths, with_reference
from lengthwise.fitting.lengths.sample import gear_column, sample_of
from lengthwise.fitting.priors.length_types import in_total_length
from lengthwise.fitting.priors.names import papers_taxon
from lengthwise.fitting.results.inputs import StockInputs
from lengthwise.fitting.results.life_history import LifeHistory
from lengthwise.models.errors import InputError
from lengthwise.models.population.fishing import Fishing
from lengthwise.models.population.structural_error import LIGHTER_EXPLOITATION

OF_ONE_SAMPLE = ("bayes", "monte-carlo")


def _likelihood(given: Request) -> str:
    """The papers' models keep their own, where there are only summaries."""
    has_fish = given.lengths is not None and not sample_of(given.lengths).means
    if given.method != "bayes" or has_fish or given.lmax_from == "catch" or given.fish is not None:
        return "reach"
    return "mean" if has_papers_model(given) else "reach"


def _exploitation_prior(given: Request, has_structural_error: bool) -> tuple[float, float]:
    taxon = given.taxon
    name = StockInputs.of(taxon.inputs).taxon if isinstance(taxon, LifeHistory) else taxon
    is_of_papers = isinstance(name, str) and papers_taxon(name) is not None
    uniform = Fishing.exploitation_prior
    usual = LIGHTER_EXPLOITATION if has_structural_error and not is_of_papers else uniform
    if given.prior_on("F") and given.exploitation_prior not in (None, usual, uniform):
        raise InputError(
            "exploitation_prior and priors both give a prior on F. Drop one.",
            code="conflicting-options",
        )
    return given.exploitation_prior or usual


def _with_defaults(given: Request) -> Request:
    likelihood = given.likelihood or _likelihood(given)
    has_structural_error = given.structural_error
    if has_structural_error is None:
        has_structural_error = likelihood == "reach"
    return replace(
        given,
        likelihood=likelihood,
        structural_error=has_structural_error,
        exploitation_prior=_exploitation_prior(given, has_structural_error),
        seed=checks.seed_or_random(given.seed),
    )


@contextmanager
def settled(given: Request) -> Iterator[Request]:
    """With `Lengths` for its samples. An error in the block keeps the readers' warnings."""
    if given.fish_options and given.fish is None:
        raise InputError("Those options describe a table of fish. Give fish.", code="missing-input")
    if given.lengths is None:
        if given.method not in OF_ONE_SAMPLE:
            raise InputError(
                f"The method {given.method} needs lengths. Give them.", code="missing-input"
            )
        if given.reference is not None:
            raise InputError(
                "A reference sample is compared with the catch's own lengths. Give lengths.",
                code="missing-input",
            )
        yield _with_defaults(in_total_length(given))
        return
    if given.mean_length or given.se or given.n:
        raise InputError(
            "The lengths give mean_length, se and n. Give those or lengths, not both. To repeat a "
            "fit to a file, give its lengths again, with the options that you gave it.",
            code="conflicting-options",
        )
    reading = Options(
        fishbase=given.fishbase, length_type=given.length_type, tl_ratio=given.tl_ratio
    )
    lengths = as_lengths(given.lengths, given.taxon, reading, given.reference, given.gear)
    record = sample_of(lengths).record
    if given.length_type == record.length_type != "TL" and given.tl_ratio is None:
        given = replace(given, tl_ratio=record.tl_ratio)  # The file may name the species.
    given = in_total_length(given)
    # One sample's `gear` may be the gear's own name, in place of a column's.
    columns = sample_of(lengths).record.columns
    if given.method not in OF_ONE_SAMPLE or gear_column(columns, given.gear):
        lengths = by_gear(lengths, given.gear)
    reference = None
    if given.reference is not None:
        lengths, reference = with_reference(lengths, given.reference, given.taxon, reading)
    with checked_lengths(lengths, given, given.taxon) as lengths:
        yield _with_defaults(replace(given, lengths=lengths, reference=reference))
