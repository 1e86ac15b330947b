"""Lets one equation run on NumPy arrays and on PyTensor variables."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import special

Array: TypeAlias = NDArray[Any]
Tensor: TypeAlias = Any  # It is a number, a NumPy array or a PyTensor variable.


def namespace(*values: Tensor) -> Any:
    """`pytensor.tensor` if any value is symbolic, else `numpy`."""
    if any(type(value).__module__.startswith("pytensor") for value in values):
        import pytensor.tensor as pt

        return pt
    return np


def take(draws: Mapping[str, Tensor], index: Any) -> dict[str, Tensor]:
    """Some of the draws. A trait that does not vary is a plain number, and stays one."""
    return {name: value[index] if np.ndim(value) else value for name, value in draws.items()}


def for_each_draw(value: Tensor, size: int) -> Array:
    """A trait that does not vary is repeated. Any other already has the draws on its first axis."""
    return np.asarray(value) if np.ndim(value) else np.full(size, value, float)


def with_last_axis(value: Tensor) -> Tensor:
    """So that (draws,) broadcasts against (draws, classes). A number stays one."""
    return value[..., None] if getattr(value, "ndim", 0) else value


def total_of(numbers: Tensor, each: Tensor) -> Tensor:
    """The sum of their products along the last axis."""
    if namespace(numbers, each) is np:
        return np.vecdot(numbers, each)
    return (numbers * each).sum(axis=-1)


def through_the_years(
    one_year: Callable[..., Tensor], first: Tensor, by_year: Sequence[Tensor], *fixed: Tensor
) -> Tensor:
    """The first state, and the state after each year, along the last axis but one.

    Each of `by_year` has the years on that axis. `one_year` takes a year of each, the state, and
    whatever is `fixed`.
    """
    if (xp := namespace(first, *by_year)) is not np:
        import pytensor

        later = pytensor.scan(one_year, list(by_year), [first], list(fixed), return_updates=False)
        return xp.concatenate([first[None], later])
    states = [first]
    for inputs in zip(*(np.moveaxis(x, -2, 0) for x in by_year), strict=True):
        states.append(one_year(*inputs, states[-1], *fixed))
    return np.stack(states, axis=-2)


def normal_cdf(z: Tensor) -> Tensor:
    xp = namespace(z)
    return special.ndtr(z) if xp is np else 0.5 * xp.erfc(-z / np.sqrt(2.0))


def softplus(x: Tensor) -> Tensor:
    """ln(1 + exp(x)), without overflow."""
    xp = namespace(x)
    return np.maximum(x, 0) + np.log1p(np.exp(-np.abs(x))) if xp is np else xp.softplus(x)


def running_total(values: Tensor) -> Tensor:
    """The cumulative sum along the last axis. For short rows a product is several times quicker."""
    if namespace(values) is not np or values.shape[-1] > 64:
        return values.cumsum(axis=-1)
    return values @ np.triu(np.ones((values.shape[-1],) * 2, values.dtype))


def normal_logpdf(value: Tensor, mean: Tensor, sd: Tensor) -> Tensor:
    return -0.5 * ((value - mean) / sd) ** 2 - namespace(sd).log(sd) - 0.5 * np.log(2 * np.pi)


def choose(flag: Tensor, if_true: Any, if_false: Any) -> Tensor:
    """The result of one of two functions. A PyMC model may take the flag as data."""
    xp = namespace(flag)
    if xp is np:
        return if_true() if flag else if_false()
    return xp.switch(flag, if_true(), if_false())
