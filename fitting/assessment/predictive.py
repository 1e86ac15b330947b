"""The groups of a result that compare its posterior with its data."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from lengthwise.models.observation.one_sample import Observation

_DRAWS = ("chain", "draw")


def data_groups(
    seen: Observation, posterior: xr.Dataset, rng: np.random.Generator
) -> dict[str, xr.Dataset]:
    """`observed_data` and `posterior_predictive`."""
    stock: Mapping[str, np.ndarray] = {str(k): x.values.ravel() for k, x in posterior.items()}
    terms, shape = seen.terms(seen.data(), stock), posterior["F"].shape
    replicates = {name: (_DRAWS, x.replicate(rng).reshape(shape)) for name, x in terms.items()}
    return {
        "observed_data": xr.Dataset({name: term.observed for name, term in terms.items()}),
        "posterior_predictive": xr.Dataset(replicates, posterior.coords),
    }
