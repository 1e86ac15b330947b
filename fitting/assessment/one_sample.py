"""The case of a stock at equilibrium, from one sample of lengths or from its summaries."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from lengthwise.data.lengths.record import SampleSummary
from lengthwise.fitting.assessment import criticism
from lengthwise.fitting.assessment.adaptive import Plan
from lengthwise.fitting.assessment.arguments import MODEL_ERROR, Request
from lengthwise.fitting.assessment.case import Case, Check, Refit
from lengthwise.fitting.assessment.lmax_bias import lmax_sensitivity
from lengthwise.fitting.assessment.one_composition import Composition
from lengthwise.fitting.assessment.one_gear import Shape, shape_of
from lengthwise.fitting.assessment.sample_checks import (
    DRAWS_FOR_A_CHECK,
    check_fit,
    check_spread,
    if_a_dome,
)
from lengthwise.fitting.assessment.sample_models import SampleModels
from lengthwise.fitting.assessment.sample_observations import of_reference
from lengthwise.fitting.assessment.samplers import NutsRun, Tuning
from lengthwise.fitting.assessment.specify_stock import AssessedStock, LmaxEstimate
from lengthwise.fitting.assessment.strays import beyond_the_record
from lengthwise.fitting.assessment.summaries import summarise
from lengthwise.fitting.lengths.frequencies import Frequencies
from lengthwise.fitting.lengths.recent import recent_part
from lengthwise.fitting.lengths.sample import OF_LC, describe, sample_of
from lengthwise.fitting.lengths.yearly_counts import with_recent_years
from lengthwise.fitting.priors.life_history import draw_prior
from lengthwise.fitting.results import verdict
from lengthwise.fitting.results.findings import AssessmentRecord
from lengthwise.fitting.sampling.importance import Effort
from lengthwise.models.assessment import AssessmentModel
from lengthwise.models.errors import Caution, InputError
from lengthwise.models.observation.length_shares import MOST_EFFECTIVE, LengthShares
from lengthwise.models.population.selectivity import KnifeEdge
from lengthwise.models.population.trait_errors import ERRORS

MEAN_TUNING = Tuning(nuts=(NutsRun(thin=2, tune=600, target_accept=0.9),))
REACH_TUNING = Tuning(nuts=(NutsRun(thin=2, tune=600, target_accept=0.97),))
# Several gears have many free variables, so their proposals take longer to learn.
_GEARS_TUNING = replace(
    REACH_TUNING,
    adaptive=Plan(pilot=3000, rounds=20, attempts=2, pool=12, effort=Effort(8000, 150_000, 0.5)),
)

_MOST_OUTGROWN = 0.5  # The largest fish may exceed their stock's growth curve by this share.
_FROM_CATCH = Caution(
    "lmax-from-catch",
    "Lmax comes from this catch, and fishing shortens it. This likelihood takes it as unfished, "
    "so an overfished stock can look healthy. Give an unfished lmax, or drop the likelihood mean.",
)
_LC_OF_A_DOME = Caution(
    "lc-not-used", "Lc is not used: this gear's whole curve is fitted, since it has a dome."
)
_SELECTION_IS_FITTED = Caution(
    "lc-not-used",
    "Selection is fitted, as if these fish were the catch.",
    remedy="If they are from a survey that sees fish too small to be caught, give lc.",
)


def _mean_against_lmax(papers: AssessmentModel, lc: float) -> list[Caution]:
    """A fit with a free Linf would bend to a mean that fish of the given Lmax cannot have."""
    rng = np.random.default_rng(0)
    traits = draw_prior(papers.life_history, DRAWS_FOR_A_CHECK, rng).traits
    criticism.refuse_unreachable(traits, lc)
    prior = papers.from_prior(traits, DRAWS_FOR_A_CHECK, rng)
    return criticism.against_the_unfished_mean(papers, prior)[1]


def _refuse_what_the_mean_lacks(given: Request, shape: Shape) -> None:
    if shape.name != "logistic":
        raise InputError(
            "The mean-length model takes the gear to catch the largest fish, and this one may not. "
            "Drop likelihood and method; or, if it does catch them, give the selectivity logistic.",
            code="conflicting-options",
        )
    for name in ("sl50", "most_effective", *ERRORS, "structural_error", "fish"):
        if given.stated().get(name, False) is not False:
            raise InputError(
                f"The likelihood mean has no {name}. Drop it, or use the likelihood reach.",
                code="conflicting-options",
            )
    if given.reference is not None:
        raise InputError(
            "The likelihood mean has no reference sample. Drop reference, or likelihood.",
            code="conflicting-options",
        )


def refuse_idle(name: str, reason: str) -> None:
    raise InputError(
        f"{name} would do nothing here, since {reason}. Drop it.", code="conflicting-options"
    )


def _reach_inputs(models: SampleModels, model: AssessmentModel) -> dict[str, Any]:
    """An option that the model has no use for may have its usual value, as `inputs` repeat that."""
    given = models.stock.given
    inputs: dict[str, Any] = dict.fromkeys(ERRORS, 0.0) | dict(model.population.errors)
    if isinstance(shares := model.observations[0], LengthShares):
        if given.model_error != MODEL_ERROR:
            refuse_idle("model_error", "with no lc the fit has no mean length")
        inputs["most_effective"] = shares.most_effective
    else:
        if given.most_effective not in (None, MOST_EFFECTIVE):
            refuse_idle("most_effective", "the fit is to a mean length above Lc")
        inputs["sl50"] = model.assumed.sl50
    if models.fish and models.record:
        # The summaries alone would give another fit, so `assess(**inputs)` must not take them.
        inputs["lengths"] = models.record.source
    return inputs


def _reservations(models: SampleModels, model: AssessmentModel, shape: Shape) -> list[str]:
    stock = models.stock
    is_mean = stock.given.likelihood == "mean"
    reservations = []
    if shape.name != "logistic":
        reservations.append(verdict.UNSEEN_FISH)
    if is_mean and stock.lmax_from == "catch":
        reservations.append(verdict.FISHED_LMAX)
    if stock.given.reference is None:
        reservations += stock.size_reservations
    if isinstance(model.selectivity, KnifeEdge) and models.lc_is_suggested:
        reservations.append(verdict.SUGGESTED_LC)
    fish_used = models.summaries.fish_behind_mean
    if models.record and isinstance(model.observations[0], LengthShares):
        fish_used = models.record.all_fish
    if fish_used < verdict.LEAST_FISH:
        reservations.append(verdict.FEW_FISH)
    if is_mean and stock.specification.given.has_exact_growth_or_longevity:
        reservations.append(verdict.EXACT_TRAITS)
    return reservations


def _without_lc(record: SampleSummary, composition: Composition | None) -> SampleSummary:
    """The record of a sample whose selection is fitted."""
    record = replace(record, warnings=[x for x in record.warnings if x.subject != OF_LC])
    if composition:
        return record.with_more(composition.notes, composition.binned.record.warnings)
    return record.with_more(
        warnings=[_SELECTION_IS_FITTED if record.lc_suggested else _LC_OF_A_DOME]
    )


def _wants_lmax_sensitivity(given: Request) -> bool:
    rests_on_lmax = given.lmax is not None and given.fish is None
    if given.lmax_sensitivity and not rests_on_lmax:
        raise InputError(
            "This life history rests on no Lmax. Drop lmax_sensitivity.", code="conflicting-options"
        )
    if given.lmax_sensitivity is None:
        return given.method == "bayes" and rests_on_lmax and given.lengths is not None
    return given.lmax_sensitivity


def specify_one_sample(given: Request, binned: Frequencies | None = None) -> Case:
    """From a settled request. A composition's fish are also `binned`."""
    found = AssessmentRecord()
    whole = sample = None if given.lengths is None else sample_of(given.lengths)
    composition = Composition.of(given, binned, whole) if binned and whole else None
    if whole and not composition:
        sample, found.recent_only = recent_part(whole, given.lc)
    fish = None if sample is None or sample.means else sample
    shape = composition.shape if composition else shape_of(given.selectivity, given.gear, fish)
    is_reach = given.likelihood == "reach"
    # The likelihood reach has one bootstrap for any seed, so `assessment_model` always matches it.
    record = describe(sample, given.lc, 0 if is_reach else given.seed or 0)[0] if sample else None
    catch_lmax = (
        LmaxEstimate(record.lmax, record.lmax_sd or 0.0) if record and record.lmax else None
    )
    stock = AssessedStock.of(given, catch_lmax)
    warnings: list[Caution] = []
    summaries = summarise(given, record, stock.typical_size, warnings)
    models = SampleModels(stock, summaries, record, fish, composition)
    inputs = vars(summaries) | {
        x: getattr(given, x) for x in ("likelihood", "model_error", "sampler")
    }
    checks: list[Check] = [check_fit]
    refits: list[Refit] = [lmax_sensitivity] if _wants_lmax_sensitivity(stock.given) else []

    if is_reach:
        if stock.stated_lmax and not stock.catch_lmax and not given.linf:
            warnings += _mean_against_lmax(models.papers(), summaries.lc)
        model = models.reach(shape)
        inputs |= _reach_inputs(models, model) | shape.inputs
        inputs |= composition.fitted.inputs if composition else {}
        if shape.is_assumed and given.reference is None:
            dome = Shape("dome")
            refits.append(partial(if_a_dome, models.of_a_real_stock(models.reach(dome), dome)))
        if shape.note:
            warnings.append(Caution("gear-shape", shape.note))
    else:
        _refuse_what_the_mean_lacks(given, shape)
        model = models.papers()
        if stock.lmax_from == "catch":
            warnings.append(_FROM_CATCH)
        if given.method == "bayes" and not model.population.cv_linf:
            checks.append(check_spread)

    sources = list(sample.sources) if sample else []
    if fish and given.reference is not None:
        reference = sample_of(given.reference)
        observations, found.reference, doubts = of_reference(
            reference, fish, model.observations[0], given
        )
        model = replace(model, observations=[*model.observations, *observations])
        warnings += doubts
        sources += reference.sources
        inputs["reference"] = reference.record.source
    model = models.of_a_real_stock(model, shape)
    if isinstance(model.selectivity, KnifeEdge):
        given.refuse_selection_priors()
    elif record:
        record = _without_lc(record, composition)
    if fish:
        warnings += beyond_the_record(fish, given.taxon, stock.specification.given.record_length)
    found.reservations = _reservations(models, model, shape)

    tuning = REACH_TUNING if is_reach else MEAN_TUNING
    case = Case(
        stock=stock,
        model=model,
        tuning=_GEARS_TUNING if len(model.assumed.gears) > 1 else tuning,
        checks=checks,
        refits=refits,
        inputs=inputs,
        lengths=with_recent_years(record, whole) if record and whole else None,
        sources=sources,
        warnings=warnings,
        record=found,
    )
    if composition:
        case.described = composition.described
    outgrown = _MOST_OUTGROWN if is_reach else 3 * (model.population.cv_linf or 0)
    criticism.refuse_unreachable(case.life_histories.traits, summaries.lc, outgrown)
    return case
