"""Turns the prior of F by year from a random walk in F into one in the catch.

Under a walk in F, a catch that falls steadily is evidence of a stock that falls. On assessed stocks
it more often means that fishing was cut. A walk in the catch lets the catch's own shape say nothing
of the stock, as when Stock Synthesis takes the catch as given.
"""

from lengthwise.models.backend import Tensor, namespace
from lengthwise.models.population.fishing_history import walk_logp

NONE_LEFT = 1e-30  # Some histories from the prior wipe the stock out, and zero has no logarithm.
_LEAST_DEPLETION = 0.1
_COLLAPSED = 0.1
# The whole Jacobian within years makes long overfishing too unlikely, and none of it too likely.
_WITHIN_YEARS = 0.5


def log_weight(stock: Tensor, data: Tensor) -> Tensor:
    """What to add to the log density of the walk in F."""
    at_age = stock["at_age"]
    f = at_age.f
    xp = namespace(f)
    each = at_age.selected * at_age.each(data["weight_exponent"])
    exploitable = at_age.total(each) + NONE_LEFT
    walks = walk_logp(xp.log(f * exploitable)) - walk_logp(xp.log(f))

    # The rest approximates the Jacobian from F to the catch. Within a year, catch grows more slowly
    # than F. It does so more slowly still in the first year, which starts at equilibrium.
    mean_selection = at_age.total(each * at_age.selected) / exploitable
    within_years = -(f * mean_selection / 2 + f**2 / 24).sum(axis=-1)
    first_year = -xp.log1p(f[..., 0] / stock["M"])
    # In a depleted stock, a small change in its unfished size is a large one in today's F.
    today = -xp.log(at_age.fish.depletion[..., -1] + _LEAST_DEPLETION)
    # Without this, any rising catch could come from a stock that was all but gone at the start.
    start = -xp.log1p((_COLLAPSED / (at_age.fish.depletion[..., 0] + NONE_LEFT)) ** 4)
    return walks + _WITHIN_YEARS * within_years + first_year + today + start
