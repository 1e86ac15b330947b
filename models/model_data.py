"""Hands a model's numbers to PyMC."""

from collections.abc import Mapping

import numpy as np

from lengthwise.models.backend import Tensor


def as_constants(values: Mapping[str, Tensor]) -> dict[str, Tensor]:
    """PyMC redraws from the prior whatever depends on a `pm.Data` that a trace does not record."""
    import pytensor.tensor as pt

    return {name: pt.constant(np.asarray(value, float)) for name, value in values.items()}
