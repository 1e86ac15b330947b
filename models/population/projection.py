"""A stock's numbers at age in each year of its history.

A class is one year of age in one step of the year. Classes run through the ages of the first step,
then through those of the next. The last age is a plus group. Draws, if any, are the first axis.
"""

from typing import NamedTuple

from lengthwise.models.backend import Tensor, namespace, through_the_years, total_of
from lengthwise.models.population import dynamics

# Before the first year, the stock was fished at that year's F for this many generations. At an F
# that would collapse it, an equilibrium would have no fish at all.
GENERATIONS_BEFORE = 5


class Rates(NamedTuple):
    """By (year, age): the share that survives; and, for each step, the time that is lived in it."""

    survival: Tensor
    lives: list[Tensor]

    def mean_numbers(self, numbers: Tensor) -> Tensor:
        """By (year, class), from the numbers at the start of each age."""
        return namespace(numbers).concatenate([numbers * x for x in self.lives], axis=-1)

    def at_rest(self) -> Tensor:
        """Fish per recruit at the start of each age, if the first year's rates had always held."""
        return dynamics.numbers_at_rest(self.survival[..., 0, :], plus_group=True)


class Classes(NamedTuple):
    """Each one's M, its selection, and what one of its fish spawns."""

    ages: int
    steps: int
    m: Tensor
    selected: Tensor
    spawning: Tensor

    def _by_step(self, values: Tensor) -> list[Tensor]:
        return [values[..., None, i * self.ages : (i + 1) * self.ages] for i in range(self.steps)]

    def _rates(self, z: list[Tensor]) -> Rates:
        return Rates(*dynamics.through_the_year(z, [1 / self.steps] * self.steps))

    def rates(self, f: Tensor) -> Rates:
        """For F by year."""
        by_step = zip(self._by_step(self.m), self._by_step(self.selected), strict=True)
        return self._rates([m + f[..., None] * selected for m, selected in by_step])

    def unfished(self) -> Rates:
        """For one year. An F of zero would serve, but PyTensor never ends simplifying that."""
        return self._rates(self._by_step(self.m))

    def spawned(self, rates: Rates) -> Tensor:
        """By (year, age), for each fish that starts the year."""
        by_step = zip(rates.lives, self._by_step(self.spawning), strict=True)
        return sum(lives * spawning for lives, spawning in by_step)


class Projection(NamedTuple):
    """`alive` is the mean number in each (year, class), per unfished recruit.

    `depletion` is the spawners over the unfished ones, and `recruits` are likewise. `first_cohorts`
    are the recruits that each age of the first year came from. `next_year` is the fish at the start
    of each age, after the last year.
    """

    alive: Tensor
    depletion: Tensor
    recruits: Tensor
    first_cohorts: Tensor
    next_year: Tensor


def project(classes: Classes, f: Tensor, steepness: Tensor, strength: Tensor) -> Projection:
    """`strength` multiplies each cohort's recruits, from the oldest that is alive in the first year
    to that which is born after the last.
    """
    unfished = classes.unfished()
    unfished_spawning = total_of(unfished.at_rest(), classes.spawned(unfished)[..., 0, :])
    rates = classes.rates(f)
    spawned = classes.spawned(rates) / unfished_spawning[..., None, None]

    per_recruit = rates.at_rest()
    first_spr = total_of(per_recruit, spawned[..., 0, :])
    before: Tensor = 1.0
    for _ in range(GENERATIONS_BEFORE):
        before = dynamics.beverton_holt(before * first_spr, steepness)
    first_cohorts = before[..., None] * strength[..., classes.ages - 1 :: -1]

    def one_year(
        survival: Tensor, spawned: Tensor, strength: Tensor, numbers: Tensor, h: Tensor
    ) -> Tensor:
        born = dynamics.beverton_holt(total_of(numbers, spawned), h)
        return dynamics.grown_older(numbers, survival, born[..., None] * strength, plus_group=True)

    by_year = [rates.survival, spawned, strength[..., classes.ages :, None]]
    numbers = through_the_years(one_year, per_recruit * first_cohorts, by_year, steepness)
    return Projection(
        alive=rates.mean_numbers(numbers[..., :-1, :]),
        depletion=total_of(numbers[..., :-1, :], spawned),
        recruits=numbers[..., :-1, 0],
        first_cohorts=first_cohorts,
        next_year=numbers[..., -1, :],
    )


def under_another_f(classes: Classes, fish: Projection, f: Tensor) -> Tensor:
    """The mean number in each (year, class), from the same recruits."""
    rates = classes.rates(f)

    def one_year(survival: Tensor, born: Tensor, numbers: Tensor) -> Tensor:
        return dynamics.grown_older(numbers, survival, born, plus_group=True)

    born = namespace(f).concatenate([fish.recruits[..., 1:], fish.next_year[..., :1]], axis=-1)
    first = rates.at_rest() * fish.first_cohorts
    numbers = through_the_years(one_year, first, [rates.survival, born[..., None]])
    return rates.mean_numbers(numbers[..., :-1, :])
