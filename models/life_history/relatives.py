"""The stepwise prior that a fish's relatives and its own studies imply.

Given a draw of the slopes and SDs, the logs of a stock's traits are jointly normal. Each step of
the chain is then one trait given those before it, with whatever is unknown integrated out.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from lengthwise.models.backend import Array, Tensor, normal_cdf, normal_logpdf
from lengthwise.models.life_history.mixture import Mixture
from lengthwise.models.life_history.mortality import swap_m05_and_amax
from lengthwise.models.life_history.pooled import TYPICAL
from lengthwise.models.life_history.regression import RESPONSES, Regression

# `size` and `pace` are the species' typical ln Linf and ln K. A study's own depart from them.
_GROWTH = ("size", "Linf_departure", "pace", "K_departure", "temperature")
PREDICTORS = {
    "record": ("studied",),
    "temperature": (),
    "A": ("record",),
    "Lmax": _GROWTH[:2],
    "B": (*_GROWTH[:2], "temperature"),
    "C": _GROWTH,
    "D": _GROWTH,
}
CENTRES = TYPICAL | {"record": 500.0, "Amax": 15.0}
_STEP_PREDICTORS = {"A": ("Lmax",), "B": ("Linf",), "C": ("K", "Linf"), "D": ("Linf", "K")}
# Longevity is the age of the oldest fish that this many studies would find.
LONGEVITY_STUDIES = 3


def scaled(name: str, value: Tensor) -> Tensor:
    """A quantity as the regressions take it."""
    return (value - 20) / 10 if name == "temperature" else np.log(value / CENTRES[name])


def unscaled(name: str, value: Tensor) -> Tensor:
    return 10 * value + 20 if name == "temperature" else np.exp(value) * CENTRES[name]


def expected_greatest(count: int) -> float:
    """The mean of the greatest of this many standard normal values."""
    x = np.linspace(-8, 8, 801)
    density = count * np.exp(normal_logpdf(x, 0.0, 1.0)) * normal_cdf(x) ** (count - 1)
    return float(np.trapezoid(x * density, x))


@dataclass(frozen=True)
class Inherited:
    """One regression for one taxon, by draw.

    `level` and `level_sd` are of the species' whole effect; `study_sd` is a new study's about it.
    """

    slopes: Mapping[str, Array]
    level: float
    level_sd: Array
    study_sd: Array


class Joint:
    """Each quantity is an array by (term, draw): its mean, then its loadings on standard normals.

    `record` and `temperature` are scaled. `size` is a studied species' mean and SD.
    """

    def __init__(
        self,
        regressions: Mapping[str, Inherited],
        record: float | None,
        temperature: float | None,
        size: tuple[float, float] | None,
        longevity_studies: int = LONGEVITY_STUDIES,
    ) -> None:
        self._regressions = regressions
        self._terms = np.eye(1 + 2 * len(regressions))[..., None]
        self._zero = np.zeros((len(self._terms), len(regressions["A"].study_sd)))
        self._found = found = {"studied": self._constant(1.0)}
        for name, given in (("record", record), ("temperature", temperature)):
            found[name] = self._in_study(name) if given is None else self._constant(given)
        found["size"] = self._in_species("A")
        if size is not None and record is None:
            found["size"] = self._constant(size[0]) + size[1] * self._normal("A", 0)

        found["Linf_departure"] = self._departure("A")
        found["Linf"] = found["size"] + found["Linf_departure"]
        found["Lmax"], found["K"] = self._in_study("Lmax"), self._in_study("B")
        found["pace"] = self._in_species("B")
        found["K_departure"] = found["K"] - found["pace"]
        found["Lmat"] = self._in_study("D")
        found["Amax"] = oldest = self._in_study("C")  # one study's oldest fish

        scatter = np.linalg.norm(oldest - self._in_species("C"), axis=0)
        longevity = oldest + self._constant(expected_greatest(longevity_studies) * scatter)
        at_centre = scaled("M05", swap_m05_and_amax(CENTRES["Amax"]))
        found["M05"] = self._constant(at_centre) - longevity

    def _constant(self, value: Tensor) -> Array:
        return self._zero + self._terms[0] * value

    def _normal(self, name: str, which: int) -> Array:
        return self._terms[1 + 2 * list(self._regressions).index(name) + which]

    def _departure(self, name: str) -> Array:
        return self._regressions[name].study_sd * self._normal(name, 1)

    def _in_species(self, name: str) -> Array:
        own = self._regressions[name]
        effect = self._constant(own.level) + own.level_sd * self._normal(name, 0)
        typical = [x for x in PREDICTORS[name] if not x.endswith("_departure")]
        return effect + sum(own.slopes[x] * self._found[x] for x in typical)

    def _in_study(self, name: str) -> Array:
        slopes, departures = self._regressions[name].slopes, PREDICTORS[name]
        carried = sum(slopes[x] * self._found[x] for x in departures if x.endswith("_departure"))
        return self._in_species(name) + carried + self._departure(name)

    def expected(self, name: str) -> tuple[float, float]:
        """The mean and SD of a scaled quantity, over all draws."""
        mean, loadings = self._found[name][0], self._found[name][1:]
        return float(mean.mean()), float(np.sqrt(mean.var() + (loadings**2).sum(axis=0).mean()))

    def _step(self, step: str, predictors: tuple[str, ...]) -> Mixture:
        names = (*predictors, RESPONSES[step])
        means = np.array([self._found[x][0] + np.log(CENTRES[x]) for x in names])
        loadings = np.array([self._found[x][1:] for x in names])
        precision = np.linalg.inv(np.einsum("atd,btd->dab", loadings, loadings))[:, -1].T
        slopes, sigma = -precision[:-1] / precision[-1], precision[-1] ** -0.5
        intercept = means[-1] - (slopes * means[:-1]).sum(axis=0)
        if not predictors:
            regression = Regression("", step, (), "intercept", "lognormal")
            return Mixture(regression, np.exp(intercept)[None], sigma)
        regression = Regression("", step, predictors, "power", "lognormal")
        return Mixture(regression, np.vstack([intercept, slopes]), sigma)

    def steps(self, from_lmax: bool) -> dict[str, Mixture]:
        predictors = _STEP_PREDICTORS | ({} if from_lmax else {"A": ()})
        return {RESPONSES[step]: self._step(step, own) for step, own in predictors.items()}
