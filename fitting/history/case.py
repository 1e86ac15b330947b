"""Chooses the model's parts for a history, and checks their fit."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from lengthwise.data import checks
from lengthwise.data.reading.read import is_synthesis_file
from lengthwise.data.series.names import FISH
from lengthwise.data.series.read import read_series
from lengthwise.fitting.assessment.case import Case, Findings
from lengthwise.fitting.assessment.options import ASSUMED, picked
from lengthwise.fitting.assessment.samplers import NutsRun, Posterior, Tuning
from lengthwise.fitting.assessment.specify_gears import SHARES_OF, specify_gears
from lengthwise.fitting.history import disagreement
from lengthwise.fitting.history.by_year import YearlyStock, specify_yearly_stock
from lengthwise.fitting.history.composition_case import (
    CompositionOptions,
    fitted_selection,
    linf_conflict,
    refuse_misfit,
)
from lengthwise.fitting.history.observed import (
    Observed,
    check_together,
    indices_of,
    samples_of,
    total_catch,
)
from lengthwise.fitting.history.result import HistoryAssessment
from lengthwise.fitting.lengths.frequencies import Frequencies, frequencies
from lengthwise.fitting.lengths.sample import Lengths, sample_of
from lengthwise.fitting.lengths.yearly_counts import with_recent_years
from lengthwise.fitting.results import verdict
from lengthwise.models.assessment import AssessmentModel
from lengthwise.models.errors import Caution, InputError, warnings_in
from lengthwise.models.observation.catch import Catch, GearShares
from lengthwise.models.observation.index import Indices
from lengthwise.models.observation.length_history import LengthHistory
from lengthwise.models.observation.observation import Comparison, Observation
from lengthwise.models.observation.smooth_quantiles import LEVELS
from lengthwise.models.population.assumptions import Assumptions
from lengthwise.models.population.fishing_history import FishingHistory
from lengthwise.models.population.gears import Gears
from lengthwise.models.population.population import Population
from lengthwise.models.population.selectivity import Dome
from lengthwise.models.population.through_time import RECRUITMENT_SD, ThroughTime, classes_for
from lengthwise.models.population.trait_errors import ERRORS

OPTIONS = ("structural_error", "exploitation_prior", "recruitment_sd", *ASSUMED, *ERRORS)

_MOST_DRAWS = 20_000
_TUNING = Tuning(
    nuts=(
        NutsRun(thin=3, tune=150, target_accept=0.88, from_the_mode=True),
        NutsRun(thin=8, tune=400, target_accept=0.95, from_the_mode=True),
    )
)


@dataclass(frozen=True, kw_only=True)
class Design:
    """All that shapes the model but the data, so that it can be built again for fewer years."""

    stock: YearlyStock
    gears: Gears
    assumed: Assumptions
    share_exponent: float
    recruitment_sd: float
    may_hide_a_dome: bool

    def _observations(self, observed: Observed) -> list[Observation]:
        first_year = int(observed.years[0])
        observations: list[Observation] = [
            LengthHistory(
                edges=observed.edges,
                counts=observed.counts,
                years=observed.samples["year"].to_numpy(),
                gear=observed.samples["gear"].to_numpy(),
                first_year=first_year,
                gears=self.gears,
                errors_last=self.stock.options.structural_error,
            ),
            Catch(
                years=observed.catch.index.to_numpy(),
                first_year=first_year,
                values=observed.catch["catch"].to_numpy(),
                log_sd=observed.catch["log_sd"].to_numpy(),
                exponent=0.0 if observed.unit in FISH else self.assumed.weight_exponent,
                is_absolute=observed.unit != "relative",
                errors_last=self.stock.options.structural_error,
                assumed=self.assumed,
            ),
        ]
        if observed.indices:
            gears = len(self.gears.selectivities)
            observations.append(
                Indices(series=observed.indices, first_year=first_year, gears=gears)
            )
        if len(self.gears.fishing) > 1:
            observations.append(GearShares(gears=self.gears, exponent=self.share_exponent))
        return observations

    def model(self, observed: Observed) -> AssessmentModel:
        stock = self.stock
        options = stock.options
        ages, steps = classes_for(self.assumed.age_limit * stock.typical_traits["Amax"])
        return AssessmentModel(
            life_history=stock.specification.chain,
            fishing=FishingHistory(
                exploitation_prior=options.exploitation_prior,
                f_prior=options.priors.get("F"),
                years=observed.years,
            ),
            population=Population(
                cv_linf=self.assumed.cv_linf,
                errors=stock.errors,
                structural_error=options.structural_error,
                may_hide_a_dome=self.may_hide_a_dome,
            ),
            selectivity=self.gears,
            dynamics=ThroughTime(
                years=observed.years,
                ages=ages,
                steps=steps,
                gears=self.gears,
                assumed=self.assumed,
                recruitment_sd=self.recruitment_sd,
                structural_error=options.structural_error,
            ),
            observations=self._observations(observed),
            assumed=self.assumed,
            lmax_is_outcome=stock.size_is_unknown,
        )


@dataclass(kw_only=True)
class HistoryCase(Case):
    design: Design
    observed: Observed
    series_record: dict[str, Any]

    def result_class(self) -> type[HistoryAssessment]:
        return HistoryAssessment

    def check(self, posterior: Posterior, compared: Mapping[str, Comparison]) -> Findings:
        conflicts, diagnostics = disagreement.check(self.model, compared)
        p = float(np.mean(posterior.stock["SPR"] < self.model.assumed.spr_limit))
        reservations = verdict.of_a_history(p, posterior.stock["depletion_by_year"][:, -1])
        if all(isinstance(shape, Dome) for shape in self.design.gears.selectivities):
            reservations.append(verdict.UNSEEN_FISH)
        if any(warning.code == "partial-catch" for warning in self.warnings):
            reservations.append(verdict.PARTIAL_CATCH)
        return Findings(
            conflicts=linf_conflict(self.life_histories.traits, posterior.stock) + conflicts,
            reservations=reservations,
            diagnostics=diagnostics,
            record={"series": self.series_record},
        )


def _read(arguments: Mapping[str, Any], stock: YearlyStock) -> dict[str, pd.DataFrame]:
    """The catch, and any index. If no catch is given, a Stock Synthesis file gives both."""
    given = {kind: arguments[kind] for kind in ("catch", "index") if arguments[kind] is not None}
    if "catch" in given:
        return {kind: read_series(source, kind) for kind, source in given.items()}
    if not (files := list(filter(is_synthesis_file, stock.sample.sources))):
        raise InputError(
            "A history needs the catch by year. Give --catch FILE, or lengths in a Stock Synthesis "
            "data file. For lengths alone, use assess or composition.",
            code="missing-input",
        )
    tables = {"catch": read_series(files[0], "catch")}
    try:
        tables["index"] = read_series(given.get("index", files[0]), "index")
    except InputError as error:
        if "index" in given or error.code != "too-few-data":
            raise
    return tables


def _binned_by_year(lengths: Lengths, bin_width: float | None) -> Frequencies:
    if not (column := sample_of(lengths).numbering):
        return frequencies(lengths, bin_width, "year")
    binned = frequencies(lengths, bin_width, "numbered_year")
    # The reader warns that fish differ by this column and are pooled, which here they are not.
    warnings = [
        warning
        for warning in binned.record["warnings"]
        if not any(x.startswith(f"{column}=") for x in warning.conditions)
    ]
    notes = [*binned.record["notes"], f"The column {column!r} numbers the years."]
    return replace(binned, record=binned.record | {"warnings": warnings, "notes": notes})


def _shares_in_catch(binned: Frequencies, catch: pd.DataFrame) -> dict[str, float] | None:
    """Each gear's catch, where the catch table names its fleets as the lengths do their gears."""
    by_fleet = catch.groupby(catch["series"].str.casefold())["catch"].sum()
    gears = {gear.casefold() for gear in binned.gears}
    if len(gears) < 2 or not set(by_fleet.index[by_fleet > 0]) <= gears:
        return None
    return {gear: by_fleet.get(gear.casefold(), 0.0) / by_fleet.sum() for gear in binned.gears}


def _described(observed: Observed, gears: Gears) -> xr.Dataset:
    """What the plots need to tell the observed values apart."""
    fish = observed.samples.assign(n=observed.counts.sum(axis=1)).groupby("year")["n"].sum()
    samples = observed.samples.iloc[np.repeat(range(len(observed.samples)), len(LEVELS))]
    variables: dict[str, Any] = {
        "n": ("sampled", fish.to_numpy()),
        "quantile_gear": ("sample_quantile", np.array(gears.names or [""])[samples["gear"]]),
        "quantile_year": ("sample_quantile", samples["year"].to_numpy()),
        "quantile_level": ("sample_quantile", np.tile(LEVELS, len(observed.samples))),
    }
    if indices := observed.indices:
        variables["index_name"] = "index_value", [x.name for x in indices for _ in x.years]
        variables["index_year"] = "index_value", np.concatenate([x.years for x in indices])
    return xr.Dataset(variables, {"sampled": fish.index.to_numpy()})


def specify_history(arguments: Mapping[str, Any]) -> HistoryCase:
    """From the arguments of `assess_history`."""
    given = picked(CompositionOptions, arguments)
    stock = specify_yearly_stock(arguments, _MOST_DRAWS)
    binned = _binned_by_year(arguments["lengths"], given.bin_width)
    options = stock.options
    refuse_misfit(stock.life_histories.traits["Linf"], binned)
    tables = _read(arguments, stock)
    notes = [note for table in tables.values() for note in table.attrs["notes"]]
    warnings: list[Caution] = [x for table in tables.values() for x in warnings_in(table.attrs)]
    unit = str(tables["catch"]["unit"].iloc[0])

    if given.catch_share is None and (shares := _shares_in_catch(binned, tables["catch"])):
        given = replace(given, catch_share=shares, share_of="numbers" if unit in FISH else "weight")
        notes.append("Each gear's share is from the catch, and one with no catch is a survey.")
    gears, shapes = specify_gears(
        stock.sample, binned, given.selectivity, given.catch_share, options.selection_priors
    )
    assumed = fitted_selection(stock.assumed, options.cv_linf, "constant", shapes)
    if not unit:
        notes.append("The catch has no unit, and is taken to be the whole weight that was caught.")
    indices = []
    if "index" in tables:
        indices = indices_of(
            tables["index"], binned.gears, assumed.weight_exponent, notes, warnings
        )
    samples, counts, edges = samples_of(binned, warnings)
    observed = Observed(
        catch=total_catch(tables["catch"], notes, warnings),
        unit=unit,
        indices=indices,
        samples=samples,
        counts=counts,
        edges=edges,
    )
    check_together(observed, warnings)

    by_weight = checks.choice("share_of", given.share_of, SHARES_OF) == "weight"
    design = Design(
        stock=stock,
        gears=gears,
        assumed=assumed,
        share_exponent=assumed.weight_exponent if by_weight else 0.0,
        recruitment_sd=RECRUITMENT_SD if options.recruitment_sd is None else options.recruitment_sd,
        may_hide_a_dome=given.selectivity is None and not gears.has_dome,
    )
    inputs: dict[str, Any] = {
        "method": "history",
        "bin_width": given.bin_width,
        "recruitment_sd": design.recruitment_sd,
        **{kind: table.attrs["source"] for kind, table in tables.items()},
    }
    if gears.names:
        inputs |= {
            "gear": given.gear,
            "selectivity": shapes,
            "share_of": given.share_of,
            "catch_share": dict(zip(gears.names, gears.catch_shares, strict=True)),
        }
    fields = stock.case_fields(inputs, warnings)
    fields["sources"] += [path for table in tables.values() for path in table.attrs["paths"]]
    return HistoryCase(
        model=design.model(observed),
        tuning=_TUNING,
        lengths=with_recent_years(binned.record, stock.sample),
        described=_described(observed, gears),
        design=design,
        observed=observed,
        series_record={"catch_unit": unit, "notes": notes},
        **fields,
    )
