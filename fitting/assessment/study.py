"""What the assessments by year share: their checked arguments, their prior and their sampler."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from lengthwise.data import checks
from lengthwise.data.lengths.sample import Sample
from lengthwise.fitting.assessment.adaptive import Plan, resample_adaptively
from lengthwise.fitting.assessment.specify_stock import (
    ASSUMED,
    checked_settings,
    specify_stock,
    trait_errors,
    without_a_size,
)
from lengthwise.fitting.lengths import statistics as length_statistics
from lengthwise.fitting.priors.chain_nuts import sample_chain
from lengthwise.fitting.priors.life_history import PriorDraws, draw_prior
from lengthwise.fitting.priors.model_lookup import ModelLike
from lengthwise.fitting.priors.specify import Specification, needs_lmax
from lengthwise.fitting.results.assumptions import assume, measured_as
from lengthwise.fitting.results.life_history import LifeHistory
from lengthwise.fitting.sampling import nuts
from lengthwise.fitting.sampling.importance import Effort
from lengthwise.fitting.sampling.library_versions import convergence
from lengthwise.models.backend import Array, Tensor
from lengthwise.models.errors import InputError
from lengthwise.models.latents import Latent
from lengthwise.models.life_history.chain import life_histories
from lengthwise.models.life_history.chain_model import chain_data
from lengthwise.models.observation.one_sample import Observation
from lengthwise.models.population.assumptions import Assumptions
from lengthwise.models.population.fishing import (
    STEP_PRIOR,
    ridge_data,
    walk_data,
)
from lengthwise.models.population.trait_errors import ERRORS, error_priors

DRAWS = 4000
_BRIEF_DRAWS, _MOST_DRAWS = 1000, 40_000
_MOST_YEARS = 100
_SIZES = ("ess", "ess_tail")
_FEW_YEARS = 10  # more mix slowly, as M and every F must move together


_ONE_YEAR = Plan(3000, 20, 2, 12, Effort(8000, 60_000, 0.5, nuts.CHAINS))


@dataclass(frozen=True)
class Run:
    """Draws with their chains end to end, and what their sampler says of them."""

    draws: dict[str, Array]
    own: dict[str, Any]
    sample_stats: xr.Dataset | None = None

    def diagnostics(self, posterior: xr.Dataset) -> dict[str, Any]:
        found = convergence(posterior)
        # Weighted draws repeat, which the chains' own count of effective draws cannot see.
        return self.own | found | {k: min(found[k], self.own.get("ess", np.inf)) for k in _SIZES}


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

    @property
    def brief(self) -> "Study":
        """With few draws, for a fit that only checks the main one."""
        return replace(self, settings=self.settings | {"draws": _BRIEF_DRAWS})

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

    def by_importance(self, seen: Observation) -> Run | None:
        """For a single year. None if the weights fail their checks."""
        size, rng = self.settings["draws"], np.random.default_rng([self.seed, 1])
        found = resample_adaptively(self.stock.chain, seen, size, rng, _ONE_YEAR)
        if found is None or not found.reliable:
            return None
        stock, size = found.draws, len(found.draws["F"])
        own = {name: stock[name] for name in seen.latents(seen.data())}
        own |= {"F_step": rng.lognormal(*STEP_PRIOR, size), "F_by_year": stock["F"][:, None]}
        counted = {"rerun": False, "iterations": found.diagnostics["proposals"]}
        return Run(life_histories(stock, size) | own, found.diagnostics | counted)

    def by_nuts(
        self, name: Hashable, build: Any, data: Mapping[str, Tensor], own: Sequence[str]
    ) -> Run:
        """Samples once more, for longer and in smaller steps, if the first run falls short."""
        thin = 1 if len(data["walk"]) <= _FEW_YEARS else 3
        for longer, target_accept in ((1, 0.95), (3, 0.98)):
            draws, trace = sample_chain(
                name,
                self.stock.chain,
                lambda: build(self.stock.chain, data),
                data,
                list(dict.fromkeys(["E", "F_step", "F_by_year", *own, *error_priors(self.errors)])),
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
        counted = {"divergences": trace.divergences, "iterations": trace.iterations}
        return Run(draws, {"sampler": "nuts", "rerun": longer > 1} | counted, trace.sample_stats)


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
