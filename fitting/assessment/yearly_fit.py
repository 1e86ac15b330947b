"""From the draws of an assessment by year to its result."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from lengthwise.fitting.assessment import criticism
from lengthwise.fitting.assessment.specify_stock import (
    ASSUMED,
    assumed_inputs,
)
from lengthwise.fitting.assessment.study import Run, Study
from lengthwise.fitting.assessment.yearly_result import YearlyAssessment
from lengthwise.fitting.results import verdict
from lengthwise.fitting.results.gears import stacked
from lengthwise.fitting.results.quantities import UNITS, as_dataset
from lengthwise.fitting.sampling import nuts
from lengthwise.fitting.sampling.importance import take
from lengthwise.models.backend import Array, Tensor
from lengthwise.models.life_history.growth import Traits
from lengthwise.models.observation.reach import unfished_lmax
from lengthwise.models.observation.terms import Term
from lengthwise.models.population.assumptions import per_draw
from lengthwise.models.population.fishing import draw_yearly_f
from lengthwise.models.population.per_recruit import spawning_ratio
from lengthwise.models.population.trait_errors import ERRORS

_LEAST_COVERED = 0.75


def _status(
    draws: Mapping[str, Array], f: Array, study: Study, years: Array, chains: int
) -> xr.Dataset:
    if study.size_is_unknown:
        stock = per_draw(study.assumed, draws)
        with np.errstate(invalid="ignore", divide="ignore"):
            lmax = unfished_lmax({**draws, "CV_Linf": stock["CV_Linf"]}, stock["SL50"])
        draws = {"Lmax": lmax} | {name: x for name, x in draws.items() if name != "Lmax"}
    spr, last = spawning_ratio(study.assumed, draws, f), f[:, -1]
    latest = {"F": last, "Z": last + draws["M"], "F_M": last / draws["M"], "SPR": spr[:, -1]}
    by_year = {
        f"{name}_by_year": (
            ("chain", "draw", "year"),
            x.reshape(chains, -1, len(years)),
            {"units": UNITS.get(name, "1")},
        )
        for name, x in (("F", f), ("SPR", spr))
    }
    return as_dataset({**draws, **latest}, chains).assign(by_year).assign_coords(year=years)


def _fit_check(observed: Array, predicted: Array) -> tuple[float, list[str]]:
    low, high = np.quantile(predicted, [0.05, 0.95], axis=0)
    informative = (observed > 0) | (low > 0)
    covered = float(((low <= observed) & (observed <= high))[informative].mean())
    if covered >= _LEAST_COVERED or informative.sum() < 10:
        return covered, []
    return covered, [
        f"The model fits poorly: its 90% predictive intervals hold {covered:.0%} of the data. "
        "See plot_fit(), and check for recruitment pulses or a change of gear."
    ]


def against_data(
    study: Study,
    draws: Mapping[str, Array],
    data: Mapping[str, Tensor],
    term: Callable[[Mapping[str, Tensor], Traits], Term],
) -> tuple[Array, Array]:
    """Each draw's replicate of the data, and its log likelihood point by point."""
    terms = (term(data, take(draws, i)) for i in np.arange(len(draws["K"])))
    replicates, pointwise = np.array(
        [(x.replicate(study.rng), x.pointwise()) for x in terms], np.float32
    ).swapaxes(0, 1)
    return replicates, pointwise


def conclude(
    study: Study,
    run: Run,
    *,
    data: Mapping[str, Tensor],
    years: Array,
    compared: tuple[Array, Array],
    own_prior: Mapping[str, Array],
    observed: xr.Dataset,
    name: str,
    inputs: dict[str, Any],
    lengths: dict[str, Any],
    warnings: list[str],
    conflicts: list[str],
    reservations: Sequence[str] = (),
    **record: Any,
) -> YearlyAssessment:
    """`compared` is as from `against_data`, for the variable `name` of `observed`."""
    draws = dict(run.draws)
    replicates, pointwise = compared
    groups = {"posterior_predictive": replicates, "log_likelihood": pointwise}
    dimensions, shape = (
        ("chain", "draw", *observed[name].dims),
        (nuts.CHAINS, -1, *observed[name].shape),
    )
    f, exploitation = draws.pop("F_by_year"), draws.pop("E")
    posterior = _status(draws, f, study, years, nuts.CHAINS)
    prior_f = draw_yearly_f(data, study.prior.traits["M"], study.rng)
    prior = _status({**study.prior.traits, **own_prior}, prior_f, study, years, 1)

    covered, misfit = _fit_check(observed[name].values.reshape(replicates.shape[1:]), replicates)
    # A gear of unknown shape has no decline in many draws, and such ties defeat the checks.
    diagnostics = run.diagnostics(posterior[[x for x in posterior if "decline" not in str(x)]])
    posterior, prior = (stacked(x, study.assumed) for x in (posterior, prior))
    coords = {**observed.coords, "chain": posterior["chain"], "draw": posterior["draw"]}
    spr = posterior["SPR"].values.ravel()
    sensitivity = criticism.f_prior_sensitivity(
        exploitation, spr, study.assumed.spr_limit, study.settings["exploitation_prior"]
    )
    given = study.stock.inputs
    if study.catch_lmax and given["lmax_from"] == "unfished":
        conflicts = (
            criticism.lmax_conflict(study.catch_lmax, (given["lmax"], given["lmax_sd"])) + conflicts
        )
    conflicts = conflicts + criticism.trait_conflicts(draws, study.errors) + misfit
    doubted = {
        verdict.CONFLICT: conflicts,
        verdict.UNRELIABLE: nuts.trouble(diagnostics),
        verdict.SUGGESTED_LC: lengths.get("lc_suggested"),
    }
    return YearlyAssessment._create(
        {
            "posterior": posterior,
            "prior": prior,
            "observed_data": observed,
            **{
                group: xr.Dataset({name: (dimensions, x.reshape(shape))}, coords)
                for group, x in groups.items()
            },
            **({} if run.sample_stats is None else {"sample_stats": run.sample_stats}),
        },
        [*study.stock.sources, *study.sample.sources],
        inputs=study.stock.inputs
        | inputs
        | assumed_inputs(study.assumed, ASSUMED)
        | dict.fromkeys(ERRORS, 0.0)
        | study.errors
        | study.settings,
        assumptions=study.assumed,
        seed=study.seed,
        diagnostics=diagnostics
        | {"predictive_coverage": covered, "cut_off": study.prior.diagnostics["cut_off"]},
        f_prior_sensitivity=sensitivity,
        reservations=[reason for reason, holds in doubted.items() if holds] + list(reservations),
        **record,
        lengths=lengths,
        warnings=[
            *lengths["warnings"],
            *study.stock.warnings,
            *study.prior.warnings,
            *warnings,
            *conflicts,
            *criticism.sensitivity_warnings(sensitivity),
            *nuts.trouble(diagnostics),
        ],
    )
