"""A step's log density and its gradient as one PyTensor operation.

Written out from elementwise operations, the four mixtures take minutes to compile. This
kernel is the compiled form of the equations in `mixture`, and the tests hold the two together.
"""

import hashlib
import math
from pathlib import Path
from typing import Any

import numba
import numpy as np
import pytensor.tensor as pt
from pymc.logprob.transforms import Transform
from pytensor.gradient import grad_not_implemented
from pytensor.graph.basic import Apply
from pytensor.graph.op import Op
from pytensor.link.numba.dispatch.basic import register_funcify_and_cache_key

from lengthwise.models.backend import Array, Tensor
from lengthwise.models.life_history.mixture import LOWER

_ROOT_TWO_PI = math.sqrt(2 * math.pi)
_FAR = 7.0  # in SDs: a limit further off cuts nothing


@numba.njit(cache=True, error_model="numpy")
def _kernel(point: Array, table: Array) -> Array:
    """The log density at point = (value, x1, x2, upper), then its four derivatives."""
    value, x1, x2, upper = point[0], point[1], point[2], point[3]
    log, log_link = table[6, 0] > 0, table[7, 0] > 0
    y, low, high = value, LOWER, upper
    if log:
        y, low, high = math.log(value), math.log(LOWER), math.log(upper)
    log_x1, log_x2 = math.log(x1), math.log(x2)

    # Densities are summed relative to the largest so far, so that far tails do not underflow.
    peak, density, density_y, density_x1, density_x2 = -np.inf, 0.0, 0.0, 0.0, 0.0
    mass, mass_high, mass_x1, mass_x2 = 0.0, 0.0, 0.0, 0.0
    for j in range(table.shape[1]):
        b0, b1, b2, b3, b4 = table[0, j], table[1, j], table[2, j], table[3, j], table[4, j]
        centre = b0 + b1 * x1 + b2 * log_x1 + b3 * x2 + b4 * log_x2
        slope1, slope2, precision = b1 + b2 / x1, b3 + b4 / x2, 1 / table[5, j]
        if log_link:
            if centre <= 0:
                continue
            slope1, slope2, centre = slope1 / centre, slope2 / centre, math.log(centre)

        z = (y - centre) * precision
        exponent = -0.5 * z * z
        if exponent > peak:
            shrink, peak = math.exp(peak - exponent), exponent
            density, density_y = density * shrink, density_y * shrink
            density_x1, density_x2 = density_x1 * shrink, density_x2 * shrink
        term = math.exp(exponent - peak) * precision
        pull = term * z * precision
        density, density_y = density + term, density_y - pull
        density_x1, density_x2 = density_x1 + pull * slope1, density_x2 + pull * slope2

        z_low, z_high = (low - centre) * precision, (high - centre) * precision
        inside, at_low, at_high = 1.0, 0.0, 0.0
        if z_high < _FAR:
            inside = 0.5 * math.erfc(-z_high / math.sqrt(2))
            at_high = math.exp(-0.5 * z_high * z_high) * precision / _ROOT_TWO_PI
        if z_low > -_FAR:
            inside -= 0.5 * math.erfc(-z_low / math.sqrt(2))
            at_low = math.exp(-0.5 * z_low * z_low) * precision / _ROOT_TWO_PI
        mass, mass_high = mass + inside, mass_high + at_high
        mass_x1, mass_x2 = (
            mass_x1 + (at_low - at_high) * slope1,
            mass_x2 + (at_low - at_high) * slope2,
        )

    out = np.empty(5)
    out[0] = peak + math.log(density / _ROOT_TWO_PI) - math.log(mass) - (y if log else 0.0)
    out[1] = (density_y / density - 1) / value if log else density_y / density
    out[2] = density_x1 / density - mass_x1 / mass
    out[3] = density_x2 / density - mass_x2 / mass
    out[4] = -mass_high / mass / (upper if log else 1.0)
    if not (mass > 0 and 0 < value < upper):
        out[0] = -np.inf
    return out


class _LogDensity(Op):
    """Only the first of its five outputs can be differentiated."""

    __props__ = ()

    def make_node(self, point: Tensor, table: Tensor) -> Any:
        inputs = [pt.as_tensor(x).astype("float64") for x in (point, table)]
        return Apply(self, inputs, [pt.vector(shape=(5,), dtype="float64")])

    def perform(self, node: Any, inputs: list[Array], outputs: list[list[Array]]) -> None:
        outputs[0][0] = _kernel(*inputs)

    def pullback(self, inputs: list[Tensor], outputs: list[Tensor], weights: list[Tensor]) -> Any:
        return [weights[0][0] * outputs[0][1:], grad_not_implemented(self, 1, inputs[1])]

    if not hasattr(Op, "pullback"):
        L_op = pullback  # its name before PyTensor 3


@register_funcify_and_cache_key(_LogDensity)
def _for_numba(op: Any, **_: Any) -> tuple[Any, str]:
    return _kernel, hashlib.sha256(Path(__file__).read_bytes()).hexdigest()


def log_density(value: Tensor, x1: Tensor, x2: Tensor, upper: Tensor, table: Tensor) -> Tensor:
    """For one value, with `table` from `Mixture.as_table`."""
    return _LogDensity()(pt.stack([value, x1, x2, upper]), table)[0]


class WithinLastTwo(Transform):
    """A logit between a distribution's last two parameters, shifted by the one before them.

    PyMC's `Interval` allows for infinite bounds, which here would double the graph.
    """

    name = "interval"
    ndim_supp = 0

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return pt.log(value - inputs[-2]) - pt.log(inputs[-1] - value) - inputs[-3]

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return inputs[-2] + (inputs[-1] - inputs[-2]) * pt.sigmoid(value + inputs[-3])

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        logit = value + inputs[-3]
        return pt.log(inputs[-1] - inputs[-2]) + logit - 2 * pt.softplus(logit)
