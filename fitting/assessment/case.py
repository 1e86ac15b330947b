"""One stock's assessment as data, and the one way from that to its result."""

import copy
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
import xarray as xr

from lengthwise.data.files import PathLike
from lengthwise.data.lengths.record import SampleRecord
from lengthwise.fitting.assessment import criticism, predictive
from lengthwise.fitting.assessment.draws import as_group, with_status
from lengthwise.fitting.assessment.samplers import Posterior, Sampling, Tuning, sample
from lengthwise.fitting.assessment.specify_stock import AssessedStock
from lengthwise.fitting.priors.life_history import PriorDraws, draw_prior
from lengthwise.fitting.results import verdict
from lengthwise.fitting.results.assessment import Assessment
from lengthwise.fitting.results.assumptions import Spawning
from lengthwise.fitting.results.findings import AssessmentRecord
from lengthwise.models.assessment import AssessmentModel
from lengthwise.models.backend import Tensor
from lengthwise.models.errors import Caution
from lengthwise.models.observation.observation import Comparison

_DRAWS_TO_SETTLE = 3000


@dataclass
class Findings:
    """What is known against a result. Each check adds to it.

    `conflicts` are warnings that the data and the other inputs disagree. `record` and `groups` are
    saved with the result.
    """

    record: AssessmentRecord = field(default_factory=AssessmentRecord)
    conflicts: list[Caution] = field(default_factory=list)
    warnings: list[Caution] = field(default_factory=list)
    diagnostics: dict[str, Any] = field(default_factory=dict)
    groups: dict[str, xr.Dataset] = field(default_factory=dict)


Compared: TypeAlias = Mapping[str, Comparison]
Check: TypeAlias = Callable[["Case", Posterior, Compared, Findings], None]
Refit: TypeAlias = Callable[["Case", Posterior, Findings], None]


@dataclass(kw_only=True)
class Case:
    """A model, how to sample it, and what to do with its posterior.

    `refits` fit the stock again under other inputs. `inputs` are what the result shows of the
    arguments, and nothing here reads them. `warnings` and `record` are what is known before
    sampling. `described` is saved beside the observed data. `life_histories` and `prior` are the
    model's own prior, which may leave size wide open.
    """

    stock: AssessedStock
    model: AssessmentModel
    tuning: Tuning
    checks: Sequence[Check]
    refits: Sequence[Refit] = ()
    result_class: type[Assessment] = Assessment
    inputs: dict[str, Any]
    lengths: SampleRecord | None
    sources: Sequence[PathLike]
    warnings: list[Caution]
    record: AssessmentRecord
    described: xr.Dataset = field(default_factory=xr.Dataset)
    sampling: Sampling = field(init=False)
    rng: np.random.Generator = field(init=False)
    life_histories: PriorDraws = field(init=False)
    prior: dict[str, Tensor] = field(init=False)

    def __post_init__(self) -> None:
        given = self.stock.given
        assert given.seed is not None
        self.sampling = Sampling(given.sampler, given.draws, given.seed)
        self.rng = np.random.default_rng(given.seed)
        self.life_histories = draw_prior(self.model.life_history, given.draws, self.rng)
        self.prior = self.model.from_prior(self.life_histories.traits, given.draws, self.rng)

    def prior_to_report(self) -> dict[str, Tensor]:
        chain = self.stock.before_the_lengths
        if chain is self.model.life_history:
            return self.prior
        draws = self.sampling.draws
        rng = np.random.default_rng([self.sampling.seed, 2])
        return self.model.from_prior(draw_prior(chain, draws, rng).traits, draws, rng)

    def compared_without_seed(self) -> Compared:
        """From a fit that no seed changes, to settle a check that is near its threshold."""
        fixed = Sampling("importance", _DRAWS_TO_SETTLE, seed=0)
        rng = np.random.default_rng(fixed.seed)
        return self.model.compare(sample(self.model, self.tuning, fixed, rng).stock, rng)


def _inputs(case: Case) -> dict[str, Any]:
    given = case.stock.given
    inputs = {name: getattr(case.model.assumed, name) for name in Spawning.declared()}
    inputs |= {
        "exploitation_prior": given.exploitation_prior,
        "structural_error": given.structural_error,
        "draws": given.draws,
        "method": given.method,
    }
    if given.priors:
        inputs["priors"] = {name: prior.description for name, prior in given.priors.items()}
    return (
        inputs | case.stock.specification.inputs | {"lmax_from": case.stock.lmax_from} | case.inputs
    )


def conclude(case: Case, posterior: Posterior, is_bayesian: bool = True) -> Assessment:
    """The result, from a posterior that any sampler gave."""
    model = case.model
    stock = case.stock
    findings = Findings(copy.deepcopy(case.record))
    findings.conflicts += criticism.lmax_conflict(stock.catch_lmax, stock.stated_lmax)
    findings.conflicts += criticism.trait_conflicts(posterior.stock, model.population)
    for refit in case.refits:
        refit(case, posterior, findings)
    compared = model.compare(posterior.stock, case.rng)
    for check in case.checks:
        check(case, posterior, compared, findings)
    warnings = [
        *(case.lengths.warnings if case.lengths else []),
        *stock.specification.warnings,
        *case.warnings,
        *case.life_histories.warnings,
        *findings.conflicts,
        *findings.warnings,
        *posterior.warnings,
    ]
    record = findings.record
    record.reservations = verdict.with_warnings(record.reservations, warnings)
    prior = with_status(model, case.prior_to_report())
    if is_bayesian:
        record.f_prior_sensitivity = criticism.f_prior_sensitivity(
            model, posterior.stock, prior, record.reservations
        )

    groups = predictive.data_groups(model, compared, posterior.group, case.described)
    groups |= {"posterior": posterior.group, "prior": as_group(model, prior), **findings.groups}
    if posterior.sample_stats is not None:
        groups["sample_stats"] = posterior.sample_stats
    cut_off = case.life_histories.diagnostics["cut_off"]
    result = case.result_class._create(
        groups,
        [*stock.specification.sources, *case.sources],
        inputs=_inputs(case),
        assumptions=model.assumed,
        biology=stock.biology,
        seed=case.sampling.seed,
        diagnostics=posterior.diagnostics | findings.diagnostics | {"cut_off": cut_off},
        lengths=case.lengths,
        fitted_steps=dict(model.life_history.fitted_steps),
        warnings=warnings + criticism.sensitivity_warnings(record.f_prior_sensitivity),
        **{name: value for name, value in vars(record).items() if value is not None},
    )
    return result._warn()


def fit(case: Case) -> Assessment:
    return conclude(case, sample(case.model, case.tuning, case.sampling, case.rng))
