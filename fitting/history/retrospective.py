"""Fits a history again without its last years, to see whether new data keep revising it one way."""

import numpy as np
import xarray as xr

from lengthwise.data import checks
from lengthwise.fitting.assessment.case import Findings
from lengthwise.fitting.assessment.samplers import Posterior, by_nuts
from lengthwise.fitting.history.case import HistoryCase
from lengthwise.fitting.history.observed import LEAST_YEARS, Observed
from lengthwise.fitting.history.result import RETROSPECTIVE, revisions
from lengthwise.fitting.results import verdict
from lengthwise.fitting.sampling.library_versions import convergence
from lengthwise.models.errors import Caution, InputError

_MOST_PEELS = 10
_DRAWS = 1000
_ROUGH_RHAT = 1.05
# Hurtado-Ferro et al. (2015) take a Mohn's rho outside these limits as a cause for concern.
_USUAL_RHO = (-0.22, 0.30)
_LEVELS = {"q05": 0.05, "median": 0.5, "q95": 0.95}


def checked_peels(peels: int, observed: Observed) -> int:
    peels = checks.whole_number("retrospective", peels, 0, _MOST_PEELS)
    earliest = observed.until(observed.years[-1] - peels)
    has_every_gear = earliest.samples["gear"].nunique() == observed.samples["gear"].nunique()
    if len(earliest.catch) < LEAST_YEARS or not has_every_gear:
        raise InputError(
            f"Without the last {peels} years, there would be no lengths of some gear, or under "
            f"{LEAST_YEARS} years of catch. Give a smaller retrospective.",
            code="too-few-data",
        )
    return peels


def _quantiles(posterior: Posterior) -> xr.Dataset:
    by_year = posterior.group[[f"{name}_by_year" for name in RETROSPECTIVE]]
    quantiles = by_year.quantile(list(_LEVELS.values()), ["chain", "draw"])
    return quantiles.rename(quantile="level").assign_coords(level=list(_LEVELS))


def look_back(case: HistoryCase, posterior: Posterior, peels: int) -> Findings:
    findings = Findings()
    if not peels:
        return findings
    last = int(case.observed.years[-1])
    fits = {last: posterior}
    for year in range(last - 1, last - 1 - peels, -1):
        model = case.design.model(case.observed.until(year))
        # Where a year had no data, the fit without it ends earlier still.
        assert model.years is not None
        draws = min(_DRAWS, case.sampling.draws)
        fit = fits[int(model.years[-1])] = by_nuts(model, case.tuning, draws, case.sampling.seed)
        if convergence(fit.group[["SPR"]])["rhat"] > _ROUGH_RHAT:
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
            if rho > 0 and not findings.reservations:
                findings.reservations.append(verdict.REVISED_DOWN)
    return findings
