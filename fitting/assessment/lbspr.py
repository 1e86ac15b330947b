"""LBSPR's own fit: a fixed life history, and the maximum of the multinomial likelihood."""

import math
import warnings

import numpy as np
import pandas as pd

from lengthwise.data import checks
from lengthwise.fitting.assessment.specify_fishery import checked_assumptions
from lengthwise.fitting.lengths.frequencies import frequencies
from lengthwise.fitting.lengths.sample import Lengths
from lengthwise.fitting.results.base import version
from lengthwise.fitting.results.quantities import UNDATED
from lengthwise.models.backend import Array
from lengthwise.models.errors import InputError, LengthwiseWarning
from lengthwise.models.observation import composition
from lengthwise.models.population.ogives import ogive

_FLOOR = 1e-6  # of a bin's share
_BOUNDS = np.log([(0.01, 1.0), (1e-3, 2.0), (1e-4, 50.0)])  # SL50, SL95 - SL50 (over Linf), F/M


def _whole_range(edges: Array, top: float) -> tuple[Array, int]:
    """The edges continued from 0 to past `top`, and the number added below."""
    first, last = edges[1] - edges[0], edges[-1] - edges[-2]
    below = np.arange(edges[0] - first, first / 2, -first)[::-1]
    below = np.r_[0, below] if edges[0] > first / 2 else below
    return np.r_[below, edges, np.arange(edges[-1] + last, top + last, last)], len(below)


def _maximum(counts: Array, edges: Array, m_k: float, cv: float) -> tuple[float, float, float]:
    from scipy.optimize import minimize

    groups, middle = composition.growth_groups(cv, edges), composition.middles(edges)

    def misfit(logs: Array) -> float:
        sl50, width, f_m = np.exp(logs)
        z_k = m_k * (1 + f_m * ogive(edges[:-1], sl50, sl50 + width))
        caught = composition.numbers_at_length(groups, z_k).sum(0) * ogive(
            middle, sl50, sl50 + width
        )
        return -counts @ np.log(caught / caught.sum() + _FLOOR) / counts.sum()

    mode = middle[counts.argmax()]
    starts = (np.log([share * mode, 0.2 * mode, f_m]) for share in (0.7, 1) for f_m in (0.3, 2))
    fits = (minimize(misfit, x.clip(*_BOUNDS.T), bounds=_BOUNDS, tol=1e-12) for x in starts)
    sl50, width, f_m = np.exp(min(fits, key=lambda fit: fit.fun).x)
    return sl50, sl50 + width, f_m


def lbspr(
    lengths: Lengths,
    *,
    linf: float,
    m_k: float,
    lmat: float,
    l95: float,
    cv_linf: float = 0.1,
    weight_exponent: float = 3.0,
    bin_width: float | None = None,
) -> pd.DataFrame:
    """Each year's SL50, SL95, F/M and SPR as LBSPR would give them, unsmoothed, for comparison.

    Like LBSPR, it starts fishing mortality up to a bin later than selection, so that wide bins
    raise SPR. `assess_composition` does not. `attrs` holds the inputs and any warnings.

    Parameters
    ----------
    linf, m_k, lmat, l95
        Linf, M/K, and the lengths at 50% and 95% maturity. Lengths are in mm.
    lengths, cv_linf, weight_exponent, bin_width
        As in `assess_composition`.
    """
    found = frequencies(lengths, bin_width, "year")
    given = {
        name: checks.length(name, x) for name, x in dict(linf=linf, lmat=lmat, l95=l95).items()
    }
    given["m_k"] = checks.number("m_k", m_k, 0, 20)
    given |= checked_assumptions({"cv_linf": cv_linf, "weight_exponent": weight_exponent})
    linf, m_k, cv = given["linf"], given["m_k"], given["cv_linf"]
    if not given["lmat"] < min(given["l95"], linf):
        raise InputError(f"lmat ({lmat:g} mm) is not below l95 and linf. Check all three.")
    if not linf / 8 < found.edges[-1] < 4 * linf:
        raise InputError(
            f"The fish reach {found.edges[-1]:g} mm, and linf is {linf:g} mm. Check both units."
        )
    edges, added = _whole_range(found.edges, linf * (1 + 2 * cv))
    edges, doubts = edges / linf, list(found.record["warnings"])
    width = np.diff(edges)
    count = max(composition.GROUPS, math.ceil(4 * cv / np.median(width)))
    groups = composition.growth_groups(cv, edges, count)

    rows = {}
    for year, counts in zip(np.nan_to_num(found.times, nan=UNDATED), found.counts, strict=True):
        padded = np.pad(counts, (added, len(width) - added - len(counts)))
        sl50, sl95, f_m = _maximum(padded, edges, m_k, cv)
        f_k = m_k * f_m * ogive(edges[:-1] - width / 2, sl50, sl95)
        maturity = given["lmat"] / linf, given["l95"] / linf
        spr = composition.spawning_ratio(groups, m_k, f_k, *maturity, given["weight_exponent"])
        rows[int(year)] = {"SL50": sl50 * linf, "SL95": sl95 * linf, "F/M": f_m, "SPR": float(spr)}
        if sl50 > 0.85 or f_m > 5:
            doubts.append(f"In {year:.0f}, SL50 is over 0.85 Linf or F/M over 5: distrust the fit.")
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("year")
    table.attrs = {"inputs": given, "version": version(), "warnings": doubts}
    for doubt in doubts:
        warnings.warn(doubt, LengthwiseWarning, stacklevel=2)
    return table
