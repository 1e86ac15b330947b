"""Each draw's value for each of Stock Synthesis's biological lines, under a file's switches."""

import numpy as np

from lengthwise.data.control_file import AT_LINF, OF_EACH_SEX, Switches
from lengthwise.exports.source import Source
from lengthwise.models.backend import Array
from lengthwise.models.life_history.growth import Traits, age_at, length_at_age
from lengthwise.models.life_history.mortality import lorenzen_at_linf
from lengthwise.models.population.ogives import ogive_slope

DIRECTIONS = {None: 0, "protogyny": 1, "protandry": -1}
_CHANGES_SEX_AT = 0.72  # of the greatest length, across animals (Gardner et al. 2005)
_NEARLY_LINF = 0.99


def _mortality(draws: Traits, k: Array, age: float | None) -> Array:
    """Its Lorenzen M averages 1 / length from the middle of an age to the middle of the next."""
    if age is None:
        return draws["M"]
    size = np.maximum(length_at_age(age + 0.5, 1.0, k, draws["t0"]), 1e-3)
    return lorenzen_at_linf(draws) * np.log1p(np.expm1(k) / size) / k


def _of_one_sex(source: Source, switches: Switches, linf: Array, k: Array) -> dict[str, Array]:
    draws = source.draws
    young, old = switches.growth_ages
    first = length_at_age(young, linf, k, draws["t0"])
    second = linf if old == AT_LINF else length_at_age(old, linf, k, draws["t0"])
    spreads = [
        draws["CV_Linf"] * (x if switches.cv_pattern in (2, 3) else 1) for x in (first, second)
    ]
    mortality = _mortality(draws, k, switches.age_of_m)
    values = mortality, first, second, k, *spreads, draws["weight_a"] / 1000, draws["weight_b"]
    return dict(zip(OF_EACH_SEX, values, strict=True))


def _maturity(source: Source, switches: Switches) -> dict[str, Array]:
    draws = source.draws
    half, most = source.cm("Lmat"), source.cm("L95")
    if switches.maturity_is_by_age:
        half = draws["Amat"]
        most = np.maximum(
            age_at(np.minimum(draws["L95"], _NEARLY_LINF * draws["Linf"]), draws), 1.01 * half
        )
    return {"Mat50%": half, "Mat_slope": -ogive_slope(most - half)}


def _eggs(draws: Traits, option: int) -> dict[str, Array]:
    """Only their exponent matters. They are scaled to one for a female of 1 kg."""
    one = np.ones_like(draws["K"])
    by_weight = draws["fecundity_exponent"] / draws["weight_b"]
    first, second = {
        1: (one, 0 * one),  # These two forms have no exponent, and so give spawning biomass.
        5: (0 * one, one),
        2: ((draws["weight_a"] / 1000) ** by_weight, draws["fecundity_exponent"]),
        3: (one, by_weight),
    }[option]
    return {"Eggs_1": first, "Eggs_2": second}


def _sex_change(draws: Traits) -> dict[str, Array]:
    """A steady share of mature fish changes each year, so that half have at the usual size."""
    size = np.minimum(_CHANGES_SEX_AT * draws.get("Lmax", draws["Linf"]), 0.95 * draws["LAmax"])
    first = np.maximum(draws["Amat"], 0.5)
    years = np.maximum(age_at(size, draws) - first, 1.0)
    return {
        "Herm_Infl_age": first,
        "Herm_stdev": first / 4,
        "Herm_asymptote": 1 - 0.5 ** (1 / years),
    }


def values_of_lines(source: Source, switches: Switches) -> dict[str, Array]:
    """In cm and kg. Where the switches ask for offsets, they are the logs of ratios."""
    draws = source.draws
    females = _of_one_sex(source, switches, source.cm("Linf"), draws["K"])
    males = dict(females)
    if not switches.sex_change:  # A fish must not leap to another curve as it changes sex.
        linf = source.cm("Linf") * draws["male_Linf_ratio"]
        males = _of_one_sex(source, switches, linf, draws["K"] * draws["male_K_ratio"])
    own = dict(females)
    with np.errstate(invalid="ignore", divide="ignore"):  # The callers see to unborn fish.
        if switches.offset_approach == 3:
            females["CV_old"] = np.log(own["CV_old"] / own["CV_young"])
            own["CV_old"] = males["CV_young"]
        if switches.offset_approach > 1:
            males |= {line: np.log(males[line] / own[line]) for line in OF_EACH_SEX[:6]}
    values = females | _maturity(source, switches) | _eggs(draws, switches.fecundity_option)
    values |= {f"{line}_Mal": x for line, x in males.items()}
    if switches.sex_change and switches.sex_change == DIRECTIONS[source.biology.changes_sex]:
        values |= _sex_change(draws)
    recruitment = {"SR_BH_steep": "steepness", "SR_sigmaR": "sigma_R", "SR_autocorr": "rho_R"}
    return values | {line: draws[name] for line, name in recruitment.items()}
