"""A PyMC model as the functions that nutpie calls.

nutpie's own compiler wraps the density in code that cannot be cached, which costs every process
half a minute, and it fixes the number of parameters. PyTensor's function alone is kept on disk, and
serves any number of years or species. Reaching that function takes PyTensor's internals, so this is
used only with the versions in `library_versions.TESTED_INTERNALS`.
"""

import ctypes
import math
import threading
from collections.abc import Sequence
from typing import Any

import numpy as np

from lengthwise.fitting.sampling.library_versions import numba_mode
from lengthwise.models.backend import Array


class ThreadState(threading.local):
    """Keeps Python's state for one of nutpie's threads alive while it runs a chain.

    Otherwise it is built and torn down at every gradient, which costs more than a small model does.
    Both methods run in Python, so they only count a reference, and never wait for the GIL. A chain
    that is interrupted keeps its few kilobytes of state until the process ends.
    """

    _token: int | None = None

    def hold(self) -> None:
        if self._token is None:
            self._token = ctypes.pythonapi.PyGILState_Ensure()

    def release(self) -> None:
        if self._token is not None:
            ctypes.pythonapi.PyGILState_Release(self._token)
            self._token = None


class Compiled:
    """The model's density over one flat vector, for whatever data the model now holds."""

    def __init__(self, model: Any, names: Sequence[str]) -> None:
        import pymc as pm
        import pytensor
        import pytensor.tensor as pt
        from pymc.initial_point import make_initial_point_fn
        from pymc.pytensorf import rewrite_pregrad
        from pytensor.graph.replace import graph_replace, vectorize_graph

        self.model, self.names = model, list(names)
        # Scalars come first, so that their places are constants.
        self._values = values = sorted(model.value_vars, key=lambda value: value.ndim > 0)
        flat, layout = pt.dvector("flat"), pt.lmatrix("layout")
        pieces = {value: _piece(flat, layout, i, value) for i, value in enumerate(values)}
        density = rewrite_pregrad(graph_replace(model.logp(), pieces))
        outputs = [density, pt.grad(density, flat)]
        self._density = pm.compile(
            [flat, layout], outputs, mode=numba_mode(), on_unused_input="ignore"
        )
        self._density.vm.jit_fn.targetoptions["nogil"] = True  # Chains can then run side by side.

        # Functions that run once are not worth compiling.
        with pytensor.config.change_flags(mode="FAST_COMPILE", cxx=""):
            self._start = make_initial_point_fn(model=model, return_transformed=True)
            batches = {value: pt.tensor(shape=(None, *value.type.shape)) for value in values}
            wanted = model.replace_rvs_by_values([model[name] for name in names])
            self._expand = pytensor.function(
                list(batches.values()), vectorize_graph(wanted, batches), on_unused_input="ignore"
            )

    def start(self) -> tuple[Array, list[tuple[int, ...]]]:
        """A point of high prior density, and the shapes of its pieces."""
        point = self._start(0)
        pieces = [point[value.name] for value in self._values]
        return np.concatenate([np.ravel(x) for x in pieces]), [np.shape(x) for x in pieces]

    def density(self, shapes: Sequence[tuple[int, ...]]) -> Any:
        """The function from a point to its log density and gradient."""
        ends = np.cumsum([0, *map(math.prod, shapes)])
        widths = [shape[-1] if shape else 1 for shape in shapes]
        layout = np.column_stack([ends[:-1], ends[1:], widths])
        data = [np.array(shared.get_value(), order="C") for shared in self._density.get_shared()]
        function = self._density.vm.jit_fn

        def evaluate(point: Array) -> tuple[float, Array]:
            value, gradient = function(point, layout, *data)
            return float(value), gradient

        return evaluate

    def expand(self, points: Array, shapes: Sequence[tuple[int, ...]]) -> dict[str, Array]:
        """The named variables, for points as (draw, parameter)."""
        pieces = np.split(points, np.cumsum(list(map(math.prod, shapes)))[:-1], axis=1)
        found = self._expand(
            *(x.reshape(len(points), *shape) for x, shape in zip(pieces, shapes, strict=True))
        )
        return {
            name: x if x.ndim > self.model[name].ndim else np.repeat(x[None], len(points), axis=0)
            for name, x in zip(self.names, map(np.asarray, found), strict=True)
        }


def _piece(flat: Any, layout: Any, index: int, value: Any) -> Any:
    """The part of `flat` that stands for a variable of up to two dimensions."""
    if not value.ndim:
        return flat[index]
    piece = flat[layout[index, 0] : layout[index, 1]]
    return value.type.filter_variable(
        piece if value.ndim == 1 else piece.reshape((-1, layout[index, 2]))
    )
