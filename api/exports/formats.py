"""Each format, as a function from a `Source` to text."""

import json
import math
from dataclasses import asdict

import numpy as np
import pandas as pd

from lengthwise.data import checks
from lengthwise.exports.source import Source, r_columns, r_text
from lengthwise.exports.ss3_lines import ss3
from lengthwise.models.backend import Array
from lengthwise.models.errors import InputError
from lengthwise.models.life_history.mortality import lorenzen_at_linf
from lengthwise.models.population.age_classes import oldest_age
from lengthwise.models.population.solving import intrinsic_rate

STEPWISELH_COLUMNS = ["Lmax", "Linf", "K", "A0", "Lmat", "Amat", "M", "Amax"]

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
        "L95": source.l95_cm(),
    }
    if (spread := source.length_cv()) is not None:
        columns["CVLinf"] = spread
    source.note(
        "LBSPR, lengths in cm. `pars` has the medians alone, and so loses the uncertainty and the "
        "correlations; to keep them, fit LBSPRfit(lbspr_pars(draws[i, ]), lbspr_pad(lengths)) for "
        "many rows. LBSPR stops if Linf is past the last bin, so lbspr_pad adds empty bins."
    )
    power_of_m = []
    if source.is_lorenzen:
        power_of_m = ["  pars@Mpow <- 1"]
        source.note("Lorenzen's M is carried as Mpow = 1, so M and MK are their values at Linf.")
    source.carries("mortality", "maturity", "cv_linf", "weight_exponent")
    return source.commented(
        [
            f"draws <- {r_columns('data.frame', columns)}",
            "lbspr_pars <- function(values = lapply(draws, median)) {",
            '  pars <- methods::new("LB_pars")',
            f"  pars@Species <- {r_text(source.taxon)}",
            '  pars@L_units <- "cm"',
            *(f"  pars@{name} <- values${name}" for name in columns),
            f"  pars@Wbeta <- pars@FecB <- {source.assumed.weight_exponent:g}",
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
        ]
    )


def _maturity_below_linf(source: Source) -> tuple[Array, Array]:
    """L50 and L95 in cm. MSEtool lowers an L95 past Linf by itself, even to below L50."""
    linf = source.cm("Linf")
    l50, l95 = source.cm("Lmat"), source.l95_cm()
    late_l50, late_l95 = l50 > _MOST_L50 * linf, l95 > _MOST_L95 * linf
    if late_l50.any() or late_l95.any():
        source.note(
            f"openMSE needs fish to mature before Linf. So L95 is lowered to {_MOST_L95} Linf in "
            f"{late_l95.sum():,} of {len(linf):,} draws, and L50 to {_MOST_L50} Linf in "
            f"{late_l50.sum():,}."
        )
    return np.minimum(l50, _MOST_L50 * linf), np.minimum(l95, _MOST_L95 * linf)


def openmse(source: Source) -> str:
    draws = source.draws
    l50, l95 = _maturity_below_linf(source)
    columns = {
        "M": draws["M"],
        "Linf": source.cm("Linf"),
        "K": draws["K"],
        "t0": draws["t0"],
        "L50": l50,
        "L50_95": l95 - l50,
    }
    if (spread := source.length_cv()) is not None:
        columns["LenCV"] = spread
    source.note(
        "openMSE, lengths in cm. The draws are joint, so the correlations survive. Use OM@cpars <- "
        "cpars and OM@maxage <- maxage, and set OM@a and OM@b for cm."
    )
    source.carries("maturity", "cv_linf", "age_limit")
    return source.commented(
        [
            f"cpars <- {r_columns('list', columns)}",
            f"maxage <- {math.ceil(np.quantile(oldest_age(source.assumed, draws), 0.95))}",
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
        source.carries("mortality", "maturity", "cv_linf", "weight_exponent", "age_limit")
    else:
        ratio = checks.number("fmsy_over_m", source.fmsy_over_m, 0, 5)
        r = 2 * ratio * source.draws["M"]
        source.note(f"r is twice Fmsy, as in a Schaefer model, and Fmsy is {ratio:g} M.")
        source.carries()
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
    source.carries()
    return stepwiselh_table(source.draws).to_csv(index=False, lineterminator="\n")


def csv(source: Source) -> str:
    """It has no header of notes, so a column says whatever changes the meaning of the others."""
    table = pd.DataFrame(source.draws | source.errors)
    if source.length_type != "TL":
        table["length_type"] = source.length_type
    if source.assumed.mortality != "constant":
        table["mortality"] = source.assumed.mortality
    columns = {"maturity": "L95", "cv_linf": "CV_Linf"}
    source.carries("mortality", *(name for name, column in columns.items() if column in table))
    return table.to_csv(index=False, lineterminator="\n")


def lognormal(source: Source) -> str:
    names = ["Linf", "K", "M", "Lmat"]
    for name in names:
        source.lognormal(name, source.draws[name])
    # The record of assumptions holds a number only where that was not fitted.
    stated = {"maturity": source.assumed.l95_ratio, "cv_linf": source.assumed.cv_linf}
    always = ("mortality", "weight_exponent", "age_limit", "spr_limit")
    source.carries(*always, *(name for name, value in stated.items() if value is not None))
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


FORMATS = {f.__name__: f for f in (ss3, lbspr, openmse, jabba, cmsy, stepwiselh, lognormal, csv)}
