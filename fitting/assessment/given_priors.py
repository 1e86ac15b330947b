"""A user's own priors, in place of the usual ones."""

from collections.abc import Mapping
from typing import Any

from lengthwise.data import checks
from lengthwise.models.errors import InputError
from lengthwise.models.latents import Given


def _given_prior(name: str, distribution: Any) -> Given:
    if isinstance(distribution, Given):
        return distribution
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
