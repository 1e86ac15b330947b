"""A user's own priors, in place of the usual ones."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from lengthwise.data import checks
from lengthwise.fitting.sampling.user_trace import draws_of_variable
from lengthwise.models.backend import Tensor, namespace
from lengthwise.models.errors import InputError
from lengthwise.models.latents import Given


def _of_variable(name: str, variable: Tensor) -> Given:
    """Its prior's histogram serves for a result's prior, and for its checks."""
    from scipy.stats import rv_histogram

    draws = draws_of_variable(name, variable)
    if not (draws > 0).all() or not np.isfinite(draws).all() or not np.ptp(draws):
        raise InputError(
            f"The prior on {name} must vary, and always be above zero. Give a variable such as a "
            "LogNormal, or the exponential of a regression.",
            code="bad-value",
        )
    edges = np.unique(np.quantile(draws, np.linspace(0, 1, 101)))
    histogram = rv_histogram(np.histogram(draws, edges), density=False)
    return Given(f"your variable {variable.name or ''}".strip(), histogram, variable)


def _given_prior(name: str, distribution: Any) -> Given:
    if isinstance(distribution, Given):
        return distribution
    if namespace(distribution) is not np:
        return _of_variable(name, distribution)
    needed = ("ppf", "logpdf", "to_pymc", "param_names", "params")
    if not all(hasattr(distribution, x) for x in needed) or None in distribution.params:
        raise InputError(
            f"The prior on {name} is not a PreliZ distribution with its parameters set. Give one "
            "such as preliz.LogNormal(-1.2, 0.3).",
            code="bad-value",
        )
    if getattr(distribution, "kind", "") != "continuous" or distribution.support[0] < 0:
        raise InputError(
            f"The prior on {name} must be continuous and never below zero. Give one such as "
            "LogNormal or Gamma, or a TruncatedNormal with lower=0.",
            code="bad-value",
        )
    values = zip(distribution.param_names, distribution.params, strict=True)
    parameters = ", ".join(f"{parameter}={float(value):.12g}" for parameter, value in values)
    return Given(f"{type(distribution).__name__}({parameters})", distribution)


def checked_priors(priors: Any) -> dict[str, Given]:
    if not isinstance(priors, Mapping):
        raise InputError(
            'Give priors by name, such as {"F": preliz.LogNormal(-1.2, 0.3)}.', code="bad-value"
        )
    names = ("F", "M", "SL50", "selection_width")
    return {checks.choice("A prior", k, names): _given_prior(k, x) for k, x in priors.items()}
