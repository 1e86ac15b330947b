"""The Monte Carlo method of Nadon (2014, chapter 5), which is here to reproduce that work."""

from dataclasses import replace

import numpy as np

from lengthwise.fitting.assessment.arguments import MODEL_ERROR, Request
from lengthwise.fitting.assessment.case import Case, conclude
from lengthwise.fitting.assessment.draws import as_group, with_status
from lengthwise.fitting.assessment.one_sample import refuse_idle, specify_one_sample
from lengthwise.fitting.assessment.request import settled
from lengthwise.fitting.assessment.samplers import Posterior
from lengthwise.fitting.results.assessment import Assessment
from lengthwise.models.backend import take
from lengthwise.models.errors import Caution, InputError
from lengthwise.models.observation.mean_length import MeanLength
from lengthwise.models.population.solving import LEAST_Z, total_mortality

_MEANINGS = {
    "negative_f": "have a negative F and an SPR above 100%; they are kept",
    "z_at_zero": "cannot reach the mean length even with no deaths; their Z is set to zero",
    "left_out": "have no fish above Lc, or a mean at or below Lc; they are left out",
}


def _by_monte_carlo(case: Case) -> Posterior:
    """Each prior draw meets one draw of the mean length, and gives its own Z."""
    model = case.model
    prior = case.life_histories.traits
    size = case.sampling.draws
    (mean,) = model.observations
    assert isinstance(mean, MeanLength)
    z = total_mortality(prior, mean.lc, case.rng.normal(mean.mean_length, mean.se, size))
    solved = np.flatnonzero(np.isfinite(z))
    if not solved.size:
        raise InputError(
            "No draw has a Z that gives this mean length. Check lc and mean_length.",
            code="implausible-input",
        )

    traits = take(prior, solved)
    f = z[solved] - traits["M"]
    shares = {
        "negative_f": float(np.mean(f < 0)),
        "z_at_zero": float(np.mean(z[solved] == LEAST_Z)),
        "left_out": 1 - solved.size / size,
    }
    stock = with_status(model, model.completed(traits | {"F": f}))
    return Posterior(
        stock,
        as_group(model, stock),
        {"sampler": "monte-carlo", "ess": float(solved.size), "divergences": 0, **shares},
        [
            Caution("monte-carlo-draws", f"{100 * share:.3g}% of draws {_MEANINGS[x]}.")
            for x, share in shares.items()
            if share
        ],
    )


def as_nadon_did(given: Request) -> Assessment:
    has_other_model = given.likelihood == "reach" or given.cv_linf
    if given.sampler != "auto" or has_other_model or given.priors:
        raise InputError(
            "The monte-carlo method has no sampler, other likelihood, cv_linf or priors. Drop "
            "those, or method.",
            code="conflicting-options",
        )
    if given.lmax_sensitivity:
        raise InputError(
            "The monte-carlo method has no lmax_sensitivity. Drop one.", code="conflicting-options"
        )
    if given.model_error != MODEL_ERROR:
        refuse_idle("model_error", "the monte-carlo method uses se alone")
    with settled(replace(given, likelihood="mean")) as given:
        case = specify_one_sample(given)
        return conclude(case, _by_monte_carlo(case), is_bayesian=False)
