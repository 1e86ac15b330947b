"""One sample's Lc, mean length and Lmax, as the user gave them or as its lengths show them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

from lengthwise.data import checks
from lengthwise.data.lengths.record import SampleSummary
from lengthwise.data.lengths.sample import Sample
from lengthwise.fitting.assessment.options import UNKNOWN_ORIGIN, StockOptions
from lengthwise.fitting.assessment.specify_stock import LmaxEstimate, lmax_of_stock, typical_size
from lengthwise.fitting.lengths.recent import recent_part
from lengthwise.fitting.lengths.sample import Lengths, describe, sample_of
from lengthwise.fitting.priors.specify import Specification, needs_lmax
from lengthwise.fitting.results.life_history import LifeHistory
from lengthwise.models.errors import Caution, InputError

LIKELIHOODS = ("reach", "mean")
_FISH_IF_UNSTATED = 30
LMAX_SOURCES = ("unfished", "catch", UNKNOWN_ORIGIN)


@dataclass(frozen=True)
class SampleOptions:
    """The arguments of `assess` that describe the sample."""

    lc: float | None = None
    mean_length: float | None = None
    se: float | None = None
    n: float | None = None
    sl50: float | None = None
    lengths: Lengths | None = None
    reference: Lengths | None = None
    lmax_from: str | None = None
    likelihood: str | None = None
    gear: str | None = None
    selectivity: str | None = None

    @property
    def fish(self) -> Sample | None:
        """The sample, if it is of single fish and not of means."""
        if self.lengths is None or (sample := sample_of(self.lengths)).means:
            return None
        return sample

    @property
    def sources(self) -> Sequence[Path]:
        samples = [sample_of(x) for x in (self.lengths, self.reference) if x is not None]
        return [path for sample in samples for path in sample.sources]

    def checked_likelihood(self, stock: StockOptions) -> str:
        has_fish = self.fish is not None
        if self.lmax_from is not None:
            checks.choice("lmax_from", self.lmax_from, LMAX_SOURCES)
        if self.lmax_from == "catch" and has_fish and stock.lmax is not None:
            raise InputError(
                "The lengths give the catch's own Lmax. Drop lmax, or give an unfished one.",
                code="conflicting-options",
            )
        may_lack_lmax = isinstance(stock.taxon, LifeHistory) or (
            has_fish and self.lmax_from == "catch"
        )
        if stock.lmax is None and self.lmax_from and not may_lack_lmax:
            raise InputError(
                "lmax_from is given without lmax. Give both, or neither.", code="missing-input"
            )
        if self.likelihood is None:
            is_papers = stock.has_papers_model and not has_fish and self.lmax_from != "catch"
            return "mean" if is_papers else "reach"
        return checks.choice("likelihood", self.likelihood, LIKELIHOODS)

    def in_recent_years(self) -> tuple[Self, str | None]:
        """With only the latest lengths, where years differ; and a sentence that says so."""
        if self.lengths is None:
            return self, None
        lc = (
            None
            if self.lc is None
            else checks.number("lc", self.lc, 0, checks.LONGEST_FISH, "mm", allow_low=True)
        )
        recent, sentence = recent_part(sample_of(self.lengths), lc)
        return (replace(self, lengths=Lengths(recent)) if sentence else self), sentence

    def with_sample(
        self, stock: StockOptions, seed: int
    ) -> tuple[Self, StockOptions, SampleSummary | None]:
        """With whatever the lengths supply; and the record of those lengths."""
        if self.lengths is None:
            return self, stock, None
        record = describe(sample_of(self.lengths), self.lc, seed)[0]
        supplied = replace(
            self, lc=record.lc, mean_length=record.mean_length, se=record.se, n=record.n
        )
        if stock.lmax is None and record.lmax is not None and needs_lmax(stock.taxon, stock.known):
            stock = replace(stock, lmax=record.lmax, lmax_sd=stock.lmax_sd or record.lmax_sd or 0.0)
            supplied = replace(supplied, lmax_from="catch")
        return supplied, stock, record


@dataclass(frozen=True)
class Summaries:
    """Checked against the stock's size. `record` says how the length file was read."""

    lc: float
    mean_length: float
    se: float
    n: float | None
    lmax_from: str | None
    catch_lmax: LmaxEstimate | None
    stated_lmax: LmaxEstimate | None
    fish: Sample | None
    record: SampleSummary | None

    @property
    def lc_is_suggested(self) -> bool:
        return bool(self.record and self.record.lc_suggested)

    @property
    def fish_behind_mean(self) -> float:
        """As stated, or else as the standard error implies."""
        return self.n or ((self.mean_length - self.lc) / self.se) ** 2

    @property
    def inputs(self) -> dict[str, Any]:
        return {x: getattr(self, x) for x in ("lc", "mean_length", "se", "n", "lmax_from")}


def _checked_mean(given: SampleOptions, largest: float) -> tuple[float, float, float]:
    if missing := [name for name in ("lc", "mean_length") if getattr(given, name) is None]:
        raise InputError(
            f"Missing: {', '.join(missing)}. Give lc and mean_length, or a file of lengths.",
            code="missing-input",
        )
    lc = checks.length("lc", given.lc)
    mean_length = checks.length("mean_length", given.mean_length)
    if mean_length <= lc:
        raise InputError(
            f"mean_length ({mean_length:g} mm) is not above lc ({lc:g} mm). It must be the mean "
            "of the fish at or above lc alone, with both in mm.",
            code="implausible-input",
        )
    if mean_length > 2 * largest:
        raise InputError(
            f"No plausible fish reaches these lengths: lc is {lc:g} mm and mean_length "
            f"{mean_length:g} mm, but the largest fish are about {largest:g} mm. Check that "
            "every length is in mm.",
            code="implausible-input",
        )
    if given.se is not None:
        return lc, mean_length, checks.number("se", given.se, 0, mean_length / 2, "mm")
    # Above Lc, lengths scatter by no more than their mean's distance from it, unless in schools.
    fish = (
        _FISH_IF_UNSTATED
        if given.n is None
        else checks.number("n", given.n, 1, 1e12, allow_low=True)
    )
    return lc, mean_length, (mean_length - lc) / math.sqrt(fish)


def summarise(
    given: SampleOptions, options: StockOptions, stock: Specification, record: SampleSummary | None
) -> Summaries:
    """It adds any doubt about units to `stock.warnings`."""
    largest = typical_size(stock)
    lc, mean_length, se = _checked_mean(given, largest)
    if given.se is None:
        fish = (
            f"{given.n:,.0f} fish" if given.n else f"only {_FISH_IF_UNSTATED} fish, to be cautious"
        )
        finding = f"With no standard error given, it is taken as {se:.2g} mm: that of {fish}."
        stock.warnings.append(
            Caution("assumed-error", finding, remedy="" if given.n else "Give the number of fish.")
        )
    if lc * 10 < largest:
        if record is None and not largest / 8 < mean_length < 8 * lc:
            raise InputError(
                f"lc is {lc:g} mm and mean_length {mean_length:g} mm, but the largest fish are "
                f"about {largest:g} mm. Check that every length is in mm.",
                code="implausible-input",
            )
        stock.warnings.append(
            Caution(
                "doubtful-unit",
                f"Lc ({lc:g} mm) is under a tenth of the largest fish. Check that it is in mm.",
            )
        )
    lmax = None if options.lmax is None else lmax_of_stock(stock)
    lmax_from = options.origin_of_lmax(given.lmax_from)
    catch_lmax = None
    if lmax_from == "catch":
        catch_lmax = lmax
    elif record and record.lmax and record.lmax_sd is not None:
        catch_lmax = LmaxEstimate(record.lmax, record.lmax_sd)
    return Summaries(
        lc=lc,
        mean_length=mean_length,
        se=se,
        n=None if given.n is None else checks.number("n", given.n, 0, 1e12),
        lmax_from=lmax_from,
        catch_lmax=catch_lmax,
        stated_lmax=None if lmax_from == "catch" else lmax,
        fish=given.fish,
        record=record,
    )
