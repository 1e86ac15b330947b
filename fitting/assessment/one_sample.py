"""Chooses the model's parts for one sample of lengths, or for its summaries."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from lengthwise.data import checks
from lengthwise.data.lengths.record import ReferenceSummary
from lengthwise.fitting.assessment import criticism, predictive
from lengthwise.fitting.assessment.adaptive import Plan
from lengthwise.fitting.assessment.case import Case, Findings
from lengthwise.fitting.assessment.one_composition import Composition
from lengthwise.fitting.assessment.one_gear import Shape, shape_of
from lengthwise.fitting.assessment.options import (
    ASSUMED,
    MODEL_ERROR,
    ModelOptions,
    Sampling,
    StockOptions,
    picked,
)
from lengthwise.fitting.assessment.sample_observations import (
    above_lc,
    of_reference,
    shares_of,
    start_of_capture,
)
from lengthwise.fitting.assessment.samplers import NutsRun, Posterior, Tuning, by_importance
from lengthwise.fitting.assessment.specify_gears import ONLY_GEAR, CompositionOptions
from lengthwise.fitting.assessment.specify_stock import (
    before_the_lengths,
    size_reservations,
    specify_stock,
    trait_errors,
    typical_size,
    without_a_size,
)
from lengthwise.fitting.assessment.strays import beyond_the_record
from lengthwise.fitting.assessment.summaries import SampleOptions, Summaries, summarise
from lengthwise.fitting.lengths.frequencies import Frequencies
from lengthwise.fitting.lengths.sample import OF_LC, sample_of
from lengthwise.fitting.lengths.statistics import Distribution, past_recruits
from lengthwise.fitting.lengths.yearly_counts import with_recent_years
from lengthwise.fitting.priors.life_history import draw_prior
from lengthwise.fitting.priors.specify import Specification
from lengthwise.fitting.results import verdict
from lengthwise.fitting.results.assumptions import assume, measured_as
from lengthwise.fitting.sampling.importance import Effort
from lengthwise.models.assessment import AssessmentModel
from lengthwise.models.errors import Caution, InputError
from lengthwise.models.observation.largest_fish import (
    StatedLmax,
    UnfishedLmax,
)
from lengthwise.models.observation.length_shares import MOST_EFFECTIVE, LengthShares
from lengthwise.models.observation.mean_length import MeanLength
from lengthwise.models.observation.observation import Comparison, Observation
from lengthwise.models.population.fishing import Fishing
from lengthwise.models.population.gears import Gears
from lengthwise.models.population.growth_groups import CV_RANGE
from lengthwise.models.population.population import Population
from lengthwise.models.population.selectivity import KnifeEdge, Logistic
from lengthwise.models.population.trait_errors import ERRORS

MOST_DRAWS = 200_000
_REACH_ONLY = ("most_effective", *ERRORS)
OPTIONS = (
    "gear",
    "selectivity",
    "structural_error",
    "model_error",
    "exploitation_prior",
    *ASSUMED,
    "sl50",
    *_REACH_ONLY,
)
MEAN_TUNING = Tuning(nuts=(NutsRun(thin=2, tune=600, target_accept=0.9),))
REACH_TUNING = Tuning(nuts=(NutsRun(thin=2, tune=600, target_accept=0.97),))
# Several gears have many free variables, so their proposals take longer to learn.
_GEARS_TUNING = replace(
    REACH_TUNING,
    adaptive=Plan(pilot=3000, rounds=20, attempts=2, pool=12, effort=Effort(8000, 150_000, 0.5)),
)

_DRAWS_FOR_A_CHECK = 1000
_SHORTEST_CATCH = 0.2  # The catch's Lmax cannot be under this share of the stock's.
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


@dataclass(kw_only=True)
class OneSample(Case):
    """`stock_options` are with the catch's Lmax, where that stood in for a missing one.

    `reference` is the record of the reference sample's file. `recent_only` says which years were
    taken, if not all. `with_a_dome` is the model if its gear, of which nothing is known, had one.
    """

    reference: ReferenceSummary | None
    stock_options: StockOptions
    is_bayesian: bool
    recent_only: str | None
    with_a_dome: AssessmentModel | None

    def _if_a_dome(self, posterior: Posterior) -> str | None:
        """What an alarm assumes of the gear, if a dome would silence it."""
        limit = self.model.assumed.spr_limit
        if self.with_a_dome is None or np.mean(posterior.stock["SPR"] < limit) < verdict.SURE:
            return None
        rng = np.random.default_rng(0)
        fit = by_importance(self.with_a_dome, self.tuning, _DRAWS_FOR_A_CHECK, rng)
        if fit is None or (p := float(np.mean(fit.stock["SPR"] < limit))) >= verdict.SURE:
            return None
        return (
            "That assumes a gear that catches the largest fish. If it is a gillnet or a trap, the "
            f"probability is about {verdict.chance(p)}, so name the gear."
        )

    def check(self, posterior: Posterior, compared: Mapping[str, Comparison]) -> Findings:
        model = self.model
        findings = Findings(record={"lmax_sensitivity": [], "recent_only": self.recent_only})
        findings.record["if_a_dome"] = self._if_a_dome(posterior)
        if self.reference:
            findings.record["reference"] = self.reference
        overfished = posterior.stock["SPR"] < model.assumed.spr_limit
        findings.record["more_lengths"] = predictive.more_lengths(compared, overfished)
        if model.lmax_is_outcome:
            findings.diagnostics["predictive_p"], findings.conflicts = predictive.p_value(
                compared, posterior.diagnostics["ess"], self.compared_without_seed
            )
            return findings
        findings.diagnostics, findings.conflicts = criticism.check_against_prior(model, self.prior)
        if self.is_bayesian and not model.population.cv_linf:
            with_spread, findings.warnings = criticism.with_spread(model, posterior.stock)
            findings.diagnostics["with_spread"] = with_spread
            if findings.warnings and with_spread["p_overfished"] > verdict.SAFE:
                findings.reservations.append(verdict.NO_SPREAD)
        return findings


def _capture(given: float | None, summaries: Summaries) -> float:
    if given is not None:
        return checks.number("sl50", given, 1, summaries.lc, "mm", allow_low=True)
    notes = summaries.record.notes if summaries.record else []
    capture = start_of_capture(summaries.lc, summaries.fish, notes)
    if capture < summaries.lc:
        notes.append("If fish that small are not caught, give sl50.")
    return capture


def _check_sizes(catch_lmax: float, mean_length: float | None, largest: float) -> None:
    if mean_length is not None and catch_lmax <= mean_length:
        raise InputError(
            f"The catch's Lmax ({catch_lmax:g} mm) is not above the mean length ({mean_length:g} "
            "mm). Check both, and that lc leaves more than the very largest fish.",
            code="implausible-input",
        )
    if catch_lmax < _SHORTEST_CATCH * largest:
        raise InputError(
            f"The catch reaches only {catch_lmax:g} mm, but the stock's largest fish are about "
            f"{largest:g} mm. Check the file's unit, and that lmax and linf are in mm.",
            code="implausible-input",
        )


def _papers_model(
    stock: Specification, summaries: Summaries, options: ModelOptions
) -> AssessmentModel:
    """Lmax sets the life history, and the mean length is the one observation."""
    assumed = assume(options.assumptions(stock.assumed), sl50=summaries.lc)
    cv_linf = assumed.cv_linf or 0.0
    mean = MeanLength(
        lc=summaries.lc,
        mean_length=summaries.mean_length,
        se=summaries.se,
        model_error=MODEL_ERROR if options.model_error is None else options.model_error,
        least_lamax=summaries.lc / (1 + 3 * cv_linf),
    )
    return AssessmentModel(
        life_history=stock.chain,
        fishing=Fishing(
            exploitation_prior=options.exploitation_prior, f_prior=options.priors.get("F")
        ),
        population=Population(cv_linf),
        selectivity=KnifeEdge(summaries.lc),
        observations=[mean],
        assumed=measured_as(assumed, summaries.record),
    )


def _mean_against_lmax(papers: AssessmentModel, lc: float) -> list[Caution]:
    """A fit with a free Linf would bend to a mean that fish of the given Lmax cannot have."""
    rng = np.random.default_rng(0)
    traits = draw_prior(papers.life_history, _DRAWS_FOR_A_CHECK, rng).traits
    criticism.refuse_unreachable(traits, lc)
    prior = papers.from_prior(traits, _DRAWS_FOR_A_CHECK, rng)
    return criticism.against_the_unfished_mean(papers, prior)[1]


def _with_largest_fish(
    papers: AssessmentModel,
    stock: Specification,
    summaries: Summaries,
    options: ModelOptions,
    sl50: float | None,
    shape: Shape,
    is_composition: bool,
) -> AssessmentModel:
    """The papers' model, changed so that the largest fish are an outcome of fishing."""
    cv_linf = options.cv_linf
    catch_lmax = summaries.catch_lmax
    if cv_linf is not None:
        cv_linf = checks.number("cv_linf", cv_linf, *CV_RANGE, allow_low=True)
    fish = summaries.fish
    shares = None
    has_dome = shape.name != "logistic"
    # A sample that peaks among recruits is a survey's, and cannot show what the gear selects.
    is_catch = fish and sl50 is None and not past_recruits(Distribution(fish))
    if fish and (is_composition or has_dome or (is_catch and summaries.lc_is_suggested)):
        shares = shares_of(fish, options)
    if is_composition and not shares:
        raise InputError(
            "These fish have too few distinct lengths for a composition. Use assess.",
            code="too-few-data",
        )
    if catch_lmax:
        _check_sizes(
            catch_lmax.lmax, None if shares else summaries.mean_length, typical_size(stock)
        )

    observations: list[Observation]
    selectivity: KnifeEdge | Logistic | Gears
    if shares:
        options.refuse("model_error", MODEL_ERROR, "with no lc the fit has no mean length")
        observations = [shares]
        selectivity = Logistic(options.selection_priors)
        assumed = replace(papers.assumed, selectivity="logistic", sl50=None)
        if has_dome:
            selectivity = Gears.of_shapes([shape.name], [1], [ONLY_GEAR], options.selection_priors)
            observations = [replace(shares, gears=selectivity)]
            assumed = replace(assumed, selectivity="gears", gears=((ONLY_GEAR, shape.name),))
    else:
        options.refuse("most_effective", MOST_EFFECTIVE, "the fit is to a mean length above Lc")
        (mean,) = papers.observations
        assert isinstance(mean, MeanLength)
        observations = above_lc(mean, catch_lmax, fish, options)
        selectivity = KnifeEdge(_capture(sl50, summaries))
        assumed = replace(papers.assumed, sl50=selectivity.sl50)
    if summaries.stated_lmax:
        kind = UnfishedLmax if summaries.lmax_from == "unfished" else StatedLmax
        observations.append(kind(**summaries.stated_lmax._asdict()))
    population = Population(
        cv_linf=cv_linf,
        errors=trait_errors(stock, options),
        structural_error=options.structural_error,
        may_hide_a_dome=not (has_dome or shape.is_given),
        has_dome=has_dome and not shares,
    )
    return replace(
        papers,
        life_history=without_a_size(stock).chain,
        population=population,
        selectivity=selectivity,
        observations=observations,
        assumed=replace(assumed, cv_linf=cv_linf),
        lmax_is_outcome=True,
    )


def _reach_inputs(model: AssessmentModel, summaries: Summaries) -> dict[str, Any]:
    inputs: dict[str, Any] = dict.fromkeys(ERRORS, 0.0) | dict(model.population.errors)
    if isinstance(shares := model.observations[0], LengthShares):
        inputs["most_effective"] = shares.most_effective
    else:
        inputs["sl50"] = model.assumed.sl50
    if summaries.fish and summaries.record:
        # The summaries alone would give another fit, so `assess(**inputs)` must not take them.
        inputs["lengths"] = summaries.record.source
    return inputs


def specify_one_sample(
    arguments: Mapping[str, Any],
    binned: tuple[CompositionOptions, Frequencies] | None = None,
    kind: type[OneSample] = OneSample,
) -> OneSample:
    """From the arguments of `assess`; or those of `assess_composition`, with its fish `binned`."""
    sampling = Sampling.of(arguments, MOST_DRAWS)
    given = picked(SampleOptions, arguments)
    stock_options = StockOptions.of(arguments)
    likelihood = given.checked_likelihood(stock_options)
    options = ModelOptions.of(arguments, structural_error=likelihood == "reach")
    whole = given.fish
    composition = Composition.of(*binned, whole, options) if binned and whole else None
    given, recent_only = (given, None) if composition else given.in_recent_years()
    shape = (
        composition.shape if composition else shape_of(given.selectivity, given.gear, given.fish)
    )
    # The likelihood reach has one bootstrap for any seed, so `assessment_model` always matches it.
    given, stock_options, record = given.with_sample(
        stock_options, seed=sampling.seed if likelihood == "mean" else 0
    )
    stock = specify_stock(stock_options, options.priors.get("M"))
    summaries = summarise(given, stock_options, stock, record)
    model = _papers_model(stock, summaries, options)
    inputs = stock.inputs | summaries.inputs | {"likelihood": likelihood}
    inputs["model_error"] = model.observations[0].data()["model_error"]

    reservations = []
    with_a_dome = None
    if likelihood == "reach":
        if summaries.stated_lmax and not summaries.catch_lmax and not stock.given.linf:
            stock.warnings.extend(_mean_against_lmax(model, summaries.lc))
        with_shape = partial(
            _with_largest_fish, model, stock, summaries, is_composition=bool(composition)
        )
        model = with_shape(options, given.sl50, shape)
        inputs |= _reach_inputs(model, summaries) | shape.inputs
        if shape.is_assumed and given.reference is None:
            with_a_dome = with_shape(replace(options, model_error=None), given.sl50, Shape("dome"))
        if composition and record:
            model = composition.in_model(model)
            with_a_dome = with_a_dome and composition.in_model(with_a_dome)
            inputs |= composition.inputs
            record.notes = list(dict.fromkeys(record.notes + composition.notes))
            record.warnings = list(dict.fromkeys(record.warnings + composition.warnings))
        if shape.name != "logistic":
            reservations.append(verdict.UNSEEN_FISH)
        if shape.note:
            stock.warnings.append(Caution("gear-shape", shape.note))
    elif shape.name != "logistic":
        raise InputError(
            "The mean-length model takes the gear to catch the largest fish, and this one may not. "
            "Drop likelihood and method; or, if it does catch them, give the selectivity logistic.",
            code="conflicting-options",
        )
    else:
        unused = {"sl50": given.sl50} | {name: getattr(options, name) for name in _REACH_ONLY}
        unused["structural_error"] = options.structural_error or None
        for name in (name for name, value in unused.items() if value is not None):
            raise InputError(
                f"The likelihood mean has no {name}. Drop it, or use the likelihood reach.",
                code="conflicting-options",
            )
        if summaries.lmax_from == "catch":
            stock.warnings.append(_FROM_CATCH)
            reservations.append(verdict.FISHED_LMAX)

    reference_record = None
    if given.reference is not None:
        if likelihood != "reach" or given.fish is None:
            raise InputError(
                "The likelihood mean has no reference sample. Drop reference, or likelihood.",
                code="conflicting-options",
            )
        observations, reference_record, warnings = of_reference(
            sample_of(given.reference), given.fish, model.observations[0], options
        )
        model = replace(model, observations=[*model.observations, *observations])
        stock.warnings.extend(warnings)
        inputs["reference"] = reference_record.source
    else:
        reservations += size_reservations(stock, summaries.lmax_from, options)

    if isinstance(model.selectivity, KnifeEdge):
        options.refuse_selection_priors()
        if summaries.lc_is_suggested:
            reservations.append(verdict.SUGGESTED_LC)
    elif record:
        kept = [warning for warning in record.warnings if warning.subject != OF_LC]
        note = _SELECTION_IS_FITTED if summaries.lc_is_suggested else _LC_OF_A_DOME
        record.warnings = kept if composition else [*kept, note]
    fish_used = summaries.fish_behind_mean
    if record and isinstance(model.observations[0], LengthShares):
        fish_used = record.all_fish
    if fish_used < verdict.LEAST_FISH:
        reservations.append(verdict.FEW_FISH)
    if likelihood == "mean" and stock.given.has_exact_growth_or_longevity:
        reservations.append(verdict.EXACT_TRAITS)

    if given.fish:
        record_length = stock.given.record_length
        stock.warnings.extend(beyond_the_record(given.fish, stock_options.taxon, record_length))

    rng = np.random.default_rng(sampling.seed)
    life_histories = draw_prior(model.life_history, sampling.draws, rng)
    outgrown = _MOST_OUTGROWN if likelihood == "reach" else 3 * (model.population.cv_linf or 0)
    criticism.refuse_unreachable(life_histories.traits, summaries.lc, outgrown)
    tuning = REACH_TUNING if likelihood == "reach" else MEAN_TUNING
    return kind(
        model=model,
        tuning=_GEARS_TUNING if len(model.assumed.gears) > 1 else tuning,
        described=composition.described if composition else xr.Dataset(),
        options=options,
        sampling=sampling,
        rng=rng,
        life_histories=life_histories,
        before_the_lengths=before_the_lengths(stock, summaries.lmax_from),
        inputs=inputs | {"method": arguments["method"], "sampler": sampling.sampler},
        lengths=with_recent_years(record, whole) if record and whole else record,
        sources=[*stock.sources, *given.sources],
        catch_lmax=summaries.catch_lmax,
        stated_lmax=summaries.stated_lmax,
        warnings=stock.warnings,
        reservations=reservations,
        reference=reference_record,
        stock_options=stock_options,
        recent_only=recent_only,
        with_a_dome=with_a_dome,
        is_bayesian=arguments["method"] != "monte-carlo",
    )
