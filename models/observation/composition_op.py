"""One gear's log likelihood over many years, and its gradient, as one PyTensor operation.

Written out from elementwise operations, it takes a minute to compile and runs several times slower.
This kernel is the compiled form of the equations in `compositions`, and a test holds them together.
Years are the last axis, so that the compiler does several at once.
"""

import hashlib
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numba
import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import grad_not_implemented
from pytensor.graph.basic import Apply
from pytensor.graph.op import Op
from pytensor.link.numba.dispatch.basic import register_funcify_and_cache_key

from lengthwise.models.backend import Array, Tensor
from lengthwise.models.population import growth_groups
from lengthwise.models.population.growth_groups import BLUR, STEP_SHAPE, STRAYS

# A point has these four numbers, then F/K by year, and then selection by cell.
_M_K, _LIFETIME, _INVERSE_LINF, _NEFF = range(4)
_SCALARS = 4
# These are the layers of the table by (group, cell).
_ENTERED, _CROSSING, _RECRUITS, _RELATIVE_M = range(4)
_compiled = numba.njit(cache=True, error_model="numpy", fastmath={"contract", "arcp"})


@_compiled
def _surviving(hazard: float) -> float:
    """exp(-hazard) to 1e-12, from products alone."""
    x = -min(hazard, 40.0) / 1024
    y = 1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120 + x / 720)))))
    for _ in range(10):
        y *= y
    return y


@_compiled
def _log_gamma(x: float) -> tuple[float, float]:
    """The log of the gamma function, but for a constant; and its derivative."""
    rising = 1.0
    slope = 0.0
    while x < 7:
        rising, slope, x = rising * x, slope * x + rising, x + 1
    log = math.log(x)
    r = 1 / x
    value = (x - 0.5) * log - x + r * (1 / 12 - r * r * (1 / 360 - r * r / 1260))
    digamma = log - r * (0.5 + r * (1 / 12 - r * r * (1 / 120 - r * r / 252)))
    return (value - math.log(rising), digamma - slope / rising) if slope else (value, digamma)


@_compiled
def _into_bins(cells: Array, edges: Array, scale: float) -> tuple[Array, Array]:
    """Each cell's share in each bin, and its derivative in 1/Linf."""
    blur = BLUR * (cells[-1] - cells[-2])
    shape = (len(cells) - 1, len(edges) + 1)
    shares = np.zeros(shape)
    slopes = np.zeros(shape)
    for c in range(shape[0]):
        shares[c, -1] = 1
        for e in range(len(edges)):
            z = (edges[e] * scale - (cells[c] + cells[c + 1]) / 2) / blur
            step = (
                math.tanh(z * (STEP_SHAPE[0] + STEP_SHAPE[1] * z * z)) if abs(z) < 7 else z / abs(z)
            )
            slope = (
                (1 - step * step) * (STEP_SHAPE[0] + 3 * STEP_SHAPE[1] * z * z) * edges[e] / blur
            )
            shares[c, e] += (1 + step) / 2
            shares[c, e + 1] -= (1 + step) / 2
            slopes[c, e] += slope / 2
            slopes[c, e + 1] -= slope / 2
    return shares, slopes


@_compiled
def _of_catch(
    caught: Array, cells: Array, edges: Array, counts: Array, point: Array, out: Array
) -> Array:
    """Adds the log likelihood and its derivatives in 1/Linf and Neff; returns those in `caught`."""
    size, years = caught.shape
    bins = len(edges) + 1
    effective = point[_NEFF]
    shares, slopes = _into_bins(cells, edges, point[_INVERSE_LINF])
    binned = np.zeros((bins, years))
    by_bin = np.zeros((bins, years))
    total = np.zeros(years)
    for c in range(size):
        for y in range(years):
            total[y] += caught[c, y]
        for b in range(bins):
            if shares[c, b]:
                for y in range(years):
                    binned[b, y] += shares[c, b] * caught[c, y]
    for y in range(years):
        fish = 0.0
        mean_slope = 0.0
        for b in range(bins):
            if counts[y, b]:
                share = (1 - STRAYS) * max(binned[b, y], 0.0) / total[y] + STRAYS / bins
                before = _log_gamma(effective * share)
                after = _log_gamma(effective * share + counts[y, b])
                out[0] += after[0] - before[0]
                out[1 + _NEFF] += (after[1] - before[1]) * share
                by_bin[b, y] = (after[1] - before[1]) * effective * (1 - STRAYS) / total[y]
                fish = fish + counts[y, b]
                mean_slope = mean_slope + by_bin[b, y] * binned[b, y]
        before = _log_gamma(effective)
        after = _log_gamma(effective + fish)
        out[0] -= after[0] - before[0]
        out[1 + _NEFF] -= after[1] - before[1]
        for b in range(bins):
            by_bin[b, y] -= mean_slope / total[y]
    by_cell = np.zeros((size, years))
    by_scale = np.zeros(years)
    for c in range(size):
        for b in range(bins):
            if shares[c, b] or slopes[c, b]:
                for y in range(years):
                    by_cell[c, y] += shares[c, b] * by_bin[b, y]
                    by_scale[y] += slopes[c, b] * by_bin[b, y] * caught[c, y]
    for y in range(years):
        out[1 + _INVERSE_LINF] += by_scale[y]
    return by_cell


@_compiled
def _kernel(point: Array, table: Array, cells: Array, edges: Array, counts: Array) -> Array:
    """The log likelihood, then its derivative in each of `point`."""
    years = len(counts)
    _, groups, size = table.shape
    f_k = point[_SCALARS : _SCALARS + years].copy()
    selected = point[_SCALARS + years :].copy()
    alive = np.zeros((size, years))
    out = np.zeros(1 + len(point))
    entering = np.empty((groups, size + 1, years))
    passing = np.empty((groups, size, years))
    for g in range(groups):
        for y in range(years):
            entering[g, 0, y] = 1
        for c in range(size):
            time = min(point[_LIFETIME] - table[_ENTERED, g, c], table[_CROSSING, g, c])
            if time <= 0:
                break
            m = point[_M_K] * table[_RELATIVE_M, g, c]
            recruits = table[_RECRUITS, g, c]
            s = selected[c]
            now = entering[g, c]
            later = entering[g, c + 1]
            survival = passing[g, c]
            lived = alive[c]
            for y in range(years):
                survival[y] = _surviving((m + f_k[y] * s) * time)
            for y in range(years):
                lived[y] += recruits * now[y] * (1 - survival[y]) / (m + f_k[y] * s)
            for y in range(years):
                later[y] = now[y] * survival[y]

    caught = np.empty((size, years))
    for c in range(size):
        for y in range(years):
            caught[c, y] = alive[c, y] * selected[c]
    by_caught = _of_catch(caught, cells, edges, counts, point, out)

    # Each name that starts with by_ is the log likelihood's derivative in that quantity.
    by_z = np.zeros((size, years))
    by_m = np.zeros(years)
    by_group_z = np.empty(years)
    for g in range(groups):
        by_later = np.zeros(years)
        for c in range(size - 1, -1, -1):
            time = min(point[_LIFETIME] - table[_ENTERED, g, c], table[_CROSSING, g, c])
            if time <= 0:
                continue
            m = point[_M_K] * table[_RELATIVE_M, g, c]
            recruits = table[_RECRUITS, g, c]
            s = selected[c]
            now = entering[g, c]
            survival = passing[g, c]
            by_catch = by_caught[c]
            summed = by_z[c]
            if time < table[_CROSSING, g, c]:  # They reach the maximum age in this cell.
                for y in range(years):
                    out[1 + _LIFETIME] += recruits * s * by_catch[y] * now[y] * survival[y]
            for y in range(years):
                inverse_z = 1 / (m + f_k[y] * s)
                by_deaths = recruits * s * by_catch[y] * inverse_z
                surviving = survival[y]
                by_group_z[y] = now[y] * (
                    (by_deaths - by_later[y]) * surviving * time
                    - by_deaths * (1 - surviving) * inverse_z
                )
                by_later[y] = by_later[y] * surviving + by_deaths * (1 - surviving)
            for y in range(years):
                summed[y] += by_group_z[y]
                by_m[y] += by_group_z[y] * table[_RELATIVE_M, g, c]
    for y in range(years):
        out[1 + _M_K] += by_m[y]
        for c in range(size):
            out[1 + _SCALARS + y] += by_z[c, y] * selected[c]
            out[1 + _SCALARS + years + c] += by_z[c, y] * f_k[y] + by_caught[c, y] * alive[c, y]
    return out


class _LogLikelihood(Op):
    """Only the first of its outputs can be differentiated."""

    __props__ = ()

    def make_node(self, *inputs: Tensor) -> Any:
        return Apply(self, [pt.as_tensor(x).astype("float64") for x in inputs], [pt.dvector()])

    def perform(self, node: Any, inputs: list[Array], outputs: list[list[Array]]) -> None:
        outputs[0][0] = _kernel(*inputs)

    def pullback(self, inputs: list[Tensor], outputs: list[Tensor], weights: list[Tensor]) -> Any:
        data = [grad_not_implemented(self, i, x) for i, x in enumerate(inputs)]
        return [weights[0][0] * outputs[0][1:], *data[1:]]

    if not hasattr(Op, "pullback"):
        L_op = pullback  # This was its name before PyTensor 3.


@register_funcify_and_cache_key(_LogLikelihood)
def _for_numba(op: Any, **_: Any) -> tuple[Any, str]:
    sources = b"".join(Path(name).read_bytes() for name in (__file__, growth_groups.__file__))
    return _kernel, hashlib.sha256(sources).hexdigest()


def log_likelihood(
    data: Mapping[str, Tensor], scalars: list[Tensor], f_k: Tensor, selected: Tensor
) -> Tensor:
    """`data["by_cell"]` stacks the groups' entered, crossing, recruits and relative M."""
    point = pt.concatenate([pt.stack(scalars), f_k, selected])
    return _LogLikelihood()(
        point, *(data[x] for x in ("by_cell", "cells", "edges", "observed_counts"))
    )[0]
