"""One regression as a PyMC model: as data, so that one compilation serves all; or with names."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from lengthwise.models.backend import Array, Tensor, namespace, normal_logpdf
from lengthwise.models.life_history.regression import (
    Regression,
    Rows,
    Statistics,
    location,
    on_error_scale,
)
from lengthwise.models.model_data import as_constants

WIDTH = 3  # A regression with fewer coefficients than this leaves the rest unconnected.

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
    gram: Tensor = 0
    cross: Tensor = 0
    if statistics is not None:
        gram = gram + statistics.gram
        cross = cross + statistics.gram @ statistics.estimate
    if rows is not None:
        y = on_error_scale(rows.response, regression.log_response and not regression.log_link)
        weighted = rows.design.T / (y**2 if regression.log_link else 1.0)
        gram = gram + weighted @ rows.design
        cross = cross + weighted @ y
    return gram, cross


def _standardisation(
    regression: Regression, statistics: Statistics | None, rows: Rows | None
) -> tuple[Array, Array, float]:
    """(origin, basis, unit): coefficients = origin + basis @ standardised coefficients."""
    if statistics is not None and not statistics.free.all():
        return statistics.estimate, np.diag(np.abs(statistics.estimate) * statistics.free), 1.0
    gram, cross = _moments(regression, statistics, rows)
    centre = gram[0] / gram[0, 0]
    typical = cross[0] / gram[0, 0]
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
    published_weight = 1.0
    if rows and statistics:
        # A species that may be in both the rows and the published fit takes its place in the fit.
        published_weight = max(0, 1 - rows.maybe_published / statistics.n)
    values = {
        "origin": _pad(origin),
        "basis": basis,
        "coefficient_sd": np.where(basis.any(axis=0), _FLAT if flat else _COEFFICIENT_SD, 1.0),
        "log_sigma_mean": np.log(_SIGMA_MEDIAN * unit),
        "log_sigma_sd": _FLAT if flat else _LOG_SIGMA_SD,
        "log_link": regression.log_link,
        "design": design,
        "response": on_error_scale(rows.response, regression.log_response) if rows else [],
        "weight": np.broadcast_to(rows.weight, len(design)) if rows else [],
        "published_weight": published_weight,
        "published_n": statistics.n if statistics else 0,
        "published_sigma": statistics.sigma if statistics else 0,
        "published_estimate": _pad(statistics.estimate) if statistics else np.zeros(WIDTH),
        "published_gram": _pad(statistics.gram) if statistics else np.zeros((WIDTH, WIDTH)),
    }
    return {name: np.array(value, float, order="C") for name, value in values.items()}


def published_log_likelihood(beta: Tensor, sigma: Tensor, data: Mapping[str, Tensor]) -> Tensor:
    """The likelihood of a table's rows from its sufficient statistics, for one fit or a stack."""
    n = data["published_n"]
    shift = beta - data["published_estimate"]
    excess = (shift[..., None] * data["published_gram"] * shift[..., None, :]).sum(axis=(-2, -1))
    squares = n * data["published_sigma"] ** 2 + excess
    return -n * namespace(sigma).log(sigma) - squares / (2 * sigma**2)


def _add_parameters(data: Mapping[str, Tensor], width: int) -> tuple[Tensor, Tensor]:
    """Adds the priors, and returns the coefficients and sigma."""
    import pymc as pm

    standardised = pm.Normal("standardised", 0.0, data["coefficient_sd"][:width], shape=width)
    log_sigma = pm.Normal("log_sigma", data["log_sigma_mean"], data["log_sigma_sd"])
    beta = data["origin"] + (data["basis"][:, :width] * standardised).sum(axis=1)
    return beta, pm.Deterministic("sigma", pm.math.exp(log_sigma))


def _published(beta: Tensor, sigma: Tensor, data: Mapping[str, Tensor]) -> Tensor:
    return data["published_weight"] * published_log_likelihood(beta, sigma, data)


def reusable_model(values: dict[str, Tensor]) -> Any:
    """The unsampled `pm.Model` for the output of `regression_data`."""
    import pymc as pm

    with pm.Model(check_bounds=False) as model:
        data = {name: pm.Data(name, value) for name, value in values.items()}
        beta, sigma = _add_parameters(data, WIDTH)
        pm.Deterministic("beta", beta)
        pm.Potential("published", _published(beta, sigma, data))
        centre = location((data["design"] * beta).sum(axis=1), data["log_link"])
        pm.Potential(
            "rows", (data["weight"] * normal_logpdf(data["response"], centre, sigma)).sum()
        )
    return model


def named_model(
    regression: Regression,
    statistics: Statistics | None,
    traits: Mapping[str, Array],
    species: Sequence[str],
) -> Any:
    """The same posterior, with a name for each coefficient and trait. `traits` are by species."""
    import pymc as pm

    rows = Rows.of(regression, traits) if len(species) else None
    data = as_constants(regression_data(regression, statistics, rows))
    names = regression.coefficient_names
    with pm.Model(coords={"species": list(species)}) as model:
        beta, sigma = _add_parameters(data, len(names))
        intercept, *slopes = (pm.Deterministic(name, beta[i]) for i, name in enumerate(names))
        if statistics is not None:
            pm.Potential("published", _published(beta, sigma, data))
        if rows is None:
            return model
        given = {
            name: pm.Data(name, traits[name], dims="species") for name in regression.predictors
        }
        terms = zip(slopes, regression.terms(given), strict=True)
        centre = location(intercept + sum(slope * x for slope, x in terms), regression.log_link)
        error = pm.LogNormal if regression.log_response else pm.Normal
        observed = error(regression.response, centre, sigma, observed=rows.response, dims="species")
        if np.any(rows.weight != 1):
            # The observed variable counts each row in full, so this takes the excess back.
            excess = (1 - data["weight"]) * pm.logp(observed, rows.response)
            pm.Potential("row_weights", -excess.sum())
    return model
