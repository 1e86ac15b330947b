"""What the assessments by year share."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lengthwise.data import checks
from lengthwise.data.lengths.sample import Sample
from lengthwise.fitting.assessment.adaptive import Plan
from lengthwise.fitting.assessment.options import (
    UNKNOWN_ORIGIN,
    ModelOptions,
    Sampling,
    StockOptions,
)
from lengthwise.fitting.assessment.samplers import NutsRun, Tuning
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
from lengthwise.fitting.priors.life_history import PriorDraws, draw_prior
from lengthwise.fitting.priors.specify import Specification, needs_lmax
from lengthwise.fitting.results import verdict
from lengthwise.fitting.results.assumptions import measured_as
from lengthwise.fitting.sampling import nuts
from lengthwise.fitting.sampling.importance import Effort
from lengthwise.models.backend import Array
from lengthwise.models.errors import Caution, InputError
from lengthwise.models.life_history.chain import Chain, Drawn
from lengthwise.models.population.assumptions import Assumptions
from lengthwise.models.population.fishing import FishingByYear, ridge_data
from lengthwise.models.population.trait_errors import ERRORS

DRAWS = 4000

_MOST_DRAWS = 40_000
_TYPICAL_DRAWS = 2000
_MOST_YEARS = 100
_FEW_YEARS = 10  # More mix slowly, since M and every F must move together.
# One year's composition has many free variables, so its proposals take longer to learn.
_ONE_YEAR = Plan(
    pilot=3000,
    rounds=20,
    attempts=2,
    pool=12,
    effort=Effort(first_batch=8000, most_proposals=60_000, ess_per_draw=0.5, chains=nuts.CHAINS),
)


def tuning_for(years: Array) -> Tuning:
    """A second NUTS run is three times as long, and takes smaller steps."""
    thin = 1 if len(years) <= _FEW_YEARS else 3
    runs = (
        NutsRun(thin=thin, tune=800, target_accept=0.95),
        NutsRun(thin=3 * thin, tune=800, target_accept=0.98),
    )
    return Tuning(nuts=runs, adaptive=_ONE_YEAR)


@dataclass(frozen=True)
class YearlyStock:
    """The stock and its prior, before any observation is chosen."""

    sample: Sample
    specification: Specification
    options: ModelOptions
    sampling: Sampling
    rng: np.random.Generator
    life_histories: PriorDraws
    before_the_lengths: Chain | Drawn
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
        return measured_as(self.options.assumptions(self.specification.assumed), self.sample.record)

    @property
    def typical_traits(self) -> dict[str, Array]:
        """Draws that no seed changes. If one could change the model, it could change its checks."""
        return draw_prior(self.specification.chain, _TYPICAL_DRAWS, np.random.default_rng(0)).traits

    def fishing(self, years: Array) -> FishingByYear:
        if np.ptp(years) >= _MOST_YEARS:
            raise InputError(
                f"The years run from {years[0]} to {years[-1]}, and the limit is {_MOST_YEARS} "
                "years. Check them, or choose some with --where.",
                code="too-large",
            )
        return FishingByYear(
            exploitation_prior=self.options.exploitation_prior,
            f_prior=self.options.priors.get("F"),
            years=years,
            ridge=ridge_data(self.typical_traits, self.specification.chain),
        )

    def case_fields(self, inputs: Mapping[str, Any], warnings: list[Caution]) -> dict[str, Any]:
        """Those fields of a `Case` that do not depend on the observations."""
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
            "inputs": {**stock.inputs, "lmax_from": self.lmax_from, **inputs, **errors},
            "sources": [*stock.sources, *self.sample.sources],
            "catch_lmax": self.catch_lmax,
            "stated_lmax": lmax_of_stock(stock) if has_stated_lmax else None,
            "reservations": reservations,
            "warnings": stock.warnings + warnings,
        }


def specify_yearly_stock(
    arguments: Mapping[str, Any], most_draws: int = _MOST_DRAWS
) -> YearlyStock:
    options = ModelOptions.of(arguments, structural_error=True)
    sampling = Sampling.of(arguments, most_draws)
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
