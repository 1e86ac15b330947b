"""How an age-structured stock changes from one year to the next.

The closed loop and the assessment through time both follow these equations. Recruits are shares of
the unfished number. Ages are the last axis, and any steps within a year are the first.
"""

import numpy as np

from lengthwise.models.backend import Array, Tensor


def through_the_year(z: Array, years: Tensor) -> tuple[Array, Array]:
    """The share of each age that survives a year, and the time that it lives in each step.

    `years` is the length of each step.
    """
    survival = np.exp(-z * years)
    lives = (1 - survival) / z
    for step in range(1, len(survival)):
        lives[step] *= survival[step - 1]
        survival[step] *= survival[step - 1]
    return survival[-1], lives


def numbers_at_rest(survival: Array, plus_group: bool = False) -> Array:
    """Fish per recruit at the start of each age. A plus group keeps the last age's survivors."""
    numbers = np.ones_like(survival)
    np.cumprod(survival[..., :-1], axis=-1, out=numbers[..., 1:])
    if plus_group:
        numbers[..., -1] /= 1 - survival[..., -1]
    return numbers


def grow_older(numbers: Array, survival: Array, recruits: Array, plus_group: bool = False) -> None:
    """Moves `numbers` on by a year."""
    survivors = numbers * survival
    numbers[..., 1:] = survivors[..., :-1]
    numbers[..., 0] = recruits
    if plus_group:
        numbers[..., -1] += survivors[..., -1]


def beverton_holt(depletion: Tensor, steepness: Tensor) -> Tensor:
    """The recruits from spawners that are this share of the unfished ones."""
    return 4 * steepness * depletion / (1 - steepness + (5 * steepness - 1) * depletion)


def recruits_at_rest(spr: Array, steepness: Tensor) -> Array:
    """Past the F that collapses the stock, they are negative."""
    return (4 * steepness * spr - (1 - steepness)) / ((5 * steepness - 1) * spr)
