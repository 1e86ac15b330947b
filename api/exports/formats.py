"""Each format, as a function from a `Source` to text."""

import json
import math
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from lengthwise.exports.production import cmsy, jabba, jabba_select, spict
from lengthwise.exports.source import Source, lognormal_of, r_columns, r_text
from lengthwise.exports.ss3_lines import ss3
from lengthwise.fitting.reproductions.stepwiselh import stepwiselh_table
from lengthwise.models.backend import Array
from lengthwise.models.life_history.mortality import lorenzen_at_linf
from lengthwise.models.population.age_classes import oldest_age

_MOST_L50 = 0.975
_MOST_L95 = 0.985  # Rounding must not take it past 0.99 Linf.


def lbspr(source: Source) -> str:
    # With an Mpow of one, M is inverse to length, and LBSPR's M is that at Linf.
    m = lorenzen_at_linf(source.draws) if source.is_lorenzen else source.draws["M"]
    columns = {
        "Linf": source.cm("Linf"),
        "MK": m / source.draws["K"],
        "M": m,
        "L50": source.cm("Lmat"),
        "L95": source.cm("L95"),
        "CVLinf": source.draws["CV_Linf"],
        "Walpha": source.draws["weight_a"],
        "Wbeta": source.draws["weight_b"],
        "FecB": source.draws["fecundity_exponent"],
        "Steepness": source.draws["steepness"],
    }
    power_of_m = ["  pars@Mpow <- 1  # M and MK are those at Linf"] * source.is_lorenzen
    source.carries("mortality")
    return source.commented(
        [
            f"draws <- {r_columns('data.frame', columns)}",
            "lbspr_pars <- function(values = lapply(draws, median)) {",
            '  pars <- methods::new("LB_pars")',
            f"  pars@Species <- {r_text(source.taxon)}",
            '  pars@L_units <- "cm"',
            *(f"  pars@{name} <- values${name}" for name in columns),
            '  pars@Walpha_units <- "g"',
            *power_of_m,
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
        ],
        "LBSPR, in cm and g. `pars` has the medians. To keep the uncertainty, fit "
        "LBSPRfit(lbspr_pars(draws[i, ]), lbspr_pad(lengths)) for many rows. LBSPR stops if Linf "
        "is past the last bin, so lbspr_pad adds empty bins.",
    )


def _maturity_below_linf(source: Source) -> tuple[Array, Array, str]:
    """L50 and L95 in cm, and a count of those lowered. MSEtool would put some L95 below L50."""
    linf = source.cm("Linf")
    l50, l95 = source.cm("Lmat"), source.cm("L95")
    late_l50, late_l95 = l50 > _MOST_L50 * linf, l95 > _MOST_L95 * linf
    lowered = (
        f"openMSE needs fish to mature before Linf. So L95 is lowered to {_MOST_L95} Linf in "
        f"{late_l95.sum():,} of {len(linf):,} draws, and L50 to {_MOST_L50} Linf in "
        f"{late_l50.sum():,}."
    )
    l50, l95 = np.minimum(l50, _MOST_L50 * linf), np.minimum(l95, _MOST_L95 * linf)
    return l50, l95, lowered if late_l95.any() else ""


def openmse(source: Source) -> str:
    draws = source.draws
    l50, l95, lowered = _maturity_below_linf(source)
    columns = {
        "M": draws["M"],
        "Linf": source.cm("Linf"),
        "K": draws["K"],
        "t0": draws["t0"],
        "L50": l50,
        "L50_95": l95 - l50,
        "LenCV": draws["CV_Linf"],
        "h": draws["steepness"],
        "Perr": draws["sigma_R"],
        "AC": draws["rho_R"],
    }
    source.carries("age_limit")
    return source.commented(
        [
            f"cpars <- {r_columns('list', columns)}",
            f"maxage <- {math.ceil(np.quantile(oldest_age(source.assumed, draws), 0.95))}",
            f"a <- {np.median(draws['weight_a']) / 1000:.6g}",
            f"b <- {np.median(draws['weight_b']):.6g}",
        ],
        "openMSE, in cm and kg. The draws are joint, so the correlations survive. Set the slots "
        "cpars, maxage, a and b of your OM to these.",
        lowered,
    )


def continuum(source: Source) -> str:
    """The boxes of the Stock Assessment Continuum tool, which hands a log SD to Stock Synthesis."""
    draws = source.draws
    linf = source.cm("Linf")
    is_one_curve = bool(source.biology.changes_sex)
    by_sex = {
        "M": (draws["M"], draws["M"]),
        "Linf": (linf, linf if is_one_curve else linf * draws["male_Linf_ratio"]),
        "k": (draws["K"], draws["K"] if is_one_curve else draws["K"] * draws["male_K_ratio"]),
        "t0": (draws["t0"], draws["t0"]),
        "CV": (draws["CV_Linf"], draws["CV_Linf"]),
        "L50%": (source.cm("Lmat"),),
        "L95%": (source.cm("L95"),),
        "W-L a": (draws["weight_a"] / 1000,) * 2,
        "W-L b": (draws["weight_b"],) * 2,
        "Fec a": ((draws["weight_a"] / 1000) ** (draws["fecundity_exponent"] / draws["weight_b"]),),
        "Fec b": (draws["fecundity_exponent"],),
        "Steepness": (draws["steepness"],),
        "sigmaR": (draws["sigma_R"],),
    }
    priors = dict.fromkeys(["M", "Linf", "k", "CV"], "lognormal") | dict.fromkeys(
        ["t0", "Steepness"], "normal"
    )
    rows = []
    for name, sexes in by_sex.items():
        row: dict[str, Any] = {"Parameter": name, "Prior": priors.get(name)}
        for sex, values in zip(("Female", "Male"), sexes, strict=False):
            row[sex] = np.median(values)
            if name in priors:
                row[f"{sex} SD"] = (
                    values.std() if priors[name] == "normal" else lognormal_of(values)[1]
                )
        rows.append(row | {"Lengths": f"cm {source.length_type}"})
    source.carries()
    columns = ["Parameter", "Female", "Male", "Prior", "Female SD", "Male SD", "Lengths"]
    return pd.DataFrame(rows, columns=columns).to_csv(
        index=False, lineterminator="\n", float_format="%.5g"
    )


def stepwiselh(source: Source) -> str:
    source.carries()
    return stepwiselh_table(source.own).to_csv(index=False, lineterminator="\n")


def csv(source: Source) -> str:
    """It has no header of notes, so a column says whatever changes the meaning of the others."""
    table = pd.DataFrame(source.own)
    if source.length_type != "TL":
        table["length_type"] = source.length_type
    if source.assumed.mortality != "constant":
        table["mortality"] = source.assumed.mortality
    source.carries("mortality")
    return table.to_csv(index=False, lineterminator="\n")


def lognormal(source: Source) -> str:
    names = ["Linf", "K", "M", "Lmat"]
    source.carries("mortality", "age_limit", "spr_limit")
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
        "assumptions": asdict(source.assumed),
    }
    return (
        json.dumps(content | about | {"origin": source.origin, "notes": source.notes}, indent=2)
        + "\n"
    )


FORMATS = {
    f.__name__.replace("_", "-"): f
    for f in (
        ss3,
        continuum,
        lbspr,
        openmse,
        jabba,
        jabba_select,
        cmsy,
        spict,
        stepwiselh,
        lognormal,
        csv,
    )
}
