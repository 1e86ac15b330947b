"""A stock's numbers at age in each year of its history.

A class is one year of age in one step of the year. Classes run through the ages of the first step,
then through those of the next. The last age is a plus group.
"""

from typing import NamedTuple

import numpy as np

from lengthwise.models.backend import Array, Tensor
from lengthwise.models.population import dynamics

# Before the first year, the stock was fished at that year's F for this many generations. At an F
# that would collapse it, an equilibrium would have no fish at all.
GENERATIONS_BEFORE = 5


class Projection(NamedTuple):
    """`alive` is the mean number in each (year, class), per unfished recruit.

    `as_sampled` is the same recruits under the F that lengths would suggest. `depletion` is the
    spawners over the unfished ones, and `recruits` are likewise. `next_year` is the fish at the
    start of each age, after the last year.
    """

    alive: Tensor
    as_sampled: Tensor
    depletion: Tensor
    recruits: Tensor
    next_year: Tensor = None


def one_year(m: Array, f: Array, selected: Array, ages: int) -> tuple[Array, Array]:
    """Survival by (draw, age), and the time lived by (draw, step, age)."""
    by_step = np.moveaxis(selected.reshape(len(selected), -1, ages), 1, 0)
    survival, lives = dynamics.through_the_year(m[:, None] + f[:, None] * by_step, 1 / len(by_step))
    return survival, np.moveaxis(lives, 0, 1)


def mean_numbers(numbers: Array, lives: Array) -> Array:
    """By (draw, class), from the numbers at the start of each age."""
    return (numbers[:, None] * lives).reshape(len(numbers), -1)


def project(
    m: Array,
    steepness: Array,
    f: Array,
    f_as_sampled: Array,
    strength: Array,
    selected: Array,
    spawning: Array,
) -> Projection:
    """For draws on the first axis.

    `strength` multiplies each cohort's recruits, from the oldest that is alive in the first year.
    """
    years = f.shape[1]
    ages = strength.shape[1] - years + 1

    def at_rest(rate: Array) -> tuple[Array, Array]:
        survival, lives = one_year(m, rate, selected, ages)
        numbers = dynamics.numbers_at_rest(survival, plus_group=True)
        return numbers, np.vecdot(mean_numbers(numbers, lives), spawning)

    _, unfished = at_rest(np.zeros_like(m))
    numbers, spawners = at_rest(f[:, 0])
    before = np.ones_like(m)
    for _ in range(GENERATIONS_BEFORE):
        before = dynamics.beverton_holt(before * spawners / unfished, steepness)
    first_cohorts = before[:, None] * strength[:, ages - 1 :: -1]
    numbers = numbers * first_cohorts
    sampled = at_rest(f_as_sampled[:, 0])[0] * first_cohorts

    alive, as_sampled = np.empty((2, len(m), years, selected.shape[1]))
    depletion, recruits = np.empty((2, len(m), years))
    for year in range(years):
        survival, lives = one_year(m, f[:, year], selected, ages)
        alive[:, year] = mean_numbers(numbers, lives)
        depletion[:, year] = np.vecdot(alive[:, year], spawning) / unfished
        recruits[:, year] = numbers[:, 0]
        born = dynamics.beverton_holt(depletion[:, year], steepness)
        if year + 1 < years:
            born *= strength[:, ages + year]
        dynamics.grow_older(numbers, survival, born, plus_group=True)

        survival, lives = one_year(m, f_as_sampled[:, year], selected, ages)
        as_sampled[:, year] = mean_numbers(sampled, lives)
        dynamics.grow_older(sampled, survival, born, plus_group=True)
    return Projection(alive, as_sampled, depletion, recruits, numbers)
