"""From the arguments of `assess` to a prior, a likelihood and a record of assumptions."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lengthwise.data import checks
from lengthwise.data.lengths.sample import Sample
from lengthwise.fitting.assessment.specify_stock import (
    ASSUMED,
    MEAN_SETTINGS,
    assumed_inputs,
    checked_mean,
    checked_settings,
    specify_stock,
    trait_errors,
    typical_size,
    without_a_size,
)
from lengthwise.fitting.lengths.given import is_far_below
from lengthwise.fitting.lengths.quantile_bins import quantile_bins
from lengthwise.fitting.lengths.sample import SUGGESTED, describe, sample_of
from lengthwise.fitting.lengths.statistics import Distribution, past_recruits, share_beyond_lmax
from lengthwise.fitting.priors.model_lookup import ModelLike
from lengthwise.fitting.priors.specify import Specification, needs_lmax
from lengthwise.fitting.results.assumptions import assume, measured_as
from lengthwise.fitting.results.life_history import LifeHistory
from lengthwise.fitting.results.verdict import (
    EXACT_TRAITS,
    FISHED_LMAX,
    LOW_LC,
    SUGGESTED_LC,
    has_exact_traits,
)
from lengthwise.models.errors import InputError
from lengthwise.models.observation.mean_length import MeanLength
from lengthwise.models.observation.one_sample import Observation
from lengthwise.models.observation.reach import LMAX_LEVEL, MOST_EFFECTIVE, MeanAndLargest, Shares
from lengthwise.models.population.assumptions import Assumptions
from lengthwise.models.population.growth_groups import CV_RANGE
from lengthwise.models.population.trait_errors import ERRORS

LIKELIHOODS = ("reach", "mean")
LMAX_SOURCES = ("unfished", "catch")
_REACH_ONLY = ("sl50", "most_effective", *ERRORS)
OPTIONS = (*MEAN_SETTINGS, *ASSUMED, *_REACH_ONLY)

_LEAST_CUTS = 3
_SHORTEST_CATCH = 0.2  # its Lmax, as a share of the stock's
_FROM_CATCH = (
    "Lmax comes from this catch, and fishing shortens it. The papers' method takes it as unfished, "
    "so an overfished stock can look healthy. Give an unfished lmax, or drop the likelihood mean."
)
_LC_NOT_USED = (
    "Lc ({lc:g} mm) is only a suggestion, and is not used: selection is fitted, as if these fish "
    "were the catch. If they are from a survey that sees fish too small to be caught, give lc."
)


@dataclass(frozen=True)
class Request:
    """The arguments that say what is known of a stock and what was seen."""

    taxon: str | LifeHistory
    lmax: Any
    lmax_sd: Any
    lmax_from: str | None
    lc: Any
    mean_length: Any
    se: Any
    n: Any
    lengths: Any
    likelihood: str | None
    model: ModelLike | None
    m_method: str | float
    spr_limit: float
    options: Mapping[str, Any]


@dataclass(frozen=True)
class Problem:
    """`catch_lmax` is the fished sample's, with its SD. `reservations` bar a healthy verdict."""

    stock: Specification
    seen: Observation
    assumed: Assumptions
    inputs: dict[str, Any]
    sample: dict[str, Any] | None
    catch_lmax: tuple[float, float] | None
    reservations: list[str]


def _likelihood(asked: Request, has_fish: bool) -> str:
    if asked.lmax_from is not None:
        checks.choice("lmax_from", asked.lmax_from, LMAX_SOURCES)
    if asked.lmax_from == "catch" and has_fish and asked.lmax is not None:
        raise InputError(
            "The lengths give the catch's own Lmax. Drop lmax, or give an unfished one."
        )
    if asked.lmax is None and asked.lmax_from not in (None, "catch" if has_fish else None):
        raise InputError("lmax_from is given without lmax. Give both, or neither.")
    if asked.likelihood is None:
        return "reach" if has_fish or asked.lmax_from == "catch" else "mean"
    return checks.choice("likelihood", asked.likelihood, LIKELIHOODS)


def _with_sample(asked: Request, sample: Sample, seed: int) -> tuple[Request, dict[str, Any]]:
    if asked.mean_length is not None or asked.se is not None:
        raise InputError("The lengths give mean_length and se. Give those or lengths, not both.")
    record = describe(sample, asked.lc, seed)[0]
    supplied = {name: record[name] for name in ("lc", "mean_length", "se", "n")}
    if asked.lmax is None and record["lmax"] is not None and needs_lmax(asked.taxon, asked.options):
        lmax_sd = asked.lmax_sd or record["lmax_sd"]
        supplied |= {"lmax": record["lmax"], "lmax_sd": lmax_sd, "lmax_from": "catch"}
    return replace(asked, **supplied), record


def _capture(asked: Request, sample: Sample | None, lc: float, notes: list[str]) -> float:
    """Fish below Lc are caught too, though not all: SPR takes capture to start at their median."""
    if asked.options.get("sl50") is not None:
        return checks.number("sl50", asked.options["sl50"], 1, lc, "mm", allow_low=True)
    if sample is None or sample.design.weighting == "abundance":  # a survey, not a catch
        return lc
    if past_recruits(lengths := Distribution(sample)):
        notes.append("The fish peak among recruits, as a survey's do, so fishing starts at Lc.")
        return lc
    if not (below := lengths.weight[lengths.distinct < lc].sum() / lengths.weight.sum()):
        return lc
    capture = max(min(float(lengths.at(np.array(below / 2))), lc), 1.0)
    notes.append(
        f"{below:.0%} of the fish are below Lc, so fishing is taken to start at their median, "
        f"{capture:.4g} mm. If fish that small are not caught, give sl50."
    )
    return capture


def _check_sizes(catch_lmax: float, mean_length: float | None, largest: float) -> None:
    if mean_length is not None and catch_lmax <= mean_length:
        raise InputError(
            f"The catch's Lmax ({catch_lmax:g} mm) is not above the mean length ({mean_length:g} "
            "mm). Check both, and that lc leaves more than the very largest fish."
        )
    if catch_lmax < _SHORTEST_CATCH * largest:
        raise InputError(
            f"The catch reaches only {catch_lmax:g} mm, but the stock's largest fish are about "
            f"{largest:g} mm. Check the file's unit, and that lmax and linf are in mm."
        )


def _reaching(problem: Problem, asked: Request, sample: Sample | None) -> Problem:
    """The papers' problem, with the largest fish as an outcome. `sample` holds single fish."""
    stock, mean, record, options = problem.stock, problem.seen, problem.sample, asked.options
    assert isinstance(mean, MeanLength)
    if (cv := options.get("cv_linf")) is not None:
        cv = checks.number("cv_linf", cv, *CV_RANGE, allow_low=True)
    given = stock.inputs["lmax"], stock.inputs["lmax_sd"]
    is_unfished = asked.lmax is not None and asked.lmax_from != "catch"
    shared: dict[str, Any] = {
        "exploitation_prior": mean.exploitation_prior,
        "unfished": given if is_unfished else None,
        "cv_linf": cv,
        "errors": trait_errors(stock, options),
    }
    inputs = problem.inputs | dict.fromkeys(ERRORS, 0.0) | shared["errors"] | {"cv_linf": cv}
    fits_selection = bool(record and record["lc_suggested"]) and options.get("sl50") is None
    is_catch = sample is not None and not past_recruits(Distribution(sample))
    bins = quantile_bins(sample) if sample and is_catch and fits_selection else None
    if problem.catch_lmax:
        _check_sizes(problem.catch_lmax[0], None if bins else mean.mean_length, typical_size(stock))

    seen: Observation
    if bins and record and len(bins[0]) >= _LEAST_CUTS:
        most = checked_settings({"most_effective": MOST_EFFECTIVE}, options)
        seen, inputs = Shares(cuts=bins[0], counts=bins[1], **most, **shared), inputs | most
        assumed = replace(problem.assumed, selectivity="logistic", sl50=None, cv_linf=cv)
        suggestion, unused = SUGGESTED.format(lc=mean.lc), _LC_NOT_USED.format(lc=mean.lc)
        record["warnings"] = [unused if x == suggestion else x for x in record["warnings"]]
        problem.reservations.remove(SUGGESTED_LC)
    else:
        capture = _capture(asked, sample, mean.lc, record["notes"] if record else [])
        seen = MeanAndLargest(
            **{name: getattr(mean, name) for name in ("lc", "mean_length", "se", "model_error")},
            capture=capture,
            largest=problem.catch_lmax
            and (
                *problem.catch_lmax,
                share_beyond_lmax(sample, mean.lc) if sample else 1 - LMAX_LEVEL,
            ),
            **shared,
        )
        assumed, inputs = (
            replace(problem.assumed, sl50=capture, cv_linf=cv),
            inputs | {"sl50": capture},
        )
    return replace(problem, stock=without_a_size(stock), seen=seen, assumed=assumed, inputs=inputs)


def specify(asked: Request, seed: int) -> Problem:
    sample, record = None if asked.lengths is None else sample_of(asked.lengths), None
    fish = None if sample is None or sample.means else sample
    likelihood, options = _likelihood(asked, fish is not None), asked.options
    if sample is not None:
        # The same bootstrap for any seed, so that `assessment_model` has the same likelihood.
        asked, record = _with_sample(asked, sample, seed if likelihood == "mean" else 0)
    stock = specify_stock(
        asked.taxon, asked.lmax, asked.lmax_sd, asked.model, asked.m_method, options, OPTIONS
    )
    largest = typical_size(stock)
    observed: dict[str, Any] = checked_mean(
        {k: getattr(asked, k) for k in ("lc", "mean_length", "se")}, largest
    )
    if observed["lc"] * 10 < largest:
        if record is None and not largest / 8 < observed["mean_length"] < 8 * observed["lc"]:
            raise InputError(
                f"lc is {observed['lc']:g} mm and mean_length {observed['mean_length']:g} mm, but "
                f"the largest fish are about {largest:g} mm. Check that every length is in mm."
            )
        stock.warnings.append(
            f"Lc ({observed['lc']:g} mm) is under a tenth of the largest fish. Check that it is "
            "in mm."
        )
    changes = {name: options.get(name) for name in ASSUMED}
    assumed = assume(stock.assumed, sl50=observed["lc"], spr_limit=asked.spr_limit, **changes)
    settings = checked_settings(MEAN_SETTINGS, options)
    seen = MeanLength(**observed, **settings, cv_linf=assumed.cv_linf or 0.0)
    inputs = stock.inputs | observed | settings | assumed_inputs(assumed, ASSUMED)
    inputs |= {
        "n": None if asked.n is None else checks.number("n", asked.n, 0, 1e12),
        "likelihood": likelihood,
        "lmax_from": None if asked.lmax is None else asked.lmax_from or "unfished",
    }
    catch_lmax = None
    if inputs["lmax_from"] == "catch":
        catch_lmax = inputs["lmax"], inputs["lmax_sd"]
    elif fish and record:
        catch_lmax = record["lmax"], record["lmax_sd"]
    problem = Problem(stock, seen, measured_as(assumed, record), inputs, record, catch_lmax, [])
    if record and record["lc_suggested"]:
        problem.reservations.append(SUGGESTED_LC)
    if fish and is_far_below(Distribution(fish), observed["lc"]):
        problem.reservations.append(LOW_LC)
    if likelihood == "reach":
        return _reaching(problem, asked, fish)
    if unused := [name for name in _REACH_ONLY if options.get(name) is not None]:
        raise InputError(
            f"The likelihood mean has no {unused[0]}. Drop it, or use the likelihood reach."
        )
    if inputs["lmax_from"] == "catch":
        stock.warnings.append(_FROM_CATCH)
        problem.reservations.insert(0, FISHED_LMAX)
    if has_exact_traits(inputs):
        problem.reservations.append(EXACT_TRAITS)
    return problem
