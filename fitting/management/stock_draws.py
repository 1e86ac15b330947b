"""The draws that reference points, advice, rule tests and exports take from a result."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from lengthwise.fitting.results.assessment import Assessment
from lengthwise.fitting.results.base import group_of, kind_of
from lengthwise.fitting.results.draws import draws_of
from lengthwise.fitting.results.gears import draws_by_gear
from lengthwise.fitting.results.life_history import LifeHistory
from lengthwise.fitting.results.verdict import FAILED_CHECKS
from lengthwise.models.backend import Array
from lengthwise.models.errors import Caution, InputError
from lengthwise.models.population.assumptions import TRAITS, Assumptions


def life_history_of(result: Any, with_f: bool = False) -> dict[str, Array]:
    """`with_f` adds F, if the result has one."""
    if not isinstance(result, LifeHistory | Assessment):
        raise InputError(
            f"This needs a life history or an assessment, not a {kind_of(result)} result. Give "
            "one from life_history (the priors command), local_life_history or assess.",
            code="wrong-result",
        )
    draws = draws_of(result)
    if "Lmat" not in draws:
        raise InputError(
            "This life history has no Lmat. Give maturity records, or use bayes.",
            code="wrong-result",
        )
    if with_f and (draws.get("F", np.zeros(1)) < 0).any():
        raise InputError(
            "Some draws have a negative F. Assess with the method bayes.", code="wrong-result"
        )
    names = (*TRAITS, "F") if with_f else TRAITS
    traits = {name: draws[name] for name in names if name in draws}
    return traits | draws_by_gear(group_of(result, "posterior"))


def failed_checks(status: Mapping[str, Any]) -> list[str]:
    """From a result's `to_dict()`. No advice may rest on a fit that has any."""
    return [x for x in status.get("reservations", []) if x in FAILED_CHECKS]


def maturing(
    assumed: Assumptions, traits: dict[str, Array], fate: str
) -> tuple[Array, list[Caution]]:
    """Which draws have spawners, and a note that says what became of the others."""
    spawns = traits["Amat"] < assumed.age_limit * traits["Amax"]
    if assumed.maturity == "logistic" or spawns.all():
        return np.ones(len(spawns), bool), []
    if not spawns.any():
        raise InputError(
            "In no draw do fish mature before the maximum age. Check lmat and amax.",
            code="implausible-input",
        )
    return spawns, [
        Caution(
            "draws-left-out",
            f"In {np.sum(~spawns):,} of {len(spawns):,} draws fish die before they mature, so "
            f"there is no SPR; {fate}.",
        )
    ]


def tiny_capture(capture: Array, traits: Mapping[str, Array]) -> list[Caution]:
    if 10 * (length := np.median(capture)) >= np.median(traits["Linf"]):
        return []
    return [
        Caution(
            "doubtful-unit",
            f"Capture starts at {length:g} mm, under a tenth of Linf. Check that it is in mm.",
        )
    ]
