"""The inputs of surplus production models."""

import math

import numpy as np

from lengthwise.exports.source import Source, lognormal_of


def _r_prior(source: Source) -> tuple[float, float, str]:
    """The log of its median, the SD of its log, and how it was found."""
    source.carries()
    if (ratio := source.fmsy_over_m) is None:
        method = "r solves the Euler-Lotka equation for each joint draw, steepness included."
        return *lognormal_of(source.draws["r"]), method
    method = f"r is twice Fmsy, as in a Schaefer model, and Fmsy is exactly {ratio:g} M."
    return *lognormal_of(2 * ratio * source.draws["M"]), method


def jabba(source: Source) -> str:
    centre, sd, method = _r_prior(source)
    return source.commented(
        [
            'model.type <- "Schaefer"',
            'r.dist <- "lnorm"',
            f"r.prior <- c({math.exp(centre):.6g}, {sd:.6g})",
        ],
        "Arguments of build_jabba: the median of r, and the SD of its log. Under Fox's or Pella "
        "and Tomlinson's model, the same r would mean another Fmsy.",
        method,
    )


def cmsy(source: Source) -> str:
    centre, sd, method = _r_prior(source)
    return source.commented(
        [f"r.low <- {math.exp(centre - 2 * sd):.6g}", f"r.hi <- {math.exp(centre + 2 * sd):.6g}"],
        "For CMSY's ID file: two SDs of the log either side of the median.",
        method,
    )


def spict(source: Source) -> str:
    centre, sd, method = _r_prior(source)
    return source.commented(
        [
            'if (!exists("inp")) inp <- list()',
            f"inp$priors$logr <- c({centre:.6g}, {max(sd, 1e-3):.6g}, 1)",
            "inp$ini$logn <- log(2)",
            "inp$phases$logn <- -1",
        ],
        "Run this once SPiCT's list inp has its data. It fixes n at 2, since this r is Schaefer's.",
        method,
    )


def jabba_select(source: Source) -> str:
    draws = source.draws
    median = {name: np.median(values) for name, values in draws.items()}
    numbers = {
        "minage": 0,
        "maxage": math.ceil(median["Amax"]),
        "Linf": median["Linf"],
        "kappa": median["K"],
        "t0": median["t0"],
        "aW": median["weight_a"] / 10 ** median["weight_b"],
        "bW": median["weight_b"],
    }
    for name, values in {"M": draws["M"], "h": draws["steepness"]}.items():
        # It searches for a distribution with this mean and CV, and so needs some spread.
        numbers |= {name: values.mean(), f"CV.{name}": max(values.std() / values.mean(), 0.02)}
    source.carries()
    return source.commented(
        [
            *(f"{name} <- {value:.6g}" for name, value in numbers.items()),
            f"maturity <- c({median['Lmat']:.6g}, {median['L95']:.6g}, 0)",
            "PlusGroup <- TRUE",
        ],
        "The life history of a JABBA-Select prime file, in mm and g. Give its selectivities in mm.",
    )
