"""Compiled functions as PyTensor operations, with their gradients.

Written out from elementwise operations, such a function takes minutes to compile and runs several
times slower. Each kernel is the compiled form of a NumPy function, and a test holds them together.
"""

import hashlib
import inspect
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numba
import pytensor.tensor as pt
from pytensor.gradient import DisconnectedType, grad_not_implemented
from pytensor.graph.basic import Apply
from pytensor.graph.op import Op
from pytensor.link.numba.dispatch.basic import register_funcify_and_cache_key

from lengthwise.models.backend import Array, Tensor

compiled = numba.njit(cache=True, error_model="numpy", fastmath={"contract", "arcp", "reassoc"})


@compiled
def surviving(hazard: float) -> float:
    """exp(-hazard) to 1e-12, from products alone, so that the compiler does several at once."""
    x = -min(hazard, 40.0) / 1024
    y = 1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120 + x / 720)))))
    for _ in range(10):
        y *= y
    return y


class Kernel(Op):
    """`function` takes arrays, and gives one array or a tuple, with these numbers of dimensions.

    `slopes` takes the same arrays, then the log density's derivative in each output. It gives a
    tuple of the derivatives in the first `differentiable` inputs. The other inputs are data.
    """

    __props__ = ("function", "dimensions", "slopes", "differentiable")

    def __init__(
        self,
        function: Callable[..., Any],
        dimensions: Sequence[int],
        slopes: Callable[..., Any] | None = None,
        differentiable: int = 0,
    ) -> None:
        self.function = function
        self.dimensions = tuple(dimensions)
        self.slopes = slopes
        self.differentiable = differentiable

    def __str__(self) -> str:
        return self.function.__name__.strip("_")

    def make_node(self, *inputs: Tensor) -> Any:
        doubles = [pt.as_tensor(x).astype("float64") for x in inputs]
        outputs = [pt.tensor(dtype="float64", shape=(None,) * n) for n in self.dimensions]
        return Apply(self, doubles, outputs)

    def perform(self, node: Any, inputs: list[Array], outputs: list[list[Array]]) -> None:
        results = self.function(*inputs)
        for output, result in zip(outputs, results if len(outputs) > 1 else [results], strict=True):
            output[0] = result

    def pullback(self, inputs: list[Tensor], outputs: list[Tensor], weights: list[Tensor]) -> Any:
        slopes: Any = []
        if self.slopes is not None:
            weights = [
                pt.zeros_like(output) if isinstance(weight.type, DisconnectedType) else weight
                for output, weight in zip(outputs, weights, strict=True)
            ]
            dimensions = [x.ndim for x in inputs[: self.differentiable]]
            slopes = Kernel(self.slopes, dimensions)(*inputs, *weights)
        of_data = range(len(slopes), len(inputs))
        return [*slopes, *(grad_not_implemented(self, i, inputs[i]) for i in of_data)]

    if not hasattr(Op, "pullback"):
        L_op = pullback  # This was its name before PyTensor 3.


@register_funcify_and_cache_key(Kernel)
def _for_numba(op: Any, **_: Any) -> tuple[Any, str]:
    """The key changes with the code, so that no stale compilation is used."""
    files = (__file__, inspect.getfile(op.function.py_func))
    code = b"".join(Path(file).read_bytes() for file in files)
    return op.function, hashlib.sha256(str(op).encode() + code).hexdigest()
