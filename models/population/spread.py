"""The lengths of a catch at equilibrium, when each fish has its own Linf and capture is knife-edge.

Linf is normal between fish. Time is in units of 1/K and runs from length zero, so that a fish whose
limit is g has the length g (1 - exp(-time)). The sum over ages is exact. That over g is by Gauss's
rule, from the least g that reaches the length in question, which keeps it smooth in every trait.
"""

from typing import NamedTuple

import numpy as np

from lengthwise.models.backend import Tensor, namespace
from lengthwise.models.life_history.growth import Traits

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)
_NODES = (_NODES + 1) / 2  # They now run from 0 to 1.
_SDS = 3.6  # Linf is followed this far on each side of its mean.
_NEWTON_STEPS = 2


class _Passing(NamedTuple):
    """The fish that grow past some length. The last axis is that of the quadrature's nodes."""

    number: Tensor
    linf: Tensor
    time_left: Tensor


class Catch:
    """`stock` has a life history, F and CV_Linf. Fishing starts at the length `capture`."""

    def __init__(self, stock: Traits, capture: Tensor) -> None:
        self._xp = namespace(stock["Linf"], stock["K"], stock["M"], stock["F"], stock["CV_Linf"])
        self._linf = stock["Linf"]
        self._cv = stock["CV_Linf"]
        self._capture = capture
        self._m_k = stock["M"] / stock["K"]
        self._z_k = (stock["M"] + stock["F"]) / stock["K"]
        self._lifetime = stock["K"] * (stock["Amax"] - stock["t0"])
        # The oldest fish have reached this share of their own Linf.
        self._final_share = -self._xp.expm1(-self._lifetime)

    def _against_nodes(self, value: Tensor) -> Tensor:
        """Adds an axis, so that (draws,) broadcasts against (draws, nodes)."""
        return (np.asarray(value) if self._xp is np else self._xp.as_tensor(value))[..., None]

    def _passing(self, length: Tensor) -> _Passing:
        xp = self._xp
        length = self._against_nodes(length)
        mean_linf = self._against_nodes(self._linf)
        cv = self._against_nodes(self._cv)

        # The nodes are in SDs of Linf, and start at the slowest fish that reaches this length.
        typical_oldest = mean_linf * self._against_nodes(self._final_share)
        slowest = xp.maximum((length / typical_oldest - 1) / cv, -_SDS)
        span = xp.maximum(slowest, 0) + _SDS - slowest
        deviation = slowest + span * _NODES
        linf = mean_linf * (1 + cv * deviation)

        time = -xp.log1p(-length / linf)
        time_at_capture = -xp.log1p(-self._against_nodes(self._capture) / linf)
        deaths_before = self._against_nodes(self._m_k) * time_at_capture
        deaths_since = self._against_nodes(self._z_k) * (time - time_at_capture)
        number = span * _WEIGHTS * xp.exp(-0.5 * deviation**2 - deaths_before - deaths_since)
        return _Passing(number, linf, self._against_nodes(self._lifetime) - time)

    def _time_lived(self, rate: Tensor, time_left: Tensor) -> Tensor:
        """The mean for fish that die at this rate."""
        rate = self._against_nodes(rate)
        return -self._xp.expm1(-rate * time_left) / rate

    def _above(self, length: Tensor) -> tuple[Tensor, Tensor]:
        """The fish longer than this, and their number per mm at it, up to one constant.

        The second is integrated by parts, since old fish pile up too sharply for the nodes.
        """
        fish = self._passing(length)
        capture, mean_linf, cv, f_k = map(
            self._against_nodes, (self._capture, self._linf, self._cv, self._z_k - self._m_k)
        )
        above = fish.number * self._time_lived(self._z_k, fish.time_left)
        from_growth = fish.linf * (fish.linf - mean_linf) / (mean_linf * cv) ** 2 - 1
        from_fishing = f_k * capture / (fish.linf - capture)
        return above.sum(axis=-1), (above * (from_growth + from_fishing)).sum(axis=-1) / length

    def longest(self) -> Tensor:
        """The length of the oldest of the fastest growers."""
        return self._linf * self._final_share * (1 + _SDS * self._cv)

    def mean_length(self, lc: Tensor) -> Tensor:
        """The mean length of the fish at or above Lc."""
        fish = self._passing(lc)
        lived = self._time_lived(self._z_k, fish.time_left)
        to_grow = fish.linf - self._against_nodes(lc)
        lengths = fish.linf * lived - to_grow * self._time_lived(self._z_k + 1, fish.time_left)
        return (fish.number * lengths).sum(axis=-1) / (fish.number * lived).sum(axis=-1)

    def exceeded_by(self, share: Tensor, lc: Tensor) -> Tensor:
        """The length that this small share of the fish at or above Lc exceed."""
        xp = self._xp
        # The first guess follows one fast-growing fish until about that share of its kind is left.
        fast_linf = xp.maximum(
            self._linf * (1 + 1.7 * self._cv), lc / self._final_share * (1 + self._cv)
        )
        time = -xp.log1p(-lc / fast_linf) - 0.8 * xp.log(share) / self._z_k
        length = -fast_linf * xp.expm1(-xp.minimum(time, self._lifetime))

        above_lc = self._above(lc)[0]
        for _ in range(_NEWTON_STEPS):
            # The steps are on the scales of a Weibull plot, which keep the length above Lc.
            above, density = self._above(length)
            hazard = xp.log(above_lc / above)
            step = xp.log(-xp.log(share) / hazard) * hazard * above / (density * (length - lc))
            length = lc + (length - lc) * xp.exp(xp.clip(step, -1, 1))
        return length
