"""What the assessments by year share: their prior, their sampler and the form of their result."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from lengthwise.data import checks
from lengthwise.data.lengths.sample import Sample
from lengthwise.fitting.assessment import criticism
from lengthwise.fitting.assessment.specify_fishery import (
    ASSUMED,
    assumed_inputs,
    checked_settings,
    specify_stock,
    trait_errors,
    without_a_size,
)
from lengthwise.fitting.assessment.yearly_result import YearlyAssessment
from lengthwise.fitting.lengths import statistics as length_statistics
from lengthwise.fitting.priors.chain_nuts import sample_chain
from lengthwise.fitting.priors.life_history import PriorDraws, draw_prior
from lengthwise.fitting.priors.model_lookup import ModelLike
from lengthwise.fitting.priors.specify import Specification, needs_lmax
from lengthwise.fitting.results import verdict
from lengthwise.fitting.results.assumptions import assume, measured_as
from lengthwise.fitting.results.life_history import LifeHistory
from lengthwise.fitting.results.quantities import UNITS, as_dataset
from lengthwise.fitting.sampling import nuts
from lengthwise.fitting.sampling.importance import take
from lengthwise.models.backend import Array, Tensor
from lengthwise.models.errors import InputError
from lengthwise.models.life_history.chain_model import chain_data
from lengthwise.models.life_history.growth import Traits
from lengthwise.models.observation.latents import Latent
from lengthwise.models.observation.reach import unfished_lmax
from lengthwise.models.observation.terms import Term
from lengthwise.models.observation.trait_errors import ERRORS, error_priors
from lengthwise.models.population.assumptions import Assumptions, per_draw
from lengthwise.models.population.fishing_history import draw_yearly_f, ridge_data, walk_data
from lengthwise.models.population.per_recruit import spawning_ratio

DRAWS = 4000
_MOST_DRAWS = 40_000
_MOST_YEARS = 100
_FEW_YEARS = 10  # more mix slowly, as M and every F must move together
_LEAST_COVERED = 0.75


@dataclass(frozen=True)
class Study:
    """One stock's checked arguments."""

    sample: Sample
    stock: Specification
    assumed: Assumptions
    prior: PriorDraws
    settings: dict[str, Any]
    errors: dict[str, float]
    catch_lmax: tuple[float, float] | None  # and its SD, if the sample has single fish
    seed: int
    rng: np.random.Generator

    @property
    def size_is_unknown(self) -> bool:
        return self.stock.inputs["lmax_from"] == "catch"

    def shared_data(self, years: Array) -> dict[str, Tensor]:
        if np.ptp(years) >= _MOST_YEARS:
            raise InputError(
                f"The years run from {years[0]} to {years[-1]}, and the limit is {_MOST_YEARS} "
                "years. Check them, or choose some with --where."
            )
        walk = walk_data(years, self.settings["exploitation_prior"])
        ridge = ridge_data(self.prior.traits, self.stock.chain)
        return chain_data(self.stock.chain) | walk | ridge | self.errors

    def draw_latents(self, priors: Mapping[str, Latent]) -> dict[str, Array]:
        """From these priors, and from those of the errors in given traits."""
        size, every = self.settings["draws"], {**error_priors(self.errors), **priors}
        return {name: x.value(x.draw_free(size, self.rng)) for name, x in every.items()}

    def run(
        self, name: str, build: Any, data: Mapping[str, Tensor], own: Sequence[str]
    ) -> tuple[dict[str, Array], nuts.Trace]:
        """Samples once more, for longer and in smaller steps, if the first run falls short."""
        thin = 1 if len(data["walk"]) <= _FEW_YEARS else 3
        for longer, target_accept in ((1, 0.95), (3, 0.98)):
            draws, trace = sample_chain(
                name,
                self.stock.chain,
                lambda: build(self.stock.chain, data),
                data,
                ["E", "F_step", "F_by_year", *own, *error_priors(self.errors)],
                draws=self.settings["draws"],
                seed=self.seed,
                thin=thin * longer,
                tune=800,
                target_accept=target_accept,
            )
            # Few draws cannot pass the checks, however long the run.
            if self.settings["draws"] < DRAWS or not nuts.trouble(
                trace.diagnostics(trace.posterior)
            ):
                break
        return draws, replace(trace, rerun=longer > 1)


def specify_study(
    taxon: str | LifeHistory,
    sample: Sample,
    lmax: float | None,
    lmax_sd: float,
    model: ModelLike | None,
    m_method: str | float,
    options: Mapping[str, Any],
    defaults: Mapping[str, Any],
    *,
    spr_limit: float,
    draws: int,
    seed: int | None,
) -> Study:
    """`options` are known traits, assumptions, their errors, and settings that have `defaults`."""
    seed = checks.seed_or_random(seed)
    rng = np.random.default_rng(seed)
    given = {name: value for name, value in options.items() if value is not None}
    own = (*defaults, *ASSUMED, *ERRORS)
    catch_lmax = None if sample.means else length_statistics.lmax_of(sample, rng)[:2]
    if lmax is None and catch_lmax and needs_lmax(taxon, given):
        catch_lmax = catch_lmax[0], lmax_sd or catch_lmax[1]
        stock = without_a_size(specify_stock(taxon, *catch_lmax, model, m_method, given, own))
        stock.inputs["lmax_from"] = "catch"
    else:
        stock = specify_stock(taxon, lmax, lmax_sd, model, m_method, given, own)
        stock.inputs["lmax_from"] = None if lmax is None else "unfished"
    changes = {name: given.get(name) for name in ASSUMED}
    assumed = measured_as(assume(stock.assumed, spr_limit=spr_limit, **changes), sample.record)
    settings = checked_settings(defaults, given)
    settings["draws"] = checks.whole_number("draws", draws, 100, _MOST_DRAWS)
    prior = draw_prior(stock.chain, settings["draws"], rng)
    return Study(
        sample, stock, assumed, prior, settings, trait_errors(stock, given), catch_lmax, seed, rng
    )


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


def _against_data(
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
    draws: dict[str, Array],
    trace: nuts.Trace,
    *,
    data: Mapping[str, Tensor],
    years: Array,
    term: Callable[[Mapping[str, Tensor], Traits], Term],
    own_prior: Mapping[str, Array],
    observed: xr.Dataset,
    name: str,
    inputs: dict[str, Any],
    lengths: dict[str, Any],
    warnings: list[str],
    conflicts: list[str],
) -> YearlyAssessment:
    """`name` is the variable of `observed` that `term` is the likelihood of."""
    replicates, pointwise = _against_data(study, draws, data, term)
    compared = {"posterior_predictive": replicates, "log_likelihood": pointwise}
    dimensions, shape = (
        ("chain", "draw", *observed[name].dims),
        (nuts.CHAINS, -1, *observed[name].shape),
    )
    draws = dict(draws)
    f, exploitation = draws.pop("F_by_year"), draws.pop("E")
    posterior = _status(draws, f, study, years, nuts.CHAINS)
    prior_f = draw_yearly_f(data, study.prior.traits["M"], study.rng)
    prior = _status({**study.prior.traits, **own_prior}, prior_f, study, years, 1)

    covered, misfit = _fit_check(observed[name].values, replicates)
    diagnostics = {"sampler": "nuts", "rerun": trace.rerun, **trace.diagnostics(posterior)}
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
                for group, x in compared.items()
            },
            "sample_stats": trace.sample_stats,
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
        reservations=[reason for reason, holds in doubted.items() if holds],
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
