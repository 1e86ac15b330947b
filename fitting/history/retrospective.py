"""Fits a history again without its last years, to see whether new data keep revising it one way."""

import numpy as np
import xarray as xr

from lengthwise.fitting.assessment.case import Case, Findings
from lengthwise.fitting.assessment.samplers import Posterior, sample
from lengthwise.fitting.history.observed import LEAST_YEARS
from lengthwise.fitting.history.result import RETROSPECTIVE, revisions
from lengthwise.fitting.results import verdict
from lengthwise.models.assessment import AssessmentModel
from lengthwise.models.errors import Caution, InputError
from lengthwise.models.observation.catch import Catch
from lengthwise.models.observation.length_history import LengthHistory
from lengthwise.models.observation.mean_length_series import MeanLengthSeries

_DRAWS = 1000
# Hurtado-Ferro et al. (2015) take a Mohn's rho outside these limits as a cause for concern.
_USUAL_RHO = (-0.22, 0.30)
_LEVELS = {"q05": 0.05, "median": 0.5, "q95": 0.95}


def _gears_sampled(model: AssessmentModel) -> int:
    """Mean lengths count as one."""
    lengths = model.observations[0] if model.observations else None
    if isinstance(lengths, LengthHistory):
        return len(set(lengths.gear))
    return int(isinstance(lengths, MeanLengthSeries))


def check_peels(peels: int, model: AssessmentModel) -> None:
    years = model.fishing.years
    earliest = model.until(years[max(len(years) - 1 - peels, 0)])
    caught = sum(len(x.years) for x in earliest.observations if isinstance(x, Catch))
    lacks_catch = model.has_catch and caught < LEAST_YEARS
    if peels >= len(years) or lacks_catch or _gears_sampled(earliest) < _gears_sampled(model):
        raise InputError(
            f"Without the last {peels} years, there would be no lengths of some gear, or under "
            f"{LEAST_YEARS} years of catch. Give a smaller retrospective.",
            code="too-few-data",
        )


def _quantiles(posterior: Posterior) -> xr.Dataset:
    by_year = posterior.group[[f"{name}_by_year" for name in RETROSPECTIVE]]
    quantiles = by_year.quantile(list(_LEVELS.values()), ["chain", "draw"])
    return quantiles.rename(quantile="level").assign_coords(level=list(_LEVELS))


def look_back(case: Case, posterior: Posterior, findings: Findings) -> None:
    peels = case.stock.given.retrospective
    last = case.model.fishing.years[-1]
    fits = {last: posterior}
    brief = case.sampling._replace(draws=min(_DRAWS, case.sampling.draws))
    rng = np.random.default_rng([case.sampling.seed, 3])
    for year in range(last - 1, last - 1 - peels, -1):
        model = case.model.until(year)
        # Where a year had no data, the fit without it ends earlier still.
        fit = fits[model.fishing.years[-1]] = sample(model, case.tuning, brief, rng)
        if fit.warnings:
            finding = f"The fit that ends in {year}, for the retrospective check, did not converge."
            findings.warnings.append(Caution("comparison-not-converged", finding))
    group = xr.concat(map(_quantiles, fits.values()), "last_year", join="outer")
    findings.groups["retrospective"] = group = group.assign_coords(last_year=list(fits))

    table = revisions(group)
    for name, words in RETROSPECTIVE.items():
        rho = float(np.mean(table[f"{name}_error"]))
        if not _USUAL_RHO[0] <= rho <= _USUAL_RHO[1]:
            finding = (
                f"Fits without the last years put {words} {abs(rho):.0%} "
                f"{'higher' if rho > 0 else 'lower'} than this one does for the same years, so "
                "today's may be revised too."
            )
            findings.warnings.append(Caution("retrospective-pattern", finding))
            if rho > 0 and verdict.REVISED_DOWN not in findings.record.reservations:
                findings.record.reservations.append(verdict.REVISED_DOWN)
