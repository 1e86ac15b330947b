"""Turns what a user says about a stock into a checked chain."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from lengthwise.data import checks
from lengthwise.data.files import PathLike
from lengthwise.data.fishbase.lookup import look_up
from lengthwise.data.taxa import species_of
from lengthwise.fitting.priors.arguments import OtherTraits, Stock, WholeStock
from lengthwise.fitting.priors.basis import Basis, Fish
from lengthwise.fitting.priors.model_lookup import get_model
from lengthwise.fitting.priors.names import bundled_fishbase, misspelling
from lengthwise.fitting.priors.stepwise import StepwiseModel
from lengthwise.fitting.results.base import kind_of, sources_of
from lengthwise.fitting.results.biology import as_assumed, with_known
from lengthwise.fitting.results.inputs import StockInputs
from lengthwise.models.errors import Caution, InputError
from lengthwise.models.life_history.biology import Biology
from lengthwise.models.life_history.chain import Known, Prior, with_longevity
from lengthwise.models.life_history.growth import T0Rule
from lengthwise.models.life_history.mixture import Mixture
from lengthwise.models.life_history.mortality import (
    NAMED_RULES,
    MortalityRule,
    survivorship_rule,
    swap_m05_and_amax,
)
from lengthwise.models.life_history.regression import RESPONSES
from lengthwise.models.population.assumptions import Assumptions

FITTED = "fitted"  # This `m_method` is the model's own step for M.

_MOST_APART = 8.5  # times


@dataclass(frozen=True)
class Specification:
    chain: Prior
    inputs: dict[str, Any]
    warnings: list[Caution]
    sources: tuple[PathLike, ...]
    biology: Biology
    assumed: Assumptions

    @property
    def given(self) -> StockInputs:
        return StockInputs.of(self.inputs)


def mortality_rule(
    m_method: str | float | None, is_fitted: bool
) -> tuple[MortalityRule | None, str | float]:
    """The rule, or None for a step that `is_fitted`; and its name."""
    if m_method is None:
        m_method = FITTED if is_fitted else "survivorship"
    try:
        survivorship = float(m_method)
    except (TypeError, ValueError):
        name = str(m_method).strip().lower().replace("_", "-")
        checks.choice("m_method", name, [FITTED] * is_fitted + list(NAMED_RULES))
        return NAMED_RULES.get(name), name
    checks.number("The survivorship in m_method", survivorship, 0, 0.5)
    return survivorship_rule(survivorship), survivorship


def _known(values: Mapping[str, float], rule: MortalityRule | None) -> dict[str, Known]:
    """Known traits, by the step that predicts them. A rule turns a known M into longevity."""
    measured = {
        name: Known.with_sd(values[name], values.get(f"{name}_sd", 0))
        for name in values.keys() & {"linf", "k", "amax", "m", "lmat"}
    }
    m, amax = measured.get("m"), measured.get("amax")
    if m and rule and rule.k_power:
        raise InputError(
            "m is given, so then-growth has no M to predict. Drop m or m_method.",
            code="conflicting-options",
        )
    if m and rule and not amax:
        amax = Known(rule.longevity(m.value), m.log_sd / abs(rule.amax_power))
        m = None
    known = {
        "Linf": measured.get("linf"),
        "K": measured.get("k"),
        "M05": amax and Known(swap_m05_and_amax(amax.value), amax.log_sd),
        "Lmat": measured.get("lmat"),
        "M": m,
    }
    return {name: trait for name, trait in known.items() if trait}


def _check_consistent(known: Mapping[str, Known], t0: float | T0Rule) -> None:
    traits = {name: trait.value for name, trait in known.items()}
    if isinstance(t0, T0Rule):
        t0 = t0(traits["Linf"], traits["K"], 0.0) if {"Linf", "K"} <= traits.keys() else 0.0
    traits["t0"] = t0
    if "M05" in traits and swap_m05_and_amax(traits["M05"]) <= t0:
        raise InputError(
            f"t0 ({t0:g}) is not below the maximum age. Check t0 and amax.",
            code="implausible-input",
        )
    if {"Linf", "K", "M05"} <= traits.keys():
        limit, name = with_longevity(traits)["LAmax"], "the length at maximum age"
    else:
        limit, name = traits.get("Linf", math.inf), "linf"
    if traits.get("Lmat", 0.0) >= limit:
        raise InputError(
            f"lmat ({traits['Lmat']:g} mm) is not below {name} ({limit:.0f} mm), so no fish "
            "would mature. Check the known traits and their units.",
            code="implausible-input",
        )


def check_units(given: Mapping[str, Any]) -> None:
    """No two of a stock's lengths are this far apart, but a length in cm is."""
    lengths = {x: given[x] for x in ("lmax", "linf", "lmat", "record_length") if given.get(x)}
    if lengths and max(lengths.values()) > _MOST_APART * min(lengths.values()):
        short, long = (pick(lengths, key=lengths.__getitem__) for pick in (min, max))
        raise InputError(
            f"{short} is {lengths[short]:g} mm, but {long} is {lengths[long]:g} mm. Check that "
            "both are in mm.",
            code="implausible-input",
        )


def _basis(taxon: str, given: Stock, model: StepwiseModel, known: Mapping[str, Known]) -> Basis:
    """FishBase's tables, if they are given, supply the accepted name."""
    name = taxon
    notes = []
    entry = None if given.fishbase is None else look_up(given.fishbase, taxon)
    if entry:
        synonym = "" if entry.species == species_of(taxon) else f"a synonym of {entry.species}, "
        notes.append(f"By FishBase, {species_of(taxon)} is {synonym}of the family {entry.family}.")
        name = entry.species if bundled_fishbase()._taxa.knows(entry.species) else entry.family
    elif given.fishbase is not None:
        notes.append(f"FishBase has no species {taxon!r}, so nothing was taken from it.")
    basis = model._basis_for(Fish(name, given.lmax, given.lmax_sd, given.about, known, entry))
    warnings = misspelling(name, model) + basis.warnings
    return replace(basis, notes=notes + basis.notes, warnings=warnings)


def _from_known_traits(taxon: str, model: StepwiseModel, known: dict[str, Known]) -> Basis:
    """A trait with an SD becomes a step, and is taken out of `known`."""
    basis = model._beside_known_traits(taxon, known)
    steps = {name: step for name, step in basis.chain.steps.items() if name not in known}
    for step, name in RESPONSES.items():
        if name in known and known[name].log_sd:
            steps[name] = Mixture.lognormal(step, *known.pop(name))
    return replace(basis, chain=replace(basis.chain, steps=steps))


def specify_chain(given: Stock) -> Specification:
    taxon = given.taxon
    if not isinstance(taxon, str):
        raise InputError(
            f"The taxon cannot be a {kind_of(taxon)}. Give a name, such as 'Scaridae' or "
            "'snappers'.",
            code="bad-value",
        )
    fitted = get_model(given.model)
    rule, m_method = mortality_rule(given.m_method, fitted._fits_t0_and_m)
    values = given.traits
    known = _known(values, rule)
    if given.lmax is not None:
        checks.number("lmax_sd", given.lmax_sd, 0, given.lmax / 4, "mm", allow_low=True)
    elif given.lmax_sd:
        raise InputError(
            "lmax_sd is given without lmax. Give both, or neither.", code="missing-input"
        )
    # A prior warns of a Linf that its Lmax makes unlikely. Only an assessment refuses it.
    check_units({"lmax": given.lmax, "lmat": given.lmat} | given.about)
    check_units(values)
    stated = dict(known)
    if given.lmax is None and not given.needs_lmax and not given.about:
        basis = _from_known_traits(taxon, fitted, known)
    else:
        basis = _basis(taxon, given, fitted, known)
    t0 = values.get("t0", basis.chain.t0)
    _check_consistent(stated, t0)
    # A known K or M past its usual limit shows that the limit does not hold for this stock.
    upper = dict(fitted._upper) | {
        name: max(most, stated[name].value * math.exp(4 * stated[name].log_sd) * 1.001)
        for name, most in fitted._upper.items()
        if name in stated
    }
    mortality: Any = rule or basis.chain.mortality
    # M stands as given, unless it has an error and is all that is known of longevity.
    if (m := known.pop("M", None)) and ("M05" in stated or not m.log_sd):
        mortality = m
    chain = replace(
        basis.chain,
        known=known,
        t0=t0,
        t0_sd=values.get("t0_sd", 0.0),
        mortality=mortality,
        upper=upper,
    )
    inputs = {"taxon": basis.taxon, "lmax": given.lmax, "lmax_sd": given.lmax_sd}
    inputs |= {**basis.inputs, **values, "m_method": m_method}
    inputs["model"] = given.model if isinstance(given.model, str) else fitted.name
    inputs |= {"notes": " ".join(basis.notes)} if basis.notes else {}
    biology = fitted._biology_of(basis.taxon)
    assumed = as_assumed(Assumptions(), biology, only_if_given=not fitted._fits_t0_and_m)
    return Specification(chain, inputs, basis.warnings, sources_of(fitted), biology, assumed)


def with_other_traits(stock: Specification, given: WholeStock) -> Specification:
    stated = given.stated()
    biology = with_known(stock.biology, stated)
    return replace(
        stock,
        biology=biology,
        assumed=as_assumed(stock.assumed, biology, only_if_given=True),
        inputs=stock.inputs | {x: stated[x] for x in OtherTraits.declared() if x in stated},
    )
