"""From what a user says about the fish to an assessment's prior on their life history."""

import warnings
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from lengthwise.data.aged_fish import AgedFish
from lengthwise.fitting.assessment.arguments import UNKNOWN_ORIGIN, Request
from lengthwise.fitting.assessment.with_aged_fish import aged_fish_of, with_account_of
from lengthwise.fitting.priors.arguments import Stock
from lengthwise.fitting.priors.from_growth import growth_result
from lengthwise.fitting.priors.length_types import with_length_type
from lengthwise.fitting.priors.life_history import life_history
from lengthwise.fitting.priors.local import with_free_t0
from lengthwise.fitting.priors.model_lookup import get_model
from lengthwise.fitting.priors.specify import (
    FITTED,
    Specification,
    check_units,
    specify_chain,
    with_other_traits,
)
from lengthwise.fitting.results import verdict
from lengthwise.fitting.results.base import sources_of
from lengthwise.fitting.results.draws import biology_of, draws_of
from lengthwise.fitting.results.inputs import StockInputs
from lengthwise.fitting.results.life_history import LifeHistory
from lengthwise.models.backend import take
from lengthwise.models.errors import Caution, InputError, LengthwiseWarning
from lengthwise.models.latents import Given
from lengthwise.models.life_history.biology import Biology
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
        chain=Drawn(take(traits, matures)),
        inputs=inputs,
        warnings=cautions,
        sources=sources_of(prior),
        biology=biology_of(prior),
        assumed=replace(prior.assumptions, cv_linf=0.0),  # Each likelihood settles that.
    )


def _with_growth(given: Stock) -> LifeHistory:
    growth = growth_result(given.growth)
    stated = Stock.of(given, growth=growth).stated()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", LengthwiseWarning)  # The assessment repeats them.
        return life_history(**stated, draws=_DRAWS_WITH_GROWTH, seed=growth.seed)


def specify_stock(given: Stock, m_prior: Given | None = None) -> Specification:
    is_drawn = isinstance(given.taxon, LifeHistory) or given.growth is not None
    if m_prior and (is_drawn or given.m or given.m_method not in (None, FITTED)):
        raise InputError(
            "A prior on M cannot go with m, m_method, growth or a life history that is already "
            "drawn, since each of those sets M too. Drop one.",
            code="conflicting-options",
        )
    if isinstance(given.taxon, LifeHistory):
        given.refuse_all_but_the_draws()
        check_units(given.taxon.inputs)
        return _from_draws(given.taxon)
    if is_drawn:
        return _from_draws(_with_growth(given))

    stock = specify_chain(given)
    assert isinstance(stock.chain, Chain)
    check_units(stock.inputs)
    # SPR exists only where fish mature before they die, whatever the model's own limit.
    chain = replace(stock.chain, matures_below="LAmax", mortality=m_prior or stock.chain.mortality)
    return replace(stock, chain=chain)


def has_papers_model(given: Stock) -> bool:
    """Whether the life history is by the papers' method, which has its own assessment."""
    if isinstance(given.taxon, LifeHistory):
        return StockInputs.of(given.taxon.inputs).model in ("bayes", "published", "refit")
    return not get_model(given.model)._fits_t0_and_m


def _origin_of_lmax(given: Request) -> str | None:
    """None if the life history rests on no Lmax. The papers took theirs as unfished."""
    lmax = given.taxon.inputs["lmax"] if isinstance(given.taxon, LifeHistory) else given.lmax
    if lmax is None:
        return None
    return given.lmax_from or ("unfished" if has_papers_model(given) else UNKNOWN_ORIGIN)


@dataclass(frozen=True)
class AssessedStock:
    """`given` has the catch's Lmax, where that stood in for a missing one."""

    given: Request
    specification: Specification
    lmax_from: str | None
    catch_lmax: LmaxEstimate | None
    stated_lmax: LmaxEstimate | None
    aged_fish: AgedFish | None

    @classmethod
    def of(cls, given: Request, catch_lmax: LmaxEstimate | None) -> Self:
        """`catch_lmax` is that of the lengths, if they are of single fish."""
        is_of_catch = catch_lmax and given.lmax_from == "catch"
        if is_of_catch and given.lmax is not None:
            raise InputError(
                "The lengths give the catch's own Lmax. Drop lmax, or give an unfished one.",
                code="conflicting-options",
            )
        if given.lmax_from and not (is_of_catch or _origin_of_lmax(given)):
            raise InputError(
                "lmax_from is given without lmax. Give both, or neither.", code="missing-input"
            )
        if catch_lmax and given.lmax is None and given.needs_lmax:
            sd = given.lmax_sd or catch_lmax.sd
            given = replace(given, lmax=catch_lmax.lmax, lmax_sd=sd, lmax_from="catch")
        aged_fish = None if given.fish is None else aged_fish_of(given)
        specification = specify_stock(
            with_free_t0(given) if aged_fish else given, given.prior_on("M")
        )
        specification = with_length_type(with_other_traits(specification, given), given)
        if aged_fish:
            specification = with_account_of(aged_fish, specification, given)
        lmax = None if given.lmax is None else LmaxEstimate(given.lmax, given.lmax_sd)
        lmax_from = _origin_of_lmax(given)
        if lmax_from == "catch":
            catch_lmax, lmax = lmax, None
        return cls(given, specification, lmax_from, catch_lmax, lmax, aged_fish)

    @property
    def biology(self) -> Biology:
        return self.specification.biology

    @property
    def typical_size(self) -> float:
        """About the length of the largest fish, for checks on units."""
        given = self.specification.given
        return max(given.lmax or 0.0, given.linf or 0.0) or self.specification.chain.typical_linf

    @property
    def before_the_lengths(self) -> Prior:
        """The life history without these lengths, which may have given Lmax."""
        chain = self.specification.chain
        return chain.of_taxons_size() if self.lmax_from == "catch" else chain

    @property
    def size_reservations(self) -> list[str]:
        """Large fish can mean light fishing, or only a stock that outgrows what was known of it."""
        known = self.specification.given
        if self.lmax_from == "unfished" or known.is_studied or "linf" in known.given_traits:
            return []
        if self.lmax_from == UNKNOWN_ORIGIN:
            return [verdict.UNSTATED_LMAX]
        return [verdict.UNKNOWN_SIZE] if self.given.structural_error else []

    @property
    def trait_errors(self) -> dict[str, float]:
        """The SD of each error that applies. A regression's own scatter covers what it predicts."""
        known = self.specification.given
        traits = known.given_traits
        applies = {"linf_error": "linf" in traits, "m_k_error": bool(traits & {"k", "m", "amax"})}
        errors = {}
        for name, usual in ERRORS.items():
            sd = getattr(self.given, name)
            if sd is None:
                sd = usual if known.is_studied or applies[name] else 0.0
            if sd:
                errors[name] = sd
        return errors
