"""Checks an assessment's data against its prior, and its answer against the prior on F."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from lengthwise.fitting.assessment.specify_sample import Problem
from lengthwise.fitting.results import verdict
from lengthwise.fitting.sampling.importance import take
from lengthwise.models.backend import Array, normal_cdf
from lengthwise.models.errors import InputError
from lengthwise.models.latents import Positive
from lengthwise.models.observation.mean_length import MeanLength
from lengthwise.models.observation.reach import CV_PRIOR, UNFISHED_ERROR, Reaching
from lengthwise.models.population.assumptions import Assumptions
from lengthwise.models.population.growth_groups import CV_LINF
from lengthwise.models.population.per_recruit import spawning_ratio
from lengthwise.models.population.trait_errors import error_priors

_LEAST_REACHING = 0.01
_FEW_REACHING = 0.5
_CONFLICT = 0.025
_MISFIT = 0.01
_LONGER, _FAR = 1.645, 2.326  # in SDs
_SPREAD_DRAWS = 1000
_MOVES_SPR, _MOVES_P = 0.05, 0.1


def refuse_unreachable(prior: dict[str, Array], lc: float, spread: float = 0.0) -> None:
    """`spread` is how far, as a share, some fish outgrow the curve."""
    if np.mean(prior["LAmax"] * (1 + spread) > lc) < _LEAST_REACHING:
        raise InputError(
            f"No plausible fish reaches lc ({lc:g} mm): 99% of these life histories stop growing "
            f"by {np.quantile(prior['LAmax'], 0.99):.0f} mm. Check lc and lmax, both in mm."
        )


def check_against_prior(
    prior: dict[str, Array], seen: MeanLength
) -> tuple[dict[str, Any], list[str]]:
    """Prior predictive tail probabilities, and warnings where they are small."""
    lc, observed = seen.lc, seen.mean_length
    data = seen.data()
    reaches = prior["LAmax"] > data["reach"]
    traits = take(prior, reaches)
    unfished, fished = (seen.term(data, x) for x in (traits | {"F": 0.0}, traits))
    found = {
        "p_reaches_lc": float(reaches.mean()),
        "p_unfished_mean_as_long": float(
            normal_cdf((unfished.mean - observed) / unfished.sd).mean()
        ),
        "p_mean_as_short": float(normal_cdf((observed - fished.mean) / fished.sd).mean()),
    }
    warnings = []
    if found["p_reaches_lc"] < _FEW_REACHING:
        warnings.append(
            f"Lc ({lc:g} mm) conflicts with the prior: fish reach it in only "
            f"{found['p_reaches_lc']:.0%} of life histories. Check Lc and Lmax."
        )
    if found["p_unfished_mean_as_long"] < _CONFLICT:
        warnings.append(
            f"The mean length ({observed:g} mm) conflicts with the prior: it exceeds the plausible "
            f"unfished mean (97.5% are below {np.quantile(unfished.mean, 1 - _CONFLICT):.0f} mm). "
            "Lmax or Lc may be too low, or the gear may select large fish."
        )
    if found["p_mean_as_short"] < _CONFLICT:
        warnings.append(
            f"The mean length ({observed:g} mm) conflicts with the prior: it is so near Lc that "
            "only extreme fishing explains it. Check for a recruitment pulse, or for gear that "
            "misses large fish."
        )
    return found, warnings


def lmax_conflict(catch: tuple[float, float], unfished: tuple[float, float]) -> list[str]:
    """Each is an Lmax and its SD. Fishing can only shorten it."""
    if catch[0] - unfished[0] < _LONGER * math.hypot(
        catch[1], unfished[1], UNFISHED_ERROR * unfished[0]
    ):
        return []
    return [
        f"The catch conflicts with lmax: its own Lmax is {catch[0]:.0f} mm, above the "
        f"{unfished[0]:g} mm given for unfished fish. An lmax that is too low hides overfishing. "
        "Check it, its unit and its length type, or drop it."
    ]


def _strain(draws: Array, prior: Positive) -> float:
    """How far the lengths moved a quantity, in SDs of its prior."""
    return float((np.log(np.median(draws)) - prior.log_median) / prior.log_sd)


def trait_conflicts(draws: Mapping[str, Array], errors: Mapping[str, float]) -> list[str]:
    """Where the lengths needed more error in a given trait than is plausible."""
    conflicts = []
    for factor, prior in error_priors(errors).items():
        needed, strain = np.median(draws[factor]), _strain(draws[factor], prior)
        if factor == "Linf_error" and "CV_Linf" in draws:  # a wide spread also gives large fish
            together = (strain + _strain(draws["CV_Linf"], CV_PRIOR)) / math.sqrt(2)
            strain = max(abs(strain), together)
        if abs(strain) > _FAR:
            trait = factor.removesuffix("_error").replace("_", "/")
            conflicts.append(
                f"The lengths conflict with the given traits: they need {needed:.2f} times the "
                f"{trait}. Check the traits, their length type, and whether they suit this stock."
            )
    return conflicts


def misfit(p_value: float) -> list[str]:
    if p_value >= _MISFIT:
        return []
    return [
        "The model fits poorly: hardly any sample that it predicts is as odd as this one. Check "
        "the inputs, and look for a pulse of recruits or a mix of gears or species."
    ]


def with_spread(
    posterior: dict[str, Array], seen: MeanLength, assumed: Assumptions
) -> tuple[dict[str, float], list[str]]:
    """The answer if length at age varied, by reweighting; and a warning if it is another one."""
    stock = take(
        posterior, np.arange(len(posterior["F"]))[:: -(-len(posterior["F"]) // _SPREAD_DRAWS)]
    )
    change = replace(seen, cv_linf=CV_LINF).log_likelihood(stock) - seen.log_likelihood(stock)
    spr = spawning_ratio(replace(assumed, cv_linf=CV_LINF), stock, stock["F"])
    found = weighted_answer(spr, np.exp(change - change.max()), assumed.spr_limit)
    now = weighted_answer(stock["SPR"], np.ones_like(spr), assumed.spr_limit)
    if (
        now["SPR"] - found["SPR"] < _MOVES_SPR
        and found["p_overfished"] - now["p_overfished"] < _MOVES_P
    ):
        return found, []
    return found, [
        f"Lc is high for these fish, so leaving out the spread of length at age flatters the "
        f"stock: with a CV of {CV_LINF}, median SPR would be about {found['SPR']:.0%} and "
        f"P(overfished) {found['p_overfished']:.0%}. Give cv_linf."
    ]


def weighted_answer(spr: Array, weights: Array, limit: float) -> dict[str, float]:
    return {
        "SPR": float(np.quantile(spr, 0.5, weights=weights, method="inverted_cdf")),
        "p_overfished": float(np.average(spr < limit, weights=weights)),
    }


def f_prior_sensitivity(
    exploitation: Array, spr: Array, limit: float, shape: tuple[float, float]
) -> dict[str, dict[str, float]]:
    """The answer under priors that lean to lighter and to heavier fishing, by reweighting.

    Raising a beta's shape by one multiplies it by E or 1 - E, so the weights are bounded.
    """
    a, b = shape
    priors = {
        "lighter": (a, b + 1, 1 - exploitation),
        "used": (a, b, np.ones_like(spr)),
        "heavier": (a + 1, b, exploitation),
    }
    return {
        name: {"a": first, "b": second, **weighted_answer(spr, weights, limit)}
        for name, (first, second, weights) in priors.items()
    }


def sensitivity_warnings(sensitivity: dict[str, dict[str, float]]) -> list[str]:
    low, high = (sensitivity[name]["p_overfished"] for name in ("lighter", "heavier"))
    if (low < 0.5) == (high < 0.5):
        return []
    return [
        f"The prior on F decides the verdict: P(overfished) is {low:.0%} if light fishing is "
        f"favoured and {high:.0%} if heavy fishing is."
    ]


class Review(NamedTuple):
    diagnostics: dict[str, Any]
    f_prior_sensitivity: dict[str, dict[str, float]]
    warnings: list[str]
    reservations: list[str]


def review(
    problem: Problem,
    before: dict[str, Array],
    after: dict[str, Array],
    p_value: float,
    is_posterior: bool,
) -> Review:
    """Every check on an assessment of one sample, from its prior and posterior draws."""
    seen, assumed = problem.seen, problem.assumed
    if isinstance(seen, MeanLength):
        diagnostics, warnings = check_against_prior(before, seen)
    else:
        assert isinstance(seen, Reaching)
        diagnostics = {"predictive_p": p_value}
        warnings = trait_conflicts(after, seen.errors) + misfit(p_value)
    if problem.catch_lmax and problem.inputs["lmax_from"] == "unfished":
        given = problem.inputs["lmax"], problem.inputs["lmax_sd"]
        warnings = lmax_conflict(problem.catch_lmax, given) + warnings
    reservations = [verdict.CONFLICT] if warnings else []
    if not is_posterior:
        return Review(diagnostics, {}, warnings, reservations)

    shape, exploitation = seen.exploitation_prior, after["F"] / after["Z"]
    sensitivity = f_prior_sensitivity(exploitation, after["SPR"], assumed.spr_limit, shape)
    warnings += sensitivity_warnings(sensitivity)
    if isinstance(seen, MeanLength) and not seen.cv_linf:
        diagnostics["with_spread"], flattered = with_spread(after, seen, assumed)
        warnings += flattered
        if flattered and diagnostics["with_spread"]["p_overfished"] > verdict.SAFE:
            reservations.append(verdict.NO_SPREAD)
    return Review(diagnostics, sensitivity, warnings, reservations)
