"""Checks an assessment's data against its prior, and its answer against the prior on F."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from lengthwise.fitting.assessment.specify_stock import LmaxEstimate
from lengthwise.fitting.lengths.frequencies import Frequencies
from lengthwise.fitting.results import verdict
from lengthwise.models.assessment import AssessmentModel
from lengthwise.models.backend import Array, normal_cdf, take
from lengthwise.models.errors import Caution, InputError
from lengthwise.models.latents import Positive
from lengthwise.models.observation.largest_fish import UNFISHED_ERROR
from lengthwise.models.observation.mean_length import MeanLength
from lengthwise.models.part import Stock
from lengthwise.models.population.per_recruit import spawning_ratio
from lengthwise.models.population.population import Population
from lengthwise.models.population.trait_errors import error_priors

_LEAST_REACHING = 0.01
_FEW_REACHING = 0.5
_CONFLICT = 0.025
_Z_95 = 1.645
_Z_99 = 2.326
_SPREAD_DRAWS = 1000
_MOVES_SPR = 0.05
_MOVES_P = 0.1


def refuse_unreachable(prior: dict[str, Array], lc: float, spread: float = 0.0) -> None:
    """`spread` is how far, as a share, some fish outgrow the curve."""
    if np.mean(prior["LAmax"] * (1 + spread) > lc) < _LEAST_REACHING:
        raise InputError(
            f"No plausible fish reaches lc ({lc:g} mm): 99% of these life histories stop growing "
            f"by {np.quantile(prior['LAmax'], 0.99):.0f} mm. Check lc and lmax, both in mm.",
            code="implausible-input",
        )


def _mean_length(model: AssessmentModel) -> MeanLength:
    (mean,) = model.observations
    assert isinstance(mean, MeanLength)
    return mean


def against_the_unfished_mean(model: AssessmentModel, prior: Stock) -> tuple[float, list[Caution]]:
    """The chance that unfished fish would average as long as these; and a warning if small."""
    mean = _mean_length(model)
    traits = take(prior, prior["LAmax"] > mean.least_lamax)
    unfished = mean.term(model.data, traits | {"F": 0.0})
    p = float(normal_cdf((unfished.mean - mean.mean_length) / unfished.sd).mean())
    if p >= _CONFLICT:
        return p, []
    finding = (
        f"The mean length ({mean.mean_length:g} mm) conflicts with the prior: it exceeds the "
        "plausible unfished mean (97.5% are below "
        f"{np.quantile(unfished.mean, 1 - _CONFLICT):.0f} mm). Lmax or Lc may be too low, "
        "or the gear may select large fish."
    )
    return p, [Caution("prior-conflict", finding)]


def check_against_prior(
    model: AssessmentModel, prior: Stock
) -> tuple[dict[str, Any], list[Caution]]:
    """The mean length's prior predictive tail probabilities, and warnings where they are small."""
    mean = _mean_length(model)
    lc = mean.lc
    observed = mean.mean_length
    reaches = prior["LAmax"] > mean.least_lamax
    traits = take(prior, reaches)
    fished = mean.term(model.data, traits)
    p_as_long, too_long = against_the_unfished_mean(model, prior)
    tails = {
        "p_reaches_lc": float(reaches.mean()),
        "p_unfished_mean_as_long": p_as_long,
        "p_mean_as_short": float(normal_cdf((observed - fished.mean) / fished.sd).mean()),
    }
    warnings = []
    if tails["p_reaches_lc"] < _FEW_REACHING:
        warnings.append(
            Caution(
                "prior-conflict",
                f"Lc ({lc:g} mm) conflicts with the prior: fish reach it in only "
                f"{tails['p_reaches_lc']:.0%} of life histories. Check Lc and Lmax.",
            )
        )
    warnings += too_long
    if tails["p_mean_as_short"] < _CONFLICT:
        warnings.append(
            Caution(
                "prior-conflict",
                f"The mean length ({observed:g} mm) conflicts with the prior: it is so near Lc "
                "that only extreme fishing explains it. Check for a recruitment pulse, or for gear "
                "that misses large fish.",
            )
        )
    return tails, warnings


def lmax_conflict(catch: LmaxEstimate | None, unfished: LmaxEstimate | None) -> list[Caution]:
    """Fishing can only shorten Lmax."""
    if catch is None or unfished is None:
        return []
    sd = math.hypot(catch.sd, unfished.sd, UNFISHED_ERROR * unfished.lmax)
    if catch.lmax - unfished.lmax < _Z_95 * sd:
        return []
    return [
        Caution(
            "lmax-conflict",
            f"The catch conflicts with lmax: its own Lmax is {catch.lmax:.0f} mm, above the "
            f"{unfished.lmax:g} mm given for unfished fish. An lmax that is too low hides "
            "overfishing. Check it, its unit and its length type, or drop it.",
        )
    ]


def _shift(draws: Array, prior: Positive) -> float:
    """How far the lengths moved a quantity, in SDs of its prior."""
    return float((np.log(np.median(draws)) - prior.log_median) / prior.log_sd)


def trait_conflicts(draws: Stock, population: Population) -> list[Caution]:
    """Where the lengths needed more error in a given trait than is plausible."""
    conflicts = []
    for factor, prior in error_priors(population.errors).items():
        needed = np.median(draws[factor])
        shift = _shift(draws[factor], prior)
        if factor == "Linf_error" and population.cv_linf is None:
            # A wide spread and large males also give large fish, so all may share the shift.
            others = draws.keys() & {"CV_Linf", "male_Linf_ratio"} - population.biology.exact.keys()
            shifts = [
                shift,
                *(_shift(draws[x], population.biology.prior(x)) for x in sorted(others)),
            ]
            together = sum(shifts) / math.sqrt(len(shifts))
            shift = max(abs(shift), together)
        if abs(shift) > _Z_99:
            trait = factor.removesuffix("_error").replace("_", "/")
            conflicts.append(
                Caution(
                    "trait-conflict",
                    f"The lengths conflict with the given traits: they need {needed:.2f} times the "
                    f"{trait}. Check the traits, their length type, and whether they suit this "
                    "stock.",
                )
            )
    return conflicts


def with_spread(model: AssessmentModel, posterior: Stock) -> tuple[dict[str, float], list[Caution]]:
    """The answer if length at age varied, by reweighting; and a warning if it is another one."""
    size = len(posterior["F"])
    mean = _mean_length(model)
    limit = model.assumed.spr_limit
    cv = round(model.population.biology.median("CV_Linf"), 2)
    stock = take(posterior, np.arange(size)[:: math.ceil(size / _SPREAD_DRAWS)])
    varied = replace(
        model,
        population=replace(model.population, cv_linf=cv),
        observations=[replace(mean, least_lamax=mean.lc / (1 + 3 * cv))],
    )
    change = varied.log_likelihood(varied.completed(stock)) - model.log_likelihood(stock)
    spr = spawning_ratio(replace(model.assumed, cv_linf=cv), stock, stock["F"])
    answer = weighted_answer(spr, np.exp(change - change.max()), limit)
    as_fitted = weighted_answer(stock["SPR"], np.ones_like(spr), limit)
    lowers_spr = as_fitted["SPR"] - answer["SPR"] >= _MOVES_SPR
    raises_risk = answer["p_overfished"] - as_fitted["p_overfished"] >= _MOVES_P
    if not (lowers_spr or raises_risk):
        return answer, []
    return answer, [
        Caution(
            "spread-matters",
            f"Lc is high for these fish, so leaving out the spread of length at age flatters the "
            f"stock: with a CV of {cv}, median SPR would be about {answer['SPR']:.0%} and "
            f"P(overfished) {answer['p_overfished']:.0%}. Give cv_linf.",
        )
    ]


def weighted_answer(spr: Array, weights: Array, limit: float) -> dict[str, float]:
    return {
        "SPR": float(np.quantile(spr, 0.5, weights=weights, method="inverted_cdf")),
        "p_overfished": float(np.average(spr < limit, weights=weights)),
    }


def _exploitation(model: AssessmentModel, stock: Stock) -> Array:
    level = model.fishing.level(stock)
    return level / (level + stock["M"])


def f_prior_sensitivity(
    model: AssessmentModel, posterior: Stock, prior: Stock, reservations: Sequence[str]
) -> dict[str, dict[str, Any]]:
    """The answer under priors that lean to lighter and to heavier fishing, by reweighting.

    The prior is multiplied by 1 - E or by E, so the weights are bounded. For a beta distribution
    that raises one shape by one. A user's prior on F has no shapes to report.
    """
    answers: dict[str, dict[str, Any]] = {}
    a, b = model.fishing.exploitation_prior
    in_posterior = _exploitation(model, posterior)
    in_prior = _exploitation(model, prior)
    for name, (more_a, more_b) in {"lighter": (0, 1), "used": (0, 0), "heavier": (1, 0)}.items():
        after, before = (x**more_a * (1 - x) ** more_b for x in (in_posterior, in_prior))
        shapes = {"a": a + more_a, "b": b + more_b}
        answer = weighted_answer(posterior["SPR"], after, model.assumed.spr_limit)
        p_before = verdict.p_before(model.assumed, prior, before)
        word = verdict.decide(answer["p_overfished"], p_before, reservations).word
        answers[name] = {
            **(dict.fromkeys(shapes) if model.fishing.f_prior else shapes),
            **answer,
            "verdict": word,
        }
    return answers


def sensitivity_warnings(sensitivity: dict[str, dict[str, Any]]) -> list[Caution]:
    changes = [
        f'"{answer["verdict"]}" (P = {answer["p_overfished"]:.2f}) if {name} fishing is favoured'
        for name, answer in sensitivity.items()
        if answer["verdict"] != sensitivity["used"]["verdict"]
    ]
    if not changes:
        return []
    return [
        Caution(
            "f-prior-decides",
            f"The prior on F decides the verdict: it would be {', and '.join(changes)}.",
        )
    ]


def linf_conflict(prior: Stock, stock: Stock) -> list[Caution]:
    linf = np.median(stock["Linf"])
    least, most = np.quantile(prior["Linf"], [0.005, 0.995])
    if np.isclose(least, most) or least < linf < most:
        return []
    return [
        Caution(
            "prior-conflict",
            f"The lengths put Linf at {linf:.0f} mm, outside 99% of its prior. Check Lmax, and "
            "whether the gear misses large fish.",
        )
    ]


def refuse_misfit(prior_linf: Array, binned: Frequencies) -> None:
    pooled = binned.counts.sum(axis=0)
    median = binned.edges[np.searchsorted(pooled.cumsum(), pooled.sum() / 2) + 1]
    least, most = np.quantile(prior_linf, [0.01, 0.99])
    if not least / 8 < median < 1.3 * most:
        raise InputError(
            f"Half of the fish are under {median:g} mm, which cannot suit a Linf of {least:.0f}-"
            f"{most:.0f} mm. Check the file's unit, and that lmax and linf are in mm.",
            code="implausible-input",
        )
