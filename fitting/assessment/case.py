"""One stock's assessment, ready to sample; and the step from its posterior to its result."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from lengthwise.data.files import PathLike
from lengthwise.data.lengths.record import SampleRecord
from lengthwise.fitting.assessment import criticism, predictive
from lengthwise.fitting.assessment.draws import as_group, with_status
from lengthwise.fitting.assessment.options import ASSUMED, ModelOptions, Sampling
from lengthwise.fitting.assessment.samplers import Posterior, Tuning, sample
from lengthwise.fitting.assessment.specify_stock import LmaxEstimate
from lengthwise.fitting.priors.life_history import PriorDraws, draw_prior
from lengthwise.fitting.results import verdict
from lengthwise.fitting.results.assessment import Assessment
from lengthwise.models.assessment import AssessmentModel
from lengthwise.models.backend import Tensor
from lengthwise.models.errors import Caution
from lengthwise.models.life_history.chain import Prior
from lengthwise.models.observation.observation import Comparison

_DRAWS_TO_SETTLE = 3000


@dataclass
class Findings:
    """What some checks of a posterior found.

    `conflicts` are warnings that the data and the other inputs disagree. They bar any firm
    verdict, and `reservations` bar a healthy one. `record` and `groups` are saved with it.
    """

    conflicts: list[Caution] = field(default_factory=list)
    warnings: list[Caution] = field(default_factory=list)
    reservations: list[str] = field(default_factory=list)
    diagnostics: dict[str, Any] = field(default_factory=dict)
    record: dict[str, Any] = field(default_factory=dict)
    groups: dict[str, xr.Dataset] = field(default_factory=dict)


@dataclass(kw_only=True)
class Case(ABC):
    """Each kind of assessment chooses the model's parts, and adds its own checks.

    `inputs` are what the result shows of the arguments, and nothing here reads them. `lengths` is
    the record of the length file. `warnings` and `reservations` are those known before sampling.
    `described` is saved beside the observed data. `life_histories` and `prior` are the model's own
    prior, which may leave size wide open. `before_the_lengths` is all that was known without them.
    """

    model: AssessmentModel
    tuning: Tuning
    options: ModelOptions
    sampling: Sampling
    rng: np.random.Generator
    life_histories: PriorDraws
    before_the_lengths: Prior
    inputs: dict[str, Any]
    lengths: SampleRecord | None
    sources: Sequence[PathLike]
    catch_lmax: LmaxEstimate | None
    stated_lmax: LmaxEstimate | None
    warnings: list[Caution]
    reservations: list[str] = field(default_factory=list)
    described: xr.Dataset = field(default_factory=xr.Dataset)
    prior: dict[str, Tensor] = field(init=False)

    def __post_init__(self) -> None:
        self.prior = self._stocks(self.life_histories, self.rng)

    def _stocks(self, life_histories: PriorDraws, rng: np.random.Generator) -> dict[str, Tensor]:
        return self.model.from_prior(life_histories.traits, self.sampling.draws, rng)

    def prior_to_report(self) -> dict[str, Tensor]:
        if self.before_the_lengths is self.model.life_history:
            return self.prior
        rng = np.random.default_rng([self.sampling.seed, 2])
        return self._stocks(draw_prior(self.before_the_lengths, self.sampling.draws, rng), rng)

    def sample(self) -> Posterior:
        return sample(self.model, self.tuning, self.sampling, self.rng)

    def compared_without_seed(self) -> dict[str, Comparison]:
        """From a fit that no seed changes, to settle a check that is near its threshold."""
        fixed = Sampling("importance", _DRAWS_TO_SETTLE, seed=0)
        rng = np.random.default_rng(fixed.seed)
        return self.model.compare(sample(self.model, self.tuning, fixed, rng).stock, rng)

    def result_class(self) -> type[Assessment]:
        return Assessment

    @abstractmethod
    def check(self, posterior: Posterior, compared: Mapping[str, Comparison]) -> Findings:
        """The checks that belong to this kind of assessment."""


def _inputs(case: Case) -> dict[str, Any]:
    assumed = case.model.assumed
    options = case.options
    inputs = {name: getattr(assumed, name) for name in (*ASSUMED, "spr_limit")}
    inputs |= {
        "exploitation_prior": options.exploitation_prior,
        "structural_error": options.structural_error,
        "draws": case.sampling.draws,
    }
    if options.priors:
        inputs["priors"] = {name: prior.description for name, prior in options.priors.items()}
    return inputs | case.inputs


def conclude(
    case: Case, posterior: Posterior, further: Findings | None = None, is_bayesian: bool = True
) -> Assessment:
    """The result. `further` is from checks that the caller made."""
    model = case.model
    further = further or Findings()
    compared = model.compare(posterior.stock, case.rng)
    findings = case.check(posterior, compared)
    conflicts = [
        *criticism.lmax_conflict(case.catch_lmax, case.stated_lmax),
        *criticism.trait_conflicts(posterior.stock, model.population),
        *findings.conflicts,
    ]
    warnings = [
        *(case.lengths.warnings if case.lengths else []),
        *case.warnings,
        *case.life_histories.warnings,
        *conflicts,
        *findings.warnings,
        *further.warnings,
        *posterior.warnings,
    ]
    reservations = [*case.reservations, *findings.reservations, *further.reservations]
    reservations = verdict.with_warnings(reservations, warnings)
    prior = with_status(model, case.prior_to_report())
    sensitivity = {}
    if is_bayesian:
        sensitivity = criticism.f_prior_sensitivity(model, posterior.stock, prior, reservations)

    groups = predictive.data_groups(model, compared, posterior.group, case.described)
    groups |= {
        "posterior": posterior.group,
        "prior": as_group(model, prior),
        **further.groups,
    }
    if posterior.sample_stats is not None:
        groups["sample_stats"] = posterior.sample_stats
    cut_off = case.life_histories.diagnostics["cut_off"]
    result = case.result_class()._create(
        groups,
        case.sources,
        inputs=_inputs(case),
        assumptions=model.assumed,
        seed=case.sampling.seed,
        diagnostics=posterior.diagnostics | findings.diagnostics | {"cut_off": cut_off},
        f_prior_sensitivity=sensitivity,
        reservations=reservations,
        lengths=case.lengths,
        fitted_steps=dict(model.life_history.fitted_steps),
        warnings=warnings + criticism.sensitivity_warnings(sensitivity),
        **findings.record | further.record,
    )
    return result._warn()
