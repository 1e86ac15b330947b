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
        self._quantities = quantities = {"studied": self._constant(1.0)}
        for name, given in (("record", record), ("temperature", temperature)):
            quantities[name] = self._in_study(name) if given is None else self._constant(given)
        quantities["size"] = self._in_species("A")
        if size is not None and record is None:
            quantities["size"] = self._constant(size[0]) + size[1] * self._normal(
                "A", of_study=False
            )

        quantities["Linf_departure"] = self._departure("A")
        quantities["Linf"] = quantities["size"] + quantities["Linf_departure"]
        quantities["Lmax"] = self._in_study("Lmax")
        quantities["K"] = self._in_study("B")
        quantities["pace"] = self._in_species("B")
        quantities["K_departure"] = quantities["K"] - quantities["pace"]
        quantities["Lmat"] = self._in_study("D")
        quantities["Amax"] = oldest = self._in_study("C")  # This is one study's oldest fish.

        scatter = np.linalg.norm(oldest - self._in_species("C"), axis=0)
        longevity = oldest + self._constant(expected_greatest(longevity_studies) * scatter)
        at_centre = scaled("M05", swap_m05_and_amax(CENTRES["Amax"]))
        quantities["M05"] = self._constant(at_centre) - longevity

    def _constant(self, value: Tensor) -> Array:
        return self._zero + self._terms[0] * value

    def _normal(self, name: str, of_study: bool) -> Array:
        """Each regression has a standard normal for the species, and then one for a study."""
        first = 1 + 2 * list(self._regressions).index(name)
        return self._terms[first + 1 if of_study else first]

    def _departure(self, name: str) -> Array:
        return self._regressions[name].study_sd * self._normal(name, of_study=True)

    def _in_species(self, name: str) -> Array:
        regression = self._regressions[name]
        effect = self._constant(regression.level) + regression.level_sd * self._normal(
            name, of_study=False
        )
        typical = [x for x in PREDICTORS[name] if not x.endswith("_departure")]
        return effect + sum(regression.slopes[x] * self._quantities[x] for x in typical)

    def _in_study(self, name: str) -> Array:
        slopes = self._regressions[name].slopes
        departures = PREDICTORS[name]
        carried = sum(
            slopes[x] * self._quantities[x] for x in departures if x.endswith("_departure")
        )
        return self._in_species(name) + carried + self._departure(name)

    def expected(self, name: str) -> tuple[float, float]:
        """The mean and SD of a scaled quantity, over all draws."""
        mean = self._quantities[name][0]
        loadings = self._quantities[name][1:]
        return float(mean.mean()), float(np.sqrt(mean.var() + (loadings**2).sum(axis=0).mean()))

    def _step(self, step: str, predictors: tuple[str, ...]) -> Mixture:
        names = (*predictors, RESPONSES[step])
        means = np.array([self._quantities[x][0] + np.log(CENTRES[x]) for x in names])
        loadings = np.array([self._quantities[x][1:] for x in names])
        precision = np.linalg.inv(np.einsum("atd,btd->dab", loadings, loadings))[:, -1].T
        slopes = -precision[:-1] / precision[-1]
        sigma = precision[-1] ** -0.5
        intercept = means[-1] - (slopes * means[:-1]).sum(axis=0)
        if not predictors:
            regression = Regression("", step, (), "intercept", "lognormal")
            return Mixture(regression, np.exp(intercept)[None], sigma)
        regression = Regression("", step, predictors, "power", "lognormal")
        return Mixture(regression, np.vstack([intercept, slopes]), sigma)

    def steps(self, from_lmax: bool) -> dict[str, Mixture]:
        predictors = dict(_STEP_PREDICTORS)
        if not from_lmax:
            predictors["A"] = ()
        return {RESPONSES[step]: self._step(step, names) for step, names in predictors.items()}
