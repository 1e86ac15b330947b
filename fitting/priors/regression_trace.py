"""One fitted regression in ArviZ's groups."""

import numpy as np
import xarray as xr

from lengthwise.data.studies.evidence import as_rows
from lengthwise.fitting.priors.regressions import BORROWED, Fit, own_seed
from lengthwise.models.backend import Array


def as_trace(fit: Fit, seed: int) -> xr.DataTree:
    """Its draws, and any rows that it was sampled from, with their likelihood and replicates."""
    regression, posterior = fit.regression, fit.posterior
    groups = {"posterior": posterior}
    rows = None if fit.species is None else as_rows(regression, fit.species)
    if fit.species is None or rows is None or fit.source == BORROWED:
        return xr.DataTree.from_dict(groups)

    species = {"species": fit.species.index.to_numpy(str)}

    def by_draw(values: Array) -> xr.Dataset:
        shaped = values.reshape(fit.chains, -1, len(rows.response))
        dims = ("chain", "draw", "species")
        return xr.Dataset({regression.response: (dims, shaped)}, {**posterior.coords, **species})

    def by_species(names: tuple[str, ...]) -> xr.Dataset:
        assert fit.species is not None
        return xr.Dataset({x: ("species", fit.species[x].to_numpy(float)) for x in names}, species)

    errors = fit.errors(rows.design)
    replicates = errors.rvs(random_state=np.random.default_rng(own_seed(seed, regression)))
    # Densities are of the trait in its own unit, so that every form can be compared.
    if regression.log_response:
        density = errors.logpdf(np.log(rows.response)) - np.log(rows.response)
        replicates = np.exp(replicates)
    else:
        density = errors.logpdf(rows.response)
    groups |= {
        "log_likelihood": by_draw(density),
        "posterior_predictive": by_draw(replicates),
        "observed_data": by_species((regression.response,)),
        "constant_data": by_species((*regression.predictors, "weight")),
    }
    return xr.DataTree.from_dict(groups)
