"""Growth and maturity of local fish, with the stepwise chain as prior."""

from typing import Any

import numpy as np

from lengthwise.models.backend import Array, Tensor
from lengthwise.models.life_history.chain import Chain
from lengthwise.models.life_history.chain_model import add_chain, chain_data
from lengthwise.models.life_history.growth import length_at_age
from lengthwise.models.life_history.mixture import LOWER
from lengthwise.models.model_data import add_data
from lengthwise.models.population.ogives import ogive_logit

T0_SD = 1.0


def local_data(chain: Chain, length: Array, age: Array, mature: Array) -> dict[str, Tensor]:
    aged = np.isfinite(age)
    staged = np.isfinite(mature)
    return chain_data(chain) | {
        "age": age[aged],
        "aged_length": length[aged],
        "staged_length": length[staged],
        "mature": mature[staged],
        "oldest_seen": age[aged].max(initial=0.0),
        "least_lamax": LOWER,
    }


def local_model(chain: Chain, values: dict[str, Tensor]) -> Any:
    """The unsampled `pm.Model` for the output of `local_data`."""
    import pymc as pm

    with pm.Model(check_bounds=False) as model:
        data = add_data(values)
        traits = add_chain(chain, data, least_lamax=data["least_lamax"])
        expected = length_at_age(data["age"], traits["Linf"], traits["K"], traits["t0"])
        # The scatter grows with length, from a floor that keeps it positive for the youngest fish.
        cv = pm.LogNormal("CV", np.log(0.1), 0.7)
        scatter = cv * pm.math.sqrt(expected**2 + (0.2 * traits["Linf"]) ** 2)
        pm.Normal("lengths", expected, scatter, observed=data["aged_length"])

        width = pm.LogNormal("ogive_width", np.log(0.15), 0.7)
        l95 = pm.Deterministic("L95", traits["Lmat"] * (1 + width))
        logit = ogive_logit(data["staged_length"], traits["Lmat"], l95)
        pm.Bernoulli("stages", logit_p=logit, observed=data["mature"].astype("int64"))
    return model
