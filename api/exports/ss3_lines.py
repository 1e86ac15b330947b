"""A prior for each of Stock Synthesis's lines of mortality, growth and maturity."""

import math

import numpy as np

from lengthwise.exports.source import Source
from lengthwise.models.backend import Array
from lengthwise.models.life_history.growth import length_at_age
from lengthwise.models.population.ogives import ogive_slope


def _line(
    label: str,
    low: float,
    high: float,
    start: float,
    prior: tuple[float, float] = (0, 0),
    phase: int = -3,
) -> str:
    kind = 3 if prior[1] else 0  # lognormal, or none
    numbers = " ".join(f"{x:>10.6g}" for x in (low, high, start, *prior))
    return f"{numbers} {kind} {phase if kind else -abs(phase):>2} 0 0 0 0 0 0 0 # {label}_Fem_GP_1"


def _switches(source: Source, age: int) -> dict[str, str]:
    mortality = "0 (one constant M)"
    if source.is_lorenzen:
        oldest = max(round(np.median(source.draws["Amax"])) - 1, 1)
        youngest = min(max(round(np.median(source.draws["Amat"])), 0), oldest)
        mortality = f"6 (Lorenzen's M, as its mean), with the ages {youngest} and {oldest}"
    return {
        "natM_type": mortality,
        "GrowthModel": "1 (von Bertalanffy)",
        "Growth_Age_for_L1": f"{age}",
        "Growth_Age_for_L2": "999 (so that L_at_Amax is Linf)",
        "CV_Growth_Pattern": "0 (a CV by length)",
        "maturity_option": "1 (logistic in length)",
        "fecundity_option": "1 (eggs = Wt * (a + b * Wt))",
        "parameter_offset_approach": "1 (none)",
    }


def ss3(source: Source) -> str:
    draws = source.draws
    # Lengths near t0 are near zero, where no lognormal could follow them.
    age = max(1, math.ceil(np.quantile(draws["t0"], 0.99) + 1))
    young = length_at_age(age, source.cm("Linf"), draws["K"], draws["t0"])
    if unborn := np.sum(young <= 0):
        source.note(f"L_at_Amin leaves out the {unborn:,} draws whose t0 is above {age}.")

    def estimated(label: str, values: Array, phase: int = 3) -> str:
        prior = source.lognormal(label, values)
        low, high = np.quantile(values, [0.001, 0.999])
        # Stock Synthesis ignores the prior unless the lower bound is above zero.
        low, high = low / 2, high * 2
        return _line(label, low, high, math.exp(prior[0]), prior, phase)

    slope = -ogive_slope(float(np.median(source.l95_cm() - source.cm("Lmat"))))
    spread = source.length_cv()
    cv = 0.1 if spread is None else float(np.median(spread))
    lines = [
        "#_LO HI INIT PRIOR PR_SD PR_type PHASE env_link dev_link dev_minyr dev_maxyr "
        "dev_phase Block Block_Fxn",
        estimated("NatM_Lorenzen_average" if source.is_lorenzen else "NatM_uniform", draws["M"]),
        estimated("L_at_Amin", young[young > 0]),
        estimated("L_at_Amax", source.cm("Linf")),
        estimated("VonBert_K", draws["K"]),
        _line("CV_young", 0.01, 0.5, cv),
        _line("CV_old", 0.01, 0.5, cv),
        _line("Wtlen_1", 0, 1, 1e-5),
        _line("Wtlen_2", 1, 6, source.assumed.weight_exponent),
        estimated("Mat50%", source.cm("Lmat"), phase=-3),
        _line("Mat_slope", 10 * slope, 0, slope),
        _line("Eggs/kg_inter", -3, 3, 1),
        _line("Eggs/kg_slope_wt", -3, 3, 0),
    ]
    placeholders = "CV, Wtlen_1 and Eggs" if spread is None else "Wtlen_1 and Eggs"
    source.note(
        "Stock Synthesis 3.30, lengths in cm. These lines mean something else, with no warning, "
        "unless the control file has these switches: "
        + "; ".join(f"{name} {value}" for name, value in _switches(source, age).items())
        + ". Start the population bins below L_at_Amin.",
        "Each parameter has its own prior, so the correlations are lost. To keep them, give your "
        "control file (--control) for an ensemble of joint draws.",
        "PRIOR is the log of the median and PR_SD the SD of the log. SS3's lognormal penalty has "
        "no 1/x term: it is least at the median, but under MCMC its log mean is PRIOR + PR_SD^2.",
        f"The {placeholders} lines are placeholders, not estimates. Replace them with your own.",
    )
    source.carries("mortality", "maturity", "cv_linf", "weight_exponent")
    return source.commented(lines)
