"""Reads a user's own variables and traces, from either stack."""

from collections.abc import Collection
from typing import Any

import numpy as np
import xarray as xr

from lengthwise.data.reading.table import listed
from lengthwise.fitting.sampling.library_versions import group
from lengthwise.models.backend import Array, Tensor
from lengthwise.models.errors import InputError

_LEAST_DRAWS = 100


def draws_of_variable(name: str, variable: Tensor) -> Array:
    """From the prior of one value in the user's model. No seed changes them."""
    import pymc as pm

    if variable.ndim:
        raise InputError(
            f"{name} has several values. Give each stock its own, as {name}[0] and so on.",
            code="bad-value",
        )
    try:
        return np.array(pm.draw(variable, 1000, random_seed=0, mode="FAST_COMPILE"), float)
    except NotImplementedError:
        raise InputError(
            f"{name} has no prior that can be drawn from. Give it a proper one, such as a "
            "lognormal.",
            code="bad-value",
        ) from None


def group_or_empty(trace: Any, name: str) -> xr.Dataset:
    try:
        return group(trace, name)
    except (KeyError, TypeError, IndexError):
        return xr.Dataset()


def checked_draws(posterior: xr.Dataset, names: Collection[str]) -> xr.Dataset:
    """These variables, in at least two chains. R-hat needs two, so a lone one is cut in half."""
    if lacking := [name for name in names if name not in posterior]:
        raise InputError(
            f"The trace's posterior lacks {listed(lacking)}. Give the result of pm.sample, from a "
            f"model with the variables {listed(names, 30)}. It has {listed(posterior) or 'none'}.",
            code="unusable-trace",
        )
    draws = posterior[list(names)]
    for name, values in draws.items():
        if not {"chain", "draw"} <= set(values.dims) or not np.isfinite(values).all():
            raise InputError(
                f"{name} must be finite in each chain and draw. Check the model.",
                code="unusable-trace",
            )
    count = draws.sizes["chain"] * draws.sizes["draw"]
    if count < _LEAST_DRAWS or not any(np.ptp(values.values) for values in draws.values()):
        raise InputError(
            f"The trace needs at least {_LEAST_DRAWS} different draws. Sample more.",
            code="too-few-data",
        )
    if draws.sizes["chain"] == 1:
        half = count // 2
        chain = draws.squeeze("chain", drop=True).drop_vars("draw", errors="ignore")
        halves = [chain.isel(draw=slice(start, start + half)) for start in (0, half)]
        draws = xr.concat(halves, "chain")
    return draws.transpose("chain", "draw", ...)


def steps_taken(trace: Any, draws: xr.Dataset) -> dict[str, int]:
    diverging = group_or_empty(trace, "sample_stats").get("diverging", np.zeros(1))
    iterations = draws.sizes["chain"] * draws.sizes["draw"]
    return {"divergences": int(diverging.sum()), "iterations": iterations}
