"""Checks what an assessment by year owes to its fitted selection."""

from dataclasses import replace
from typing import Any

import numpy as np

from lengthwise.fitting.assessment.case import Case, Compared, Findings
from lengthwise.fitting.assessment.criticism import weighted_answer
from lengthwise.fitting.assessment.samplers import Posterior, Sampling, sample
from lengthwise.fitting.results import verdict
from lengthwise.models.assessment import AssessmentModel
from lengthwise.models.errors import Caution
from lengthwise.models.population.gears import Gears
from lengthwise.models.population.selectivity import Dome, KnifeEdge
from lengthwise.models.population.structural_error import as_observed

_DRAWS_FOR_CHECKS = 1000
_LATE_SELECTION = 0.85  # LBSPR also warns when SL50 / Linf is above this.


def _with_gears(model: AssessmentModel, gears: Gears) -> AssessmentModel:
    observations: list[Any] = list(model.observations)
    return replace(
        model,
        selectivity=gears,
        dynamics=model.dynamics and replace(model.dynamics, selectivity=gears),
        observations=[replace(x, gears=gears) if hasattr(x, "gears") else x for x in observations],
    )


def _under_other_shapes(case: Case, gears: Gears, findings: Findings) -> None:
    """The last year's status if the domes were not as they were fitted."""
    fitted = {shape for _, shape in case.model.assumed.gears}
    brief = Sampling("importance", _DRAWS_FOR_CHECKS, case.sampling.seed)
    for shape in ("logistic", "dome"):
        if fitted == {shape}:
            continue
        model = _with_gears(case.model, gears.with_domes_as(shape))
        other = sample(model, case.tuning, brief, case.rng)
        spr = other.stock["SPR"]
        answer = weighted_answer(spr, np.ones_like(spr), model.assumed.spr_limit)
        findings.record.shape_sensitivity[shape] = answer
        if other.warnings:
            finding = f"The fit with {shape} selection, for comparison, did not converge."
            findings.warnings.append(Caution("comparison-not-converged", finding))


def check_selection(
    case: Case, posterior: Posterior, compared: Compared, findings: Findings
) -> None:
    gears = case.model.selectivity
    if isinstance(gears, KnifeEdge):
        return
    if isinstance(gears, Gears) and all(isinstance(x, Dome) for x in gears.selectivities):
        findings.record.reservations.append(verdict.UNSEEN_FISH)
        _under_other_shapes(case, gears, findings)
    stock = posterior.stock
    if np.median(stock["SL50"]) > _LATE_SELECTION * np.median(as_observed(stock)["Linf"]):
        findings.warnings.append(
            Caution(
                "late-selection",
                "Selection starts near Linf, where the lengths say almost nothing about F. Check "
                "that the sample is not of spawners alone.",
            )
        )
