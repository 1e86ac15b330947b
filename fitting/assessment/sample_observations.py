"""The observations that one sample gives, where its largest fish are an outcome of fishing."""

from dataclasses import replace

import numpy as np

from lengthwise.data.lengths.record import ReferenceSummary
from lengthwise.data.lengths.sample import Sample
from lengthwise.fitting.assessment.arguments import Request
from lengthwise.fitting.assessment.specify_stock import LmaxEstimate
from lengthwise.fitting.lengths.quantile_bins import quantile_bins
from lengthwise.fitting.lengths.reference import in_the_reference
from lengthwise.fitting.lengths.sample import OF_LC, describe
from lengthwise.fitting.lengths.statistics import Distribution, past_recruits, share_beyond_lmax
from lengthwise.models.errors import Caution, InputError
from lengthwise.models.life_history.mixture import LOWER
from lengthwise.models.observation.largest_fish import LMAX_LEVEL, CatchLmax
from lengthwise.models.observation.length_shares import MOST_EFFECTIVE, LengthShares
from lengthwise.models.observation.mean_length import MeanLength
from lengthwise.models.observation.observation import Observation
from lengthwise.models.observation.reference import OfReference

_LEAST_CUTS = 3
_MOST_APART = 4  # No fishing makes one sample's largest fish this many times another's.
_SHORTER = 0.9  # A reference whose mean is under this share of the catch's is no less fished.


def start_of_capture(lc: float, fish: Sample | None, notes: list[str]) -> float:
    """Fish below Lc are caught too, though not all, so capture starts at their median."""
    # Lengths that are weighted by abundance are a survey's, and do not show what is caught.
    if fish is None or fish.design.weighting == "abundance":
        return lc
    lengths = Distribution(fish)
    if past_recruits(lengths):
        notes.append("The fish peak among recruits, as a survey's do, so fishing starts at Lc.")
        return lc
    below = lengths.weight[lengths.distinct < lc].sum() / lengths.weight.sum()
    if not below:
        return lc
    capture = max(min(float(lengths.at(np.array(below / 2))), lc), 1.0)
    notes.append(
        f"{below:.0%} of the fish are below Lc, so fishing is taken to start at their median, "
        f"{capture:.4g} mm."
    )
    return capture


def shares_of(fish: Sample, given: Request) -> LengthShares | None:
    """The counts between its quantiles, unless it has too few distinct lengths."""
    cuts, counts = quantile_bins(fish)
    if len(cuts) < _LEAST_CUTS:
        return None
    return LengthShares(
        cuts=cuts,
        counts=counts,
        most_effective=given.most_effective or MOST_EFFECTIVE,
        age_limit=given.age_limit or 1.0,
    )


def above_lc(mean: MeanLength, lmax: LmaxEstimate | None, fish: Sample | None) -> list[Observation]:
    """The mean length, and the largest fish if they are known."""
    observations: list[Observation] = [replace(mean, least_lamax=LOWER)]
    if lmax:
        largest = CatchLmax(
            lc=mean.lc,
            lmax=lmax.lmax,
            sd=lmax.sd,
            share_beyond=share_beyond_lmax(fish, mean.lc) if fish else 1 - LMAX_LEVEL,
            model_error=mean.model_error,
        )
        observations.append(largest)
    return observations


def _mean_of_all(fish: Sample) -> float:
    lengths = Distribution(fish)
    return float(np.average(lengths.distinct, weights=lengths.weight))


def of_reference(
    reference: Sample, catch: Sample, like: Observation, given: Request
) -> tuple[list[Observation], ReferenceSummary, list[Caution]]:
    """The reference sample, observed as the catch is in `like`; its record; and warnings."""
    with in_the_reference():
        summary = describe(reference, like.lc if isinstance(like, MeanLength) else None, seed=0)[0]
    record = ReferenceSummary(
        **vars(summary), mean_of_all=_mean_of_all(reference), catch_mean_of_all=_mean_of_all(catch)
    )
    assert record.lmax
    catch_lmax = float(Distribution(catch).at(np.array(LMAX_LEVEL)))
    if not 1 / _MOST_APART < record.lmax / catch_lmax < _MOST_APART:
        raise InputError(
            f"The reference fish reach {record.lmax:.0f} mm, but the catch {catch_lmax:.0f} mm. "
            "Check that both are of one species, and the unit of each.",
            code="implausible-input",
        )
    observations: list[Observation]
    if isinstance(like, MeanLength):
        mean = replace(like, mean_length=record.mean_length, se=record.se)
        lmax = LmaxEstimate(record.lmax, record.lmax_sd or 0.0)
        observations = above_lc(mean, lmax, reference)
    elif shares := shares_of(reference, given):
        observations = [shares]
    else:
        raise InputError(
            "The reference sample has too few distinct lengths. Give a larger one.",
            code="too-few-data",
        )
    if not isinstance(like, MeanLength):
        record.warnings = [x for x in record.warnings if x.subject != OF_LC]
    warnings = [warning.about("The reference sample") for warning in record.warnings]
    if record.mean_of_all < _SHORTER * record.catch_mean_of_all:
        warnings.append(
            Caution(
                "reference-conflict",
                f"The reference fish are shorter than the catch: they average "
                f"{record.mean_of_all:.0f} mm, against {record.catch_mean_of_all:.0f} mm.",
                remedy="Check that they are the less fished, and were taken by the same gear.",
            )
        )
    return [OfReference(observation=x) for x in observations], record, warnings
