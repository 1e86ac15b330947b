"""The rule that turns a probability into "overfished", "not overfished" or "cannot tell"."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lengthwise.models.backend import Tensor
from lengthwise.models.errors import Caution
from lengthwise.models.life_history.growth import Traits
from lengthwise.models.population.assumptions import Assumptions
from lengthwise.models.population.solving import largest_fish

WORDS = OVERFISHED, NOT_OVERFISHED, CANNOT_TELL = "overfished", "not overfished", "cannot tell"
# False comfort is the worse mistake, so it needs the whole 90% interval above the limit.
SURE, SAFE = 0.9, 0.05
USUAL_RISK = 0.2  # Advice accepts this chance of overfishing, unless another is given.
FEW_SPAWNERS = 0.2  # Many fisheries close under this share of the unfished spawning biomass.
SAFE_IN_A_HISTORY = 0.01  # At 0.05, histories called two overfished stocks healthy.
LEAST_EVIDENCE = 3  # the factor by which the lengths must cut the odds of being overfished
LEAST_FISH = 50  # Fewer seldom include any of the largest, on which a verdict rests.
RULE = (
    f'"Overfished" needs a probability of at least {SURE:.0%}. "Not overfished" needs one of at '
    f"most {SAFE:.0%}, lengths that cut the odds at least {LEAST_EVIDENCE}-fold, and no hopeful "
    f"assumption. Both need at least {LEAST_FISH} fish, and no serious warning. Anything else is "
    '"cannot tell".'
)

NO_DIRECTION = (
    "Do not read a direction from these years: lengths alone have not shown one on assessed "
    "stocks. That needs the catch, and an assessment through time."
)

# Reservations, each of which bars "not overfished".
FISHED_LMAX = "Lmax came from the fished sample and was taken as unfished"
CONFLICT = "the lengths conflict with the other inputs"
POOR_FIT = "the model fits these lengths poorly"
UNRELIABLE = "the sampler failed its checks"
SUGGESTED_LC = "Lc was only suggested by the histogram"
UNKNOWN_SIZE = "nothing says how large these fish grow here when they are not fished"
UNSTATED_LMAX = "the given Lmax may be of fished fish (if it is not, say that it is unfished)"
EXACT_TRAITS = "the given traits were taken as exact; the likelihood reach allows for their error"
NO_SPREAD = "the answer depends on leaving out the spread of length at age"
FINE_SHAPE = "it rests on fine details of the lengths, which can mislead"
UNSEEN_FISH = "it rests on large fish that escape the gear, and lengths cannot show that they exist"
DEPLETED = "past fishing or poor recruitment may have left few spawners"
HOPEFUL_HISTORY = "on assessed stocks, fits through time have been wrong at such a probability"
SIZE_BY_NAME = "its years were fitted with only the name to say how large these fish grow"
PARTIAL_CATCH = "some of the catch may be missing"
REVISED_DOWN = "each new year of data has made the stock look worse than it did"
DISAGREEMENT = "the series disagree with one another, or one may have changed its unit"
SERIOUS = "a serious warning puts the fit in doubt"
FEW_FISH = f"fewer than {LEAST_FISH} fish are behind it"
# These bar "overfished" too.
FAILED_CHECKS = (CONFLICT, POOR_FIT, UNRELIABLE, DISAGREEMENT, SERIOUS, FEW_FISH)
# So do these, though the fit is sound. By name alone, half of the alarms through time were false.
_MIMICS = {UNSEEN_FISH: "a gear that misses large fish", SIZE_BY_NAME: "a stock of small fish"}
# Some serious warnings have a plainer reason.
_REASONS = {
    **dict.fromkeys(["lmax-conflict", "prior-conflict", "reference-conflict"], CONFLICT),
    **dict.fromkeys(["trait-conflict", "mixed-units"], CONFLICT),
    **dict.fromkeys(["sources-disagree", "series-jumps"], DISAGREEMENT),
    **dict.fromkeys(["poor-coverage", "poor-fit"], POOR_FIT),
    **dict.fromkeys(["not-converged", "unreliable-weights"], UNRELIABLE),
}


class Verdict(NamedTuple):
    word: str
    reason: str


def is_firm(p: Tensor) -> Tensor:
    return (p >= SURE) | (p <= SAFE)


def with_warnings(reservations: Sequence[str], warnings: Sequence[Caution]) -> list[str]:
    """No serious warning may stand beside a firm verdict."""
    serious = [_REASONS.get(x.code, SERIOUS) for x in warnings if x.severity == "serious"]
    return list(dict.fromkeys([*reservations, *serious]))


def of_a_history(p: float, depletion: Tensor) -> list[str]:
    """The reservations for one year, from its probability and its draws of depletion."""
    reservations = [HOPEFUL_HISTORY] if SAFE_IN_A_HISTORY < p <= SAFE else []
    # SPR follows that year's F alone, and so can be high in a stock that has yet to rebuild.
    may_be_depleted = np.mean(depletion < FEW_SPAWNERS) > 1 - SURE
    return [DEPLETED, *reservations] if may_be_depleted else reservations


def p_before(assumed: Assumptions, prior: Traits, weights: Tensor = 1.0) -> float:
    """The probability before the lengths, among life histories whose fish can be caught."""
    caught = weights * (largest_fish(assumed, prior) > (assumed.sl50 or 0))
    return float(np.sum(caught * (prior["SPR"] < assumed.spr_limit)) / (caught.sum() or 1))


def decide(p: float, before: float, reservations: Sequence[str], data: str = "lengths") -> Verdict:
    """`p` and `before` are the probabilities of being overfished, after the `data` and before."""
    if not is_firm(p):
        leaning = (
            "More likely than not, the stock is overfished"
            if p > 0.5
            else "The stock may be overfished"
        )
        return Verdict(CANNOT_TELL, f"{leaning}, but the {data} do not settle it.")
    if p > 0.5:
        for reservation in reservations:
            if reservation in FAILED_CHECKS:
                return Verdict(CANNOT_TELL, f"The probability is high, but {reservation}.")
            if reservation in _MIMICS:
                mimic = f"{_MIMICS[reservation]} looks like heavy fishing"
                return Verdict(CANNOT_TELL, f"The probability is high, but {mimic}.")
        return Verdict(OVERFISHED, "SPR is very probably below the limit.")
    if reservations:
        return Verdict(CANNOT_TELL, f"The probability is low, but {reservations[0]}.")
    if before <= SAFE or LEAST_EVIDENCE * p * (1 - before) > before * (1 - p):
        return Verdict(CANNOT_TELL, f"The probability is low, but it was low before the {data}.")
    return Verdict(NOT_OVERFISHED, f"The {data} show that SPR is very probably above the limit.")


def chance(probability: float) -> str:
    """Draws cannot show certainty, and rounding must not seem to meet the rule."""
    if not 0.01 <= probability <= 0.99:
        return "over 99%" if probability > 0.5 else "under 1%"
    for limit, side, is_short in (
        (SURE, "under", probability < SURE),
        (SAFE, "over", probability > SAFE),
    ):
        if is_short and round(probability, 2) == limit:
            return f"just {side} {limit:.0%}"
    return f"{probability:.0%}"
