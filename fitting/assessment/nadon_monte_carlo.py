"""The Monte Carlo method of Nadon (2014, chapter 5), which is here to reproduce that work."""

import numpy as np

from lengthwise.fitting.assessment.draws import as_group, with_status
from lengthwise.fitting.assessment.one_sample import OneSample
from lengthwise.fitting.assessment.samplers import Posterior
from lengthwise.models.backend import take
from lengthwise.models.errors import Caution, InputError
from lengthwise.models.observation.mean_length import MeanLength
from lengthwise.models.population.solving import LEAST_Z, total_mortality

_MEANINGS = {
    "negative_f": "have a negative F and an SPR above 100%; they are kept",
    "z_at_zero": "cannot reach the mean length even with no deaths; their Z is set to zero",
    "left_out": "have no fish above Lc, or a mean at or below Lc; they are left out",
}


def by_monte_carlo(case: OneSample) -> Posterior:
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
