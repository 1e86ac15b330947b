"""The lengths of a catch at equilibrium, when each fish has its own Linf and capture is knife-edge.

Linf is normal between fish. Time is in units of 1/K and runs from length zero, so that a fish whose
limit is g has the length g (1 - exp(-time)). The sum over ages is exact. That over g is by Gauss's
rule, from the least g that reaches the length in question, which keeps it smooth in every trait.
"""

import numpy as np

from lengthwise.models.backend import Tensor, namespace
from lengthwise.models.life_history.growth import Traits

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)
_NODES = (_NODES + 1) / 2
_SDS = 3.6
_NEWTON_STEPS = 2


class Catch:
    """`stock` has a life history, F and CV_Linf. Fishing starts at the length `capture`."""

    def __init__(self, stock: Traits, capture: Tensor) -> None:
        self._xp = namespace(stock["Linf"], stock["K"], stock["M"], stock["F"], stock["CV_Linf"])
        k = stock["K"]
        self._linf, self._cv, self._capture = stock["Linf"], stock["CV_Linf"], capture
        self._m, self._z = stock["M"] / k, (stock["M"] + stock["F"]) / k
        self._lifetime = k * (stock["Amax"] - stock["t0"])
        self._oldest = -self._xp.expm1(-self._lifetime)  # as a share of a fish's own Linf

    def _by_node(self, *values: Tensor) -> list[Tensor]:
        xp = self._xp
        return [(np.asarray(x) if xp is np else xp.as_tensor(x))[..., None] for x in values]

    def _passing(self, length: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """By node: the fish that grow past a length, their own Linf, and the time left to them."""
        xp = self._xp
        length, capture, linf, cv, m, z, lifetime, oldest = self._by_node(
            length,
            self._capture,
            self._linf,
            self._cv,
            self._m,
            self._z,
            self._lifetime,
            self._oldest,
        )
        least = xp.maximum((length / (linf * oldest) - 1) / cv, -_SDS)
        span = xp.maximum(least, 0) + _SDS - least
        deviation = least + span * _NODES
        own = linf * (1 + cv * deviation)
        time, caught = -xp.log1p(-length / own), -xp.log1p(-capture / own)
        passing = span * _WEIGHTS * xp.exp(-0.5 * deviation**2 - m * caught - z * (time - caught))
        return passing, own, lifetime - time

    def _lived(self, rate: Tensor, time: Tensor) -> Tensor:
        (rate,) = self._by_node(rate)
        return -self._xp.expm1(-rate * time) / rate

    def _above(self, length: Tensor) -> tuple[Tensor, Tensor]:
        """The fish longer than this, and their number per mm at it, up to one constant.

        The second is integrated by parts, since old fish pile up too sharply for the nodes.
        """
        passing, own, left = self._passing(length)
        capture, linf, cv, f = self._by_node(self._capture, self._linf, self._cv, self._z - self._m)
        above = passing * self._lived(self._z, left)
        falling = own * (own - linf) / (linf * cv) ** 2 - 1 + f * capture / (own - capture)
        return above.sum(axis=-1), (above * falling).sum(axis=-1) / length

    def longest(self) -> Tensor:
        """The length of the oldest of the fastest growers."""
        return self._linf * self._oldest * (1 + _SDS * self._cv)

    def mean_length(self, lc: Tensor) -> Tensor:
        """Of the fish at or above Lc."""
        passing, own, left = self._passing(lc)
        lived, to_grow = self._lived(self._z, left), own - self._by_node(lc)[0]
        lengths = own * lived - to_grow * self._lived(self._z + 1, left)
        return (passing * lengths).sum(axis=-1) / (passing * lived).sum(axis=-1)

    def exceeded_by(self, share: Tensor, lc: Tensor) -> Tensor:
        """The length that this small share of the fish at or above Lc exceed."""
        xp = self._xp
        fast = xp.maximum(self._linf * (1 + 1.7 * self._cv), lc / self._oldest * (1 + self._cv))
        time = -xp.log1p(-lc / fast) - 0.8 * xp.log(share) / self._z
        length = -fast * xp.expm1(-xp.minimum(time, self._lifetime))
        whole = self._above(lc)[0]
        for _ in range(_NEWTON_STEPS):
            # On the scales of a Weibull plot, which keep the length above Lc.
            above, density = self._above(length)
            depth = xp.log(whole / above)
            step = xp.log(-xp.log(share) / depth) * depth * above / (density * (length - lc))
            length = lc + (length - lc) * xp.exp(xp.clip(step, -1, 1))
        return length
