"""The fish at length in many years, and their gradient, as PyTensor operations.

Written out from elementwise operations, they take a minute to compile and run several times slower.
These kernels are the compiled form of `growth_groups.fished_numbers`, and a test holds them
together. Years are the last axis, so that the compiler does several at once.
"""

import hashlib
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
def _through_cells(scalars: Array, f_k: Array, table: Array) -> tuple[Array, Array, Array]:
    """The fish by (cell, year); and, by group too, the shares that enter and survive each cell."""
    m_k, lifetime = scalars[0], scalars[1]
    size, years = f_k.shape
    groups = table.shape[1]
    alive = np.zeros((size, years))
    entering = np.empty((groups, size + 1, years))
    passing = np.empty((groups, size, years))
    for g in range(groups):
        for y in range(years):
            entering[g, 0, y] = 1
        for c in range(size):
            time = min(lifetime - table[_ENTERED, g, c], table[_CROSSING, g, c])
            if time <= 0:
                break
            m = m_k * table[_RELATIVE_M, g, c]
            recruits = table[_RECRUITS, g, c]
            f = f_k[c]
            now = entering[g, c]
            later = entering[g, c + 1]
            survival = passing[g, c]
            lived = alive[c]
            for y in range(years):
                survival[y] = _surviving((m + f[y]) * time)
            for y in range(years):
                lived[y] += recruits * now[y] * (1 - survival[y]) / (m + f[y])
            for y in range(years):
                later[y] = now[y] * survival[y]
    return alive, entering, passing


@_compiled
def _alive(scalars: Array, f_k: Array, table: Array) -> Array:
    return _through_cells(scalars, f_k.copy(), table)[0]


@_compiled
def _slopes(scalars: Array, f_k: Array, table: Array, by_alive: Array) -> tuple[Array, Array]:
    """Each name that starts with by_ is the log density's derivative in that quantity."""
    # The copies are contiguous, which the loops need to be quick.
    f_k = f_k.copy()
    by_alive = by_alive.copy()
    m_k, lifetime = scalars[0], scalars[1]
    size, years = f_k.shape
    _, entering, passing = _through_cells(scalars, f_k, table)
    by_f = np.zeros((size, years))
    by_m = np.zeros(years)
    by_lifetime = 0.0
    by_group_z = np.empty(years)
    for g in range(table.shape[1]):
        by_later = np.zeros(years)
        for c in range(size - 1, -1, -1):
            time = min(lifetime - table[_ENTERED, g, c], table[_CROSSING, g, c])
            if time <= 0:
                continue
            m = m_k * table[_RELATIVE_M, g, c]
            recruits = table[_RECRUITS, g, c]
            f = f_k[c]
            now = entering[g, c]
            survival = passing[g, c]
            by_fish = by_alive[c]
            summed = by_f[c]
            if time < table[_CROSSING, g, c]:  # They reach the maximum age in this cell.
                for y in range(years):
                    by_lifetime += recruits * by_fish[y] * now[y] * survival[y]
            for y in range(years):
                inverse_z = 1 / (m + f[y])
                by_deaths = recruits * by_fish[y] * inverse_z
                surviving = survival[y]
                by_group_z[y] = now[y] * (
                    (by_deaths - by_later[y]) * surviving * time
                    - by_deaths * (1 - surviving) * inverse_z
                )
                by_later[y] = by_later[y] * surviving + by_deaths * (1 - surviving)
            for y in range(years):
                summed[y] += by_group_z[y]
                by_m[y] += by_group_z[y] * table[_RELATIVE_M, g, c]
    return np.array([by_m.sum(), by_lifetime]), by_f


def _as_doubles(inputs: tuple[Tensor, ...]) -> list[Tensor]:
    return [pt.as_tensor(x).astype("float64") for x in inputs]


class _Slopes(Op):
    __props__ = ()

    def make_node(self, *inputs: Tensor) -> Any:
        return Apply(self, _as_doubles(inputs), [pt.dvector(), pt.dmatrix()])

    def perform(self, node: Any, inputs: list[Array], outputs: list[list[Array]]) -> None:
        outputs[0][0], outputs[1][0] = _slopes(*inputs)


class _Alive(Op):
    __props__ = ()

    def make_node(self, *inputs: Tensor) -> Any:
        return Apply(self, _as_doubles(inputs), [pt.dmatrix()])

    def perform(self, node: Any, inputs: list[Array], outputs: list[list[Array]]) -> None:
        outputs[0][0] = _alive(*inputs)

    def pullback(self, inputs: list[Tensor], outputs: list[Tensor], weights: list[Tensor]) -> Any:
        slopes: Any = _Slopes()(*inputs, weights[0])
        return [*slopes, grad_not_implemented(self, 2, inputs[2])]

    if not hasattr(Op, "pullback"):
        L_op = pullback  # This was its name before PyTensor 3.


def _cache_key(name: str) -> str:
    return hashlib.sha256(name.encode() + Path(__file__).read_bytes()).hexdigest()


@register_funcify_and_cache_key(_Alive)
def _alive_for_numba(op: Any, **_: Any) -> tuple[Any, str]:
    return _alive, _cache_key("alive")


@register_funcify_and_cache_key(_Slopes)
def _slopes_for_numba(op: Any, **_: Any) -> tuple[Any, str]:
    return _slopes, _cache_key("slopes")


def fished_numbers(by_cell: Tensor, m_k: Tensor, f_k: Tensor, lifetime: Tensor) -> Tensor:
    """By (year, cell). `by_cell` stacks the groups' entered, crossing, recruits and relative M."""
    alive: Any = _Alive()(pt.stack([m_k, lifetime]), f_k.T, by_cell)
    return alive.T
