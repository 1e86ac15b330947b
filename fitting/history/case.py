"""Builds the one model through time from whatever was observed, and checks its fit."""

import numpy as np
import pandas as pd
import xarray as xr

from lengthwise.data.reading.read import is_synthesis_file
from lengthwise.data.series.names import FISH
from lengthwise.data.series.read import read_series
from lengthwise.fitting.assessment import criticism, predictive
from lengthwise.fitting.assessment.arguments import Request
from lengthwise.fitting.assessment.case import Case, Compared, Findings
from lengthwise.fitting.assessment.samplers import NutsRun, Posterior, Tuning
from lengthwise.fitting.assessment.specify_gears import most_effective_of
from lengthwise.fitting.assessment.with_aged_fish import with_aged_fish
from lengthwise.fitting.history import disagreement
from lengthwise.fitting.history.by_year import YearlyLengths, YearlyStock
from lengthwise.fitting.history.observed import indices_of, total_catch, years_of_model
from lengthwise.fitting.history.result import HistoryAssessment
from lengthwise.fitting.history.retrospective import check_peels, look_back
from lengthwise.fitting.history.selection_checks import check_selection
from lengthwise.fitting.history.yearly_compositions import compositions_by_year
from lengthwise.fitting.history.yearly_means import means_by_year
from lengthwise.fitting.history.yearly_result import YearlyAssessment
from lengthwise.fitting.lengths.yearly_counts import with_recent_years
from lengthwise.fitting.priors.transport_fit import smooth_prior
from lengthwise.fitting.results import verdict
from lengthwise.fitting.results.findings import AssessmentRecord, SeriesRecord
from lengthwise.models.assessment import AssessmentModel
from lengthwise.models.errors import Caution, InputError, warnings_in
from lengthwise.models.observation.catch import Catch
from lengthwise.models.observation.index import Indices
from lengthwise.models.observation.observation import Series
from lengthwise.models.population.fishing_history import FishingHistory
from lengthwise.models.population.population import Population
from lengthwise.models.population.through_time import ThroughTime, classes_for
from lengthwise.models.population.trait_errors import ERRORS

_TUNING = Tuning(
    nuts=(
        NutsRun(thin=1, tune=400, target_accept=0.9),
        NutsRun(thin=3, tune=1000, target_accept=0.97),
    )
)


def _check_fit(case: Case, posterior: Posterior, compared: Compared, findings: Findings) -> None:
    stock = posterior.stock
    of_lengths = next(iter(compared))
    covered, misfit = predictive.coverage(compared, of_lengths, case.compared_without_seed)
    conflicts, diagnostics = disagreement.check(case.model, compared)
    findings.diagnostics |= diagnostics | {"predictive_coverage": covered}
    findings.conflicts += criticism.linf_conflict(case.life_histories.traits, stock)
    findings.conflicts += misfit + conflicts

    reservations = findings.record.reservations
    p = float(np.mean(stock["SPR"] < case.model.assumed.spr_limit))
    reservations += verdict.of_a_history(p, stock["depletion_by_year"][:, -1])
    if verdict.UNKNOWN_SIZE in reservations:
        reservations.append(verdict.SIZE_BY_NAME)
    if any(warning.code == "partial-catch" for warning in case.warnings):
        reservations.append(verdict.PARTIAL_CATCH)


def _model(
    stock: YearlyStock, lengths: YearlyLengths, series: list[Series], years: range
) -> AssessmentModel:
    given = stock.given
    assumed = lengths.assumed
    ages, steps = classes_for(assumed.age_limit * stock.typical["Amax"])
    assert given.exploitation_prior
    model = AssessmentModel(
        life_history=stock.life_history,
        smooth=smooth_prior(stock.life_history),
        fishing=FishingHistory(
            exploitation_prior=given.exploitation_prior, f_prior=given.prior_on("F"), years=years
        ),
        population=Population(
            biology=stock.assessed.biology,
            cv_linf=assumed.cv_linf,
            errors=stock.assessed.trait_errors,
        ),
        selectivity=lengths.selectivity,
        dynamics=ThroughTime(
            years=years,
            ages=ages,
            steps=steps,
            selectivity=lengths.selectivity,
            assumed=assumed,
            biology=stock.assessed.biology,
            has_series=bool(series),
        ),
        observations=[*lengths.observations, *series],
        assumed=assumed,
        lmax_is_outcome=stock.size_is_unknown,
    )
    model = with_aged_fish(model, stock.assessed.aged_fish)
    return model.with_structural_error(lengths.may_hide_a_dome) if given.structural_error else model


def _read_series(stock: YearlyStock) -> dict[str, pd.DataFrame]:
    """The catch and any index. If no catch is given, a Stock Synthesis file gives both."""
    named = {"catch": stock.given.catch, "index": stock.given.index}
    given = {kind: source for kind, source in named.items() if source is not None}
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


def _lengths(stock: YearlyStock, catch: pd.DataFrame | None) -> YearlyLengths:
    given = stock.given
    if given.method == "composition":
        return compositions_by_year(stock, None, most_effective_of(given))
    if given.method == "history" and given.lc is None and not stock.sample.means:
        return compositions_by_year(stock, catch, most_effective=np.inf)
    for name in ("gear", "selectivity", "catch_share", "bin_width"):
        if name in given.stated():
            raise InputError(
                f"Mean lengths above an Lc have no {name}. Drop it, or give lengths and no lc.",
                code="conflicting-options",
            )
    return means_by_year(stock)


def _catch(
    table: pd.DataFrame,
    lengths: YearlyLengths,
    record: SeriesRecord,
    warnings: list[Caution],
) -> Catch:
    unit = record.catch_unit = str(table["unit"].iloc[0])
    if not unit:
        record.notes.append(
            "The catch has no unit, and is taken to be the whole weight that was caught."
        )
    total = total_catch(table, record.notes, warnings)
    return Catch(
        years=total.index.to_numpy(),
        values=total["catch"].to_numpy(),
        log_sd=total["log_sd"].to_numpy(),
        exponent=0.0 if unit in FISH else lengths.assumed.weight_exponent,
        is_absolute=unit != "relative",
        assumed=lengths.assumed,
    )


def specify_through_time(given: Request) -> Case:
    """From a settled request. Only a history has a catch or an index."""
    stock = YearlyStock.of(given)
    tables = _read_series(stock) if given.method == "history" else {}
    lengths = _lengths(stock, tables.get("catch"))
    record = SeriesRecord("", [note for table in tables.values() for note in table.attrs["notes"]])
    warnings = lengths.warnings + [x for table in tables.values() for x in warnings_in(table.attrs)]
    described = lengths.described

    series: list[Series] = []
    if "catch" in tables:
        series.append(_catch(tables["catch"], lengths, record, warnings))
    caught = series[0].years if series else None
    indices = []
    if "index" in tables:
        exponent = lengths.assumed.weight_exponent
        indices = indices_of(tables["index"], lengths.gear_names, exponent, record.notes, warnings)
    if indices:
        series.append(Indices(series=indices))
        described = described.assign(
            index_name=xr.Variable("index_value", [x.name for x in indices for _ in x.years]),
            index_year=xr.Variable("index_value", series[-1].years),
        )
    years = years_of_model(described["sampled"].values, caught, indices, warnings)
    model = _model(stock, lengths, series, years)
    if given.retrospective:
        check_peels(given.retrospective, model)

    reservations = stock.assessed.size_reservations
    if stock.sample.fish["count"].sum() < verdict.LEAST_FISH and not stock.sample.means:
        reservations.append(verdict.FEW_FISH)
    assert model.dynamics
    inputs = {"recruitment_sd": model.dynamics.biology.median("sigma_R"), **lengths.inputs}
    inputs |= dict.fromkeys(ERRORS, 0.0) | stock.assessed.trait_errors
    inputs |= {kind: table.attrs["source"] for kind, table in tables.items()}
    return Case(
        stock=stock.assessed,
        model=model,
        tuning=_TUNING,
        checks=[check_selection, _check_fit],
        refits=[look_back] if given.retrospective else [],
        result_class=HistoryAssessment if tables else YearlyAssessment,
        inputs=inputs,
        lengths=with_recent_years(lengths.record, stock.sample),
        sources=[
            *stock.sample.sources,
            *(x for table in tables.values() for x in table.attrs["paths"]),
        ],
        warnings=warnings,
        record=AssessmentRecord(
            reservations=[*reservations, *lengths.reservations], series=record if tables else None
        ),
        described=described,
    )
