"""A prior for each of Stock Synthesis's biological lines."""

import math
from collections.abc import Mapping

import numpy as np

from lengthwise.data.control_file import AT_LINF, OF_EACH_SEX, OF_FEMALES, OF_MALES, Line, Switches
from lengthwise.exports.source import Source, lognormal_of
from lengthwise.exports.ss3_values import DIRECTIONS, values_of_lines
from lengthwise.models.backend import Array

_LOGNORMAL, _NORMAL = 3, 6
_ESTIMATED = ("NatM", "L_at_Amin", "L_at_Amax", "VonBert_K")
# These come in pairs that only make sense together, or no data could tell them. So they get no
# prior.
_FIXED = ("Wtlen", "Mat_slope", "Eggs", "Herm", "SR_autocorr")
_LIMITS = {"SR_BH_steep": (0.2, 1.0), "SR_autocorr": (-1.0, 1.0), "Herm_asymptote": (0.0, 1.0)}
_LABELS = {
    "Eggs_1": "Eggs_scalar",
    "Eggs_2": "Eggs_exp_wt",
}


def fixed_at(name: str, value: float) -> Line:
    margin = abs(value) / 2 or 1
    low, high = _LIMITS.get(name, (value - margin, value + margin))
    return Line(low, high, value)


def _prior(name: str, values: Array, is_offset: bool) -> Line:
    values = values[np.isfinite(values)]
    median = float(np.median(values))
    if name.startswith(_FIXED) or np.ptp(values) < 1e-6 * abs(median) or not values.any():
        return fixed_at(name, median)
    low, high = np.quantile(values, [0.001, 0.999])
    if is_offset or name in _LIMITS:
        low, high = _LIMITS.get(name, (low - 1, high + 1))
        return Line(low, high, median, median, values.std(), _NORMAL)
    if name.startswith("L_at_Amin") or low <= 0:  # A young fish's length can be near zero.
        return Line(max(low, median / 2), high, median, median, values.std(), _NORMAL)
    # Stock Synthesis ignores a lognormal prior unless the lower bound is above zero.
    return Line(0.8 * low, 1.25 * high, median, *lognormal_of(values), _LOGNORMAL)


def prior_lines(values: Mapping[str, Array], switches: Switches) -> dict[str, Line]:
    """All are fixed at their medians, until their phases are set."""
    offsets = [*OF_MALES[:6]] * (switches.offset_approach > 1)
    offsets += ["CV_old"] * (switches.offset_approach == 3)
    lines = {name: _prior(name, x, name in offsets) for name, x in values.items()}
    for sex in ("", "_Mal")[: 1 + (switches.offset_approach == 1)]:
        # The priors are independent, so only the bounds keep a juvenile shorter than an adult.
        young, old = lines[f"L_at_Amin{sex}"], lines[f"L_at_Amax{sex}"]
        if young.high > old.low:
            between = float(
                np.clip((young.high + old.low) / 2, 1.02 * young.start, 0.98 * old.start)
            )
            lines[f"L_at_Amin{sex}"] = young._replace(high=min(young.high, 0.999 * between))
            lines[f"L_at_Amax{sex}"] = old._replace(low=max(old.low, between))
    if switches.offset_approach == 1:
        # A fixed zero makes the males follow the females, even as those are estimated.
        for name in OF_EACH_SEX[:6]:
            if np.array_equal(values[name], values[f"{name}_Mal"]):
                lines[f"{name}_Mal"] = Line(0, lines[name].high, 0)
    return lines


def _switches(source: Source) -> Switches:
    draws = source.draws
    # The first age is as young as it can be, where a fish's length says least of Linf.
    young = max(0.5, math.ceil(2 * np.quantile(draws["t0"], 0.995) + 0.5) / 2)
    return Switches(
        age_of_m=max(round(np.median(draws["Amat"])), 1) if source.is_lorenzen else None,
        growth_ages=(young, AT_LINF),
        sex_change=DIRECTIONS[source.biology.changes_sex],
    )


def _in_words(switches: Switches) -> str:
    mortality = f"2, with the age {switches.age_of_m}" if switches.age_of_m else "0"
    return (
        f"natM_type {mortality}; GrowthModel 1; Growth_Age_for_L1 {switches.growth_ages[0]:g}; "
        f"Growth_Age_for_L2 {AT_LINF}; CV_Growth_Pattern 0; maturity_option 1; First_Mature_Age 1; "
        f"fecundity_option 3; hermaphroditism_option {switches.sex_change}; "
        "parameter_offset_approach 1; Spawner-Recruitment 3"
    )


def _text(name: str, line: Line, switches: Switches) -> str:
    stem = name.removesuffix("_Mal")
    if stem in _ESTIMATED and line.prior_type:
        line = line._replace(phase=3)
    label = _LABELS.get(stem, stem)
    if stem == "NatM":
        label += "_Lorenzen" if switches.age_of_m else "_uniform"
    sex = "_Fem_GP_1" if name in OF_FEMALES else "_Mal_GP_1" if name in OF_MALES else ""
    numbers = " ".join(f"{x:>11.6g}" for x in line[:5])
    return f"{numbers} {line.prior_type} {line.phase:>2} 0 0 0 0 0 0 0 # {label}{sex}"


def ss3(source: Source) -> str:
    switches = _switches(source)
    lines = prior_lines(values_of_lines(source, switches), switches)
    autocorrelation = lines.pop("SR_autocorr")
    lines |= {"SR_regime": fixed_at("SR_regime", 0), "SR_autocorr": autocorrelation}
    headings = {
        "NatM": "_LO HI INIT PRIOR PR_SD PR_type PHASE env_link dev_link dev_minyr dev_maxyr "
        "dev_phase Block Block_Fxn",
        "NatM_Mal": " Males: leave these out of a model of one sex",
        "Herm_Infl_age": " Sex change. Set FracFemale so that recruits are of the first sex",
        "SR_BH_steep": " These follow your SR_LN(R0)",
    }
    rows = []
    for name, line in lines.items():
        rows += [f"#{headings[name]}"] if name in headings else []
        rows.append(_text(name, line, switches))
    source.carries("mortality")
    return source.commented(
        rows,
        "Stock Synthesis 3.30, in cm and kg. Give your control file (--control) to have these "
        f"written into it, by its own switches. Here they assume: {_in_words(switches)}; and a "
        f"first population bin of at most {lines['L_at_Amin'].low:.2g} cm.",
        "The priors are independent. An ensemble (--copies) keeps their correlations.",
    )
