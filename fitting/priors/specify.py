"""Turns what a user says about a stock into a checked chain."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

from lengthwise.data import checks
from lengthwise.data.files import PathLike
from lengthwise.data.taxa import canonical_taxon, genus_of, is_excluded
from lengthwise.fitting.priors.model_lookup import ModelLike, get_model
from lengthwise.fitting.results.base import kind_of, sources_of
from lengthwise.models.errors import InputError
from lengthwise.models.life_history.chain import UPPER, Chain, Drawn, Known, with_longevity
from lengthwise.models.life_history.growth import DEFAULT_T0
from lengthwise.models.life_history.mixture import Mixture
from lengthwise.models.life_history.mortality import (
    NAMED_RULES,
    MortalityRule,
    survivorship_rule,
    swap_m05_and_amax,
)
from lengthwise.models.life_history.regression import RESPONSES
from lengthwise.models.population.assumptions import Assumptions

# Possible values of each trait that may be given as known: (least, most, unit).
KNOWN_TRAITS = {
    "linf": (1.0, checks.LONGEST_FISH, "mm"),
    "k": (0.001, 20.0, "per year"),
    "t0": (-20.0, 5.0, "years"),
    "amax": (0.1, 500.0, "years"),
    "m": (0.001, 20.0, "per year"),
    "lmat": (1.0, checks.LONGEST_FISH, "mm"),
}
KNOWN_OPTIONS = tuple(option for name in KNOWN_TRAITS for option in (name, f"{name}_sd"))

_MOST_TIMES_FITTED = 4


@dataclass(frozen=True)
class Specification:
    chain: Chain | Drawn
    inputs: dict[str, Any]
    warnings: list[str]
    sources: tuple[PathLike, ...]
    assumed: Assumptions = field(default_factory=Assumptions)


def mortality_rule(m_method: str | float) -> tuple[MortalityRule, str | float]:
    try:
        survivorship = float(m_method)
    except (TypeError, ValueError):
        name = str(m_method).strip().lower().replace("_", "-")
        return NAMED_RULES[checks.choice("m_method", name, NAMED_RULES)], name
    checks.number("The survivorship in m_method", survivorship, 0, 0.5)
    return survivorship_rule(survivorship), survivorship


def _checked_traits(given: Mapping[str, Any]) -> dict[str, float]:
    values = {}
    for name, (least, most, unit) in KNOWN_TRAITS.items():
        value, sd = given.get(name), given.get(f"{name}_sd")
        if value is not None:
            values[name] = checks.number(name, value, least, most, unit, allow_low=True)
        if sd is not None:
            if value is None:
                raise InputError(f"{name}_sd is given without {name}. Give both, or neither.")
            widest = most if name == "t0" else values[name]
            values[f"{name}_sd"] = checks.number(f"{name}_sd", sd, 0, widest, unit, allow_low=True)
    return values


def _known(
    values: Mapping[str, float], rule: MortalityRule
) -> tuple[dict[str, Known], MortalityRule | Known]:
    """Known traits by the step that predicts them, and where M comes from."""
    measured = {
        name: Known.with_sd(value, values.get(f"{name}_sd", 0))
        for name, value in values.items()
        if name in KNOWN_TRAITS and name != "t0"
    }
    m, amax = measured.get("m"), measured.get("amax")
    if m and rule.k_power:
        raise InputError("m is given, so then-growth has no M to predict. Drop m or m_method.")
    mortality = m if m and amax else rule
    if m and not amax:
        amax = Known(rule.longevity(m.value), m.log_sd / abs(rule.amax_power))
    known = {
        "Linf": measured.get("linf"),
        "K": measured.get("k"),
        "M05": amax and Known(swap_m05_and_amax(amax.value), amax.log_sd),
        "Lmat": measured.get("lmat"),
    }
    return {name: trait for name, trait in known.items() if trait}, mortality


def _check_consistent(known: Mapping[str, Known], t0: float) -> None:
    traits = {name: trait.value for name, trait in known.items()} | {"t0": t0}
    if "M05" in traits and swap_m05_and_amax(traits["M05"]) <= t0:
        raise InputError(f"t0 ({t0:g}) is not below the maximum age. Check t0 and amax.")
    if {"Linf", "K", "M05"} <= traits.keys():
        limit, name = with_longevity(traits)["LAmax"], "the length at maximum age"
    else:
        limit, name = traits.get("Linf", math.inf), "linf"
    if traits.get("Lmat", 0.0) >= limit:
        raise InputError(
            f"lmat ({traits['Lmat']:g} mm) is not below {name} ({limit:.0f} mm), so no fish "
            "would mature. Check the known traits and their units."
        )


def _range_warnings(taxon: str, lmax: float, low: float, high: float) -> list[str]:
    fitted = f"{taxon} was fitted on about {low:.0f}-{high:.0f} mm"
    if lmax > _MOST_TIMES_FITTED * high:
        raise InputError(f"lmax is {lmax:g} mm, but {fitted}. Check the taxon and the unit.")
    if low <= lmax <= high:
        return []
    warning = f"Lmax ({lmax:g} mm) is outside the fitted range: {fitted}, so this extrapolates."
    if lmax < low and lmax * 10 <= 1.5 * high:
        warning += f" It looks like cm; if so, give {lmax * 10:g} mm."
    return [warning]


def needs_lmax(taxon: Any, options: Mapping[str, Any]) -> bool:
    known = {name for name, value in options.items() if value is not None}
    return isinstance(taxon, str) and not (known >= {"linf", "k", "lmat"} and known & {"amax", "m"})


def specify_chain(
    taxon: str,
    lmax: float | None,
    lmax_sd: float,
    model: ModelLike,
    m_method: str | float,
    given: Mapping[str, Any],
    also: Collection[str] = (),
) -> Specification:
    """`given` holds known traits, and may `also` hold options that the caller reads."""
    for option in given:
        checks.choice("An option", option, [*KNOWN_OPTIONS, *also])
    if not isinstance(taxon, str):
        raise InputError(
            f"The taxon cannot be a {kind_of(taxon)}. Give a name, such as 'Scaridae' or "
            "'snappers'."
        )
    rule, m_method = mortality_rule(m_method)
    values = _checked_traits(given)
    known, mortality = _known(values, rule)
    t0 = values.get("t0", DEFAULT_T0)
    _check_consistent(known, t0)
    fitted = get_model(model)
    # A known K or M past its usual limit shows that the limit does not hold for this stock.
    upper = UPPER | {
        name: max(UPPER[name], known[name].value * math.exp(4 * known[name].log_sd) * 1.001)
        for name in UPPER.keys() & known.keys()
    }

    warnings: list[str] = []
    extra: dict[str, str] = {}
    if lmax is not None:
        if is_excluded(taxon):
            warnings.append(
                f"The papers left {genus_of(taxon)} out: its family's fits suit it badly."
            )
        genus = genus_of(taxon)
        taxon, listed_as, doubts = fitted._find(taxon)
        warnings += doubts
        lmax = checks.length("lmax", lmax)
        lmax_sd = checks.number("lmax_sd", lmax_sd, 0, lmax / 4, "mm", allow_low=True)
        warnings += _range_warnings(taxon, lmax, *fitted.taxa[listed_as])
        steps = fitted._steps(listed_as, lmax, genus)
        extra = {"genus": genus} if genus in fitted._genera else {}
    elif len(known) == len(RESPONSES):
        taxon, lmax_sd = canonical_taxon(taxon), 0.0
        steps = {
            name: Mixture.lognormal(step, *known.pop(name))
            for step, name in RESPONSES.items()
            if known[name].log_sd
        }
    else:
        raise InputError(
            "lmax is missing. Give the local maximum length (mm), or all of linf, k, amax and lmat."
        )

    chain = Chain(
        steps,
        lmax,
        lmax_sd,
        known,
        t0,
        values.get("t0_sd", 0.0),
        mortality,
        fitted._matures_below,
        upper,
    )
    inputs = {"taxon": taxon, "lmax": lmax, "lmax_sd": lmax_sd, **extra, **values}
    name = model if isinstance(model, str) else fitted.name
    inputs |= {"model": name, "m_method": m_method}
    return Specification(chain, inputs, warnings, sources_of(fitted))
