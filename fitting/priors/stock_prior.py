"""The draws of one stock that `add_life_history` puts into a user's model."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from lengthwise.data import checks
from lengthwise.data.arguments import REQUIRED, python_object
from lengthwise.fitting.priors.arguments import Stock
from lengthwise.fitting.priors.from_growth import growth_result, specify_life_history
from lengthwise.fitting.priors.life_history import draw_prior
from lengthwise.fitting.priors.transport_fit import in_order
from lengthwise.fitting.results.base import Saved, kind_of
from lengthwise.fitting.results.draws import Draws, draws_of
from lengthwise.fitting.results.life_history import LifeHistory
from lengthwise.fitting.sampling.user_trace import draws_of_variable
from lengthwise.models.backend import Array, Tensor, namespace
from lengthwise.models.errors import Caution, InputError
from lengthwise.models.life_history.chain import Chain
from lengthwise.models.population.trait_errors import as_fitted

_DRAWS = 40_000
_SIZES = 40  # A random Lmax is covered by this many values.
_BEYOND = 0.1  # Those reach past its prior, by a lognormal factor with this SD.
_RESULTS = ("'life history'", "'assessment'", "'yearly assessment'", "'growth'")


@dataclass(frozen=True)
class AddedStock(Stock):
    taxon: Any = python_object(
        "A family, genus, species or common name. Or a result: a life history, an assessment, "
        "growth from `elefan`, or a DataFrame of your own draws; a warning then gives the error of "
        'the fit. For several stocks, give `{stock: {"taxon": ..., "lmax": ...}}` or '
        "`{stock: result}`. Those with a taxon share the other arguments.",
        default=REQUIRED,
    )
    lmax: Any = python_object(
        "The total length that 1 fish in 100 exceeds, in mm. It may be a variable of your model. "
        "Known traits then leave its prior as it is."
    )
    _: KW_ONLY
    name: str = python_object(
        "A prefix for the variables' names, which gives `name::Linf` and so on.", default=""
    )


@dataclass(frozen=True)
class StockPrior:
    """`chain` is None for a result. `lmax` is the user's variable, if they gave one."""

    traits: dict[str, Array]
    warnings: list[Caution]
    chain: Chain | None = None
    lmax: Tensor | None = None
    upper: Mapping[str, float] = field(default_factory=dict)


def _of_result(result: Any) -> StockPrior:
    if isinstance(result, pd.DataFrame):
        result = LifeHistory.from_draws(result)
    if not isinstance(result, Draws) or kind_of(result) not in _RESULTS:
        raise InputError(
            f"A {kind_of(result)} has no life history to add. Give a taxon, a life history, an "
            "assessment or a result of elefan.",
            code="wrong-result",
        )
    if kind_of(result) == "'growth'":
        growth_result(result)  # This refuses a curve that its fish contradict.
    traits = in_order(as_fitted(draws_of(result)))
    traits.pop("Lmax", None)
    if len(traits["K"]) < 100:
        raise InputError(
            f"There are only {len(traits['K'])} draws. Give at least 100.", code="too-few-data"
        )
    if "Lmat" in traits and (traits["Lmat"] >= traits["Linf"]).any():
        raise InputError(
            "In some of these draws Lmat is not below Linf, so there is no age at maturity. Give "
            "a result of the method bayes.",
            code="implausible-input",
        )
    return StockPrior(traits, result.warnings)


def _sizes(lmax: Tensor) -> Array:
    """Values that cover the prior of the user's Lmax."""
    from scipy.special import ndtri

    draws = draws_of_variable("lmax", lmax)
    levels = (np.arange(_SIZES) + 0.5) / _SIZES
    sizes = np.quantile(draws, levels)
    checks.length("The lower tail of lmax", sizes[0])
    return sizes * np.exp(_BEYOND * ndtri(levels))


def _of_taxon(given: AddedStock) -> StockPrior:
    lmax = given.lmax
    rng = np.random.default_rng(0)  # The same arguments must always give the same model.
    is_random = namespace(lmax) is not np
    if is_random and given.lmax_sd:
        raise InputError(
            "lmax is a variable of your model, and has its own SD. Drop lmax_sd.",
            code="conflicting-options",
        )
    sizes = _sizes(lmax) if is_random else None
    typical = lmax if sizes is None else float(np.median(sizes))
    spread = given.lmax_sd if sizes is None else min(sizes.std(), typical / 4)
    stock = specify_life_history(Stock.of(given, lmax=typical, lmax_sd=spread))
    assert isinstance(stock.chain, Chain)
    chain = replace(stock.chain, lmax_sd=0.0) if is_random else stock.chain
    prior = draw_prior(chain, _DRAWS, rng)
    traits = prior.traits
    if sizes is not None:
        each = [
            draw_prior(replace(chain, lmax=size), _DRAWS // _SIZES, rng).traits for size in sizes
        ]
        traits = {name: np.concatenate([draws[name] for draws in each]) for name in traits}
    # Joint draws of growth need not keep to the chain's limits.
    upper = {name: most for name, most in chain.upper.items() if name not in chain.growth}
    return StockPrior(
        traits=in_order(traits),
        warnings=stock.warnings + prior.warnings,
        chain=chain,
        lmax=lmax if is_random else None,
        upper=upper,
    )


def stock_prior(given: AddedStock) -> StockPrior:
    if not isinstance(given.taxon, Saved | pd.DataFrame):
        return _of_taxon(given)
    given.refuse_all_but_the_draws()
    return _of_result(given.taxon)
