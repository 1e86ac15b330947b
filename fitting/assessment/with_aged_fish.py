"""Puts aged and staged fish into the same fit as the lengths."""

from dataclasses import replace

import numpy as np

from lengthwise.data.aged_fish import AgedFish, AgedOptions, read_aged_fish
from lengthwise.fitting.assessment.arguments import Request
from lengthwise.fitting.lengths.given import check_against_fish
from lengthwise.fitting.priors.arguments import Stock
from lengthwise.fitting.priors.local import as_observation
from lengthwise.fitting.priors.specify import Specification
from lengthwise.fitting.priors.transport_fit import smooth_prior
from lengthwise.models.assessment import AssessmentModel
from lengthwise.models.errors import InputError
from lengthwise.models.life_history.chain import Chain
from lengthwise.models.life_history.mortality import swap_m05_and_amax

_MOST_FISH = 5000


def aged_fish_of(given: Request) -> AgedFish:
    if not isinstance(given.taxon, str) or given.growth is not None:
        raise InputError(
            "The life history is already drawn, so fish cannot inform it. Give a taxon's name, and "
            "no growth.",
            code="conflicting-options",
        )
    assert given.fish is not None
    measured = {"length_type": given.length_type, "tl_ratio": given.tl_ratio}
    options = given.fish_options or {}
    options = options if options.keys() & measured.keys() else {**measured, **options}
    fish = read_aged_fish(given.fish, AgedOptions.named(**options), given.taxon)
    if len(fish.length) > _MOST_FISH:
        raise InputError(
            f"There are {len(fish.length):,} aged or staged fish, and an assessment takes "
            f"{_MOST_FISH:,}. Fit them with local_life_history, and give that in place of the "
            "taxon.",
            code="too-large",
        )
    return fish


def with_account_of(fish: AgedFish, stock: Specification, given: Request) -> Specification:
    record = fish.sample.record
    inputs = {
        "fish": record.source,
        "aged": int(np.isfinite(fish.age).sum()),
        "notes": " ".join([stock.given.notes, f"In {record.source}:", *fish.notes]).strip(),
    }
    stated = Stock.of(given, lmax=None) if given.lmax_from == "catch" else Stock.of(given)
    doubts = record.warnings + check_against_fish(fish.sample, stated)
    is_staged = np.isfinite(fish.mature).any()
    if is_staged and (given.l95_ratio or given.l95):
        raise InputError(
            "The staged fish give the ogive's width. Drop l95 and l95_ratio.",
            code="conflicting-options",
        )
    with_fitted_ogive = replace(stock.assumed, maturity="logistic", l95_ratio=None)
    return replace(
        stock,
        assumed=with_fitted_ogive if is_staged else stock.assumed,
        inputs=stock.inputs | inputs,
        warnings=stock.warnings + [doubt.about("The aged fish") for doubt in doubts],
        sources=(*stock.sources, *fish.sample.sources),
    )


def outliving(chain: Chain, oldest: float) -> Chain:
    """With Amax above this age."""
    if not oldest or chain.exact("M05"):
        return chain
    upper = min(chain.upper["M05"], swap_m05_and_amax(oldest))
    return replace(chain, upper={**chain.upper, "M05": upper})


def with_aged_fish(model: AssessmentModel, fish: AgedFish | None) -> AssessmentModel:
    """They narrow the prior too far for weights, so the fit takes its smooth form."""
    if fish is None:
        return model
    assert isinstance(model.life_history, Chain)
    observed = as_observation(fish, model.life_history)
    try:
        smooth = smooth_prior(outliving(model.life_history, observed.oldest))
    except InputError:
        raise InputError(
            f"A fish is {observed.oldest:g} years old, far beyond all that is known of its kind. "
            "Check its age, which is in years, and the taxon.",
            code="implausible-input",
        ) from None
    return replace(
        model,
        smooth=smooth,
        population=replace(model.population, fits_ogive=bool(np.isfinite(fish.mature).any())),
        observations=[*model.observations, observed],
    )
