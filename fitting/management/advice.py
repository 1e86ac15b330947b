"""Catch limits and minimum sizes at chosen risks of overfishing."""

import numpy as np
import pandas as pd

from lengthwise.data import checks
from lengthwise.fitting.management.reference_points import life_history_of
from lengthwise.fitting.results.assessment import Assessment
from lengthwise.fitting.results.life_history import LifeHistory
from lengthwise.models.backend import Array, Tensor
from lengthwise.models.errors import InputError
from lengthwise.models.life_history.chain import Known
from lengthwise.models.population import solving
from lengthwise.models.population.per_recruit import Schedule

AMOUNTS = ("biomass", "biomass_sd", "catch", "catch_sd")

_RISKS = np.arange(1, 11) / 20


def _share_caught(f: Tensor, m: Tensor) -> Array:
    """Baranov's catch equation, per unit of biomass at the start of the year."""
    return f / (f + m) * -np.expm1(-(f + m))


def _amount(name: str, value: float, sd: float | None, size: int, seed: int) -> Tensor:
    value = checks.number(name, value, 0, 1e15)
    sd = checks.number(f"{name}_sd", sd or 0, 0, 10 * value, allow_low=True)
    return Known.with_sd(value, sd).draw(size, np.random.default_rng([seed, 1]))


def advice(
    result: Assessment | LifeHistory,
    *,
    biomass: float | None = None,
    biomass_sd: float | None = None,
    catch: float | None = None,
    catch_sd: float | None = None,
    lc: float | None = None,
) -> pd.DataFrame:
    """The catch limit and minimum size for each probability of overfishing, 0.05 to 0.50.

    Overfishing is an F that would take SPR below the assessment's limit. The two measures are
    alternatives: the catch limit holds at today's Lc, and the minimum size at today's F.

    Parameters
    ----------
    result
        An assessment. A life history gives only a catch limit, and needs `lc` and `biomass`.
    biomass, biomass_sd, catch, catch_sd
        The biomass at or above Lc, or the yearly catch, in any unit: the median and SD of a
        lognormal. Without either, there is no catch limit.

    Returns
    -------
    `catch_limit` in that unit, and `minimum_size` in mm of total length, 0 where any size will do.
    `attrs["notes"]` says what was done with draws that have no reference point.
    """
    traits, given = life_history_of(result, "F"), result.inputs
    if given.get("method") == "composition":
        raise InputError(
            "Advice assumes knife-edge capture, and a composition's F is for logistic selection. "
            "Use closed_loop, or reference_points with selectivity logistic."
        )
    if biomass is not None and catch is not None:
        raise InputError("Give biomass or catch, not both.")
    if (biomass is None and biomass_sd is not None) or (catch is None and catch_sd is not None):
        raise InputError("An SD is given without its biomass or catch. Give both.")
    if "F" not in traits and (lc is None or biomass is None):
        raise InputError("A life history has no F. Give lc and biomass, or assess the stock.")
    if "F" in traits and lc not in (None, given["lc"]):
        raise InputError("The assessment has its own Lc. Drop lc.")
    schedule = Schedule(
        weight_exponent=given.get("weight_exponent", 3), age_limit=given.get("age_limit", 1)
    )
    limit, m, size = given.get("spr_limit", 0.3), traits["M"], len(traits["M"])
    table, notes = pd.DataFrame(index=pd.Index(_RISKS, name="p_overfishing")), []

    if biomass is not None or catch is not None:
        name, value, sd = (
            ("biomass", biomass, biomass_sd) if catch is None else ("catch", catch, catch_sd)
        )
        stock = _amount(name, value or 0.0, sd, size, result.seed)
        if not sd:
            notes.append(f"The {name} has no SD, and is taken as exact.")
        if catch is not None:
            stock = stock / _share_caught(traits["F"], m)
        f = solving.f_at_spr(
            schedule.stock(traits, checks.length("lc", given.get("lc", lc))).spr, limit
        )
        if beyond := np.isnan(f).mean():
            notes.append(
                f"In {100 * beyond:.2g}% of draws no F up to {solving.MOST_F:g} reaches the "
                "limit; they take that F."
            )
        table["catch_limit"] = np.quantile(
            stock * _share_caught(np.nan_to_num(f, nan=solving.MOST_F), m), _RISKS
        )
    if "F" in traits:
        needed = solving.lc_at_spr(schedule, traits, traits["F"], limit)
        any_size = schedule.stock(traits, 1.0).spr(traits["F"]) >= limit
        needed = np.where(any_size, 0.0, np.where(np.isnan(needed), traits["LAmax"], needed))
        table["minimum_size"] = np.quantile(needed, 1 - _RISKS)
        notes.append(f"In {any_size.mean():.0%} of draws, SPR stays above the limit at any size.")
    table.attrs["notes"] = notes
    return table
