"""Samples one regression."""

import zlib
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from lengthwise.fitting.sampling import nuts
from lengthwise.models.backend import Array
from lengthwise.models.life_history.mixture import Mixture
from lengthwise.models.life_history.regression import Regression, Rows, Statistics
from lengthwise.models.life_history.regression_model import regression_data, reusable_model

DRAWS = 4000
_VARIABLES = ("beta", "sigma")
_LEAST_EFFECTIVE = 0.4  # as a share of the draws; with fewer, a longer run is thinned


# Where a regression's draws came from.
SAMPLED, BORROWED, USER = "sampled", "borrowed", "user"


@dataclass(frozen=True)
class Fit:
    """A regression's draws, with the evidence and diagnostics behind them."""

    mixture: Mixture
    statistics: Statistics | None
    rows: int
    diagnostics: dict[str, Any]
    species: pd.DataFrame | None = None  # the rows themselves, if they were kept
    source: str = SAMPLED
    nu: Array | None = None  # by draw, the degrees of freedom of Student-t errors
    chains: int = nuts.CHAINS

    @property
    def regression(self) -> Regression:
        return self.mixture.regression

    @property
    def parameters(self) -> dict[str, Array]:
        return self.mixture.parameters | ({} if self.nu is None else {"nu": self.nu})

    @property
    def posterior(self) -> xr.Dataset:
        by_chain = {name: x.reshape(self.chains, -1) for name, x in self.parameters.items()}
        coords = {"chain": range(self.chains), "draw": range(by_chain["sigma"].shape[1])}
        return xr.Dataset({name: (("chain", "draw"), x) for name, x in by_chain.items()}, coords)

    @cached_property
    def step(self) -> Mixture:
        """The prediction that the chain draws from."""
        return self.mixture if self.nu is None else self.mixture.with_student_errors(self.nu)

    def errors(self, design: Array) -> Any:
        """SciPy's distribution of the response on the error's scale, by (draw, row)."""
        from scipy import stats

        centre, sigma = self.mixture.at(design), self.mixture.sigma[:, None]
        return (
            stats.norm(centre, sigma)
            if self.nu is None
            else stats.t(self.nu[:, None], centre, sigma)
        )


def as_stored(values: Array) -> Array:
    """Rounded as a model file rounds it, so that a model gives one result, saved or not."""
    return np.ascontiguousarray(values.astype(np.float32), dtype=float)


def own_seed(seed: int, regression: Regression) -> int:
    """Each regression has its own stream, so its draws do not depend on what else is fitted."""
    return seed << 32 | zlib.crc32(regression.label.encode())


@cache
def _compiled() -> Any:
    """A refit samples dozens of small regressions, which Numba's one compilation serves best."""
    regression = Regression("", "A", (), "intercept", "lognormal")
    any_data = regression_data(regression, Statistics(1, 1.0, np.ones(1), np.ones((1, 1))))
    return nuts.compile_model(reusable_model(any_data), _VARIABLES, backend="numba")


def sample_regression(
    regression: Regression,
    statistics: Statistics | None = None,
    rows: Rows | None = None,
    *,
    seed: int,
    draws: int = DRAWS,
    flat: bool = False,
) -> Fit:
    data = regression_data(regression, statistics, rows, flat)
    for thin, tune in ((1, 300), (3, 600)):
        trace = nuts.sample(
            _compiled().with_data(**data),
            _VARIABLES,
            draws=draws,
            thin=thin,
            tune=tune,
            seed=own_seed(seed, regression),
            target_accept=0.95,
            low_rank=False,  # the coefficients are standardised
        )
        sigma = trace.posterior["sigma"].values.ravel()
        beta = trace.posterior["beta"].values.reshape(len(sigma), -1).T
        mixture = Mixture(
            regression, as_stored(beta[: 1 + len(regression.predictors)]), as_stored(sigma)
        )
        fit = Fit(mixture, statistics, len(rows.response) if rows else 0, {})
        diagnostics = trace.diagnostics(fit.posterior) | {"seed": seed, "thin": thin}
        enough = min(diagnostics["ess"], diagnostics["ess_tail"]) >= _LEAST_EFFECTIVE * draws
        if enough and not diagnostics["divergences"] and diagnostics["rhat"] <= nuts.MOST_RHAT:
            break
    return replace(fit, diagnostics=diagnostics)


def normal_approximation(regression: Regression, statistics: Statistics) -> Fit:
    """The papers' method: multivariate normal coefficients and a fixed sigma."""
    normal = np.random.default_rng(own_seed(0, regression)).standard_normal(
        (len(statistics.estimate), DRAWS)
    )
    # Whitened, so that the draws have exactly the published mean and covariance.
    normal -= normal.mean(axis=1, keepdims=True)
    normal = np.linalg.solve(np.linalg.cholesky(normal @ normal.T / DRAWS), normal)
    free = statistics.free
    coefficients = np.tile(statistics.estimate[:, None], DRAWS)
    root = np.linalg.cholesky(statistics.covariance[np.ix_(free, free)])
    coefficients[free] += root @ normal[free]
    sigma = np.full(DRAWS, statistics.sigma)
    return Fit(Mixture(regression, as_stored(coefficients), as_stored(sigma)), statistics, 0, {})
