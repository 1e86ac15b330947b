"""The compiled form of `projection.project`, for one draw.

A name that starts with by_ is the log density's derivative in that quantity. Two stocks share their
recruits: the real one, and the one that lengths show.
"""

import numpy as np
import pytensor.tensor as pt

from lengthwise.models.backend import Array, Tensor
from lengthwise.models.kernels import Kernel, compiled, surviving
from lengthwise.models.population import dynamics
from lengthwise.models.population.projection import GENERATIONS_BEFORE, Projection

_beverton_holt = compiled(dynamics.beverton_holt)


@compiled
def _beverton_holt_slopes(depletion: float, h: float) -> tuple[float, float]:
    """In the depletion, and in the steepness."""
    below = (1 - h + (5 * h - 1) * depletion) ** 2
    return 4 * h * (1 - h) / below, 4 * depletion * (1 - depletion) / below


@compiled
def _year(m: float, f: float, selected: Array, numbers: Array, alive: Array, kept: Array) -> None:
    """Fills in `alive` and the share `kept` by class, and leaves the survivors in `numbers`."""
    ages = len(numbers)
    span = ages / len(selected)
    for c in range(len(selected)):
        kept[c] = surviving((m + f * selected[c]) * span)
    for c in range(len(selected)):
        alive[c] = (1 - kept[c]) / (m + f * selected[c])
    for first in range(0, len(selected), ages):
        lived = alive[first : first + ages]
        left = kept[first : first + ages]
        for age in range(ages):
            lived[age] *= numbers[age]
            numbers[age] *= left[age]


@compiled
def _year_slopes(
    m: float,
    f: float,
    selected: Array,
    alive: Array,
    kept: Array,
    by_alive: Array,
    by_numbers: Array,
    by_z: Array,
) -> None:
    """Takes `by_numbers` from the year's end to its start, and fills in `by_z` by class."""
    ages = len(by_numbers)
    span = ages / len(selected)
    for first in range(len(selected) - ages, -1, -ages):
        step = slice(first, first + ages)
        caught = selected[step]
        lived = alive[step]
        left = kept[step]
        by_lived = by_alive[step]
        by_rate = by_z[step]
        for age in range(ages):
            z = m + f * caught[age]
            time = (1 - left[age]) / z
            by_deaths = by_lived[age] / z
            survivors = lived[age] / time * left[age]
            by_rate[age] = survivors * span * (by_deaths - by_numbers[age]) - by_deaths * lived[age]
            by_numbers[age] = by_numbers[age] * left[age] + by_lived[age] * time


@compiled
def _add_slopes(f: float, selected: Array, by_z: Array, by_selected: Array) -> tuple[float, float]:
    """From those in Z: the slopes in M and in F. It adds to `by_selected`."""
    by_m = 0.0
    by_f = 0.0
    for c in range(len(selected)):
        by_m += by_z[c]
        by_f += by_z[c] * selected[c]
        by_selected[c] += by_z[c] * f
    return by_m, by_f


@compiled
def _total(alive: Array, each: Array) -> float:
    total = 0.0
    for c in range(len(alive)):
        total += alive[c] * each[c]
    return total


@compiled
def _at_rest(m: float, f: float, selected: Array, ages: int) -> tuple[Array, Array, Array, float]:
    """Per recruit: the numbers at age, `alive` and `kept`; and the plus group's survival."""
    alive = np.empty(len(selected))
    kept = np.empty(len(selected))
    survival = np.ones(ages)
    _year(m, f, selected, survival, alive, kept)
    numbers = np.ones(ages)
    for age in range(1, ages):
        numbers[age] = numbers[age - 1] * survival[age - 1]
    numbers[-1] /= 1 - survival[-1]
    for c in range(len(selected)):
        alive[c] *= numbers[c % ages]
    return numbers, alive, kept, survival[-1]


@compiled
def _at_rest_slopes(
    m: float, f: float, selected: Array, spawning: Array, by_start: Array, by_spawners: float
) -> tuple[Array, Array]:
    """Those in Z and in the spawning, from those in the numbers at age and in their spawners."""
    ages = len(by_start)
    numbers, alive, kept, plus_survival = _at_rest(m, f, selected, ages)
    by_numbers = np.zeros(ages)
    by_z = np.empty(len(selected))
    by_alive = np.empty(len(selected))
    for c in range(len(selected)):
        by_alive[c] = by_spawners * spawning[c]
    _year_slopes(m, f, selected, alive, kept, by_alive, by_numbers, by_z)
    older = 0.0
    for age in range(ages - 1, -1, -1):
        by_log = (by_numbers[age] + by_start[age]) * numbers[age]
        by_hazard = -by_log * plus_survival / (1 - plus_survival) if age == ages - 1 else -older
        for c in range(age, len(selected), ages):
            by_z[c] += by_hazard * ages / len(selected)
            alive[c] *= by_spawners
        older += by_log
    return by_z, alive


@compiled
def _first_recruits(spr: float, h: float) -> tuple[float, float, float]:
    """Those before the first year, and their slopes in SPR and in the steepness."""
    recruits = 1.0
    in_spr = 0.0
    in_h = 0.0
    for _ in range(GENERATIONS_BEFORE):
        in_depletion, direct = _beverton_holt_slopes(recruits * spr, h)
        in_spr = in_depletion * (in_spr * spr + recruits)
        in_h = in_depletion * in_h * spr + direct
        recruits = _beverton_holt(recruits * spr, h)
    return recruits, in_spr, in_h


@compiled
def _through_years(
    scalars: Array, f: Array, strength: Array, selected: Array, spawning: Array
) -> tuple[Array, Array, Array, Array, float, float]:
    """`alive` and `kept` by (stock, year, class); depletion; recruits; unfished spawners; SPR."""
    m, h = scalars[0], scalars[1]
    years = f.shape[1]
    ages = len(strength) - years + 1
    unfished = _total(_at_rest(m, 0.0, selected, ages)[1], spawning)
    spr = _total(_at_rest(m, f[0, 0], selected, ages)[1], spawning) / unfished
    before = _first_recruits(spr, h)[0]
    alive = np.empty((2, years, len(selected)))
    kept = np.empty((2, years, len(selected)))
    depletion = np.empty(years)
    recruits = np.empty(years)
    recruits[0] = before * strength[ages - 1]
    for stock in range(2):
        numbers = _at_rest(m, f[stock, 0], selected, ages)[0]
        for age in range(ages):
            numbers[age] *= before * strength[ages - 1 - age]
        for year in range(years):
            _year(m, f[stock, year], selected, numbers, alive[stock, year], kept[stock, year])
            if stock == 0:
                depletion[year] = _total(alive[0, year], spawning) / unfished
            if year + 1 == years:
                break
            if stock == 0:
                recruits[year + 1] = _beverton_holt(depletion[year], h) * strength[ages + year]
            numbers[-1] += numbers[-2]
            for age in range(ages - 2, 0, -1):
                numbers[age] = numbers[age - 1]
            numbers[0] = recruits[year + 1]
    return alive, kept, depletion, recruits, unfished, spr


@compiled
def _projected(
    scalars: Array, f: Array, strength: Array, selected: Array, spawning: Array
) -> tuple[Array, Array, Array, Array]:
    # The copies are contiguous, which the loops need to be quick.
    alive, _, depletion, recruits, _, _ = _through_years(
        scalars.copy(), f.copy(), strength.copy(), selected.copy(), spawning.copy()
    )
    return alive[0], alive[1], depletion, recruits


@compiled
def _projected_slopes(
    scalars: Array,
    f: Array,
    strength: Array,
    selected: Array,
    spawning: Array,
    by_real: Array,
    by_sampled: Array,
    by_depletion: Array,
    by_recruits: Array,
) -> tuple[Array, Array, Array, Array, Array]:
    selected = selected.copy()
    spawning = spawning.copy()
    alive, kept, depletion, _, unfished, spr = _through_years(
        scalars.copy(), f.copy(), strength.copy(), selected, spawning
    )
    m, h = scalars[0], scalars[1]
    years, classes = by_real.shape
    ages = len(strength) - years + 1
    before, before_in_spr, before_in_h = _first_recruits(spr, h)
    by_recruits = by_recruits.copy()
    by_m = by_h = by_unfished = by_before = 0.0
    by_f = np.zeros(f.shape)
    by_strength = np.zeros(len(strength))
    by_selected = np.zeros(classes)
    by_spawning = np.zeros(classes)
    by_z = np.empty(classes)

    # The sampled stock goes first, since the real one's spawners give both their recruits.
    for stock in range(1, -1, -1):
        by_alive = by_sampled.copy() if stock else by_real.copy()
        by_numbers = np.zeros(ages)
        for year in range(years - 1, -1, -1):
            by_share = by_depletion[year]
            if year + 1 < years:
                by_recruits[year + 1] += by_numbers[0]
                for age in range(ages - 1):
                    by_numbers[age] = by_numbers[age + 1]
            if stock == 0 and year + 1 < years:
                in_depletion, in_h = _beverton_holt_slopes(depletion[year], h)
                by_born = by_recruits[year + 1] * strength[ages + year]
                by_share += by_born * in_depletion
                by_h += by_born * in_h
                by_strength[ages + year] = by_recruits[year + 1] * _beverton_holt(
                    depletion[year], h
                )
            lived = alive[stock, year]
            by_lived = by_alive[year]
            if stock == 0:
                by_unfished -= by_share * depletion[year] / unfished
                for c in range(classes):
                    by_lived[c] += by_share / unfished * spawning[c]
                    by_spawning[c] += by_share / unfished * lived[c]
            rate = f[stock, year]
            _year_slopes(m, rate, selected, lived, kept[stock, year], by_lived, by_numbers, by_z)
            in_m, by_f[stock, year] = _add_slopes(rate, selected, by_z, by_selected)
            by_m += in_m

        rate = f[stock, 0]
        numbers = _at_rest(m, rate, selected, ages)[0]
        if stock == 0:
            by_before += by_recruits[0] * strength[ages - 1]
            by_strength[ages - 1] += by_recruits[0] * before
        for age in range(ages):
            cohort = ages - 1 - age
            by_before += by_numbers[age] * numbers[age] * strength[cohort]
            by_strength[cohort] += by_numbers[age] * numbers[age] * before
            by_numbers[age] *= before * strength[cohort]
        by_spawners = 0.0 if stock else by_before * before_in_spr / unfished
        by_z, in_spawning = _at_rest_slopes(m, rate, selected, spawning, by_numbers, by_spawners)
        in_m, in_f = _add_slopes(rate, selected, by_z, by_selected)
        by_m += in_m
        by_f[stock, 0] += in_f
        by_unfished -= by_spawners * spr
        for c in range(classes):
            by_spawning[c] += in_spawning[c]

    by_z, in_spawning = _at_rest_slopes(m, 0.0, selected, spawning, np.zeros(ages), by_unfished)
    by_m += _add_slopes(0.0, selected, by_z, by_selected)[0]
    for c in range(classes):
        by_spawning[c] += in_spawning[c]
    by_scalars = np.array([by_m, by_h + by_before * before_in_h])
    return by_scalars, by_f, by_strength, by_selected, by_spawning


_PROJECT = Kernel(_projected, [2, 2, 1, 1], _projected_slopes, differentiable=5)


def project(
    m: Tensor,
    steepness: Tensor,
    f: Tensor,
    f_as_sampled: Tensor,
    strength: Tensor,
    selected: Tensor,
    spawning: Tensor,
) -> Projection:
    scalars = pt.stack([m, steepness])
    outputs: Tensor = _PROJECT(scalars, pt.stack([f, f_as_sampled]), strength, selected, spawning)
    return Projection(*outputs)
