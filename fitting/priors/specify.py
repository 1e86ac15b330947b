"""Turns what a user says about a stock into a checked chain."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

from lengthwise.data import checks
from lengthwise.data.files import PathLike
from lengthwise.data.fishbase.lookup import look_up
from lengthwise.data.taxa import canonical_taxon, is_listed, species_of
from lengthwise.fitting.priors.basis import Basis, by_family, by_relatives
from lengthwise.fitting.priors.fishbase import FishBaseModel
from lengthwise.fitting.priors.model_choice import (
    bundled_fishbase,
    mention_of_studies,
    misspelling,
    own_studies,
    papers_taxon,
)
from lengthwise.fitting.priors.model_lookup import ModelLike, get_model
from lengthwise.fitting.results.base import kind_of, sources_of
from lengthwise.fitting.results.inputs import StockInputs
from lengthwise.models.errors import Caution, InputError
from lengthwise.models.life_history.chain import Chain, Drawn, Known, with_longevity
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
# What else the `fishbase` model can use, in the same form.
ABOUT_THE_SPECIES = {
    "record_length": (5.0, checks.LONGEST_FISH, "mm"),
    "temperature": (-2.0, 40.0, "C"),
}
STOCK_OPTIONS = (*KNOWN_OPTIONS, *ABOUT_THE_SPECIES, "fishbase")

_MOST_APART = 8.5  # times


@dataclass(frozen=True)
class Specification:
    chain: Chain | Drawn
    inputs: dict[str, Any]
    warnings: list[Caution]
    sources: tuple[PathLike, ...]
    assumed: Assumptions = field(default_factory=Assumptions)

    @property
    def given(self) -> StockInputs:
        return StockInputs.of(self.inputs)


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
                raise InputError(
                    f"{name}_sd is given without {name}. Give both, or neither.",
                    code="missing-input",
                )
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
        raise InputError(
            "m is given, so then-growth has no M to predict. Drop m or m_method.",
            code="conflicting-options",
        )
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


def needs_lmax(taxon: Any, options: Mapping[str, Any]) -> bool:
    known = {name for name, value in options.items() if value is not None}
    is_whole = known >= {"linf", "k", "lmat"} and known & {"amax", "m"}
    return isinstance(taxon, str) and not (is_whole or "growth" in known)


def _checked_about(given: Mapping[str, Any]) -> dict[str, float]:
    return {
        name: checks.number(name, given[name], *limits, allow_low=True)
        for name, limits in ABOUT_THE_SPECIES.items()
        if given.get(name) is not None
    }


def _from_folder(taxon: str, folder: PathLike | None) -> tuple[str, float | None, list[str]]:
    """The accepted name and its record length, by FishBase's tables; and a note."""
    if folder is None:
        return taxon, None, []
    if (entry := look_up(folder, taxon)) is None:
        return taxon, None, [f"FishBase has no species {taxon!r}, so nothing was taken from it."]
    synonym = "" if entry.species == species_of(taxon) else f"a synonym of {entry.species}, "
    note = f"By FishBase, {species_of(taxon)} is {synonym}of the family {entry.family}."
    name = entry.species if bundled_fishbase()._taxa.knows(entry.species) else entry.family
    return name, entry.record_length, [note]


def _why_fishbase(name: str, about: Mapping[str, float], size_is_known: bool) -> str | None:
    """The reason to leave the papers' regressions, if there is one."""
    if papers_taxon(name) is None:
        return f"{name} is outside the ten reef taxa"
    if about:
        return f"{next(iter(about))} is given"
    if not size_is_known and own_studies(name):
        return f"{species_of(name)} has studies of its own, and no unfished lmax is given"
    return None


def _basis(
    taxon: str,
    lmax: float | None,
    model: ModelLike | None,
    given: Mapping[str, Any],
    known: Mapping[str, Known],
    size_is_known: bool,
) -> tuple[Basis | None, ModelLike]:
    """What the regressions give, unless every trait is known; and the model that was used."""
    about = _checked_about(given)
    if lmax is None and len(known) == len(RESPONSES) and not about:
        return None, "bayes" if model is None else model
    name, record, notes = _from_folder(taxon, given.get("fishbase"))
    warnings, served = [], name
    if model is None:
        why = _why_fishbase(name, about, size_is_known or "Linf" in known)
        model = "fishbase" if why else "bayes"
        if why:
            warnings.append(
                Caution(
                    "fishbase-licence",
                    f"{why}, so the model is fishbase. Its data are for non-commercial use.",
                )
            )
        elif lmax is not None:
            served = name if is_listed(name) else str(papers_taxon(name))
    elif (
        given.get("fishbase")
        and not is_listed(name)
        and (entry := look_up(given["fishbase"], name))
    ):
        served = entry.family
    fitted = get_model(model)
    if isinstance(fitted, FishBaseModel):
        if record and "record_length" not in about:
            about["record_length"] = record
            notes.append(f"Its record length there, {record:g} mm, is used.")
        basis = by_relatives(fitted, name, lmax, about, known)
    elif about:
        raise InputError(
            f"Only the model fishbase takes {next(iter(about))}. Drop it, or use that model.",
            code="conflicting-options",
        )
    elif lmax is None:
        raise InputError(
            "lmax is missing. Give the local maximum length (mm), or all of linf, k, amax and "
            "lmat; or use the model fishbase, which can do without.",
            code="missing-input",
        )
    else:
        basis = by_family(fitted, served, lmax)
        basis.notes += mention_of_studies(name)
        basis.warnings += misspelling(name)
    basis.notes, basis.warnings = notes + basis.notes, warnings + basis.warnings
    return basis, model


def specify_chain(
    taxon: str,
    lmax: float | None,
    lmax_sd: float,
    model: ModelLike | None,
    m_method: str | float,
    given: Mapping[str, Any],
    also: Collection[str] = (),
    lmax_is_fished: bool = False,
) -> Specification:
    """`given` holds `STOCK_OPTIONS`, and may `also` hold options that the caller reads.

    `lmax_is_fished` says that Lmax is a catch's, and will not be taken for the stock's own size.
    """
    for option in given:
        checks.choice("An option", option, [*STOCK_OPTIONS, *also])
    if not isinstance(taxon, str):
        raise InputError(
            f"The taxon cannot be a {kind_of(taxon)}. Give a name, such as 'Scaridae' or "
            "'snappers'.",
            code="bad-value",
        )
    rule, m_method = mortality_rule(m_method)
    values = _checked_traits(given)
    known, mortality = _known(values, rule)
    if lmax is None:
        lmax_sd = 0.0
    else:
        lmax = checks.length("lmax", lmax)
        lmax_sd = checks.number("lmax_sd", lmax_sd, 0, lmax / 4, "mm", allow_low=True)
    # A prior warns of a Linf that its Lmax makes unlikely. Only an assessment refuses it.
    check_units({"lmax": lmax, "lmat": values.get("lmat")} | _checked_about(given))
    check_units(values)
    size_is_known = lmax is not None and not lmax_is_fished
    basis, model = _basis(taxon, lmax, model, given, known, size_is_known)
    fitted, t0 = get_model(model), values.get("t0", basis.t0 if basis else DEFAULT_T0)
    _check_consistent(known, t0)
    # A known K or M past its usual limit shows that the limit does not hold for this stock.
    upper = dict(fitted._upper) | {
        name: max(most, known[name].value * math.exp(4 * known[name].log_sd) * 1.001)
        for name, most in fitted._upper.items()
        if name in known
    }
    if basis is None:
        steps = {
            name: Mixture.lognormal(step, *known.pop(name))
            for step, name in RESPONSES.items()
            if known[name].log_sd
        }
        basis = Basis(canonical_taxon(taxon), steps)

    chain = Chain(
        basis.steps,
        lmax,
        lmax_sd,
        known,
        t0,
        values.get("t0_sd", 0.0),
        mortality,
        fitted._matures_below,
        upper,
        size_prior=basis.size_prior,
        taxon_sizes=basis.taxon_sizes,
    )
    inputs = {"taxon": basis.taxon, "lmax": lmax, "lmax_sd": lmax_sd, **basis.inputs, **values}
    inputs |= {"model": model if isinstance(model, str) else fitted.name, "m_method": m_method}
    inputs |= {"notes": " ".join(basis.notes)} if basis.notes else {}
    return Specification(chain, inputs, basis.warnings, sources_of(fitted))
