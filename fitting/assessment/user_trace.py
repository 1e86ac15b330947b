"""From a user's trace of `assessment_model` to a full result."""

import copy
from collections.abc import Collection
from typing import Any

import numpy as np
import xarray as xr

from lengthwise.data.reading.table import listed
from lengthwise.fitting.assessment.case import Case, conclude
from lengthwise.fitting.assessment.samplers import Posterior, of_chains
from lengthwise.fitting.priors.chain_nuts import with_life_histories
from lengthwise.fitting.results.assessment import TRACE_READERS, Assessment
from lengthwise.fitting.sampling.user_trace import checked_draws, group_or_empty, steps_taken
from lengthwise.models.errors import Caution, InputError

_TOLERANCE = 1e-4


def _check_data(case: Case, prefix: str, trace: Any, pymc_model: Any) -> None:
    """The result's record and checks are of the case's own data, so the trace must be too."""
    remedy = "Build the model again from the new data, and sample that."
    for name, given in case.model.data.items():
        if name.startswith("observed_") and not np.array_equal(
            pymc_model[prefix + name].get_value(), given
        ):
            raise InputError(
                f"The model's {name} was changed after it was built. {remedy}",
                code="unusable-trace",
            )
    observed = group_or_empty(trace, "observed_data")
    for name in map(str, observed):
        values = observed[name]
        if name == "lengths":  # `to_arviz` adds this copy of the others.
            continue
        if name not in pymc_model.named_vars:
            raise InputError(
                f"The trace observed {name}, which this model lacks. Give its own model.",
                code="unusable-trace",
            )
        expected = pymc_model.rvs_to_values[pymc_model[name]].eval(mode="FAST_COMPILE")
        if values.size != expected.size or not np.allclose(values.values.ravel(), expected.ravel()):
            raise InputError(
                f"The trace has another {name} than this model. Give its own model.",
                code="unusable-trace",
            )


def _check_spr(posterior: Posterior, draws: xr.Dataset) -> None:
    if "SPR" in draws and not np.allclose(
        draws["SPR"].values.ravel(), posterior.stock["SPR"], atol=_TOLERANCE
    ):
        raise InputError(
            "The trace's SPR does not follow from its traits and F under this model's assumptions. "
            "Give the model that was sampled.",
            code="unusable-trace",
        )


def _added(pymc_model: Any, prefix: str, built_with: Collection[str]) -> list[str]:
    """The user's own variables, and the names of any other stocks."""
    names = (variable.name for variable in [*pymc_model.basic_RVs, *pymc_model.potentials])
    others = [x for x in names if x not in built_with and "_coefficients" not in x]
    stocks = [x for x in TRACE_READERS[pymc_model] if x and f"{x}::" != prefix]
    labels = (next((x for x in stocks if name.startswith(f"{x}::")), name) for name in others)
    return list(dict.fromkeys(labels))


def result_of_trace(
    case: Case, name: str, built_with: Collection[str], trace: Any, pymc_model: Any
) -> Assessment:
    """`name` is that of the stock's own model, and `built_with` are the names of its variables."""
    model = case.model
    prefix = f"{name}::" if name else ""
    whole = group_or_empty(trace, "posterior")
    sampled = xr.Dataset(
        {str(x).removeprefix(prefix): whole[x] for x in whole if str(x).startswith(prefix)}
    )
    names = [*model.life_history.variables, *model.sampled]
    draws = checked_draws(sampled, [*names, "SPR"] if "SPR" in sampled else names)
    _check_data(case, prefix, trace, pymc_model)
    diagnostics = {"sampler": "the user's", **steps_taken(trace, draws)}
    stock = with_life_histories(draws[names], model.sampled)
    posterior = of_chains(model, stock, draws.sizes["chain"], diagnostics)
    _check_spr(posterior, draws)

    # A copy with its own generator gives the same result each time.
    case = copy.copy(case)
    case.refits = ()
    case.rng = np.random.default_rng([case.sampling.seed, 1])
    case.inputs = case.inputs | {"sampler": diagnostics["sampler"]}
    if added := _added(pymc_model, prefix, built_with):
        case.inputs["added"] = added
        case.warnings = [
            *case.warnings,
            Caution(
                "user-observation",
                f"The model has your own {listed(added)}. The prior and the checks of fit leave "
                "that out, and its effect is counted with that of the lengths.",
            ),
        ]
    return conclude(case, posterior)
