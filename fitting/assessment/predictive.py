"""Compares a posterior with its one sample: replicates, likelihood, and the worth of more."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from lengthwise.fitting.results.next_measurement import TIMES_AS_MANY, worth_of_several
from lengthwise.models.backend import Array
from lengthwise.models.observation.one_sample import Observation
from lengthwise.models.observation.reach import Shares
from lengthwise.models.observation.terms import Term


def flat(draws: xr.Dataset) -> dict[str, Array]:
    return {str(name): x.values.ravel() for name, x in draws.items()}


def data_groups(
    seen: Observation, terms: Mapping[str, Term], posterior: xr.Dataset, rng: np.random.Generator
) -> tuple[dict[str, xr.Dataset], float]:
    """The groups that ArviZ compares, and the share of replicates less likely than the data."""
    bins = {"lower": np.r_[0, seen.cuts]} if isinstance(seen, Shares) else {}

    def by_draw(values: Array, dimension: str = "lower") -> tuple[tuple[str, ...], Array]:
        shape = (*posterior["F"].shape, *values.shape[1:])
        return ("chain", "draw", dimension)[: len(shape)], values.reshape(shape)

    def by_point(of: Mapping[str, Term]) -> Array:
        return np.column_stack([term.pointwise() for term in of.values()])

    replicates = {name: term.replicate(rng) for name, term in terms.items()}
    observed = {name: (("lower",) * np.ndim(x.observed), x.observed) for name, x in terms.items()}
    predicted = {name: by_draw(x) for name, x in replicates.items()}
    groups = {
        "observed_data": xr.Dataset(observed, bins),
        "posterior_predictive": xr.Dataset(predicted, {**posterior.coords, **bins}),
    }
    fit = by_point(terms)
    if fit.shape[1] > 1:  # in one variable, or ArviZ would ask which to use
        names = [f"from {x:.0f} mm" for x in bins.get("lower", [])]
        names += [name for name in terms if name != "counts"]
        coords = {**posterior.coords, "observation": names}
        groups["log_likelihood"] = xr.Dataset({"lengths": by_draw(fit, "observation")}, coords)
    again = by_point({k: x._replace(observed=replicates[k]) for k, x in terms.items()})
    return groups, float(np.mean(again.sum(axis=1) < fit.sum(axis=1)))


def more_lengths(terms: Mapping[str, Term], overfished: Array) -> dict[str, float]:
    own = [x.signal(TIMES_AS_MANY - 1) for name, x in terms.items() if name != "unfished_lmax"]
    return worth_of_several(np.hstack(own), overfished)
