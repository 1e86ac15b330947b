"""Each format, as a function from a `Source` to text."""

import json
import math

import numpy as np
import pandas as pd

from lengthwise.data import checks
from lengthwise.exports.source import Source, r_columns, r_text
from lengthwise.models.backend import Array
from lengthwise.models.errors import InputError
from lengthwise.models.life_history.growth import length_at_age
from lengthwise.models.population.age_classes import oldest_age
from lengthwise.models.population.solving import intrinsic_rate

STEPWISELH_COLUMNS = ["Lmax", "Linf", "K", "A0", "Lmat", "Amat", "M", "Amax"]


def _ss3_line(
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


def _ss3_switches(age: int) -> dict[str, str]:
    return {
        "natM_type": "0 (one constant M)",
        "GrowthModel": "1 (von Bertalanffy)",
        "Growth_Age_for_L1": f"{age}",
        "Growth_Age_for_L2": "999 (so that L_at_Amax is Linf)",
        "CV_Growth_Pattern": "0 (a CV by length)",
        "maturity_option": "1 (logistic in length)",
        "fecundity_option": "1 (eggs = Wt * (a + b * Wt))",
        "parameter_offset_approach": "1 (none)",
    }


def ss3(source: Source) -> str:
    d = source.draws
    age = max(1, math.ceil(d["t0"].max() + 0.5))

    def estimated(label: str, values: Array, phase: int = 3) -> str:
        prior = source.lognormal(label, values)
        low, high = np.quantile(values, [0.001, 0.999]) * [
            0.5,
            2,
        ]  # SS3 ignores the prior unless LO > 0
        return _ss3_line(label, low, high, math.exp(prior[0]), prior, phase)

    slope = -math.log(19) / float(np.median(source.l95_cm() - source.cm("Lmat")))
    spread = source.length_cv()
    cv = 0.1 if spread is None else float(np.median(spread))
    lines = [
        "#_LO HI INIT PRIOR PR_SD PR_type PHASE env_link dev_link dev_minyr dev_maxyr "
        "dev_phase Block Block_Fxn",
        estimated("NatM_uniform", d["M"]),
        estimated("L_at_Amin", length_at_age(age, source.cm("Linf"), d["K"], d["t0"])),
        estimated("L_at_Amax", source.cm("Linf")),
        estimated("VonBert_K", d["K"]),
        _ss3_line("CV_young", 0.01, 0.5, cv),
        _ss3_line("CV_old", 0.01, 0.5, cv),
        _ss3_line("Wtlen_1", 0, 1, 1e-5),
        _ss3_line("Wtlen_2", 1, 6, source.assumed.weight_exponent),
        estimated("Mat50%", source.cm("Lmat"), phase=-3),
        _ss3_line("Mat_slope", 10 * slope, 0, slope),
        _ss3_line("Eggs/kg_inter", -3, 3, 1),
        _ss3_line("Eggs/kg_slope_wt", -3, 3, 0),
    ]
    placeholders = "CV, Wtlen and Eggs" if spread is None else "Wtlen and Eggs"
    source.note(
        "Stock Synthesis 3.30, lengths in cm. These lines mean something else, with no warning, "
        "unless the control file has these switches: "
        + "; ".join(f"{name} {value}" for name, value in _ss3_switches(age).items())
        + ". Start the population bins below L_at_Amin.",
        "Each parameter has its own prior, so the correlations are lost; export csv for joint "
        "draws.",
        "PRIOR is the log of the median and PR_SD the SD of the log. SS3's lognormal penalty "
        "has no "
        "1/x term: it is least at the median, but under MCMC its log mean is PRIOR + PR_SD^2.",
        f"The {placeholders} lines are placeholders, not estimates. Replace them with your own.",
    )
    return source.commented(lines)


def lbspr(source: Source) -> str:
    d = source.draws
    columns = {
        "Linf": source.cm("Linf"),
        "MK": d["M/K"],
        "M": d["M"],
        "L50": source.cm("Lmat"),
        "L95": source.l95_cm(),
    }
    if (spread := source.length_cv()) is not None:
        columns["CVLinf"] = spread
    source.note(
        "LBSPR, lengths in cm. `pars` has the medians alone, and so loses the uncertainty and the "
        "correlations; to keep them, fit LBSPRfit(lbspr_pars(draws[i, ]), lbspr_pad(lengths)) for "
        "many rows. LBSPR stops if Linf is past the last bin, so lbspr_pad adds empty bins."
    )
    return source.commented(
        [
            f"draws <- {r_columns('data.frame', columns)}",
            "lbspr_pars <- function(values = lapply(draws, median)) {",
            '  pars <- methods::new("LB_pars")',
            f"  pars@Species <- {r_text(source.taxon)}",
            '  pars@L_units <- "cm"',
            *(f"  pars@{name} <- values${name}" for name in columns),
            f"  pars@Wbeta <- pars@FecB <- {source.assumed.weight_exponent:g}",
            "  pars",
            "}",
            "lbspr_pad <- function(lengths, linf = max(draws$Linf)) {",
            "  width <- diff(lengths@LMids[1:2])",
            "  last <- max(lengths@LMids)",
            "  extra <- max(0, ceiling((linf - last) / width))",
            "  lengths@LMids <- c(lengths@LMids, last + width * seq_len(extra))",
            "  lengths@LData <- rbind(lengths@LData, matrix(0, extra, ncol(lengths@LData)))",
            "  lengths",
            "}",
            'if (suppressWarnings(require("LBSPR"))) pars <- lbspr_pars()',
        ]
    )


def openmse(source: Source) -> str:
    d, l95 = source.draws, source.l95_cm()
    columns = {
        "M": d["M"],
        "Linf": source.cm("Linf"),
        "K": d["K"],
        "t0": d["t0"],
        "L50": source.cm("Lmat"),
        "L50_95": l95 - source.cm("Lmat"),
    }
    if (spread := source.length_cv()) is not None:
        columns["LenCV"] = spread
    source.note(
        "openMSE, lengths in cm. The draws are joint, so the correlations survive. Use OM@cpars <- "
        "cpars and OM@maxage <- maxage, and set OM@a and OM@b for cm."
    )
    if (over := np.mean(l95 > source.cm("Linf"))) > 0:
        source.note(f"In {100 * over:.2g}% of draws L95 is above Linf, and openMSE will lower it.")
    return source.commented(
        [
            f"cpars <- {r_columns('list', columns)}",
            f"maxage <- {math.ceil(np.quantile(oldest_age(source.assumed, d), 0.95))}",
        ]
    )


def _r_prior(source: Source) -> tuple[float, float]:
    if (source.steepness is None) == (source.fmsy_over_m is None):
        raise InputError(
            "Life history alone does not give r. Give one of --steepness, or --fmsy-over-m for "
            "a proxy.",
            code="missing-input",
        )
    if source.steepness is not None:
        steepness = checks.number("steepness", source.steepness, 0.2, 0.99)
        r = intrinsic_rate(source.assumed, source.draws, steepness)
        source.note(f"r solves the Euler-Lotka equation at a steepness of {steepness:g}.")
    else:
        ratio = checks.number("fmsy_over_m", source.fmsy_over_m, 0, 5)
        r = 2 * ratio * source.draws["M"]
        source.note(f"r is twice Fmsy, as in a Schaefer model, and Fmsy is {ratio:g} M.")
    source.note("That value is taken as exact, so this prior is narrower than your uncertainty.")
    if np.isnan(r).all():
        raise InputError(
            "No draw gives an r. Check the life history and the steepness.",
            code="implausible-input",
        )
    if np.isnan(r).any():
        source.note(f"{np.isnan(r).sum()} draws give no r, and were left out.")
    return source.lognormal("r", r[np.isfinite(r)])


def jabba(source: Source) -> str:
    centre, sd = _r_prior(source)
    return source.commented(
        [
            "# Arguments of build_jabba: the median of r, and the SD of its log. This r is that of",
            "# Schaefer's model; under Fox or Pella-Tomlinson the same number means another Fmsy.",
            'model.type <- "Schaefer"',
            'r.dist <- "lnorm"',
            f"r.prior <- c({math.exp(centre):.6g}, {sd:.6g})",
        ]
    )


def cmsy(source: Source) -> str:
    centre, sd = _r_prior(source)
    low, high = math.exp(centre - 2 * sd), math.exp(centre + 2 * sd)
    return source.commented(
        [
            "# For CMSY's ID file: two SDs of the log either side of the median.",
            f"r.low <- {low:.6g}",
            f"r.hi <- {high:.6g}",
        ]
    )


def stepwiselh_table(draws: dict[str, Array]) -> pd.DataFrame:
    return pd.DataFrame(draws).rename(columns={"t0": "A0"}).reindex(columns=STEPWISELH_COLUMNS)


def stepwiselh(source: Source) -> str:
    return stepwiselh_table(source.draws).to_csv(index=False, lineterminator="\n")


def csv(source: Source) -> str:
    return pd.DataFrame(source.draws).to_csv(index=False, lineterminator="\n")


def lognormal(source: Source) -> str:
    names = ["Linf", "K", "M", "Lmat"]
    for name in names:
        source.lognormal(name, source.draws[name])
    logs = np.log([source.draws[name] for name in names])
    content = {
        "names": names,
        "log_mean": logs.mean(axis=1).tolist(),
        "log_covariance": np.cov(logs).tolist(),
    }
    about = {
        "t0": float(np.median(source.draws["t0"])),
        "length_unit": "mm",
        "length_type": source.length_type,
    }
    return (
        json.dumps(content | about | {"origin": source.origin, "notes": source.notes}, indent=2)
        + "\n"
    )


FORMATS = {f.__name__: f for f in (ss3, lbspr, openmse, jabba, cmsy, stepwiselh, lognormal, csv)}
