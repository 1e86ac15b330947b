"""Which of a result's draws an export takes, and what it says of them."""

from dataclasses import replace

from lengthwise.exports.source import Source
from lengthwise.fitting.results.assessment import Assessment
from lengthwise.fitting.results.assumptions import assume, measured_as
from lengthwise.fitting.results.base import group_of, prior_is_unsized, sample_record
from lengthwise.fitting.results.draws import (
    Draws,
    StockDraws,
    draws_of,
    in_length_type,
    stock_label,
)
from lengthwise.fitting.results.inputs import StockInputs
from lengthwise.fitting.results.life_history import LifeHistory
from lengthwise.models.backend import Array
from lengthwise.models.errors import Caution, InputError
from lengthwise.models.population.assumptions import Assumptions
from lengthwise.models.population.trait_errors import as_fitted

_TWICE = Caution(
    "posterior-as-prior",
    "These draws are a posterior. A model that also sees the same lengths or ages would count "
    "them twice; for such a model, export the prior (--prior).",
)
_NO_SIZE = Caution(
    "unknown-size",
    "This result's Lmax came from its own fish, so the prior has none, and its size is that of the "
    "taxon or of a given Linf. An unfished lmax would narrow it.",
)
_ERRORS_APPLIED = Caution(
    "export-note",
    "The fit let the stock depart from the given traits, and growth and maturity here include "
    "that.",
)


def _draws(result: Draws, prior: bool) -> dict[str, Array]:
    if not prior:
        return draws_of(result)
    if group_of(result, "prior") is None:
        raise InputError("This result has no prior draws. Drop prior.", code="wrong-result")
    if prior_is_unsized(result):
        raise InputError(
            "This result was saved without its prior. Assess the stock again, or export a "
            "life_history with the same arguments.",
            code="wrong-result",
        )
    return draws_of(result, "prior")


def source_of(
    result: Draws,
    *,
    prior: bool,
    length_type: str | None,
    tl_ratio: float | None,
    l95_ratio: float | None,
) -> Source:
    assumed = measured_as(Assumptions(), sample_record(result))
    if isinstance(result, StockDraws):
        assumed = result.assumptions
    length_type = (length_type or assumed.length_type).upper()
    saved = in_length_type(result, _draws(result, prior), length_type, tl_ratio)
    if len(next(iter(saved.values()))) < 2:
        raise InputError("One draw is not a distribution. Draw more.", code="bad-value")
    if "L95" not in saved and assumed.l95_ratio is None:  # Local fish gave the prior no ogive.
        assumed = replace(assumed, maturity="knife-edge")
    draws = as_fitted(saved)
    errors = {name: values for name, values in saved.items() if name not in draws}

    given = StockInputs.of(result.inputs)
    label, notes = stock_label(result), result.warnings
    if prior and given.lmax_from == "catch":
        label = given.taxon
        notes.append(_NO_SIZE)
    if errors:
        notes.append(_ERRORS_APPLIED)
    if isinstance(result, LifeHistory | Assessment) and group_of(result, "posterior") and not prior:
        notes.append(_TWICE)
    made = f"model {given.model}, rule for M {given.m_method}, " if given.model else ""
    origin = (
        f"From lengthwise {result.version}: {'the prior of ' if prior else ''}{label}; "
        f"{made}seed {result.seed}. Lengths are {length_type}. {given.notes}"
    )
    return Source(
        draws=draws,
        errors=errors,
        taxon=given.taxon,
        length_type=length_type,
        origin=origin.rstrip(),
        assumed=assume(assumed, l95_ratio=l95_ratio),
        is_assessment=isinstance(result, Assessment) and not prior,
        notes=notes,
    )
