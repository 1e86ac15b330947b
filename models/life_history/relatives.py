"""The stepwise prior that a fish's relatives and its own studies imply.

Given a draw of the slopes and SDs, the logs of a stock's traits are jointly normal. Each step of
the chain is then one trait given those before it, with whatever is unknown integrated out.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from lengthwise.models.backend import Array, Tensor
from lengthwise.models.life_history.growth import T0Rule
from lengthwise.models.life_history.mixture import Mixture
from lengthwise.models.life_history.mortality import MortalityRule, swap_m05_and_amax
from lengthwise.models.life_history.regression import RESPONSES, Regression

# The regressions, in the order in which they are fitted, and the trait of each.
TRAIT_OF = {
    "record": "record",
    "temperature": "temperature",
    "A": "Linf",
    "Lmax": "Lmax",
    "B": "K",
    "C": "Amax",
    "D": "Lmat",
    "t0": "age_zero",
    "M": "M",
}
# These are a species' typical ln Linf, ln K and ln Amax. A study's own depart from them.
TYPICAL_OF = {"A": "size", "B": "pace", "C": "longevity"}
_SIZE = ("size", "Linf_departure", "Lmax_departure")
_GROWTH = (*_SIZE, "pace", "K_departure", "temperature")
PREDICTORS = {
    "record": ("studied",),
    "temperature": (),
    "A": ("record",),
    "Lmax": ("size", "Linf_departure"),
    "B": (*_SIZE, "temperature"),
    "C": _GROWTH,
    "D": _GROWTH,
    "t0": _GROWTH,
    "M": ("size", "pace", "K_departure", "temperature", "longevity", "Amax_departure"),
}
# Each trait is divided by this before its log is taken, so that an intercept is a typical fish's.
CENTRES = {
    **dict.fromkeys(["record", "Lmax", "Linf"], 500.0),
    "K": 0.25,
    "Amax": 15.0,
    "M05": swap_m05_and_amax(15.0),
    "Lmat": 300.0,
    "M": 0.3,
    "age_zero": 1.0,  # It is a logit already.
}
# A study of n fish has a relative standard error of this over the root of n. Those of Linf and K
# are the medians of the 215 curves in FishBase that state both; the other traits borrow them.
_ERROR_PER_FISH = {"Linf": 0.6, "Lmax": 0.6, "Lmat": 0.6, "K": 2.0, "Amax": 2.0}
USUAL_FISH = 200  # This is the median, and stands for a number that is not stated.
STEP_PREDICTORS = {"A": ("Lmax",), "B": ("Linf",), "C": ("K", "Linf"), "D": ("Linf", "K")}


def scaled(name: str, value: Tensor) -> Tensor:
    """A quantity as the regressions take it."""
    return (value - 20) / 10 if name == "temperature" else np.log(value / CENTRES[name])


def unscaled(name: str, value: Tensor) -> Tensor:
    return 10 * value + 20 if name == "temperature" else np.exp(value) * CENTRES[name]


def sampling_error(trait: str, fish: Tensor = USUAL_FISH) -> Tensor:
    return _ERROR_PER_FISH.get(trait, 0.0) / np.sqrt(fish)


def is_of_a_study(predictor: str) -> bool:
    return predictor.endswith("_departure")


@dataclass(frozen=True)
class Inherited:
    """One regression for one taxon, by draw.

    `level` and `level_sd` are of the species' whole effect; `study_sd` is a new study's about it.
    """

    slopes: Mapping[str, Array]
    level: Array
    level_sd: Array
    study_sd: Array


@dataclass(frozen=True)
class Joint:
    """The scaled traits that a new study of one species would find.

    Each quantity is an array by (term, draw): its mean, then its loadings on standard normals.
    """

    quantities: Mapping[str, Array]

    @classmethod
    def of(
        cls,
        regressions: Mapping[str, Inherited],
        given: Mapping[str, float],
        size: tuple[float, float] | None,
    ) -> Self:
        """`given` may have the scaled record and temperature. `size` is a species' mean and SD."""
        draws = len(regressions["A"].study_sd)
        unit_terms = np.eye(1 + 2 * len(regressions))[..., None] * np.ones(draws)
        one, *normals = unit_terms
        found = {"studied": one}
        for name, regression in regressions.items():
            of_species, of_study = normals.pop(), normals.pop()
            explained = {x: slope * found[x] for x, slope in regression.slopes.items()}
            typical = regression.level * one + regression.level_sd * of_species
            typical = typical + sum(x for key, x in explained.items() if not is_of_a_study(key))
            if name == "A" and size is not None:
                typical = size[0] * one + size[1] * of_species
            trait = TRAIT_OF[name]
            residual = np.hypot(regression.study_sd, sampling_error(trait)) * of_study
            departure = residual + sum(x for key, x in explained.items() if is_of_a_study(key))

            found[trait] = given[trait] * one if trait in given else typical + departure
            # Linf's departure is a predictor in its own right, so Lmax's is what that leaves.
            found[f"{trait}_departure"] = residual if name == "Lmax" else departure
            if name in TYPICAL_OF:
                found[TYPICAL_OF[name]] = typical
        found["M05"] = -found["Amax"]
        return cls(found)

    def given(self, name: str, value: float, log_sd: float) -> "Joint":
        """After one trait has been measured, with this error."""
        padded = {key: np.pad(x, [(0, 1), (0, 0)]) for key, x in self.quantities.items()}
        measured = padded[name].copy()
        measured[-1] = log_sd
        measured[0] -= scaled(name, value)
        variance = np.square(measured[1:]).sum(axis=0)
        return Joint(
            {
                key: x - measured * (x[1:] * measured[1:]).sum(axis=0) / variance
                for key, x in padded.items()
            }
        )

    def moments(self, *names: str) -> tuple[Array, Array]:
        """The mean and covariance of some scaled quantities, over all draws."""
        stacked = np.array([self.quantities[name] for name in names])
        means, loadings = stacked[:, 0], stacked[:, 1:].reshape(len(names), -1)
        within_draws = loadings @ loadings.T / means.shape[1]
        return means.mean(axis=1), within_draws + np.cov(means, ddof=0)

    def expected(self, name: str) -> tuple[float, float]:
        """The mean and SD of a scaled quantity, over all draws."""
        mean, covariance = self.moments(name)
        return float(mean[0]), float(np.sqrt(covariance[0, 0]))

    def regression(self, response: str, *predictors: str) -> tuple[Array, float]:
        """On the logs of traits in their own units: the intercept and slopes, and the SD."""
        names = (*predictors, response)
        mean, covariance = self.moments(*names)
        mean = mean + np.log([CENTRES[x] for x in names])
        slopes = np.linalg.solve(covariance[:-1, :-1], covariance[:-1, -1])
        variance = covariance[-1, -1] - slopes @ covariance[:-1, -1]
        return np.r_[mean[-1] - slopes @ mean[:-1], slopes], float(np.sqrt(variance))

    def t0_rule(self) -> T0Rule:
        (intercept, linf_slope, k_slope), sd = self.regression("age_zero", "Linf", "K")
        return T0Rule(intercept, linf_slope, k_slope, sd)

    def mortality_rule(self) -> MortalityRule:
        (intercept, amax, k, linf), sd = self.regression("M", "Amax", "K", "Linf")
        return MortalityRule(np.exp(intercept) * 10**linf, amax, k, linf, sd)  # It takes cm.

    def step(self, step: str, predictors: tuple[str, ...]) -> Mixture:
        names = (*predictors, RESPONSES[step])
        means = np.array([self.quantities[x][0] + np.log(CENTRES[x]) for x in names])
        loadings = np.array([self.quantities[x][1:] for x in names])
        precision = np.linalg.inv(np.einsum("atd,btd->dab", loadings, loadings))[:, -1].T
        slopes = -precision[:-1] / precision[-1]
        sigma = precision[-1] ** -0.5
        intercept = means[-1] - (slopes * means[:-1]).sum(axis=0)
        if not predictors:
            regression = Regression("", step, (), "intercept", "lognormal")
            return Mixture(regression, np.exp(intercept)[None], sigma)
        regression = Regression("", step, predictors, "power", "lognormal")
        return Mixture(regression, np.vstack([intercept, slopes]), sigma)

    def steps_after_linf(self) -> dict[str, Mixture]:
        return {RESPONSES[step]: self.step(step, STEP_PREDICTORS[step]) for step in "BCD"}
