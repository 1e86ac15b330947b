"""A stock that is to be followed through time, before its observations are chosen."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import xarray as xr

from lengthwise.data import checks
from lengthwise.data.lengths.record import SampleRecord
from lengthwise.data.lengths.sample import Sample
from lengthwise.fitting.assessment.arguments import MOST_DRAWS_THROUGH_TIME, UNKNOWN_ORIGIN, Request
from lengthwise.fitting.assessment.specify_stock import AssessedStock, LmaxEstimate
from lengthwise.fitting.assessment.strays import beyond_the_record
from lengthwise.fitting.lengths.sample import sample_of
from lengthwise.fitting.lengths.statistics import lmax_of
from lengthwise.fitting.priors.life_history import draw_prior
from lengthwise.fitting.results.assumptions import measured_as
from lengthwise.fitting.results.biology import with_median_shapes
from lengthwise.models.backend import Array
from lengthwise.models.errors import Caution
from lengthwise.models.life_history.chain import Prior
from lengthwise.models.observation.observation import Observation
from lengthwise.models.population.assumptions import Assumptions
from lengthwise.models.population.gears import Gears
from lengthwise.models.population.growth_groups import CV_RANGE
from lengthwise.models.population.selectivity import KnifeEdge

_TYPICAL_DRAWS = 2000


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
    """The stock and its lengths, before any observation is chosen."""

    assessed: AssessedStock
    sample: Sample

    @classmethod
    def of(cls, given: Request) -> Self:
        """From a settled request."""
        checks.whole_number("draws", given.draws, 100, MOST_DRAWS_THROUGH_TIME)
        if given.lmax_from:
            checks.choice("lmax_from", given.lmax_from, ("unfished", UNKNOWN_ORIGIN))
        sample = sample_of(given.lengths)
        catch_lmax = None
        if not sample.means:
            catch_lmax = LmaxEstimate(*lmax_of(sample, np.random.default_rng(0))[:2])
        assessed = AssessedStock.of(given, catch_lmax)
        specification = assessed.specification
        specification.warnings.extend(
            beyond_the_record(sample, given.taxon, specification.given.record_length)
        )
        return cls(assessed, sample)

    @property
    def given(self) -> Request:
        return self.assessed.given

    @property
    def size_is_unknown(self) -> bool:
        return self.assessed.lmax_from == "catch"

    @cached_property
    def life_history(self) -> Prior:
        chain = self.assessed.specification.chain
        return chain.of_unknown_size() if self.size_is_unknown else chain

    @cached_property
    def typical(self) -> dict[str, Array]:
        """Draws that no seed changes, for whatever chooses the model or refuses its inputs."""
        return draw_prior(self.life_history, _TYPICAL_DRAWS, np.random.default_rng(0)).traits

    @property
    def assumed(self) -> Assumptions:
        assumed = self.given.assumed(self.assessed.specification.assumed)
        assumed = measured_as(assumed, self.sample.record)
        assumed = with_median_shapes(assumed, self.assessed.biology)
        if assumed.cv_linf or self.size_is_unknown:  # Mean lengths alone can do without a spread.
            checks.number("cv_linf", assumed.cv_linf, *CV_RANGE, allow_low=True)
        return assumed
