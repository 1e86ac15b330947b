"""Coordinates in which a posterior is nearly a standard normal, from the curvature at its mode.

They only guide NUTS, and change nothing of what it converges to. With a hundred correlated
variables, it needs thousands of steps to learn as much by itself.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from lengthwise.models.backend import Array

Density = Callable[[Array], tuple[float, Array]]

_STARTS = 4
_MOST_ITERATIONS = 400
_STEP = 0.03
_LEAST_CURVATURE = 0.3  # Short of the mode it may be zero or negative, but no prior is that flat.


class Coordinates(NamedTuple):
    centre: Array
    root: Array

    def point(self, standard: Array) -> Array:
        return self.centre + standard @ self.root.T

    def density(self, of_points: Density) -> Density:
        def of_standard(standard: Array) -> tuple[float, Array]:
            value, gradient = of_points(self.point(standard))
            return value, gradient @ self.root

        return of_standard


def _mode(density: Density, start: Array) -> Array:
    """The highest from several starts, which no seed changes."""
    from scipy.optimize import minimize

    def cost(point: Array) -> tuple[float, Array]:
        value, gradient = density(point)
        if np.isfinite(value) and np.isfinite(gradient).all():
            return -value, -gradient
        return 1e10, np.zeros_like(point)

    def climb(first: Array) -> Any:
        options = {"maxiter": _MOST_ITERATIONS}
        return minimize(cost, first, jac=True, method="L-BFGS-B", options=options)

    others = start + np.random.default_rng(0).uniform(-1, 1, (_STARTS - 1, len(start)))
    return min(map(climb, [start, *others]), key=lambda found: found.fun).x


def at_the_mode(density: Density, start: Array) -> Coordinates:
    mode = _mode(density, start)
    steps = _STEP * np.eye(len(mode))
    changes = np.nan_to_num(
        [density(mode - x)[1] - density(mode + x)[1] for x in steps], posinf=0, neginf=0
    )
    curvatures, directions = np.linalg.eigh((changes + changes.T) / (4 * _STEP))
    return Coordinates(mode, directions / np.sqrt(np.maximum(abs(curvatures), _LEAST_CURVATURE)))
