"""The four regressions: their forms, and the evidence that they are fitted to."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from lengthwise.models.backend import Array, Tensor, choose, namespace

# M05 is M at 5% survivorship: the papers' stand-in for longevity, whatever M is reported.
RESPONSES = {"A": "Linf", "B": "K", "C": "M05", "D": "Lmat"}
PREDICTORS = {"A": ("Lmax",), "B": ("Linf",), "C": ("K", "Lmax"), "D": ("LAmax",)}
ERRORS_OF_FORM = {
    "intercept": ("normal", "lognormal"),
    "linear": ("normal", "lognormal"),
    "exponential": ("lognormal",),
    "power": ("lognormal",),
}

# A lognormal whose median would be zero or less is put here, below every trait's range.
_NO_MEDIAN = 1e-30


@dataclass(frozen=True)
class Regression:
    """One step for one taxon, for stated maximum lengths in (lmax_above, lmax_up_to].

    `ERRORS_OF_FORM` lists the forms, and the errors that each may have.
    """

    taxon: str
    step: str
    predictors: tuple[str, ...]
    form: str
    error: str
    lmax_above: float = 0.0
    lmax_up_to: float = math.inf

    @property
    def response(self) -> str:
        return RESPONSES[self.step]

    @property
    def log_response(self) -> bool:
        return self.error == "lognormal"

    @property
    def log_link(self) -> bool:
        """Whether the error is around the log of a prediction that is linear in y."""
        return self.log_response and self.form in ("intercept", "linear")

    @property
    def label(self) -> str:
        above = f" > {self.lmax_above:g} mm" if self.lmax_above else ""
        up_to = f" <= {self.lmax_up_to:g} mm" if math.isfinite(self.lmax_up_to) else ""
        return f"{self.taxon} {self.step}{above}{up_to}"

    @property
    def coefficient_names(self) -> list[str]:
        prefix = "slope_ln_" if self.form == "power" else "slope_"
        return ["intercept", *(prefix + name for name in self.predictors)]

    @property
    def equation(self) -> str:
        logged = "ln " if self.form == "power" else ""
        slopes = zip(self.coefficient_names[1:], self.predictors, strict=True)
        prediction = " + ".join(["intercept", *(f"{b} * {logged}{x}" for b, x in slopes)])
        if self.log_link:
            prediction = f"ln({prediction})"
        return f"{'ln ' if self.log_response else ''}{self.response} = {prediction}"

    def covers(self, lmax: Tensor) -> Tensor:
        return (lmax > self.lmax_above) & (lmax <= self.lmax_up_to)

    def terms(self, traits: Mapping[str, Tensor]) -> list[Tensor]:
        """What each coefficient after the intercept multiplies."""
        values = [traits[name] for name in self.predictors]
        return [namespace(x).log(x) for x in values] if self.form == "power" else values


def location(linear_predictor: Tensor, log_link: Tensor) -> Tensor:
    """The centre of the error distribution, on the error's scale."""
    xp = namespace(linear_predictor)
    return choose(
        log_link,
        lambda: xp.log(xp.maximum(linear_predictor, _NO_MEDIAN)),
        lambda: linear_predictor,
    )


def on_error_scale(value: Tensor, log_response: Tensor) -> Tensor:
    return choose(log_response, lambda: namespace(value).log(value), lambda: value)


@dataclass(frozen=True)
class Statistics:
    """A maximum-likelihood fit, which holds its table's sufficient statistics."""

    n: int
    sigma: float
    estimate: Array
    covariance: Array

    @property
    def free(self) -> Array:
        """False for a coefficient that the fit never moved (large jacks' intercept)."""
        return np.sqrt(np.diag(self.covariance)) > 1e-5 * np.abs(self.estimate)

    @property
    def gram(self) -> Array:
        """X'X, or under a log link the curvature of the sum of squares."""
        block = np.ix_(self.free, self.free)
        gram = np.zeros_like(self.covariance)
        gram[block] = self.sigma**2 * np.linalg.inv(self.covariance[block])
        return gram


@dataclass(frozen=True)
class Rows:
    """Species for one regression: the design matrix and the response in its own units."""

    design: Array
    response: Array
    weight: Array | float = 1.0  # Each row's likelihood is raised to this power.
    maybe_published: int = 0  # The published fit may also hold this many of these species.

    @classmethod
    def of(cls, regression: Regression, traits: Mapping[str, Array]) -> "Rows":
        response = np.asarray(traits[regression.response], dtype=float)
        design = np.column_stack([np.ones_like(response), *regression.terms(traits)])
        shared = int(np.sum(traits.get("maybe_published", 0)))
        return cls(design, response, traits.get("weight", 1.0), shared)
