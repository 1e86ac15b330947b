"""A stock's other traits, as a result knows them."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from lengthwise.models.backend import Array
from lengthwise.models.errors import InputError
from lengthwise.models.life_history.biology import OF_A_STOCK, SEX_CHANGES, Biology
from lengthwise.models.population.assumptions import Assumptions
from lengthwise.models.population.productivity import productivity

_AT_ONCE = 8192  # Arrays of this many draws stay in the processor's cache.
_WORTH_SAYING = 0.25  # A smaller chance of changing sex is not mentioned.
# These assumptions stand for traits that are not given.
_ASSUMED_AS = {
    "weight_exponent": ("weight_b", "fecundity_exponent"),
    "recruitment_sd": ("sigma_R",),
}
_NEEDS = {"weight_a": "weight_b", "l95": "lmat"}
_SHOWN_AS = {"condition": "weight_a", "ogive_width": "L95"}
_SOURCES = dict.fromkeys(OF_A_STOCK, "FishBase") | {
    "CV_Linf": "Morat et al. 2020, and stock assessments",
    "ogive_width": "Stock assessments",
    "fecundity_exponent": "Barneche et al. 2018",
    "steepness": "Myers' database; for sharks and rays, FishBase's litters",
    **dict.fromkeys(["sigma_R", "rho_R"], "Myers' database and RAM Legacy"),
}


def with_known(biology: Biology, given: Mapping[str, Any]) -> Biology:
    """`given` are a call's arguments, in total length."""
    given = {name: value for name, value in given.items() if value is not None}
    needs = _NEEDS | {f"{name.lower()}_sd": name.lower() for name in OF_A_STOCK}
    for name in given.keys() & needs.keys():
        if needs[name] not in given:
            raise InputError(
                f"{name} is given without {needs[name]}. Give both, or neither.",
                code="missing-input",
            )
    for assumption in given.keys() & _ASSUMED_AS.keys():
        for name in _ASSUMED_AS[assumption]:
            biology = biology.given(name, given[assumption])
    if "l95" in given and given["l95"] <= given["lmat"]:
        raise InputError("l95 is not above lmat. Check both.", code="implausible-input")
    if l95_ratio := given.get("l95_ratio", given.get("l95", 0) / given.get("lmat", 1)):
        biology = biology.given("ogive_width", l95_ratio - 1)
    for name in ("weight_a", *OF_A_STOCK):
        if (argument := name.lower()) in given:
            biology = biology.given(name, given[argument], given.get(f"{argument}_sd", 0.0))
    if "sex_change" in given:
        chances = {kind: float(kind == given["sex_change"]) for kind in SEX_CHANGES}
        biology = replace(biology, sex_change=chances)
    return biology


def as_assumed(assumed: Assumptions, biology: Biology, only_if_given: bool = False) -> Assumptions:
    """Sums per recruit take the median exponent of weight, and an ogive only if it was given.

    The prior's ogive made SPR too hopeful on simulated stocks.
    """

    def median(name: str) -> float | None:
        if name in biology.exact:
            return biology.exact[name]
        return None if only_if_given else round(biology.median(name), 2)

    if exponent := median("weight_b"):
        assumed = replace(assumed, weight_exponent=exponent)
    is_fitted = assumed.maturity == "logistic" and assumed.l95_ratio is None
    if (width := biology.exact.get("ogive_width")) and not is_fitted:
        assumed = replace(assumed, maturity="logistic", l95_ratio=round(1 + width, 6))
    return assumed


def with_median_shapes(assumed: Assumptions, biology: Biology) -> Assumptions:
    """Lengths vary at each age, and maturity is logistic, whether or not that was given."""
    assumed = replace(assumed, cv_linf=round(biology.median("CV_Linf"), 3))
    if assumed.maturity == "knife-edge":
        return replace(assumed, maturity="logistic", l95_ratio=biology.l95_ratio)
    return assumed


def other_draws(biology: Biology, traits: Mapping[str, Array], seed: int) -> dict[str, Array]:
    """Every trait that these life histories lack, and what follows from the whole."""
    rng = np.random.default_rng([seed, 7])
    size = len(traits["K"])
    drawn: dict[str, Array] = {}
    for start in range(0, size, _AT_ONCE):
        rows = slice(start, start + _AT_ONCE)
        block = {name: x[rows] for name, x in traits.items()}
        block = biology.draw(block, rng) | block
        block |= productivity(block)
        drawn = drawn or {x: np.empty(size) for x in block if x not in traits}
        for name, values in drawn.items():
            values[rows] = block[name]
    return drawn


def sex_change_note(biology: Biology) -> str:
    """Empty for a fish that keeps its sex."""
    chance = 1 - biology.sex_change["none"]
    if chance < _WORTH_SAYING:
        return ""
    is_female_first = biology.sex_change["protogyny"] >= biology.sex_change["protandry"]
    first, later = ("female", "male") if is_female_first else ("male", "female")
    changes = "changes" if chance >= 0.9 else "probably changes" if chance > 0.5 else "may change"
    return (
        f"This fish {changes} sex, from {first} to {later}. Fishing then takes the {later}s first, "
        "and SPR does not measure a shortage of them."
    )


def evidence(biology: Biology) -> pd.DataFrame:
    rows = {
        _SHOWN_AS.get(name, name): ("given", 0, "")
        if name in biology.exact or _SHOWN_AS.get(name) in biology.exact
        else (belief.taxon, belief.studies, _SOURCES[name])
        for name, belief in biology.beliefs.items()
    }
    columns = ["rests_on", "studies", "source"]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("trait")
