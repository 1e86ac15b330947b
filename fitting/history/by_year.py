"""A stock that is to be followed through time, before its observations are chosen."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from lengthwise.data import checks
from lengthwise.data.lengths.record import SampleRecord
from lengthwise.data.lengths.sample import Sample
from lengthwise.fitting.assessment.options import (
    UNKNOWN_ORIGIN,
    ModelOptions,
    Sampling,
    StockOptions,
)
from lengthwise.fitting.assessment.specify_stock import (
    LmaxEstimate,
    before_the_lengths,
    lmax_of_stock,
    size_reservations,
    specify_stock,
    trait_errors,
    without_a_size,
)
from lengthwise.fitting.assessment.strays import beyond_the_record
from lengthwise.fitting.lengths.sample import sample_of
from lengthwise.fitting.lengths.statistics import lmax_of
from lengthwise.fitting.lengths.yearly_counts import with_recent_years
from lengthwise.fitting.priors.life_history import PriorDraws, draw_prior
from lengthwise.fitting.priors.specify import Specification, needs_lmax
from lengthwise.fitting.results import verdict
from lengthwise.fitting.results.assumptions import assume, measured_as
from lengthwise.models.errors import Caution, InputError
from lengthwise.models.life_history.chain import Prior
from lengthwise.models.observation.observation import Observation
from lengthwise.models.population.assumptions import Assumptions
from lengthwise.models.population.gears import Gears
from lengthwise.models.population.growth_groups import CV_LINF, CV_RANGE
from lengthwise.models.population.ogives import L95_RATIO
from lengthwise.models.population.selectivity import KnifeEdge
from lengthwise.models.population.trait_errors import ERRORS

DRAWS = 4000

_MOST_DRAWS = 40_000


@dataclass(frozen=True, kw_only=True)
class YearlyLengths:
    """What the lengths bring to a case. Their first observation is of the years that they have.

    `gear_names` are the file's own, which an index may share. The rest is as in `Case`.
    """

    observations: Sequence[Observation]
    selectivity: Gears | KnifeEdge
    gear_names: Sequence[str] = ()
    may_hide_a_dome: bool = True
    assumed: Assumptions
    record: SampleRecord
    described: xr.Dataset
    inputs: dict[str, Any]
    warnings: list[Caution]
    reservations: Sequence[str] = ()


@dataclass(frozen=True)
class YearlyStock:
    """The stock and its prior, before any observation is chosen."""

    sample: Sample
    specification: Specification
    options: ModelOptions
    sampling: Sampling
    rng: np.random.Generator
    life_histories: PriorDraws
    before_the_lengths: Prior
    catch_lmax: LmaxEstimate | None
    lmax_from: str | None

    @property
    def size_is_unknown(self) -> bool:
        return self.lmax_from == "catch"

    @property
    def errors(self) -> dict[str, float]:
        return trait_errors(self.specification, self.options)

    @property
    def assumed(self) -> Assumptions:
        """Lengths vary at each age, and maturity is logistic, whether or not that was given."""
        given = measured_as(
            self.options.assumptions(self.specification.assumed), self.sample.record
        )
        cv_linf = CV_LINF if self.options.cv_linf is None else self.options.cv_linf
        if cv_linf or self.size_is_unknown:  # Mean lengths alone can do without a spread.
            cv_linf = checks.number("cv_linf", cv_linf, *CV_RANGE, allow_low=True)
        l95_ratio = L95_RATIO if given.maturity == "knife-edge" else None
        return assume(given, cv_linf=cv_linf, l95_ratio=l95_ratio)

    def case_fields(
        self, lengths: YearlyLengths, inputs: Mapping[str, Any], warnings: list[Caution]
    ) -> dict[str, Any]:
        """Those fields of a `Case` that do not depend on its model."""
        stock = self.specification
        errors = dict.fromkeys(ERRORS, 0.0) | self.errors
        has_stated_lmax = self.lmax_from not in (None, "catch") and not stock.given.is_drawn
        reservations = size_reservations(stock, self.lmax_from, self.options)
        if self.sample.fish["count"].sum() < verdict.LEAST_FISH and not self.sample.means:
            reservations.append(verdict.FEW_FISH)
        return {
            "options": self.options,
            "sampling": self.sampling,
            "rng": self.rng,
            "life_histories": self.life_histories,
            "before_the_lengths": self.before_the_lengths,
            "inputs": {
                **stock.inputs,
                "lmax_from": self.lmax_from,
                **inputs,
                **lengths.inputs,
                **errors,
            },
            "sources": [*stock.sources, *self.sample.sources],
            "catch_lmax": self.catch_lmax,
            "stated_lmax": lmax_of_stock(stock) if has_stated_lmax else None,
            "reservations": [*reservations, *lengths.reservations],
            "lengths": with_recent_years(lengths.record, self.sample),
            "warnings": stock.warnings + lengths.warnings + warnings,
        }


def specify_yearly_stock(arguments: Mapping[str, Any]) -> YearlyStock:
    options = ModelOptions.of(arguments, structural_error=True)
    sampling = Sampling.of(arguments, _MOST_DRAWS)
    given = StockOptions.of(arguments)
    sample = sample_of(arguments["lengths"])
    rng = np.random.default_rng(sampling.seed)
    m_prior = options.priors.get("M")
    bootstrap_rng = np.random.default_rng(0)
    catch_lmax = None if sample.means else LmaxEstimate(*lmax_of(sample, bootstrap_rng)[:2])
    if (stated_origin := arguments.get("lmax_from")) is not None:
        checks.choice("lmax_from", stated_origin, ("unfished", UNKNOWN_ORIGIN))
        if given.origin_of_lmax(None) is None:
            raise InputError(
                "lmax_from is given without lmax. Give both, or neither.", code="missing-input"
            )
    lmax_from: str | None
    if given.lmax is None and catch_lmax and needs_lmax(given.taxon, given.known):
        catch_lmax = catch_lmax._replace(sd=given.lmax_sd or catch_lmax.sd)
        given = replace(given, lmax=catch_lmax.lmax, lmax_sd=catch_lmax.sd)
        stock = specify_stock(given, m_prior)
        lmax_from = "catch"
    else:
        stock = specify_stock(given, m_prior)
        lmax_from = given.origin_of_lmax(stated_origin)
    stock.warnings.extend(beyond_the_record(sample, given.taxon, stock.given.record_length))
    before = before_the_lengths(stock, lmax_from)
    if lmax_from == "catch":
        stock = without_a_size(stock)
    return YearlyStock(
        before_the_lengths=before,
        sample=sample,
        specification=stock,
        options=options,
        sampling=sampling,
        rng=rng,
        life_histories=draw_prior(stock.chain, sampling.draws, rng),
        catch_lmax=catch_lmax,
        lmax_from=lmax_from,
    )
