"""Builds the one model through time from whatever was observed, and checks its fit."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from lengthwise.data.reading.read import is_synthesis_file
from lengthwise.data.series.names import FISH
from lengthwise.data.series.read import read_series
from lengthwise.fitting.assessment import criticism, predictive
from lengthwise.fitting.assessment.case import Case, Findings
from lengthwise.fitting.assessment.samplers import NutsRun, Posterior, Tuning
from lengthwise.fitting.assessment.specify_gears import most_effective_of
from lengthwise.fitting.history import disagreement
from lengthwise.fitting.history.by_year import YearlyLengths, YearlyStock, specify_yearly_stock
from lengthwise.fitting.history.observed import indices_of, total_catch, years_of_model
from lengthwise.fitting.history.result import HistoryAssessment
from lengthwise.fitting.history.selection_checks import check_selection
from lengthwise.fitting.history.yearly_compositions import compositions_by_year
from lengthwise.fitting.history.yearly_means import means_by_year
from lengthwise.fitting.history.yearly_result import YearlyAssessment
from lengthwise.fitting.priors.life_history import draw_prior
from lengthwise.fitting.priors.transport_fit import smooth_prior
from lengthwise.fitting.results import verdict
from lengthwise.models.assessment import AssessmentModel
from lengthwise.models.errors import Caution, InputError, warnings_in
from lengthwise.models.observation.catch import Catch
from lengthwise.models.observation.index import Indices
from lengthwise.models.observation.observation import Comparison, Series
from lengthwise.models.population.fishing_history import FishingHistory
from lengthwise.models.population.population import Population
from lengthwise.models.population.through_time import RECRUITMENT_SD, ThroughTime, classes_for

_TYPICAL_DRAWS = 2000
_TUNING = Tuning(
    nuts=(
        NutsRun(thin=1, tune=400, target_accept=0.9),
        NutsRun(thin=3, tune=1000, target_accept=0.97),
    )
)


@dataclass(kw_only=True)
class ThroughTimeCase(Case):
    """`series` is the record of a history's catch and indices. Lengths alone have none."""

    series: dict[str, Any] | None

    def result_class(self) -> type[YearlyAssessment]:
        return HistoryAssessment if self.series else YearlyAssessment

    def check(self, posterior: Posterior, compared: Mapping[str, Comparison]) -> Findings:
        stock = posterior.stock
        findings = check_selection(self, posterior)
        of_lengths = next(iter(compared))
        covered, misfit = predictive.coverage(compared, of_lengths, self.compared_without_seed)
        conflicts, findings.diagnostics = disagreement.check(self.model, compared)
        findings.diagnostics["predictive_coverage"] = covered
        findings.conflicts = criticism.linf_conflict(self.life_histories.traits, stock)
        findings.conflicts += misfit + conflicts

        p = float(np.mean(stock["SPR"] < self.model.assumed.spr_limit))
        findings.reservations += verdict.of_a_history(p, stock["depletion_by_year"][:, -1])
        if verdict.UNKNOWN_SIZE in self.reservations:
            findings.reservations.append(verdict.SIZE_BY_NAME)
        if any(warning.code == "partial-catch" for warning in self.warnings):
            findings.reservations.append(verdict.PARTIAL_CATCH)
        if self.series:
            findings.record["series"] = self.series
        return findings


def _model(
    stock: YearlyStock, lengths: YearlyLengths, series: list[Series], years: range
) -> AssessmentModel:
    options = stock.options
    assumed = lengths.assumed
    chain = stock.specification.chain
    # No seed may change the model, or it could change the model's checks.
    lifetimes = draw_prior(chain, _TYPICAL_DRAWS, np.random.default_rng(0)).traits["Amax"]
    ages, steps = classes_for(assumed.age_limit * lifetimes)
    return AssessmentModel(
        life_history=chain,
        smooth=smooth_prior(chain),
        fishing=FishingHistory(
            exploitation_prior=options.exploitation_prior,
            f_prior=options.priors.get("F"),
            years=years,
        ),
        population=Population(
            cv_linf=assumed.cv_linf,
            errors=stock.errors,
            structural_error=options.structural_error,
            may_hide_a_dome=lengths.may_hide_a_dome,
        ),
        selectivity=lengths.selectivity,
        dynamics=ThroughTime(
            years=years,
            ages=ages,
            steps=steps,
            selectivity=lengths.selectivity,
            assumed=assumed,
            recruitment_sd=_recruitment_sd(stock),
            structural_error=options.structural_error,
            has_series=bool(series),
        ),
        observations=[*lengths.observations, *series],
        assumed=assumed,
        lmax_is_outcome=stock.size_is_unknown,
    )


def _recruitment_sd(stock: YearlyStock) -> float:
    given = stock.options.recruitment_sd
    return RECRUITMENT_SD if given is None else given


def _of_lengths_alone(stock: YearlyStock, lengths: YearlyLengths, method: str) -> ThroughTimeCase:
    years = years_of_model(lengths.described["sampled"].values, None, [], [])
    inputs = {"method": method, "recruitment_sd": _recruitment_sd(stock)}
    return ThroughTimeCase(
        model=_model(stock, lengths, [], years),
        tuning=_TUNING,
        described=lengths.described,
        series=None,
        **stock.case_fields(lengths, inputs, []),
    )


def specify_compositions(arguments: Mapping[str, Any]) -> ThroughTimeCase:
    """From the arguments of `assess_composition`."""
    stock = specify_yearly_stock(arguments)
    most_effective = most_effective_of(stock.options)
    lengths = compositions_by_year(stock, arguments, None, most_effective)
    return _of_lengths_alone(stock, lengths, "composition")


def specify_mean_lengths(arguments: Mapping[str, Any]) -> ThroughTimeCase:
    """From the arguments of `assess_mean_lengths`."""
    stock = specify_yearly_stock(arguments)
    return _of_lengths_alone(stock, means_by_year(stock, arguments["lc"]), "mean-lengths")


def _read(arguments: Mapping[str, Any], stock: YearlyStock) -> dict[str, pd.DataFrame]:
    """The catch and any index. If no catch is given, a Stock Synthesis file gives both."""
    given = {kind: arguments[kind] for kind in ("catch", "index") if arguments[kind] is not None}
    files = list(filter(is_synthesis_file, stock.sample.sources))
    if not given and not files:
        raise InputError(
            "A history needs the catch or an index by year. Give --catch FILE, --index FILE, or "
            "lengths in a Stock Synthesis data file. For lengths alone, use assess or composition.",
            code="missing-input",
        )
    if "catch" in given or not files:
        return {kind: read_series(source, kind) for kind, source in given.items()}
    tables = {"catch": read_series(files[0], "catch")}
    try:
        tables["index"] = read_series(given.get("index", files[0]), "index")
    except InputError as error:
        if "index" in given or error.code != "too-few-data":
            raise
    return tables


def _lengths_of_a_history(
    stock: YearlyStock, arguments: Mapping[str, Any], catch: pd.DataFrame | None
) -> YearlyLengths:
    if arguments["lc"] is None and not stock.sample.means:
        return compositions_by_year(stock, arguments, catch, most_effective=np.inf)
    for name in ("gear", "selectivity", "catch_share", "bin_width"):
        if arguments[name] is not None:
            raise InputError(
                f"Mean lengths above an Lc have no {name}. Drop it, or give lengths and no lc.",
                code="conflicting-options",
            )
    return means_by_year(stock, arguments["lc"])


def specify_history(arguments: Mapping[str, Any]) -> ThroughTimeCase:
    """From the arguments of `assess_history`."""
    stock = specify_yearly_stock(arguments)
    tables = _read(arguments, stock)
    lengths = _lengths_of_a_history(stock, arguments, tables.get("catch"))
    exponent = lengths.assumed.weight_exponent
    notes = [note for table in tables.values() for note in table.attrs["notes"]]
    warnings: list[Caution] = [x for table in tables.values() for x in warnings_in(table.attrs)]
    described = lengths.described

    series: list[Series] = []
    unit = ""
    if "catch" in tables:
        unit = str(tables["catch"]["unit"].iloc[0])
        if not unit:
            notes.append(
                "The catch has no unit, and is taken to be the whole weight that was caught."
            )
        total = total_catch(tables["catch"], notes, warnings)
        catch = Catch(
            years=total.index.to_numpy(),
            values=total["catch"].to_numpy(),
            log_sd=total["log_sd"].to_numpy(),
            exponent=0.0 if unit in FISH else exponent,
            is_absolute=unit != "relative",
            errors_last=stock.options.structural_error,
            assumed=lengths.assumed,
        )
        series.append(catch)
    caught = series[0].years if series else None
    indices = []
    if "index" in tables:
        indices = indices_of(tables["index"], lengths.gear_names, exponent, notes, warnings)
    if indices:
        series.append(Indices(series=indices))
        described = described.assign(
            index_name=xr.Variable("index_value", [x.name for x in indices for _ in x.years]),
            index_year=xr.Variable("index_value", series[-1].years),
        )
    years = years_of_model(described["sampled"].values, caught, indices, warnings)

    inputs = {"method": "history", "recruitment_sd": _recruitment_sd(stock)}
    inputs |= {kind: table.attrs["source"] for kind, table in tables.items()}
    fields = stock.case_fields(lengths, inputs, warnings)
    fields["sources"] += [path for table in tables.values() for path in table.attrs["paths"]]
    return ThroughTimeCase(
        model=_model(stock, lengths, series, years),
        tuning=_TUNING,
        described=described,
        series={"catch_unit": unit, "notes": notes},
        **fields,
    )
