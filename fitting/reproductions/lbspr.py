"""LBSPR's own fit: a fixed life history, and the maximum of the multinomial likelihood.

Its SPR is kept apart from `per_recruit` to reproduce LBSPR, which has no maximum age.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lengthwise.data.arguments import (
    REQUIRED,
    length,
    number,
    same_as,
    takes,
)
from lengthwise.fitting.lengths.frequencies import Frequencies, frequencies
from lengthwise.fitting.lengths.given import BinnedLengths, checked_lengths
from lengthwise.fitting.priors.arguments import Traits
from lengthwise.fitting.results.assumptions import Spawning
from lengthwise.fitting.results.base import version
from lengthwise.fitting.results.quantities import UNDATED
from lengthwise.models.backend import Array, Tensor
from lengthwise.models.errors import Caution, InputError, warn
from lengthwise.models.population import growth_groups
from lengthwise.models.population.ogives import ogive

_FLOOR = 1e-6  # This is added to each bin's share.
# These bound SL50 / Linf, (SL95 - SL50) / Linf and F/M.
_BOUNDS = np.log([(0.01, 1.0), (1e-3, 2.0), (1e-4, 50.0)])


def _spawning_ratio(
    groups: Mapping[str, Array], m_k: Tensor, f_k: Array, l50: Tensor, l95: Tensor, exponent: float
) -> Array:
    """SPR for F/K by (..., cell). Each group matures at the same share of its own limit."""
    length = growth_groups.middles(groups["cells"])
    m_k, l50, l95 = (np.expand_dims(x, -1) for x in (m_k, l50, l95))
    eggs = ogive(length / groups["limit"], l50[..., None], l95[..., None]) * length**exponent

    def spawning(z_k: Array) -> Array:
        fish = growth_groups.numbers_at_length(groups, z_k[..., None, :], lifetime=np.inf)
        return (fish * eggs).sum(axis=(-2, -1))

    return spawning(m_k + f_k) / spawning(m_k + np.zeros_like(length))


def _whole_range(edges: Array, top: float) -> tuple[Array, int]:
    """The edges continued from 0 to past `top`, and the number added below."""
    first = edges[1] - edges[0]
    last = edges[-1] - edges[-2]
    below = np.arange(edges[0] - first, first / 2, -first)[::-1]
    if edges[0] > first / 2:
        below = np.r_[0, below]
    return np.r_[below, edges, np.arange(edges[-1] + last, top + last, last)], len(below)


def _maximum(counts: Array, edges: Array, m_k: float, cv: float) -> tuple[float, float, float]:
    from scipy.optimize import minimize

    groups = growth_groups.growth_groups(cv, edges)
    middle = growth_groups.middles(edges)

    def misfit(logs: Array) -> float:
        sl50, width, f_m = np.exp(logs)
        z_k = m_k * (1 + f_m * ogive(edges[:-1], sl50, sl50 + width))
        alive = growth_groups.numbers_at_length(groups, z_k, lifetime=np.inf).sum(axis=0)
        caught = alive * ogive(middle, sl50, sl50 + width)
        return -counts @ np.log(caught / caught.sum() + _FLOOR) / counts.sum()

    mode = middle[counts.argmax()]
    starts = (np.log([share * mode, 0.2 * mode, f_m]) for share in (0.7, 1) for f_m in (0.3, 2))
    fits = (minimize(misfit, x.clip(*_BOUNDS.T), bounds=_BOUNDS, tol=1e-12) for x in starts)
    sl50, width, f_m = np.exp(min(fits, key=lambda fit: fit.fun).x)
    return sl50, sl50 + width, f_m


@dataclass(frozen=True, kw_only=True)
class LbsprArguments(BinnedLengths):
    linf: float = same_as(Traits, "linf", default=REQUIRED)
    m_k: float = number("M divided by K.", 0, 20, above=True, default=REQUIRED)
    lmat: float = same_as(Traits, "lmat", default=REQUIRED)
    l95: float = length("Total length at 95% maturity.", default=REQUIRED)
    cv_linf: float = number(
        "How much Linf varies between fish.", *growth_groups.CV_RANGE, default=0.1
    )
    weight_exponent: float = same_as(Spawning, "weight_exponent", default=3.0)


def _by_year(binned: Frequencies, given: LbsprArguments) -> pd.DataFrame:
    linf = given.linf
    m_k = given.m_k
    cv = given.cv_linf
    if not given.lmat < min(given.l95, linf):
        raise InputError(
            f"lmat ({given.lmat:g} mm) is not below l95 and linf. Check all three.",
            code="implausible-input",
        )
    if not linf / 8 < binned.edges[-1] < 4 * linf:
        raise InputError(
            f"The fish reach {binned.edges[-1]:g} mm, and linf is {linf:g} mm. Check both units.",
            code="implausible-input",
        )
    edges, added = _whole_range(binned.edges, linf * (1 + 2 * cv))
    edges = edges / linf
    cautions = list(binned.record.warnings)
    width = np.diff(edges)
    count = max(growth_groups.GROUPS, math.ceil(4 * cv / np.median(width)))
    groups = growth_groups.growth_groups(cv, edges, count)

    rows = {}
    for year, counts in zip(np.nan_to_num(binned.times, nan=UNDATED), binned.counts, strict=True):
        padded = np.pad(counts, (added, len(width) - added - len(counts)))
        sl50, sl95, f_m = _maximum(padded, edges, m_k, cv)
        f_k = m_k * f_m * ogive(edges[:-1] - width / 2, sl50, sl95)
        maturity = given.lmat / linf, given.l95 / linf
        spr = _spawning_ratio(groups, m_k, f_k, *maturity, given.weight_exponent)
        rows[int(year)] = {"SL50": sl50 * linf, "SL95": sl95 * linf, "F/M": f_m, "SPR": float(spr)}
        if sl50 > 0.85 or f_m > 5:
            cautions.append(
                Caution(
                    "late-selection",
                    f"In {year:.0f}, SL50 is over 0.85 Linf or F/M over 5: distrust the fit.",
                )
            )
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("year")
    inputs = {x: value for x, value in vars(given).items() if x not in BinnedLengths.declared()}
    table.attrs = {"inputs": inputs, "version": version(), "warnings": cautions}
    warn(cautions)
    return table


@takes(LbsprArguments)
def lbspr(given: LbsprArguments) -> pd.DataFrame:
    """Each year's SL50, SL95, F/M and SPR as LBSPR would give them, unsmoothed, for comparison.

    Like LBSPR, it has no maximum age, and starts fishing mortality up to a bin later than
    selection, so that wide bins raise SPR. `assess_composition` does neither.

    Returns
    -------
    pandas.DataFrame
        A row per year, with lengths in mm. `attrs` holds the inputs and any warnings.

    References
    ----------
    Hordyk et al. (2016), Can. J. Fish. Aquat. Sci. 73: 1787-1799.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> simulated = 200 + np.random.default_rng(1).gamma(4, 30, 900)
    >>> lengths = read_lengths(pd.DataFrame({"length_mm": simulated}))
    >>> list(lbspr(lengths, linf=600, m_k=1.2, lmat=330, l95=380))
    ['SL50', 'SL95', 'F/M', 'SPR']
    """
    with checked_lengths(given.lengths, given) as lengths:
        return _by_year(frequencies(lengths, given.bin_width, "year"), given)
