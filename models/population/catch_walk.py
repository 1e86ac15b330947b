"""Turns the prior of F by year from a random walk in F into one in the catch.

Under a walk in F, a catch that falls steadily is evidence of a stock that falls. On assessed stocks
it more often means that fishing was cut. A walk in the catch lets the catch's own shape say nothing
of the stock, as when Stock Synthesis takes the catch as given.
"""

from lengthwise.models.backend import Tensor, namespace
from lengthwise.models.population.fishing_history import CHANGE_SD

NONE_LEFT = 1e-30  # Some histories from the prior wipe the stock out, and zero has no logarithm.
_LEAST_DEPLETION = 0.1
_COLLAPSED = 0.1
# The whole Jacobian within years makes long overfishing too unlikely, and none of it too likely.
_WITHIN_YEARS = 0.5
# A year's change in log catch is Student's t, whose long tails let a fishery open or close at once.
_SCALE = 0.25
_DEGREES = 4


def _exploitable(stock: Tensor, exponent: float) -> Tensor:
    at_age = stock["at_age"]
    return at_age.total(at_age.selected * at_age.each(exponent)) + NONE_LEFT


def _changes(values: Tensor) -> Tensor:
    logs = namespace(values).log(values)
    return logs[..., 1:] - logs[..., :-1]


def deviates(stock: Tensor, exponent: float) -> Tensor:
    """For each change in the catch, the normal deviate that is as unlikely."""
    steps = _changes(stock["at_age"].f * _exploitable(stock, exponent)) / _SCALE
    squares = steps**2 + 1e-12
    return steps * ((_DEGREES + 1) * namespace(steps).log1p(squares / _DEGREES) / squares) ** 0.5


def log_weight(stock: Tensor, exponent: float) -> Tensor:
    """What to add to the log density of the walk in F. Weight goes as length to `exponent`."""
    at_age = stock["at_age"]
    f = at_age.f
    xp = namespace(f)
    walks = ((_changes(f) / CHANGE_SD) ** 2 - deviates(stock, exponent) ** 2).sum(axis=-1) / 2

    # The rest approximates the Jacobian from F to the catch. Within a year, catch grows more slowly
    # than F. It does so more slowly still in the first year, which starts at equilibrium.
    mean_selection = at_age.total(at_age.selected**2 * at_age.each(exponent))
    mean_selection = mean_selection / _exploitable(stock, exponent)
    within_years = -(f * mean_selection / 2 + f**2 / 24).sum(axis=-1)
    first_year = -xp.log1p(f[..., 0] / stock["M"])
    # In a depleted stock, a small change in its unfished size is a large one in today's F.
    today = -xp.log(at_age.fish.depletion[..., -1] + _LEAST_DEPLETION)
    # Without this, any rising catch could come from a stock that was all but gone at the start.
    start = -xp.log1p((_COLLAPSED / (at_age.fish.depletion[..., 0] + NONE_LEFT)) ** 4)
    return walks + _WITHIN_YEARS * within_years + first_year + today + start
