"""The steps that a model gives for one fish, and what the user should know of them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from lengthwise.data.taxa import genus_of, is_excluded, species_of, tidy
from lengthwise.fitting.priors.fishbase import FishBaseModel
from lengthwise.fitting.priors.model_choice import counted, misspelling
from lengthwise.fitting.priors.stepwise import StepwiseModel
from lengthwise.models.errors import Caution, InputError
from lengthwise.models.life_history.chain import Known
from lengthwise.models.life_history.growth import DEFAULT_T0
from lengthwise.models.life_history.mixture import Mixture
from lengthwise.models.life_history.relatives import Joint, scaled, unscaled

_MOST_TIMES_FITTED = 4
_SURPRISING = 2.8  # SDs
_OTHER_RECORD = np.log(1.5)  # by which a record may move a studied species' size
_IMPOSSIBLE = 4  # times
_SIZE_COMPONENTS = 8


@dataclass
class Basis:
    """`size_prior` and `taxon_sizes` are as in `Chain`."""

    taxon: str
    steps: dict[str, Mixture]
    inputs: dict[str, Any] = field(default_factory=dict)
    warnings: list[Caution] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    t0: float = DEFAULT_T0
    size_prior: Mixture | None = None
    taxon_sizes: Mixture | tuple[float, float] | None = None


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


def by_family(model: StepwiseModel, name: str, lmax: float) -> Basis:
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
    steps = model._steps(listed_as, lmax, genus)
    return Basis(taxon, steps, inputs, warnings, taxon_sizes=model.taxa[listed_as])


def _compared(option: str, given: float, usual: float, taxon: str, is_sized: bool) -> list[Caution]:
    """For a surprising value. Where the species' size is known, one far off is refused."""
    unit = "C" if option == "temperature" else "mm"
    facts = (
        f"{option} is {given:.4g} {unit}, but about {float(f'{usual:.2g}'):g} is usual for {taxon}."
    )
    if is_sized and max(given / usual, usual / given) > _IMPOSSIBLE:
        raise InputError(
            f"{facts} Check the name, and that the length is in mm.", code="implausible-input"
        )
    return [Caution("surprising-value", f"{facts} Check it, its unit and the name.")]


def _surprise(
    joint: Joint, option: str, value: float | None, taxon: str, is_sized: bool = False
) -> list[Caution]:
    name = {"lmax": "Lmax", "record_length": "record"}.get(option, option)
    mean, sd = joint.expected(name)
    if value is None or abs(scaled(name, value) - mean) < _SURPRISING * sd:
        return []
    return _compared(option, value, unscaled(name, mean), taxon, is_sized)


def _described(name: str, named: Mapping[str, str], basis: Mapping[str, Any]) -> str:
    level, taxon = next(iter(named.items()))
    taken = "" if tidy(name) == tidy(taxon) else f"{name} is taken as {taxon}. "
    if level == "genus":
        taken = f"{name} is taken to be of the genus {taxon}, in the family {named['family']}. "
    whose = {"species": f"{taxon} itself", "group": basis["name"].lower()}.get(
        basis["level"], f"the {basis['level']} {basis['name']}"
    )
    counts = ", ".join(f"{basis[x]:,} of {x}" for x in ("growth", "longevity", "maturity"))
    studies = f"{counted(basis['studies'])} of {whose} ({counts})"
    if basis["level"] == "species":
        return f"{taken}The prior rests on {studies}, and on its relatives."
    return f"{taken}With no study of the species, the prior rests on its relatives: {studies}."


def by_relatives(
    model: FishBaseModel,
    name: str,
    lmax: float | None,
    about: Mapping[str, float],
    known: Mapping[str, Known],
) -> Basis:
    """`about` may hold `record_length` and `temperature`."""
    tree, record, temperature = model._taxa, about.get("record_length"), about.get("temperature")
    named = tree.named(lineage := tree.lineage(name))
    level, taxon = next(iter(named.items()))
    joint, unaided = model._joint(lineage, record, temperature), model._joint(lineage)
    warnings = []
    if level == "genus" and " " in species_of(name):
        taxon = species_of(name)
        warnings += misspelling(taxon, model)
    if level == "species" and record is not None:
        moved = joint.expected("size")[0] - unaided.expected("size")[0]
        if abs(moved) > _OTHER_RECORD:
            gap = moved / float(model._inherited("A", lineage).slopes["record"].mean())
            warnings += _compared("record_length", record, record / np.exp(gap), taxon, True)
    else:
        warnings += _surprise(unaided, "record_length", record, taxon)
    is_sized = level == "species" or record is not None
    warnings += _surprise(unaided, "temperature", temperature, taxon)
    warnings += _surprise(joint, "lmax", lmax, taxon, is_sized)

    unsized = joint.steps(from_lmax=False)
    unsized["Linf"] = unsized["Linf"].thinned(_SIZE_COMPONENTS)
    steps = unsized if lmax is None else model._from_lmax(joint, lineage, lmax)
    if not (is_sized or lmax or "Linf" in known):
        warnings.append(
            Caution(
                "unknown-size",
                "Nothing says how large this fish grows, so its relatives' sizes stand in. Give "
                "record_length, lmax or linf.",
            )
        )
    linf = known["Linf"].value if "Linf" in known else steps["Linf"].typical({"Lmax": lmax})
    k = known["K"].value if "K" in known else steps["K"].typical({"Linf": linf})
    basis = model._basis(lineage)
    return Basis(
        taxon,
        steps,
        {
            "family": named.get("family"),
            **about,
            "studies": basis["studies"],
            "studies_of": basis["name"],
        },
        warnings,
        [_described(name, named, basis), model.inputs["credit"]],
        float(f"{model._k_t0 / k:.2g}"),
        size_prior=unsized["Linf"] if is_sized else None,
        taxon_sizes=unsized["Linf"],
    )
