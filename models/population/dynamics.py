"""How an age-structured stock changes from one year to the next.

The closed loop and the assessment through time both follow these equations. Recruits are shares of
the unfished number. Ages are the last axis.
"""

from collections.abc import Iterable

from lengthwise.models.backend import Array, Tensor, namespace


def through_the_year(z: Iterable[Tensor], years: Iterable[Tensor]) -> tuple[Tensor, list[Tensor]]:
    """The share of each age that survives a year, and the time that it lives in each step.

    `z` is by step, and so is `years`, the length of each.
    """
    survival: Tensor = None
    lives = []
    for rate, span in zip(z, years, strict=True):
        surviving = namespace(rate).exp(-span * rate)
        lived = (1 - surviving) / rate
        lives.append(lived if survival is None else survival * lived)
        survival = surviving if survival is None else survival * surviving
    return survival, lives


def numbers_at_rest(survival: Tensor, plus_group: bool = False) -> Tensor:
    """Fish per recruit at the start of each age. A plus group keeps the last age's survivors."""
    xp = namespace(survival)
    older = survival[..., :-1].cumprod(axis=-1)
    oldest = older[..., -1:] / (1 - survival[..., -1:]) if plus_group else older[..., -1:]
    return xp.concatenate([xp.ones_like(survival[..., :1]), older[..., :-1], oldest], axis=-1)


def grown_older(
    numbers: Tensor, survival: Tensor, recruits: Tensor, plus_group: bool = False
) -> Tensor:
    """The numbers a year later. `recruits` have an axis of one age."""
    survivors = numbers * survival
    oldest = survivors[..., -2:-1] + survivors[..., -1:] if plus_group else survivors[..., -2:-1]
    return namespace(survivors).concatenate([recruits, survivors[..., :-2], oldest], axis=-1)


def beverton_holt(depletion: Tensor, steepness: Tensor) -> Tensor:
    """The recruits from spawners that are this share of the unfished ones."""
    return 4 * steepness * depletion / (1 - steepness + (5 * steepness - 1) * depletion)


def recruits_at_rest(spr: Array, steepness: Tensor) -> Array:
    """Past the F that collapses the stock, they are negative."""
    return (4 * steepness * spr - (1 - steepness)) / ((5 * steepness - 1) * spr)
