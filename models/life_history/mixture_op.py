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
from lengthwise.models.life_history.mixture import LOG_LINK_ROW, LOG_RESPONSE_ROW, LOWER, SIGMA_ROW

_ROOT_TWO_PI = math.sqrt(2 * math.pi)
_FAR = 7.0  # A limit that is more SDs away than this cuts nothing off.


@numba.njit(cache=True, error_model="numpy")
def _kernel(point: Array, table: Array) -> Array:
    """The log density at point = (value, x1, x2, upper), then its four derivatives."""
    value = point[0]
    x1 = point[1]
    x2 = point[2]
    upper = point[3]
    log = table[LOG_RESPONSE_ROW, 0] > 0
    log_link = table[LOG_LINK_ROW, 0] > 0
    y = value
    low = LOWER
    high = upper
    if log:
        y = math.log(value)
        low = math.log(LOWER)
        high = math.log(upper)
    log_x1 = math.log(x1)
    log_x2 = math.log(x2)

    # Densities are summed relative to the largest so far, so that far tails do not underflow.
    peak = -np.inf
    density = 0.0
    density_y = 0.0
    density_x1 = 0.0
    density_x2 = 0.0
    mass = 0.0
    mass_high = 0.0
    mass_x1 = 0.0
    mass_x2 = 0.0
    for j in range(table.shape[1]):
        b0 = table[0, j]
        b1 = table[1, j]
        b2 = table[2, j]
        b3 = table[3, j]
        b4 = table[4, j]
        centre = b0 + b1 * x1 + b2 * log_x1 + b3 * x2 + b4 * log_x2
        slope1 = b1 + b2 / x1
        slope2 = b3 + b4 / x2
        precision = 1 / table[SIGMA_ROW, j]
        if log_link:
            if centre <= 0:
                continue
            slope1 = slope1 / centre
            slope2 = slope2 / centre
            centre = math.log(centre)

        z = (y - centre) * precision
        exponent = -0.5 * z * z
        if exponent > peak:
            shrink = math.exp(peak - exponent)
            peak = exponent
            density = density * shrink
            density_y = density_y * shrink
            density_x1 = density_x1 * shrink
            density_x2 = density_x2 * shrink
        term = math.exp(exponent - peak) * precision
        gradient = term * z * precision
        density = density + term
        density_y = density_y - gradient
        density_x1 = density_x1 + gradient * slope1
        density_x2 = density_x2 + gradient * slope2

        z_low = (low - centre) * precision
        z_high = (high - centre) * precision
        inside = 1.0
        at_low = 0.0
        at_high = 0.0
        if z_high < _FAR:
            inside = 0.5 * math.erfc(-z_high / math.sqrt(2))
            at_high = math.exp(-0.5 * z_high * z_high) * precision / _ROOT_TWO_PI
        if z_low > -_FAR:
            inside -= 0.5 * math.erfc(-z_low / math.sqrt(2))
            at_low = math.exp(-0.5 * z_low * z_low) * precision / _ROOT_TWO_PI
        mass = mass + inside
        mass_high = mass_high + at_high
        mass_x1 = mass_x1 + (at_low - at_high) * slope1
        mass_x2 = mass_x2 + (at_low - at_high) * slope2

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
        L_op = pullback  # This was its name before PyTensor 3.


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
        shift, low, high = inputs[-3:]
        return pt.log(value - low) - pt.log(high - value) - shift

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        shift, low, high = inputs[-3:]
        return low + (high - low) * pt.sigmoid(value + shift)

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        shift, low, high = inputs[-3:]
        logit = value + shift
        return pt.log(high - low) + logit - 2 * pt.softplus(logit)
