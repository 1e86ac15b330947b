"""A life history that exists only as draws, as a prior that NUTS can sample.

It is the multivariate normal with the draws' mean and covariance, on scales that have no limits.
"""

from collections.abc import Mapping

import numpy as np
from scipy.special import logit

from lengthwise.models.backend import Tensor
from lengthwise.models.life_history.chain import Drawn, with_longevity, with_ratios
from lengthwise.models.life_history.mortality import swap_m05_and_amax

_LOGGED = ("Linf", "K", "M05", "M")


def drawn_data(prior: Drawn) -> dict[str, Tensor]:
    traits = {**prior.traits, "M05": swap_m05_and_amax(prior.traits["Amax"])}
    rows = [np.log(traits[name]) for name in _LOGGED]
    rows += [traits["t0"], logit(traits["Lmat"] / traits["LAmax"])]
    if "L95" in traits:
        rows.append(np.log(traits["L95"] / traits["Lmat"] - 1))
    variances, shapes = np.linalg.eigh(np.cov(rows, ddof=0))
    return {"drawn_mean": np.mean(rows, axis=1), "drawn_root": shapes * np.sqrt(variances.clip(0))}


def add_drawn(prior: Drawn, data: Mapping[str, Tensor]) -> dict[str, Tensor]:
    import pymc as pm

    z = pm.Normal("drawn_z", shape=7 if "L95" in prior.traits else 6)
    values = data["drawn_mean"] + (data["drawn_root"] * z).sum(axis=1)
    traits = {name: pm.math.exp(values[i]) for i, name in enumerate(_LOGGED)} | {"t0": values[4]}
    traits = with_longevity(traits)
    traits["Lmat"] = traits["LAmax"] * pm.math.sigmoid(values[5])
    if "L95" in prior.traits:
        traits["L95"] = traits["Lmat"] * (1 + pm.math.exp(values[6]))
    return with_ratios({name: pm.Deterministic(name, x) for name, x in traits.items()})
