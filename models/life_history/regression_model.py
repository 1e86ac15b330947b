"""One regression as a PyMC model. Everything specific to it is data, so it compiles once."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from lengthwise.models.backend import Array, Tensor, namespace
from lengthwise.models.life_history.regression import (
    Regression,
    Rows,
    Statistics,
    location,
    on_error_scale,
)
from lengthwise.models.model_data import add_data

WIDTH = 3  # coefficients; a regression with fewer leaves the rest unconnected

_COEFFICIENT_SD = 2.5
_SIGMA_MEDIAN = 0.2
_LOG_SIGMA_SD = 1.5
_FLAT = 1e6


def _pad(values: Array) -> Array:
    return np.pad(values, [(0, WIDTH - size) for size in values.shape])


def _moments(
    regression: Regression, statistics: Statistics | None, rows: Rows | None
) -> tuple[Array, Array]:
    """X'X and X'y over all evidence; under a log link each species is weighted by 1/y^2."""
    parts = []
    if statistics is not None:
        parts.append((statistics.gram, statistics.gram @ statistics.estimate))
    if rows is not None:
        y = on_error_scale(rows.response, regression.log_response and not regression.log_link)
        weighted = rows.design.T / (y**2 if regression.log_link else 1.0)
        parts.append((weighted @ rows.design, weighted @ y))
    return sum(part[0] for part in parts), sum(part[1] for part in parts)  # type: ignore[return-value]


def _standardisation(
    regression: Regression, statistics: Statistics | None, rows: Rows | None
) -> tuple[Array, Array, float]:
    """(origin, basis, unit): coefficients = origin + basis @ standardised coefficients."""
    if statistics is not None and not statistics.free.all():
        return statistics.estimate, np.diag(np.abs(statistics.estimate) * statistics.free), 1.0
    gram, cross = _moments(regression, statistics, rows)
    centre, typical = gram[0] / gram[0, 0], cross[0] / gram[0, 0]
    spread = np.sqrt(np.diag(gram)[1:] / gram[0, 0] - centre[1:] ** 2)
    basis = np.diag(np.r_[1.0, 1 / spread])
    basis[0, 1:] = -centre[1:] / spread
    origin = np.r_[typical, np.zeros_like(spread)]
    predicts_log = regression.log_response and not regression.log_link
    unit = 1.0 if regression.log_response else typical
    return origin, basis * (1.0 if predicts_log else typical), unit


def regression_data(
    regression: Regression,
    statistics: Statistics | None = None,
    rows: Rows | None = None,
    flat: bool = False,
) -> dict[str, Tensor]:
    """The model's data. `flat` widens the priors until they are flat in beta and log sigma."""
    origin, basis, unit = _standardisation(regression, statistics, rows)
    basis = _pad(basis)
    design = np.zeros((0, WIDTH))
    if rows is not None:
        design = np.pad(rows.design, [(0, 0), (0, WIDTH - len(origin))])
    return {
        "origin": _pad(origin),
        "basis": basis,
        "coefficient_sd": np.where(basis.any(axis=0), _FLAT if flat else _COEFFICIENT_SD, 1.0),
        "log_sigma_mean": np.log(_SIGMA_MEDIAN * unit),
        "log_sigma_sd": _FLAT if flat else _LOG_SIGMA_SD,
        "log_link": regression.log_link,
        "design": design,
        "response": on_error_scale(rows.response, regression.log_response) if rows else [],
        "published_n": statistics.n if statistics else 0,
        "published_sigma": statistics.sigma if statistics else 0,
        "published_estimate": _pad(statistics.estimate) if statistics else np.zeros(WIDTH),
        "published_gram": _pad(statistics.gram) if statistics else np.zeros((WIDTH, WIDTH)),
    }


def published_log_likelihood(beta: Tensor, sigma: Tensor, data: Mapping[str, Tensor]) -> Tensor:
    """The likelihood of a table's rows from its sufficient statistics, for one fit or a stack."""
    n, shift = data["published_n"], beta - data["published_estimate"]
    excess = (shift[..., None] * data["published_gram"] * shift[..., None, :]).sum(axis=(-2, -1))
    squares = n * data["published_sigma"] ** 2 + excess
    return -n * namespace(sigma).log(sigma) - squares / (2 * sigma**2)


def regression_model(values: dict[str, Tensor]) -> Any:
    """The unsampled `pm.Model` for the output of `regression_data`."""
    import pymc as pm

    with pm.Model(check_bounds=False) as model:
        data = add_data(values)
        standardised = pm.Normal("standardised", 0.0, data["coefficient_sd"], shape=WIDTH)
        log_sigma = pm.Normal("log_sigma", data["log_sigma_mean"], data["log_sigma_sd"])
        beta = pm.Deterministic("beta", data["origin"] + (data["basis"] * standardised).sum(axis=1))
        sigma = pm.Deterministic("sigma", pm.math.exp(log_sigma))

        pm.Potential("published", published_log_likelihood(beta, sigma, data))

        centre = location((data["design"] * beta).sum(axis=1), data["log_link"])
        pm.Normal("rows", centre, sigma, observed=data["response"])
    return model
