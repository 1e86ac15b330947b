"""Sets a posterior against its data: ArviZ's groups, checks of fit, and the value of more fish."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TypeAlias

import numpy as np
import xarray as xr

from lengthwise.fitting.results.next_measurement import TIMES_AS_MANY, worth_of_several
from lengthwise.models.assessment import AssessmentModel
from lengthwise.models.backend import Array
from lengthwise.models.errors import Caution
from lengthwise.models.observation.observation import Comparison
from lengthwise.models.observation.terms import Counts, Normal

WithoutSeed: TypeAlias = Callable[[], Mapping[str, Comparison]]

_MISFIT = 0.01
_NEAR = 6  # A share within this many Monte Carlo errors of its threshold could fall either way.
_LEAST_COVERED = 0.75
_LEAST_POINTS = 10


def _labels(name: str, compared: Comparison, coords: Mapping[str, Array]) -> Sequence[str]:
    if compared.labels or not compared.dims:
        return compared.labels or [name]
    whose = name.removesuffix("counts").replace("_", " ")
    return [f"{whose}from {lower:.0f} mm" for lower in coords[compared.dims[0]]]


def _side_by_side(by_draw: Iterable[Array]) -> Array:
    return np.hstack([values.reshape(len(values), -1) for values in by_draw])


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
        together = _side_by_side(x.log_likelihood for x in compared.values())
        groups["log_likelihood"] = xr.Dataset(
            {"summaries" if first.labels else "lengths": by_draw(together, ("observation",))},
            {"chain": posterior["chain"], "draw": posterior["draw"], "observation": labels},
        )
    elif coords:
        pointwise = {name: by_draw(first.log_likelihood, first.dims)}
        groups["log_likelihood"] = xr.Dataset(pointwise, all_coords)
    return groups


def _share_as_odd(compared: Mapping[str, Comparison]) -> float:
    of_data = _side_by_side(x.log_likelihood for x in compared.values())
    of_replicates = _side_by_side(
        x.term._replace(observed=x.replicates).pointwise() for x in compared.values() if x.term
    )
    return float(np.mean(of_replicates.sum(axis=1) < of_data.sum(axis=1)))


def p_value(
    compared: Mapping[str, Comparison], ess: float, without_seed: WithoutSeed
) -> tuple[float, list[Caution]]:
    """The share of replicates that are less likely than the data, and a warning if it is small."""
    share = _share_as_odd(compared)
    if share < _MISFIT + _NEAR * np.sqrt(_MISFIT / ess):
        share = _share_as_odd(without_seed())
    if share >= _MISFIT:
        return share, []
    return share, [
        Caution(
            "poor-fit",
            "The model fits poorly: hardly any sample that it predicts is as odd as this one. "
            "Check the inputs, and look for a pulse of recruits or a mix of gears or species.",
        )
    ]


def _held(compared: Comparison) -> Array:
    """For each value that says anything, whether its 90% predictive interval holds it."""
    observed = compared.observed
    low, high = np.quantile(compared.replicates, [0.05, 0.95], axis=0)
    return ((low <= observed) & (observed <= high))[(observed > 0) | (low > 0)]


def coverage(
    compared: Mapping[str, Comparison], name: str, without_seed: WithoutSeed
) -> tuple[float, list[Caution]]:
    """The share of the data inside 90% predictive intervals, and a warning if it is small."""
    held = _held(compared[name])
    # Another seed moves a few values across the ends of their intervals.
    margin = max(0.05, 1.5 / len(held))
    if len(held) >= _LEAST_POINTS and abs(held.mean() - _LEAST_COVERED) < margin:
        held = _held(without_seed()[name])
    covered = float(held.mean())
    if covered >= _LEAST_COVERED or len(held) < _LEAST_POINTS:
        return covered, []
    return covered, [
        Caution(
            "poor-coverage",
            f"The model fits poorly: its 90% predictive intervals hold {covered:.0%} of the data. "
            "See plot_fit(), and check for recruitment pulses or a change of gear.",
        )
    ]


def more_lengths(compared: Mapping[str, Comparison], overfished: Array) -> dict[str, float]:
    signals = [
        x.term.signal(TIMES_AS_MANY - 1)
        for name, x in compared.items()
        if isinstance(x.term, Normal | Counts)
        and not name.startswith(("unfished", "stated", "reference"))
    ]
    return worth_of_several(np.hstack(signals), overfished)
