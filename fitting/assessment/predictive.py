"""Sets a posterior against its data: ArviZ's groups, checks of fit, and the value of more fish."""

from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr

from lengthwise.fitting.results.next_measurement import TIMES_AS_MANY, worth_of_several
from lengthwise.models.assessment import AssessmentModel
from lengthwise.models.backend import Array
from lengthwise.models.errors import Caution
from lengthwise.models.observation.observation import Comparison

_MISFIT = 0.01
_LEAST_COVERED = 0.75
_LEAST_POINTS = 10


def _labels(name: str, compared: Comparison, coords: Mapping[str, Array]) -> Sequence[str]:
    if compared.labels or not compared.dims:
        return compared.labels or [name]
    whose = name.removesuffix("counts").replace("_", " ")
    return [f"{whose}from {lower:.0f} mm" for lower in coords[compared.dims[0]]]


def data_groups(
    model: AssessmentModel,
    compared: Mapping[str, Comparison],
    posterior: xr.Dataset,
    described: xr.Dataset,
) -> dict[str, xr.Dataset]:
    """The observed data, their replicates and their log likelihood."""
    coords = {name: x for each in model.observations for name, x in each.coords.items()}
    all_coords = {"chain": posterior["chain"], "draw": posterior["draw"], **coords}

    def by_draw(values: Array, dims: tuple[str, ...]) -> tuple[tuple[str, ...], Array]:
        shape = (*posterior["F"].shape, *values.shape[1:])
        return ("chain", "draw", *dims), values.reshape(shape)

    observed = {name: (x.dims, x.observed) for name, x in compared.items()}
    replicates = {name: by_draw(x.replicates, x.dims) for name, x in compared.items()}
    groups = {
        "observed_data": described.assign(observed).assign_coords(coords),
        "posterior_predictive": xr.Dataset(replicates, all_coords),
    }
    name, first = next(iter(compared.items()))
    if len(compared) > 1 or first.labels:  # They go in one variable, or ArviZ would ask which.
        labels = [label for name, x in compared.items() for label in _labels(name, x, coords)]
        together = np.column_stack([x.log_likelihood for x in compared.values()])
        groups["log_likelihood"] = xr.Dataset(
            {"summaries" if first.labels else "lengths": by_draw(together, ("observation",))},
            {"chain": posterior["chain"], "draw": posterior["draw"], "observation": labels},
        )
    elif coords:
        pointwise = {name: by_draw(first.log_likelihood, first.dims)}
        groups["log_likelihood"] = xr.Dataset(pointwise, all_coords)
    return groups


def p_value(compared: Mapping[str, Comparison]) -> tuple[float, list[Caution]]:
    """The share of replicates that are less likely than the data, and a warning if it is small."""
    of_data = np.column_stack([x.log_likelihood for x in compared.values()])
    of_replicates = np.column_stack(
        [x.term._replace(observed=x.replicates).pointwise() for x in compared.values() if x.term]
    )
    share = float(np.mean(of_replicates.sum(axis=1) < of_data.sum(axis=1)))
    if share >= _MISFIT:
        return share, []
    return share, [
        Caution(
            "poor-fit",
            "The model fits poorly: hardly any sample that it predicts is as odd as this one. "
            "Check the inputs, and look for a pulse of recruits or a mix of gears or species.",
        )
    ]


def coverage(compared: Comparison) -> tuple[float, list[Caution]]:
    """The share of the data inside 90% predictive intervals, and a warning if it is small."""
    observed = compared.observed
    low, high = np.quantile(compared.replicates, [0.05, 0.95], axis=0)
    informative = (observed > 0) | (low > 0)
    covered = float(((low <= observed) & (observed <= high))[informative].mean())
    if covered >= _LEAST_COVERED or informative.sum() < _LEAST_POINTS:
        return covered, []
    return covered, [
        Caution(
            "poor-coverage",
            f"The model fits poorly: its 90% predictive intervals hold {covered:.0%} of the data. "
            "See plot_fit(), and check for recruitment pulses or a change of gear.",
        )
    ]


def more_lengths(compared: Mapping[str, Comparison], overfished: Array) -> dict[str, float]:
    of_the_catch = (x.term for name, x in compared.items() if name != "unfished_lmax")
    signals = [term.signal(TIMES_AS_MANY - 1) for term in of_the_catch if term]
    return worth_of_several(np.hstack(signals), overfished)
