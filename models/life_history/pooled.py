"""One step of the pooled model: a log-log regression by family, genus, species and study."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from lengthwise.models.backend import Array, Tensor
from lengthwise.models.life_history.regression import Regression, Statistics
from lengthwise.models.life_history.regression_model import WIDTH, published_log_likelihood
from lengthwise.models.model_data import add_data

PREDICTORS = {"A": ("Lmax",), "B": ("Linf",), "C": ("K", "Linf"), "D": ("LAmax",)}
# Each trait is divided by its typical value before its log is taken, so that
# an intercept is a typical fish's.
TYPICAL = {"Lmax": 500.0, "Linf": 500.0, "LAmax": 500.0, "K": 0.25, "M05": 0.2, "Lmat": 300.0}
# Steps whose residual scatter differs by family.
VARYING_SCALE = "AD"
# Steps where a known genus improves held-out predictions. Elsewhere it only adds variance.
PREDICTS_BY_GENUS = "BC"
# These are the SDs of two priors.
MEAN_SD = 1.0
WITHOUT_LMAX_SD = 0.2
VARIABLES = (
    "mean",
    "family_sd",
    "beta",
    "genus_sd",
    "genus_effect",
    "species_sd",
    "study_sd",
    "scale_sd",
    "scale",
)
# No prediction uses these, but a later update starts from their means.
NUISANCES = ("species_effect", "without_lmax")


def pooled_regression(taxon: str, step: str) -> Regression:
    return Regression(taxon, step, PREDICTORS[step], "power", "lognormal")


def new_scale(step: str, scale_sd: Array, rng: np.random.Generator) -> Array:
    """For each draw, the factor by which the scatter of a family with no rows differs."""
    log_scale = scale_sd * rng.standard_normal(len(scale_sd))
    return np.exp(log_scale) if step in VARYING_SCALE else np.ones_like(log_scale)


def log_moments(regression: Regression, statistics: Statistics) -> tuple[Array, Array]:
    """Mean and covariance of the logs of a published fit's predictors."""
    moments = statistics.gram / statistics.gram[0, 0]
    mean = moments[0, 1:]
    covariance = moments[1:, 1:] - np.outer(mean, mean)
    if regression.form == "power":
        return mean, covariance
    variance = np.log1p(covariance / mean**2)  # This takes the predictor as lognormal.
    return np.log(mean) - np.diag(variance) / 2, variance


def log_log_tangent(
    regression: Regression, statistics: Statistics, at: Array
) -> tuple[float, Array, float]:
    """A published fit on log scales, at log predictors `at`: its level, slopes and residual SD.

    Exact for a power form; otherwise the delta method.
    """
    intercept = statistics.estimate[0]
    slopes = statistics.estimate[1:]
    if regression.form == "power":
        return intercept + slopes @ at, slopes, statistics.sigma
    terms = slopes * np.exp(at)
    prediction = intercept + terms.sum()
    if regression.form == "exponential":
        return prediction, terms, statistics.sigma
    sigma = statistics.sigma / (1.0 if regression.log_response else prediction)
    return np.log(prediction), terms / prediction, sigma


def pooled_model(values: Mapping[str, Tensor], sizes: tuple[int, int, int]) -> Any:
    """The unsampled `pm.Model`. `sizes` counts families, genera and species."""
    import pymc as pm

    families, genera, species = sizes
    with pm.Model(check_bounds=False) as model:
        data = add_data(values)
        index = {
            name: data[name].astype("int64")
            for name in ("family", "genus", "species", "published_family")
        }

        def effects(name: str, prior_sd: Tensor, shape: tuple[int, ...]) -> tuple[Tensor, Tensor]:
            sd = pm.HalfNormal(f"{name}_sd", prior_sd)
            return sd, sd * pm.Normal(f"{name}_z", shape=shape)

        mean = pm.Normal("mean", 0.0, MEAN_SD, shape=WIDTH)
        _, by_family = effects("family", np.array([0.5, 0.2, 0.2]), (families, WIDTH))
        beta = pm.Deterministic("beta", mean + by_family)
        genus_sd, genus = effects("genus", 0.3, (genera,))
        genus = pm.Deterministic("genus_effect", genus)
        species_sd, by_species = effects("species", 0.3, (species,))
        by_species = pm.Deterministic("species_effect", by_species)
        _, log_scale = effects("scale", 0.3, (families,))
        scale = pm.Deterministic("scale", pm.math.exp(data["scales_vary"] * log_scale))
        study_sd = pm.HalfNormal("study_sd", 0.5)

        spread = scale[index["family"]]
        centre = (beta[index["family"]] * data["design"]).sum(axis=1)
        centre += genus[index["genus"]] + spread * by_species[index["species"]]
        # Predictions are for stocks with a local Lmax, and studies that lack one may differ.
        centre += pm.Normal("without_lmax", 0.0, WITHOUT_LMAX_SD) * data["lacks_lmax"]
        pm.Normal("studies", mu=centre, sigma=spread * study_sd, observed=data["response"])

        # Each species of a published fit has its own genus, species and study terms.
        within = species_sd**2 + study_sd**2
        total = pm.math.sqrt(genus_sd**2 + scale[index["published_family"]] ** 2 * within)
        fits = published_log_likelihood(beta[index["published_family"]], total, data)
        pm.Potential("published", (data["published_weight"] * fits).sum())
    return model
