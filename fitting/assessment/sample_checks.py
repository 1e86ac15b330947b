"""Checks the fit to one sample."""

import numpy as np

from lengthwise.fitting.assessment import criticism, predictive
from lengthwise.fitting.assessment.case import Case, Compared, Findings
from lengthwise.fitting.assessment.samplers import Posterior, by_importance, by_tempering
from lengthwise.fitting.results import verdict
from lengthwise.models.assessment import AssessmentModel

DRAWS_FOR_A_CHECK = 1000


def check_fit(case: Case, posterior: Posterior, compared: Compared, findings: Findings) -> None:
    model = case.model
    overfished = posterior.stock["SPR"] < model.assumed.spr_limit
    findings.record.more_lengths = predictive.more_lengths(compared, overfished)
    if model.lmax_is_outcome:
        findings.diagnostics["predictive_p"], conflicts = predictive.p_value(
            compared, posterior.diagnostics["ess"], case.compared_without_seed
        )
    else:
        tails, conflicts = criticism.check_against_prior(model, case.prior)
        findings.diagnostics |= tails
    findings.conflicts += conflicts


def check_spread(case: Case, posterior: Posterior, compared: Compared, findings: Findings) -> None:
    """For the papers' model, whose fish all follow one curve."""
    with_spread, warnings = criticism.with_spread(case.model, posterior.stock)
    findings.diagnostics["with_spread"] = with_spread
    findings.warnings += warnings
    if warnings and with_spread["p_overfished"] > verdict.SAFE:
        findings.record.reservations.append(verdict.NO_SPREAD)


def if_a_dome(
    with_a_dome: AssessmentModel, case: Case, posterior: Posterior, findings: Findings
) -> None:
    """Says what an alarm assumes of a gear that nobody named, if a dome would silence it."""
    limit = case.model.assumed.spr_limit
    if np.mean(posterior.stock["SPR"] < limit) < verdict.SURE:
        return
    rng = np.random.default_rng(0)
    if with_a_dome.smooth:
        fit: Posterior | None = by_tempering(with_a_dome, DRAWS_FOR_A_CHECK, rng)
    else:
        fit = by_importance(with_a_dome, case.tuning, DRAWS_FOR_A_CHECK, rng)
    if fit and (p := float(np.mean(fit.stock["SPR"] < limit))) < verdict.SURE:
        findings.record.if_a_dome = (
            "That assumes a gear that catches the largest fish. If it is a gillnet or a trap, the "
            f"probability is about {verdict.chance(p)}, so name the gear."
        )
