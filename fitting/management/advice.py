"""Catch limits and minimum sizes at chosen risks of overfishing."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from lengthwise.data import checks
from lengthwise.fitting.history.catch_limit import catch_limits, held
from lengthwise.fitting.management.stock_draws import failed_checks, life_history_of, maturing
from lengthwise.fitting.results.assessment import Assessment
from lengthwise.fitting.results.assumptions import assume
from lengthwise.fitting.results.draws import draws_of, length_ratio
from lengthwise.fitting.results.inputs import StockInputs
from lengthwise.fitting.results.life_history import LifeHistory
from lengthwise.models.backend import Array, Tensor, take
from lengthwise.models.errors import InputError
from lengthwise.models.life_history.chain import Known
from lengthwise.models.population import solving
from lengthwise.models.population.assumptions import Assumptions
from lengthwise.models.population.per_recruit import blocks, per_recruit, spawning_ratio

AMOUNTS = ("biomass", "biomass_sd", "catch", "catch_sd")

RISKS = np.arange(1, 11) / 20


def _share_caught(f: Tensor, m: Tensor) -> Array:
    """Baranov's catch equation, per unit of biomass at the start of the year."""
    return f / (f + m) * -np.expm1(-(f + m))


def _amount(name: str, value: float, sd: float | None, size: int, seed: int) -> Tensor:
    value = checks.number(name, value, 0, 1e15)
    sd = checks.number(f"{name}_sd", sd or 0, 0, 10 * value, allow_low=True)
    return Known.with_sd(value, sd).draw(size, np.random.default_rng([seed, 1]))


def _by_block(
    assumed: Assumptions, traits: dict[str, Array], solve: Callable[[dict[str, Array]], Array]
) -> Array:
    return np.concatenate([solve(take(traits, rows)) for rows in blocks(assumed, len(traits["M"]))])


def _from_biomass(
    assumed: Assumptions, traits: dict[str, Array], biomass: Tensor, notes: list[str]
) -> Array:
    f = _by_block(
        assumed,
        traits,
        lambda own: solving.f_at_spr(per_recruit(assumed, own).spr, assumed.spr_limit),
    )
    if beyond := np.isnan(f).mean():
        notes.append(
            f"In {100 * beyond:.2g}% of draws no F up to {solving.MOST_F:g} reaches the "
            "limit; they take that F."
        )
    caught = _share_caught(np.nan_to_num(f, nan=solving.MOST_F), traits["M"])
    return np.quantile(biomass * caught, RISKS)


def _minimum_sizes(assumed: Assumptions, traits: dict[str, Array], notes: list[str]) -> Array:
    """A size limit is a knife edge, whatever the gear's own selection."""
    sharp, limit = assume(assumed, selectivity="knife-edge", sl50=1), assumed.spr_limit

    def needed(own: dict[str, Array]) -> Array:
        sizes, short = np.zeros(len(own["F"])), ~(per_recruit(sharp, own).spr(own["F"]) >= limit)
        if short.any():
            own = take(own, short)
            size = solving.lc_at_spr(sharp, own, own["F"], limit)
            sizes[short] = np.where(np.isnan(size), solving.largest_fish(sharp, own), size)
        return sizes

    sizes = _by_block(sharp, traits, needed)
    notes.append(f"In {np.mean(sizes == 0):.0%} of draws, SPR stays above the limit at any size.")
    if assumed.selectivity != "knife-edge":
        notes.append("The minimum size takes every legal fish to be fully selected.")
    return np.quantile(sizes, 1 - RISKS)


def advice(
    result: Assessment | LifeHistory,
    *,
    biomass: float | None = None,
    biomass_sd: float | None = None,
    catch: float | None = None,
    catch_sd: float | None = None,
    lc: float | None = None,
    weight_exponent: float | None = None,
    length_type: str = "TL",
    tl_ratio: float | None = None,
) -> pd.DataFrame:
    """The catch limit and minimum size for each probability of overfishing, 0.05 to 0.50.

    Overfishing is an F that would take SPR below the assessment's limit. The two measures are
    alternatives: the catch limit holds with today's gear, and the minimum size at today's F.
    An assessment's catch limit is at most 1.2 times the recent catch, and is no rise at all if the
    fit failed its checks.

    Parameters
    ----------
    result
        An assessment. A life history gives only a catch limit, and needs `lc` and `biomass`.
    biomass, biomass_sd
        The biomass that the gear selects, in any unit: the median and SD of a lognormal. The
        recent catch is then taken to be what the assessment's F takes from it.
    catch, catch_sd
        The yearly catch, in place of the biomass. Without either, only a result of
        `assess_history` has a catch limit: next year's, in the unit of its catch.
    lc
        For a life history, the total length (mm) from which fish are caught.
    weight_exponent
        Weight goes as length to this power, in place of the result's own.
    length_type, tl_ratio
        That of the minimum size: "TL", "FL" or "SL". A type in which the fish were not measured
        needs the ratio of total length to it.

    Returns
    -------
    pandas.DataFrame
        By probability of overfishing: `catch_limit` in the unit given, and `minimum_size` in mm
        of `length_type`, 0 where any size will do. `size_limit_needed` is False where today's gear
        already keeps to that probability, whatever the size. `attrs["notes"]` says what was done
        with draws that have no reference point, and where a limit was held.

    References
    ----------
    Nadon (2014), chapter 3, for Lc30.

    Examples
    --------
    >>> fit = assess("Scaridae", lmax=653, lc=260, mean_length=370, se=5, seed=1)
    >>> limits = advice(fit, biomass=90_000, biomass_sd=20_000)["catch_limit"]
    >>> bool(limits[0.1] < limits[0.5])
    True
    """
    traits = life_history_of(result, with_f=True)
    if biomass is not None and catch is not None:
        raise InputError("Give biomass or catch, not both.", code="conflicting-options")
    if (biomass is None and biomass_sd is not None) or (catch is None and catch_sd is not None):
        raise InputError(
            "An SD is given without its biomass or catch. Give both.", code="missing-input"
        )
    if "F" not in traits and (lc is None or biomass is None):
        raise InputError(
            "A life history has no F. Give lc and biomass, or assess the stock.",
            code="missing-input",
        )
    if "F" in traits and lc not in (None, StockInputs.of(result.inputs).lc):
        raise InputError("The assessment has its own Lc. Drop lc.", code="conflicting-options")
    ratio = length_ratio(result, length_type, tl_ratio)
    capture = None if "F" in traits else checks.length("lc", lc)
    assumed = assume(result.assumptions, sl50=capture, weight_exponent=weight_exponent)
    spawns, warnings = maturing(assumed, traits, "they are left out")
    notes = list(map(str, warnings))
    traits = take(traits, spawns)
    table = pd.DataFrame(index=pd.Index(RISKS, name="p_overfishing"))
    if failed := failed_checks(result.to_dict()):
        notes.insert(0, f"These figures cannot be relied on, since {failed[0]}.")

    if biomass is not None or catch is not None:
        name, value, sd = (
            ("biomass", biomass, biomass_sd) if catch is None else ("catch", catch, catch_sd)
        )
        stock = _amount(name, value or 0.0, sd, len(traits["M"]), result.seed)
        if not sd:
            notes.append(f"The {name} has no SD, and is taken as exact.")
        if catch is not None:
            stock = stock / _share_caught(traits["F"], traits["M"])
        limits = _from_biomass(assumed, traits, stock, notes)
        if catch is not None:
            limits = held(limits, float(catch), "the catch", not failed, notes)
        elif "F" in traits:
            implied = float(np.median(stock * _share_caught(traits["F"], traits["M"])))
            whose = "the catch that today's F takes from that biomass"
            limits = held(limits, implied, whose, not failed, notes)
        table["catch_limit"] = limits
    elif (next_years := catch_limits(result, RISKS, not failed, notes)) is not None:
        table["catch_limit"] = next_years
    if "F" in traits:
        table["minimum_size"] = _minimum_sizes(assumed, traits, notes) / ratio
        today = draws_of(result)["SPR"][spawns]
        if assumed != result.assumptions:
            today = spawning_ratio(assumed, traits, traits["F"])
        table["size_limit_needed"] = np.mean(today < assumed.spr_limit) > RISKS
    table.attrs = {"notes": notes, "length_type": length_type.upper()}
    return table
