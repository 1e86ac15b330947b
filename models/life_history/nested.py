"""A regression with nested normal effects, such as those of orders, families and genera.

The effects are integrated out level by level, so NUTS samples only slopes and SDs. The same pass,
run back down, gives every effect's posterior.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from lengthwise.models.backend import Array, Tensor, namespace, normal_logpdf

TOP_SD = 2.0  # The uppermost effects serve as intercepts, and have this SD.
_SD_PRIOR = (np.log(0.2), 1.0)


@dataclass(frozen=True)
class Evidence:
    """What the rows under each node say of its level; and the node's variance about its parent."""

    estimate: Tensor
    precision: Tensor
    variance: Tensor


def _sums(values: Tensor, parent: Tensor) -> Tensor:
    if (xp := namespace(values)) is np:
        return np.bincount(parent, values)
    return xp.zeros(int(parent.max()) + 1)[parent].inc(values)


def upward(
    residuals: Tensor, variances: Sequence[Tensor], parents: Sequence[Tensor]
) -> tuple[Tensor, list[Evidence]]:
    """The log likelihood, and each level's evidence.

    `variances` start with the rows', and `parents` with each row's node. Every node has a row.
    """
    xp = namespace(residuals)
    total = 0.0
    levels = []
    estimate = residuals
    variance = variances[0] * xp.ones_like(residuals)
    for parent, between_nodes in zip(parents, [*variances[1:], TOP_SD**2], strict=True):
        precision = _sums(1 / variance, parent)
        pooled = _sums(estimate / variance, parent) / precision
        misfit = xp.log(2 * np.pi * variance) + (estimate - pooled[parent]) ** 2 / variance
        total -= (misfit.sum() + xp.log(precision / (2 * np.pi)).sum()) / 2
        levels.append(Evidence(pooled, precision, between_nodes))
        estimate = pooled
        variance = 1 / precision + between_nodes
    return total + normal_logpdf(estimate, 0.0, xp.sqrt(variance)).sum(), levels


def downward(levels: Sequence[Evidence], parents: Sequence[Array]) -> list[Array]:
    """For each level, the mean and variance of its nodes' effects, their ancestors' included."""
    above = np.zeros((2, 1))  # The uppermost nodes share one parent, whose effect is zero.
    effects = []
    for level, parent in zip(levels[::-1], [np.zeros(1, int), *parents[:0:-1]], strict=True):
        parent_mean, parent_variance = above[:, parent]
        weight = level.variance / (level.variance + 1 / level.precision)
        mean = weight * level.estimate + (1 - weight) * parent_mean
        variance = weight / level.precision + (1 - weight) ** 2 * parent_variance
        above = np.array([mean, variance])
        effects.append(above)
    return effects[::-1]


def _indices(data: Mapping[str, Tensor], prefix: str) -> list[Tensor]:
    return [x.astype("int64") for name, x in data.items() if name.startswith(prefix)]


def residuals_and_variances(
    data: Mapping[str, Tensor], parameters: Mapping[str, Tensor]
) -> tuple[Tensor, list[Tensor]]:
    """The slope on size varies by family, and the lowest levels' SDs by family and by method."""
    sds = parameters["sd"]
    xp = namespace(sds)
    variances = [sds[i] ** 2 for i in range(len(_indices(data, "parent_")))]
    predicted = (data["design"] * parameters["slopes"]).sum(axis=1)
    if families := _indices(data, "family_"):
        for i, family in enumerate(families):
            by_method = (data[f"methods_{i}"] * parameters["method_scale"]).sum(axis=1)
            variances[i] *= xp.exp(2 * (parameters["family_scale"][family] + by_method))
        predicted += parameters["family_slope"][families[0]] * data["size_in_family"]
    variances[0] += data.get("added_variance", 0.0)
    return data["response"] - predicted, variances


def fitted(
    data: Mapping[str, Tensor], parameters: Mapping[str, Tensor]
) -> tuple[Tensor, list[Evidence]]:
    """`upward`, at these parameters."""
    return upward(*residuals_and_variances(data, parameters), _indices(data, "parent_"))


def variables(values: Mapping[str, Array]) -> list[str]:
    if "family_0" in values:
        return [
            "slopes",
            "sd",
            "method_scale",
            "scale_sd",
            "family_scale",
            "slope_sd",
            "family_slope",
        ]
    return ["slopes", "sd"]


def posterior_effects(values: Mapping[str, Array], parameters: Mapping[str, Array]) -> list[Array]:
    return downward(fitted(values, parameters)[1], _indices(values, "parent_"))


def nested_model(data: Mapping[str, Array]) -> Any:
    """The unsampled `pm.Model`.

    `data` are `response`, `design`, a `parent_` for each level, and perhaps each row's
    `added_variance`. Where families differ in scatter and slope, they also have `size_in_family`,
    and a `family_` and `methods_` for each of the lowest levels.
    """
    import pymc as pm

    with pm.Model(check_bounds=False) as model:
        parameters = {
            "slopes": pm.Normal("slopes", 0.0, 1.0, shape=data["design"].shape[1]),
            "sd": pm.LogNormal("sd", *_SD_PRIOR, shape=len(_indices(data, "parent_"))),
        }
        if "family_0" in data:
            families = int(data["family_0"].max()) + 1
            scale = pm.HalfNormal("scale_sd", 0.3) * pm.Normal("family_z", shape=families)
            slope = pm.HalfNormal("slope_sd", 0.2) * pm.Normal("slope_z", shape=families)
            methods = data["methods_0"].shape[1]
            parameters["family_slope"] = pm.Deterministic("family_slope", slope)
            parameters["family_scale"] = pm.Deterministic("family_scale", scale)
            parameters["method_scale"] = pm.Normal("method_scale", 0.0, 0.5, shape=methods)
        pm.Potential("rows", fitted(data, parameters)[0])
    return model
