"""The length-based indicators of ICES (2018) and Froese (2004).

Shares of fish are by (draw, class), and traits by draw.
"""

from typing import NamedTuple

import numpy as np

from lengthwise.models.backend import Array
from lengthwise.models.life_history.growth import Traits
from lengthwise.models.population.ratios import optimal_length


class Indicator(NamedTuple):
    """It is good at or above its `threshold`."""

    threshold: float
    meaning: str


# The last three should be "about 1" or "near 1", which we take to mean at least 0.9.
INDICATORS = {
    "Lc/Lmat": Indicator(1.0, "Fishing starts after maturity"),
    "L25/Lmat": Indicator(1.0, "Three in four fish caught are mature"),
    "Lmax5/Linf": Indicator(0.8, "The largest fish are nearly full grown"),
    "L95/Linf": Indicator(0.8, "One fish in twenty is nearly full grown"),
    "Pmega": Indicator(0.3, "Many are large spawners"),
    "Lmean/LF=M": Indicator(1.0, "The mean length shows moderate fishing"),
    "Lmean/Lopt": Indicator(0.9, "The mean length is near the best for yield"),
    "Pmat": Indicator(0.9, "Nearly all are mature"),
    "Popt": Indicator(0.9, "Nearly all are near the best length for yield"),
}
_WEIGHT_EXPONENT = 3  # ICES fixes it.
_LARGEST = 0.05
_NEAR_LOPT = 0.1


def of_shares(edges: Array, shares: Array, traits: Traits) -> dict[str, Array]:
    middles = (edges[1:] + edges[:-1]) / 2
    linf, lmat = traits["Linf"], traits["Lmat"]
    m_k = traits["M"] / traits["K"]
    lopt = optimal_length(linf, m_k, _WEIGHT_EXPONENT)
    below = shares.cumsum(axis=1)

    def percentile(level: float) -> Array:
        return middles[np.argmax(below >= level, axis=1)]

    def share_from(length: Array) -> Array:
        return np.sum(shares * (middles >= length[:, None]), axis=1)

    def mean_of(these: Array) -> Array:
        return these @ middles / these.sum(axis=1)

    density = shares / np.diff(edges)
    lc = middles[np.argmax(density >= density.max(axis=1, keepdims=True) / 2, axis=1)]
    mean = mean_of(shares * (middles >= lc[:, None]))
    largest = np.clip(below - (1 - _LARGEST), 0, shares)
    mega = share_from((1 + _NEAR_LOPT) * lopt)
    mean_at_f_equal_to_m = (linf + 2 * m_k * lc) / (1 + 2 * m_k)
    return {
        "Lc/Lmat": lc / lmat,
        "L25/Lmat": percentile(0.25) / lmat,
        "Lmax5/Linf": mean_of(largest) / linf,
        "L95/Linf": percentile(0.95) / linf,
        "Pmega": mega,
        "Lmean/LF=M": mean / mean_at_f_equal_to_m,
        "Lmean/Lopt": mean / lopt,
        "Pmat": share_from(lmat),
        "Popt": share_from((1 - _NEAR_LOPT) * lopt) - mega,
    }
