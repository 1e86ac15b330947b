"""Which of a result's draws an export takes, and what it says of them."""

from collections.abc import Mapping
from dataclasses import replace

from lengthwise.data.biology import bundled_biology
from lengthwise.exports.source import Source
from lengthwise.fitting.results.assessment import Assessment
from lengthwise.fitting.results.assumptions import measured_as
from lengthwise.fitting.results.base import group_of, prior_is_unsized, sample_record
from lengthwise.fitting.results.biology import other_draws, with_known
from lengthwise.fitting.results.draws import (
    Draws,
    StockDraws,
    all_draws_of,
    biology_of,
    draws_of,
    in_length_type,
    length_ratio,
    stock_label,
)
from lengthwise.fitting.results.inputs import StockInputs
from lengthwise.fitting.results.life_history import LifeHistory
from lengthwise.models.backend import Array
from lengthwise.models.errors import Caution, InputError
from lengthwise.models.life_history.biology import Biology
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


def _group(result: Draws, prior: bool) -> str | None:
    if not prior:
        return None
    if group_of(result, "prior") is None:
        raise InputError("This result has no prior draws. Drop prior.", code="wrong-result")
    if prior_is_unsized(result):
        raise InputError(
            "This result was saved without its prior. Assess the stock again, or export a "
            "life_history with the same arguments.",
            code="wrong-result",
        )
    return "prior"


def _whole(
    result: StockDraws, group: str | None, known: Mapping[str, float | None]
) -> tuple[dict[str, Array], Biology]:
    """The stock as it was fitted, with every trait that it lacks."""
    biology = with_known(biology_of(result), known)
    if (
        biology.exact.get("CV_Linf") == 0
    ):  # A likelihood may do without a spread, but no stock does.
        biology = replace(biology, exact={k: x for k, x in biology.exact.items() if k != "CV_Linf"})
    replaced = {"steepness": known["steepness"], "L95": known["l95_ratio"]}
    draws = {k: x for k, x in as_fitted(draws_of(result, group)).items() if not replaced.get(k)}
    return draws | other_draws(biology, draws, result.seed), biology


def source_of(
    result: Draws,
    *,
    prior: bool,
    length_type: str | None,
    tl_ratio: float | None,
    known: Mapping[str, float | None],
) -> Source:
    """`known` has any steepness and l95_ratio, in place of the result's."""
    group = _group(result, prior)
    saved = all_draws_of(result, group)
    if len(next(iter(saved.values()))) < 2:
        raise InputError("One draw is not a distribution. Draw more.", code="bad-value")
    own = as_fitted(saved)
    own |= {name: errors for name, errors in saved.items() if name not in own}
    if isinstance(result, LifeHistory | Assessment) and "Lmat" in own:
        assumed = result.assumptions
        draws, biology = _whole(result, group, known)
    else:
        assumed = measured_as(Assumptions(), sample_record(result))
        draws, biology = own, bundled_biology().of_fish([])
    length_type = (length_type or assumed.length_type).upper()
    ratio = length_ratio(result, length_type, tl_ratio)

    given = StockInputs.of(result.inputs)
    label = stock_label(result)
    notes = [warning for warning in result.warnings if warning.severity != "note"]
    if prior and given.lmax_from == "catch":
        label = given.taxon
        notes.append(_NO_SIZE)
    if isinstance(result, LifeHistory | Assessment) and group_of(result, "posterior") and not prior:
        notes.append(_TWICE)
    made = f"model {given.model}, rule for M {given.m_method}, " if given.model else ""
    measure = length_type if ratio == 1 else f"{length_type}, which is total length over {ratio:g}"
    origin = (
        f"From lengthwise {result.version}: {'the prior of ' if prior else ''}{label}; "
        f"{made}seed {result.seed}. Lengths are {measure}. {given.notes}"
    )
    return Source(
        draws=in_length_type(result, draws, length_type, ratio),
        own=in_length_type(result, own, length_type, ratio),
        biology=biology,
        taxon=given.taxon,
        length_type=length_type,
        origin=origin.rstrip(),
        assumed=assumed,
        notes=notes,
    )
