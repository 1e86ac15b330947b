"""Brings a saved result of an earlier format up to the present one."""

import re
from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

import xarray as xr

from lengthwise.data.lengths.record import restored_sample
from lengthwise.data.netcdf import FORMAT_VERSION, make_tree, record_of
from lengthwise.fitting.results import verdict
from lengthwise.fitting.results.assumptions import Schedule, assume, measured_as
from lengthwise.fitting.results.inputs import StockInputs
from lengthwise.fitting.results.model_migration import upgrade_model
from lengthwise.models.errors import Caution, warnings_record
from lengthwise.models.life_history.mortality import NAMED_RULES
from lengthwise.models.population.assumptions import Assumptions

_WITH_ASSUMPTIONS = ("life_history", "assessment", "yearly_assessment", "reference_points")
_NO_AGE_LIMIT = 10.0
# These kinds keep the inputs of the result that they were built on, under this name.
_ASSESSMENT_UNDER = {"reference_points": "source", "rule_test": "stock"}


# Format 1 kept these only as warnings.
_RESERVATIONS = {
    "fishing shortens it": verdict.FISHED_LMAX,
    "only a suggestion": verdict.SUGGESTED_LC,
    "conflicts with the prior": verdict.CONFLICT,
    "The model fits poorly": verdict.CONFLICT,
    "sampling is unreliable": verdict.UNRELIABLE,
    "may not have converged": verdict.UNRELIABLE,
}
_TECHNICAL = re.compile(
    r"\b(priors?|posterior|draws?|sampler|likelihood|predictive|cv_linf)\b|is only a suggestion"
)


def _format_1_assumptions(tree: xr.DataTree, record: Mapping[str, Any]) -> Assumptions:
    """Those that the draws were made under, which format 1 left among the inputs."""
    given = record["inputs"]
    names = Schedule.declared().keys() & given.keys()
    options = {name: given[name] for name in names}
    sample = restored_sample(record["lengths"]) if record.get("lengths") else None
    assumed = measured_as(Assumptions(), sample)
    if given.get("method") == "composition":  # which had no maximum age
        assumed = replace(assumed, selectivity="logistic", age_limit=_NO_AGE_LIMIT)
    elif tree.attrs["kind"] == "life_history" and "posterior" in tree:
        fitted = "L95" in tree["posterior"].data_vars
        assumed = replace(assumed, maturity="logistic") if fitted else assumed
    elif "spr_limit" in given.get("source", {}):
        options["spr_limit"] = given["source"]["spr_limit"]
    return assume(assumed, **options, sl50=given.get("lc"))


def _add_what_format_1_lacks(tree: xr.DataTree, record: dict[str, Any]) -> None:
    kind = tree.attrs["kind"]
    if kind in _WITH_ASSUMPTIONS:
        record["assumptions"] = asdict(_format_1_assumptions(tree, record))
    if kind.endswith("assessment"):
        doubts = " ".join(record["warnings"])
        record["reservations"] = [x for words, x in _RESERVATIONS.items() if words in doubts]
        if StockInputs.of(record["inputs"]).has_exact_growth_or_longevity:
            record["reservations"].append(verdict.EXACT_TRAITS)
    if kind == "rule_test":
        stock = record["inputs"]["stock"] or {}
        record["inputs"]["spr_limit"] = stock.get("spr_limit", Assumptions.spr_limit)


def _name_the_lengths(record: dict[str, Any]) -> None:
    """The summaries of a fit to single fish would give another fit, so its inputs must say so."""
    lengths = record.get("lengths")
    if lengths and lengths["lmax"] is not None and record["inputs"].get("likelihood") == "reach":
        record["inputs"]["lengths"] = lengths["source"]


def _mark_the_prior(record: dict[str, Any]) -> None:
    """Where the lengths told the stock's size, the saved prior was only the sampler's start."""
    given = StockInputs.of(record["inputs"])
    if given.lmax and not given.is_drawn:
        record["prior_is_unsized"] = given.likelihood == "reach" or given.lmax_from == "catch"


def _with_gear_dimension(draws: xr.Dataset, names: list[str]) -> xr.Dataset:
    """Format 2 numbered each gear's variables, as `SL50_0` and `SL50_1`. Those are kept too."""
    for trait in ("F_share", "SL50", "SL95", "decline"):
        each = [draws[f"{trait}_{index}"] for index in range(len(names))]
        draws[f"{trait}_by_gear"] = xr.concat(each, "gear").transpose(..., "gear")
    return draws.assign_coords(gear=names)


def _coded(warning: str) -> Caution:
    """Formats 1 and 2 kept only a warning's words, which are all that can tell its audience."""
    if "may not have converged" in warning:
        return Caution("not-converged", warning, subject=warning.partition(": ")[0])
    return Caution("uncoded-technical" if _TECHNICAL.search(warning) else "uncoded", warning)


def _fault(format_version: int, inputs: Mapping[str, Any], is_from_a_file: bool) -> str | None:
    """What was wrong with the method of an assessment with these inputs."""
    given = StockInputs.of(inputs)
    if given.method in ("composition", "mean-lengths"):
        return "was too sure of SPR, and raised false alarms"
    if given.method != "bayes" or not is_from_a_file:
        return None
    if format_version == 1:
        return "could call an overfished stock healthy"
    return "was too sure of SPR, and put it too low" if given.likelihood == "reach" else None


def _corrections(tree: xr.DataTree, record: Mapping[str, Any]) -> list[Caution]:
    """A warning, if the result is or rests on an assessment whose method has been corrected."""
    kind = tree.attrs["kind"]
    if kind.endswith("assessment"):
        inputs = record["inputs"]
        is_from_a_file = bool(record.get("lengths"))
    elif kind in _ASSESSMENT_UNDER:
        inputs = record["inputs"].get(_ASSESSMENT_UNDER[kind]) or {}
        is_from_a_file = bool(inputs.get("n"))  # These keep no record of the file, but count fish.
    else:
        return []
    if not (fault := _fault(tree.attrs["lengthwise_format"], inputs, is_from_a_file)):
        return []
    return [
        Caution(
            "superseded",
            f"This result is from lengthwise {record['version']}, whose assessment {fault}. That "
            "method has been corrected, so the stock should be assessed again.",
        )
    ]


def _to_format_3(tree: xr.DataTree, groups: dict[str, xr.Dataset], record: dict[str, Any]) -> None:
    kind = tree.attrs["kind"]
    if tree.attrs["lengthwise_format"] == 1:
        _add_what_format_1_lacks(tree, record)
    if kind == "assessment":
        _name_the_lengths(record)
    if kind.endswith("assessment"):
        _mark_the_prior(record)
    warnings = [_coded(warning) for warning in record["warnings"]]
    record |= warnings_record(warnings + _corrections(tree, record))
    if kind == "reference_points" and (gears := record["assumptions"].get("gears")):
        names = [name for name, _ in gears]
        groups["life_history"] = _with_gear_dimension(groups["life_history"], names)


def _rename_the_bell(record: dict[str, Any]) -> None:
    """Before format 4, reference points and data levels could call that curve a dome."""
    for part in (record["inputs"], record.get("assumptions", {})):
        if part.get("selectivity") == "dome":
            part["selectivity"] = "bell"


def _complete_the_record(kind: str, record: dict[str, Any]) -> None:
    """With the entries that later formats always have."""
    for sample in (record.get("lengths"), record.get("reference")):
        if isinstance(sample, dict):
            sample.setdefault("columns", {})
            if "lc" in sample:
                sample.setdefault("all_fish", sample["n"])
    if "assumptions" in record:
        record["assumptions"].setdefault("gears", [])
    if kind == "validation":
        record.setdefault("reading", {})
    if rule := NAMED_RULES.get(str(record["inputs"].get("m_method"))):
        record["fitted_steps"] = {"M": [float(x) for x in rule]}


def upgraded(tree: xr.DataTree) -> xr.DataTree:
    if tree.attrs["lengthwise_format"] == FORMAT_VERSION:
        return tree
    kind, record = tree.attrs["kind"], record_of(tree)
    groups = {name: group.to_dataset() for name, group in tree.children.items()}
    _complete_the_record(kind, record)
    if tree.attrs["lengthwise_format"] < 3:
        _to_format_3(tree, groups, record)
    if kind in ("reference_points", "data_levels"):
        _rename_the_bell(record)
    if kind.endswith("model"):
        upgrade_model(kind, groups, record)
    return make_tree(kind, groups, record)
