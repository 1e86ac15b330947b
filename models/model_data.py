"""Hands a model's numbers and labels to PyMC."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from lengthwise.models.backend import Array, Tensor


def as_constants(values: Mapping[str, Tensor]) -> dict[str, Tensor]:
    """PyMC redraws from the prior whatever depends on a `pm.Data` that a trace does not record."""
    import pytensor.tensor as pt

    return {name: pt.constant(np.asarray(value, float)) for name, value in values.items()}


def add_dimension(name: str, labels: Sequence[Any] | Array) -> str:
    """Gives its name in the current model. PyMC prefixes variables, but shares dimensions."""
    import pymc as pm

    model = pm.modelcontext(None)
    model.add_coord(model.name_for(name), labels)
    return model.name_for(name)
