"""Life histories at each of the five levels of data."""

from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np

from lengthwise.data.bundled import dataset
from lengthwise.models.backend import Array
from lengthwise.models.errors import InputError
from lengthwise.models.life_history.general_relationships import (
    K_FROM_LINF,
    LINF_FROM_LMAX,
    LMAT_FROM_LINF,
    PowerLaw,
)
from lengthwise.models.life_history.growth import age_at
from lengthwise.models.life_history.mortality import CHARNOV, CHARNOV_SE

NEEDS = {
    "I": ("global_lmax",),
    "II": ("local_lmax",),
    "III": ("local_lmax", "weight_b"),
    "IV": ("linf", "k"),
    "V": ("linf", "k", "maturity_slope", "maturity_intercept"),
}


CORRELATIONS = ("corr_linf_k", "corr_linf_t0", "corr_k_t0")


@cache
def _correlations() -> dict[PowerLaw, float]:
    """The paper prints no correlations, but its standard errors at level I imply them."""
    table = dataset("north_sea_stocks")
    laws = {
        LINF_FROM_LMAX: ("global_lmax", "linf_i"),
        K_FROM_LINF: ("linf_i", "k_i"),
        LMAT_FROM_LINF: ("linf_i", "lmat_i"),
    }
    return {
        law: law.correlation(table[x].to_numpy() / 10, (table[f"{y}_se"] / table[y]).to_numpy())
        for law, (x, y) in laws.items()
    }


def draw_level(
    given: Mapping[str, float], level: str, draws: int, rng: np.random.Generator
) -> dict[str, Array]:
    """Life histories at one level. Positive quantities are lognormal, with the stated CV."""

    def predict(law: PowerLaw, mm: Any) -> Array:
        rho = _correlations()[law]
        return law(mm / 10, rng.multivariate_normal([0, 0], [[1, rho], [rho, 1]], draws).T)

    def positive(name: str, z: Array) -> Array:
        return given[name] * np.exp(z * given.get(f"{name}_se", 0) / given[name])

    if level in ("IV", "V"):
        correlation = np.eye(3)
        correlation[np.triu_indices(3, 1)] = [given.get(name, 0) for name in CORRELATIONS]
        correlation += np.triu(correlation, 1).T
        if np.linalg.eigvalsh(correlation).min() < -1e-9:
            raise InputError(
                "The growth correlations contradict one another. Give all three.", code="bad-value"
            )
        z = rng.multivariate_normal(np.zeros(3), correlation, draws).T
        traits = {"Linf": positive("linf", z[0]), "K": positive("k", z[1])}
        traits["t0"] = given.get("t0", 0) + given.get("t0_se", 0) * z[2]
    else:
        linf = 10 * predict(LINF_FROM_LMAX, given[NEEDS[level][0]])
        traits = {"Linf": linf, "K": predict(K_FROM_LINF, linf), "t0": np.zeros(draws)}
    if level not in ("I", "II") and "weight_b" in given:
        traits["b"] = positive("weight_b", rng.standard_normal(draws))
    if level == "V":
        amat = -given["maturity_intercept"] / given["maturity_slope"]
        growth_rate = given["k"] * given["linf"] * np.exp(-given["k"] * (amat - given.get("t0", 0)))
        traits["Amat"] = rng.normal(
            amat, given.get("amat_se", given.get("lmat_se", 0) / growth_rate), draws
        )
        traits["maturity_slope"] = positive("maturity_slope", rng.standard_normal(draws))
    else:
        traits["Lmat"] = 10 * predict(LMAT_FROM_LINF, traits["Linf"])
        with np.errstate(invalid="ignore"):  # an Lmat above Linf gives no SPR points
            traits["Amat"] = age_at(traits["Lmat"], traits)
    return traits | {f"charnov_{i}": rng.normal(CHARNOV[i], CHARNOV_SE[i], draws) for i in (0, 1)}
