"""Chooses the model's parts for length compositions, and checks their fit."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from lengthwise.data import checks
from lengthwise.fitting.assessment import predictive
from lengthwise.fitting.assessment.case import Case, Findings
from lengthwise.fitting.assessment.criticism import weighted_answer
from lengthwise.fitting.assessment.options import ASSUMED, picked
from lengthwise.fitting.assessment.samplers import Posterior, by_importance, sample
from lengthwise.fitting.assessment.specify_gears import SHARES_OF, specify_gears
from lengthwise.fitting.history.by_year import specify_yearly_stock, tuning_for
from lengthwise.fitting.history.yearly_result import YearlyAssessment
from lengthwise.fitting.lengths.frequencies import Frequencies, frequencies
from lengthwise.fitting.lengths.quantile_bins import between_quantiles
from lengthwise.fitting.lengths.yearly_counts import with_recent_years
from lengthwise.fitting.results import verdict
from lengthwise.fitting.results.assumptions import assume
from lengthwise.fitting.results.quantities import UNDATED
from lengthwise.fitting.sampling.library_versions import convergence
from lengthwise.models.assessment import AssessmentModel
from lengthwise.models.backend import Array
from lengthwise.models.errors import Caution, InputError
from lengthwise.models.observation.compositions import Compositions
from lengthwise.models.observation.length_shares import MOST_EFFECTIVE
from lengthwise.models.observation.observation import Comparison
from lengthwise.models.observation.pooled_compositions import PooledCompositions
from lengthwise.models.part import Stock
from lengthwise.models.population import growth_groups
from lengthwise.models.population.assumptions import Assumptions
from lengthwise.models.population.fishing import FishingByYear
from lengthwise.models.population.ogives import L95_RATIO
from lengthwise.models.population.population import Population
from lengthwise.models.population.selectivity import Dome
from lengthwise.models.population.structural_error import STRAYS, as_observed
from lengthwise.models.population.trait_errors import ERRORS

OPTIONS = (
    "structural_error",
    "exploitation_prior",
    "most_effective",
    "recruitment_sd",
    *ASSUMED,
    *ERRORS,
)
MORTALITIES = ("constant", "lorenzen")

_MOST_EFFECTIVE = 1000.0
_RECRUITMENT_SD = 0.6  # This is the default for one year's sample.
_DRAWS_FOR_CHECKS = 1000
_ROUGH_RHAT = 1.05
_LATE_SELECTION = 0.85  # LBSPR also warns when SL50 / Linf is above this.


@dataclass(frozen=True)
class CompositionOptions:
    """The arguments that only `assess_composition` takes."""

    gear: str | None = None
    selectivity: str | Mapping[str, str] | None = None
    catch_share: Mapping[str, float] | None = None
    share_of: str = "numbers"
    mortality: str = "constant"
    bin_width: float | None = None
    pool_years: bool = False


@dataclass(kw_only=True)
class CompositionCase(Case):
    frequencies: Frequencies

    def result_class(self) -> type[YearlyAssessment]:
        return YearlyAssessment

    @property
    def _compositions(self) -> Compositions:
        (compositions,) = self.model.observations
        assert isinstance(compositions, Compositions)
        return compositions

    def sample(self) -> Posterior:
        posterior = super().sample()
        if posterior.weights_failed:
            raise InputError(
                "Importance sampling failed its checks here. Drop sampler, to use NUTS.",
                code="run-failed",
            )
        return posterior

    def _shape_sensitivity(self) -> tuple[dict[str, dict[str, float]], list[Caution]]:
        """The last year's status under each other shape, where no gear shows the largest fish."""
        compositions = self._compositions
        answers = {}
        warnings = []
        fitted = {shape for _, shape in self.model.assumed.gears}
        if not all(isinstance(shape, Dome) for shape in compositions.gears.selectivities):
            return {}, []
        for shape in ("logistic", "dome"):
            if fitted == {shape}:
                continue
            gears = compositions.gears.with_domes_as(shape)
            observations = [replace(compositions, gears=gears)]
            model = replace(self.model, selectivity=gears, observations=observations)
            brief = replace(self.sampling, draws=_DRAWS_FOR_CHECKS)
            other = sample(model, self.tuning, brief, self.rng)
            spr = other.stock["SPR"]
            answers[shape] = weighted_answer(spr, np.ones_like(spr), model.assumed.spr_limit)
            if other.weights_failed or convergence(other.group[["SPR"]])["rhat"] > _ROUGH_RHAT:
                warnings.append(
                    Caution(
                        "comparison-not-converged",
                        f"The fit with {shape} selection, for comparison, did not converge.",
                    )
                )
        return answers, warnings

    def _is_safe_alone(self, index: int) -> bool:
        """Whether one year is safe by its own sample, counted as `assess` counts one."""
        compositions = self._compositions
        fishing = self.model.fishing
        assert isinstance(fishing, FishingByYear)
        alone = replace(
            compositions.in_one_year(index),
            most_effective=min(compositions.most_effective, MOST_EFFECTIVE),
        )
        model = replace(
            self.model, fishing=replace(fishing, years=alone.years), observations=[alone]
        )
        fit = by_importance(model, self.tuning, _DRAWS_FOR_CHECKS, self.rng)
        if fit is None or fit.weights_failed:
            return False
        return bool(np.mean(fit.stock["SPR"] < model.assumed.spr_limit) <= verdict.SAFE)

    def _unconfirmed_years(self, posterior: Posterior) -> list[int]:
        """Those that look safe, but not from their own sample.

        A close fit can be very sure and wrong, and a model's errors do not average out over years.
        """
        overfished = posterior.group["SPR_by_year"] < self.model.assumed.spr_limit
        look_safe = np.flatnonzero(overfished.mean(["chain", "draw"]) <= verdict.SAFE)
        years = self._compositions.years
        return [int(years[i]) for i in look_safe if not self._is_safe_alone(int(i))]

    def _warnings(self, stock: Stock) -> list[Caution]:
        warnings = []
        linf = np.median(as_observed(stock)["Linf"])
        if np.median(stock["SL50"]) > _LATE_SELECTION * linf:
            warnings.append(
                Caution(
                    "late-selection",
                    "Selection starts near Linf, where the lengths say almost nothing about F. "
                    "Check that the sample is not of spawners alone.",
                )
            )
        largest = linf * self.model.data["limit"].max()
        if beyond := self.frequencies.counts[:, self.frequencies.edges[:-1] > largest].sum():
            warnings.append(
                Caution(
                    "fish-beyond-model",
                    f"{beyond:,.0f} fish are in bins above the model's largest fish ({largest:.0f} "
                    "mm), and count as strays. If they are many, raise linf or cv_linf.",
                )
            )
        return warnings

    def check(self, posterior: Posterior, compared: Mapping[str, Comparison]) -> Findings:
        covered, misfit = predictive.coverage(compared, "counts", self.compared_without_seed)
        by_shape, unsettled = self._shape_sensitivity()
        unconfirmed = self._unconfirmed_years(posterior)
        reservations = []
        if by_shape.get("logistic", {}).get("p_overfished", 0) > verdict.SAFE:
            reservations.append(verdict.UNSEEN_FISH)
        if self._compositions.years[-1] in unconfirmed:
            reservations.append(verdict.FINE_SHAPE)
        return Findings(
            conflicts=linf_conflict(self.life_histories.traits, posterior.stock) + misfit,
            warnings=unsettled + self._warnings(posterior.stock),
            reservations=reservations,
            diagnostics={"predictive_coverage": covered},
            record={"unconfirmed_years": unconfirmed, "shape_sensitivity": by_shape},
        )


def linf_conflict(prior: Stock, stock: Stock) -> list[Caution]:
    linf = np.median(stock["Linf"])
    least, most = np.quantile(prior["Linf"], [0.005, 0.995])
    if np.isclose(least, most) or least < linf < most:
        return []
    return [
        Caution(
            "prior-conflict",
            f"The lengths put Linf at {linf:.0f} mm, outside 99% of its prior. Check Lmax, and "
            "whether the gear misses large fish.",
        )
    ]


def fitted_selection(
    given: Assumptions, cv_linf: float | None, mortality: str, shapes: Mapping[str, str]
) -> Assumptions:
    """Selection is fitted, and maturity is logistic unless local fish or an option shaped it."""
    cv_linf = growth_groups.CV_LINF if cv_linf is None else cv_linf
    assumed = assume(
        given,
        cv_linf=checks.number("cv_linf", cv_linf, *growth_groups.CV_RANGE, allow_low=True),
        l95_ratio=L95_RATIO if given.maturity == "knife-edge" else None,
        mortality=checks.choice("mortality", mortality, MORTALITIES),
    )
    if not shapes:
        return replace(assumed, selectivity="logistic")
    return replace(assumed, selectivity="gears", gears=tuple(shapes.items()))


def refuse_misfit(prior_linf: Array, binned: Frequencies) -> None:
    pooled = binned.counts.sum(axis=0)
    median = binned.edges[np.searchsorted(pooled.cumsum(), pooled.sum() / 2) + 1]
    least, most = np.quantile(prior_linf, [0.01, 0.99])
    if not least / 8 < median < 1.3 * most:
        raise InputError(
            f"Half of the fish are under {median:g} mm, which cannot suit a Linf of {least:.0f}-"
            f"{most:.0f} mm. Check the file's unit, and that lmax and linf are in mm.",
            code="implausible-input",
        )


def specify_composition(arguments: Mapping[str, Any]) -> CompositionCase:
    """From the arguments of `assess_composition`."""
    given = picked(CompositionOptions, arguments)
    binned = frequencies(
        arguments["lengths"], given.bin_width, None if given.pool_years else "year"
    )
    stock = specify_yearly_stock(arguments)
    options = stock.options
    years = np.nan_to_num(binned.times, nan=UNDATED).astype(int)
    gears, shapes = specify_gears(
        stock.sample, binned, given.selectivity, given.catch_share, options.selection_priors
    )
    assumed = fitted_selection(stock.assumed, options.cv_linf, given.mortality, shapes)
    refuse_misfit(stock.life_histories.traits["Linf"], binned)
    by_weight = checks.choice("share_of", given.share_of, SHARES_OF) == "weight"
    recruitment_sd = options.recruitment_sd
    if recruitment_sd is None:
        recruitment_sd = _RECRUITMENT_SD if len(years) == 1 else 0.0
    assert assumed.cv_linf
    edges = binned.edges
    counts = np.pad(binned.by_gear, [(0, 0), (0, 0), (1, 1)])
    if options.structural_error:
        # Real errors are smooth in length, so fine bins would count one error many times.
        edges, counts = between_quantiles(edges, counts)
        binned.record["notes"].append(f"The fit is to {len(edges) + 1} bins between quantiles.")
    kind = PooledCompositions if options.structural_error and len(years) > 1 else Compositions
    usual_effective = MOST_EFFECTIVE if options.structural_error else _MOST_EFFECTIVE
    compositions = kind(
        edges=edges,
        counts=counts,
        years=years,
        most_effective=options.most_effective or usual_effective,
        strays=STRAYS if options.structural_error else 0.0,
        gears=gears,
        cv_linf=assumed.cv_linf,
        share_exponent=assumed.weight_exponent if by_weight else 0.0,
        mortality=assumed.mortality,
        age_limit=assumed.age_limit,
        recruitment_sd=recruitment_sd,
        years_covered=len(np.unique(stock.sample.fish.get("year", 0))),
    )
    model = AssessmentModel(
        life_history=stock.specification.chain,
        fishing=stock.fishing(years),
        population=Population(
            cv_linf=assumed.cv_linf,
            errors=stock.errors,
            structural_error=options.structural_error,
            may_hide_a_dome=given.selectivity is None and not gears.has_dome,
        ),
        selectivity=gears,
        observations=[compositions],
        assumed=assumed,
        lmax_is_outcome=stock.size_is_unknown,
    )
    inputs: dict[str, Any] = {
        "method": "composition",
        "bin_width": given.bin_width,
        "pool_years": bool(given.pool_years),
        "mortality": assumed.mortality,
        "sampler": stock.sampling.sampler,
        "most_effective": compositions.most_effective,
        "recruitment_sd": recruitment_sd,
    }
    if gears.names:
        inputs |= {
            "gear": given.gear,
            "selectivity": shapes,
            "share_of": given.share_of,
            "catch_share": dict(zip(gears.names, gears.catch_shares, strict=True)),
        }
    return CompositionCase(
        model=model,
        tuning=tuning_for(years),
        lengths=with_recent_years(binned.record, stock.sample),
        described=xr.Dataset({"n": ("sampled", compositions.counts.sum(axis=(0, 2)))}),
        frequencies=binned,
        **stock.case_fields(inputs, []),
    )
