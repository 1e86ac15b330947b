"""Growth and maturity of local fish, with the stepwise chain as prior."""

from typing import Any

import numpy as np

from lengthwise.models.backend import Array
from lengthwise.models.life_history.chain import Chain
from lengthwise.models.life_history.chain_model import add_chain
from lengthwise.models.life_history.growth import length_at_age
from lengthwise.models.population.ogives import ogive_logit

T0_SD = 1.0


def local_model(chain: Chain, length: Array, age: Array, mature: Array) -> Any:
    """The unsampled `pm.Model`. A fish that was not aged, or not staged, has NaN for that."""
    import pymc as pm

    aged = np.isfinite(age)
    staged = np.isfinite(mature)
    with pm.Model(check_bounds=False) as model:
        traits = add_chain(chain, oldest_seen=age[aged].max(initial=0.0))
        cv = pm.LogNormal("CV", np.log(0.1), 0.7)
        if aged.any():
            expected = length_at_age(age[aged], traits["Linf"], traits["K"], traits["t0"])
            # The scatter grows with length, from a floor that keeps it above zero for the youngest.
            scatter = cv * pm.math.sqrt(expected**2 + (0.2 * traits["Linf"]) ** 2)
            pm.Normal("lengths", expected, scatter, observed=length[aged])

        width = pm.LogNormal("ogive_width", np.log(0.15), 0.7)
        l95 = pm.Deterministic("L95", traits["Lmat"] * (1 + width))
        if staged.any():
            logit = ogive_logit(length[staged], traits["Lmat"], l95)
            pm.Bernoulli("stages", logit_p=logit, observed=mature[staged].astype(int))
    return model
