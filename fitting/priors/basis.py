"""The steps that a model gives for one fish, and what the user should know of them."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from lengthwise.data.taxa import genus_of, is_excluded, species_of, tidy
from lengthwise.fitting.priors.fishbase import FishBaseModel
from lengthwise.fitting.priors.names import counted, misspelling
from lengthwise.fitting.priors.stepwise import StepwiseModel
from lengthwise.models.errors import Caution, InputError
from lengthwise.models.life_history.chain import Chain, Known
from lengthwise.models.life_history.mixture import Mixture
from lengthwise.models.life_history.relatives import Joint, scaled, unscaled

_MOST_TIMES_FITTED = 4
_SURPRISING = 2.8  # SDs
_OTHER_RECORD = np.log(1.5)  # by which a record may move a studied species' size
_IMPOSSIBLE = 4  # times
_IMPOSSIBLE_FOR_RELATIVES = 5.5  # SDs


@dataclass
class Basis:
    """`chain` has the model's own M and t0, and as yet no known traits."""

    taxon: str
    chain: Chain
    inputs: dict[str, Any] = field(default_factory=dict)
    warnings: list[Caution] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def _range_warnings(taxon: str, lmax: float, low: float, high: float) -> list[Caution]:
    fitted = f"{taxon} was fitted on about {low:.0f}-{high:.0f} mm"
    if lmax > _MOST_TIMES_FITTED * high:
        raise InputError(
            f"lmax is {lmax:g} mm, but {fitted}. Check the taxon and the unit.",
            code="implausible-input",
        )
    if low <= lmax <= high:
        return []
    warning = f"Lmax ({lmax:g} mm) is outside the fitted range: {fitted}, so this extrapolates."
    if lmax < low and lmax * 10 <= 1.5 * high:
        warning += f" It looks like cm; if so, give {lmax * 10:g} mm."
    return [Caution("extrapolation", warning)]


def by_family(model: StepwiseModel, name: str, lmax: float, lmax_sd: float) -> Basis:
    genus, (taxon, listed_as, warnings) = genus_of(name), model._find(name)
    if is_excluded(name):
        warnings.insert(
            0,
            Caution(
                "excluded-genus", f"The papers left {genus} out: its family's fits suit it badly."
            ),
        )
    warnings += _range_warnings(taxon, lmax, *model.taxa[listed_as])
    inputs = {"genus": genus} if genus in model._genera else {}
    chain = model._chain(listed_as, lmax, lmax_sd, genus)
    chain = replace(chain, taxon_sizes=model.taxa[listed_as])
    return Basis(taxon, chain, inputs, warnings + misspelling(name))


def _compared(option: str, given: float, usual: float, taxon: str, is_sure: bool) -> list[Caution]:
    """For a surprising value. Where the usual one `is_sure` enough, one far off is refused."""
    unit = "C" if option == "temperature" else "mm"
    facts = (
        f"{option} is {given:.4g} {unit}, but about {float(f'{usual:.2g}'):g} is usual for {taxon}."
    )
    if is_sure and max(given / usual, usual / given) > _IMPOSSIBLE:
        raise InputError(
            f"{facts} Check the name, and that the length is in mm.", code="implausible-input"
        )
    looks_like_cm = unit == "mm" and given < usual / 4
    in_cm = f" It looks like cm; if so, give {given * 10:g} mm." if looks_like_cm else ""
    return [Caution("surprising-value", f"{facts} Check it, its unit and the name.{in_cm}")]


def _surprise(
    joint: Joint, option: str, value: float | None, taxon: str, is_sized: bool = False
) -> list[Caution]:
    name = {"lmax": "Lmax", "record_length": "record"}.get(option, option)
    mean, sd = joint.expected(name)
    if value is None or (distance := abs(scaled(name, value) - mean) / sd) < _SURPRISING:
        return []
    is_sure = option != "temperature" and (is_sized or distance > _IMPOSSIBLE_FOR_RELATIVES)
    return _compared(option, value, unscaled(name, mean), taxon, is_sure)


def _surprising_m(joint: Joint, m: Known, taxon: str) -> list[Caution]:
    mean, sd = joint.expected("M")
    if abs(scaled("M", m.value) - mean) < _SURPRISING * np.hypot(sd, m.log_sd):
        return []
    facts = (
        f"m is {m.value:.3g} per year, but about {unscaled('M', mean):.2g} is usual for {taxon}."
    )
    return [Caution("surprising-value", f"{facts} Check it, its unit and the name.")]


def _described(name: str, named: Mapping[str, str], basis: Mapping[str, Any]) -> str:
    level, taxon = next(iter(named.items()))
    taken = "" if tidy(name) == tidy(taxon) else f"{name} is taken as {taxon}. "
    if level == "genus":
        taken = f"{name} is taken to be of the genus {taxon}, in the family {named['family']}. "
    whose = {"species": f"{taxon} itself", "group": basis["name"].lower()}.get(
        basis["level"], f"the {basis['level']} {basis['name']}"
    )
    counts = ", ".join(
        f"{basis[x]:,} of {x}" for x in ("growth", "longevity", "maturity", "mortality")
    )
    studies = f"{counted(basis['studies'])} of {whose} ({counts})"
    if basis["level"] == "species":
        return f"{taken}The prior rests on {studies}, and on its relatives."
    return f"{taken}With no study of the species, the prior rests on its relatives: {studies}."


def by_relatives(
    model: FishBaseModel,
    name: str,
    lmax: float | None,
    lmax_sd: float,
    about: Mapping[str, float],
    known: Mapping[str, Known],
) -> Basis:
    """`about` may hold `record_length` and `temperature`. A known M informs every step."""
    tree, record, temperature = model._taxa, about.get("record_length"), about.get("temperature")
    named = tree.named(lineage := tree.lineage(name))
    level, taxon = next(iter(named.items()))
    is_listed = level == "genus" and model._lists(species_of(name))
    unaided = model._joint(lineage, is_listed=is_listed)
    joint = model._joint(lineage, record, temperature, is_listed) if about else unaided
    warnings = []
    if level == "genus" and " " in species_of(name):
        taxon = species_of(name)
        warnings += misspelling(taxon, model)
    if level == "species" and record is not None:
        moved = joint.expected("size")[0] - unaided.expected("size")[0]
        if abs(moved) > _OTHER_RECORD:
            gap = moved / model._regressions["A"].slopes["record"]
            warnings += _compared("record_length", record, record / np.exp(gap), taxon, True)
    else:
        warnings += _surprise(unaided, "record_length", record, taxon)
    is_sized = level == "species" or record is not None
    warnings += _surprise(unaided, "temperature", temperature, taxon)
    warnings += _surprise(joint, "lmax", lmax, taxon, is_sized)

    if "M" in known:
        warnings += _surprising_m(joint, known["M"], taxon)
        # An exact M is kept as given, but the rule for it must still be computable.
        joint = joint.given("M", known["M"].value, max(known["M"].log_sd, 1e-3))
    chain = model._chain_of(joint, lineage, lmax, lmax_sd)
    if is_sized:
        assert isinstance(chain.taxon_sizes, Mixture)
        chain = replace(chain, size_prior=chain.taxon_sizes)
    if not (is_sized or lmax or "Linf" in known):
        warnings.append(
            Caution(
                "unknown-size",
                "Nothing says how large this fish grows, so its relatives' sizes stand in. Give "
                "record_length, lmax or linf.",
            )
        )
    basis = model._basis(lineage)
    return Basis(
        taxon,
        chain,
        {
            "family": named.get("family"),
            **about,
            "studies": basis["studies"],
            "studies_of": basis["name"],
        },
        warnings,
        [_described(name, named, basis), model.inputs["credit"]],
    )
