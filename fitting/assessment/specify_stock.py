"""From what a user says about the fish to an assessment's prior on their life history."""

import warnings
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lengthwise.fitting.assessment.options import UNKNOWN_ORIGIN, ModelOptions, StockOptions
from lengthwise.fitting.priors.from_growth import growth_result
from lengthwise.fitting.priors.life_history import life_history
from lengthwise.fitting.priors.specify import FITTED, Specification, check_units, specify_chain
from lengthwise.fitting.results import verdict
from lengthwise.fitting.results.base import sources_of
from lengthwise.fitting.results.draws import draws_of
from lengthwise.fitting.results.life_history import LifeHistory
from lengthwise.models.backend import take
from lengthwise.models.errors import Caution, InputError, LengthwiseWarning
from lengthwise.models.latents import Given
from lengthwise.models.life_history.chain import (
    Chain,
    Drawn,
    Prior,
)
from lengthwise.models.population.trait_errors import ERRORS

_DRAWS_WITH_GROWTH = 40_000


class LmaxEstimate(NamedTuple):
    lmax: float
    sd: float


def _from_draws(prior: LifeHistory) -> Specification:
    traits = draws_of(prior)
    if "Lmat" not in traits:
        raise InputError(
            "This life history has no Lmat. Give maturity records, or use bayes.",
            code="wrong-result",
        )
    matures = traits["Lmat"] < traits["LAmax"]
    cautions = prior.warnings
    if not matures.any():
        raise InputError(
            "In no draw do fish mature before the maximum age. Check the records.",
            code="implausible-input",
        )
    if not matures.all():
        cautions.append(
            Caution(
                "draws-left-out",
                f"{np.sum(~matures)} life histories never mature, and were left out.",
            )
        )
    inputs = {
        name: prior.inputs[name] for name in ("taxon", "lmax", "lmax_sd", "model", "m_method")
    }
    if "notes" in prior.inputs:
        inputs["notes"] = prior.inputs["notes"]
    inputs["life_history"] = prior.inputs | {"seed": prior.seed}
    return Specification(
        Drawn(take(traits, matures)), inputs, cautions, sources_of(prior), prior.assumptions
    )


def _with_growth(given: StockOptions) -> LifeHistory:
    assert isinstance(given.taxon, str)
    growth = growth_result(given.known["growth"])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", LengthwiseWarning)  # The assessment repeats them.
        return life_history(
            given.taxon,
            given.lmax,
            given.lmax_sd,
            model=given.model,
            m_method=given.m_method,
            draws=_DRAWS_WITH_GROWTH,
            seed=growth.seed,
            **{**given.known, "growth": growth},
        )


def specify_stock(given: StockOptions, m_prior: Given | None = None) -> Specification:
    is_drawn = isinstance(given.taxon, LifeHistory) or "growth" in given.known
    if m_prior and (is_drawn or "m" in given.known or given.m_method not in (None, FITTED)):
        raise InputError(
            "A prior on M cannot go with m, m_method, growth or a life history that is already "
            "drawn, since each of those sets M too. Drop one.",
            code="conflicting-options",
        )
    if isinstance(given.taxon, LifeHistory):
        has_own_model = given.model is not None or given.m_method is not None
        if given.lmax is not None or given.lmax_sd or given.known or has_own_model:
            raise InputError(
                "The life history is already drawn. Drop lmax, model, m_method and known traits.",
                code="conflicting-options",
            )
        check_units(given.taxon.inputs)
        return _from_draws(given.taxon)
    if "growth" in given.known and isinstance(given.taxon, str):
        return _from_draws(_with_growth(given))

    stock = specify_chain(
        given.taxon, given.lmax, given.lmax_sd, given.model, given.m_method, given.known
    )
    if given.lmax is None and given.lmax_sd:
        raise InputError(
            "lmax_sd is given without lmax. Give both, or neither.", code="missing-input"
        )
    assert isinstance(stock.chain, Chain)
    check_units(stock.inputs)
    # SPR exists only where fish mature before they die, whatever the model's own limit.
    chain = replace(stock.chain, matures_below="LAmax", mortality=m_prior or stock.chain.mortality)
    return replace(stock, chain=chain)


def lmax_of_stock(stock: Specification) -> LmaxEstimate:
    assert stock.given.lmax is not None
    return LmaxEstimate(stock.given.lmax, stock.given.lmax_sd)


def typical_size(stock: Specification) -> float:
    """About the length of the largest fish, for checks on units."""
    stated = max(stock.given.lmax or 0.0, stock.given.linf or 0.0)
    return stated or stock.chain.typical_linf


def without_a_size(stock: Specification) -> Specification:
    """With the stock's size left for the lengths to tell, where an Lmax had set it."""
    return replace(stock, chain=stock.chain.of_unknown_size())


def before_the_lengths(stock: Specification, lmax_from: str | None) -> Prior:
    """All that is known of the life history without these lengths, which may have given Lmax."""
    if lmax_from == "catch":
        return stock.chain.of_taxons_size()
    return stock.chain


def size_reservations(
    stock: Specification, lmax_from: str | None, options: ModelOptions
) -> list[str]:
    """Large fish can mean light fishing, or only a stock that outgrows what was known of it."""
    given = stock.given
    if lmax_from == "unfished" or given.is_studied or "linf" in given.given_traits:
        return []
    if lmax_from == UNKNOWN_ORIGIN:
        return [verdict.UNSTATED_LMAX]
    return [verdict.UNKNOWN_SIZE] if options.structural_error else []


def trait_errors(stock: Specification, options: ModelOptions) -> dict[str, float]:
    """The SD of each error that applies. A regression's own scatter covers what it predicts."""
    traits = stock.given.given_traits
    applies = {"linf_error": "linf" in traits, "m_k_error": bool(traits & {"k", "m", "amax"})}
    errors = {}
    for name, usual in ERRORS.items():
        sd = getattr(options, name)
        if sd is None:
            sd = usual if stock.given.is_studied or applies[name] else 0.0
        if sd:
            errors[name] = sd
    return errors
