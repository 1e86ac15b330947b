"""Hands a model's inputs to PyMC as data, so that a compiled model can take new ones.

Each data variable is an argument that every gradient must unpack, so plain numbers travel together
in one vector.
"""

from collections.abc import Mapping

import numpy as np

from lengthwise.models.backend import Array, Tensor


def _numbers(values: Mapping[str, Tensor]) -> list[str]:
    return [name for name, x in values.items() if np.ndim(x) == 0]


def pack(values: Mapping[str, Tensor]) -> dict[str, Array]:
    """The contents of the data variables that `add_data` makes."""
    numbers = _numbers(values)
    packed = {name: value for name, value in values.items() if name not in numbers}
    packed["numbers"] = [values[name] for name in numbers]
    return {name: np.array(value, dtype=float, order="C") for name, value in packed.items()}


def add_data(values: Mapping[str, Tensor]) -> dict[str, Tensor]:
    """Adds the values to the current model, and returns their variables by name."""
    import pymc as pm

    data = {name: pm.Data(name, value) for name, value in pack(values).items()}
    return data | {name: data["numbers"][i] for i, name in enumerate(_numbers(values))}


def as_constants(values: Mapping[str, Tensor]) -> dict[str, Tensor]:
    """For a model that a user will hold.

    PyMC redraws from the prior whatever depends on a data variable that a trace does not record.
    """
    import pytensor.tensor as pt

    return {name: pt.constant(np.asarray(value, float)) for name, value in values.items()}
