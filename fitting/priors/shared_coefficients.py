"""How much of a stock's life history is owed to regression coefficients that others share."""

import hashlib
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from lengthwise.models.backend import Array, take
from lengthwise.models.life_history.chain import Chain, with_longevity
from lengthwise.models.life_history.mixture import Mixture, component_log_density
from lengthwise.models.life_history.regression import Rows

_COEFFICIENT_DRAWS = 500
_LIFE_HISTORIES = 4000


class Loadings(NamedTuple):
    """One regression's coefficients, as independent standard normal values.

    `by_trait` has the covariance of each with a trait's normal value. `fingerprint` is equal for
    stocks that have the same draws of the coefficients.
    """

    label: str
    fingerprint: str
    by_trait: dict[str, Array]


def _standardised(coefficients: Array) -> Array:
    """By (draw, direction). A coefficient that never varies has no direction."""
    varying = coefficients[np.ptp(coefficients, axis=1) > 1e-9 * np.abs(coefficients).max(axis=1)]
    centred = varying.T - varying.mean(axis=1)
    directions, sizes, _ = np.linalg.svd(centred / centred.std(axis=0), full_matrices=False)
    directions = directions[:, sizes > 1e-4 * sizes.max(initial=0)]
    # A direction's sign can differ between machines.
    return directions * np.where(directions[0] < 0, -1, 1) * np.sqrt(len(directions))


def _loadings(step: Mixture, traits: Mapping[str, Array], normals: Mapping[str, Array]) -> Loadings:
    every = max(len(step.sigma) // _COEFFICIENT_DRAWS, 1)
    step = Mixture(step.regression, step.coefficients[:, ::every], step.sigma[::every])
    rows = Rows.of(step.regression, traits)
    log_density = component_log_density(
        rows.response[:, None], step.at(rows.design).T, step.sigma, step.regression.log_response
    )
    # Each life history says which draws of the coefficients were likely to have given it.
    expected = softmax(log_density, axis=1) @ _standardised(step.coefficients)
    expected -= expected.mean(axis=0)
    return Loadings(
        label=f"{step.regression.taxon}_{step.regression.step}".lstrip("_"),
        fingerprint=hashlib.sha256(step.coefficients.tobytes()).hexdigest(),
        by_trait={name: values @ expected / len(values) for name, values in normals.items()},
    )


def loadings_of(
    chain: Chain, traits: Mapping[str, Array], normals: Mapping[str, Array]
) -> list[Loadings]:
    """`normals` are those from which the transport gives back these `traits`."""
    if not normals:
        return []
    rows = np.random.default_rng(0).permutation(len(traits["K"]))[:_LIFE_HISTORIES]
    traits, normals = with_longevity(take(traits, rows)), take(normals, rows)
    return [
        _loadings(step, traits, normals)
        for step in chain.steps.values()
        if np.ptp(step.coefficients, axis=1).any()
    ]
