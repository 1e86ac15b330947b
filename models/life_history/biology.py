"""The traits beyond growth, mortality and maturity: weight, spread, males, eggs and recruitment.

Each is normal on a scale of its own, and independent of the chain.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np

from lengthwise.models.backend import Array, Tensor
from lengthwise.models.latents import Positive
from lengthwise.models.life_history.growth import Traits

SEX_CHANGES = ("none", "protogyny", "protandry")
WEIGHED_AT = 0.7  # of Linf. Studies' fish are about this long, so their weight is surest there.


def compensation_of(steepness: Tensor) -> Tensor:
    """A spawner of an empty stock leaves this many spawners, beyond the one that replaces it."""
    return (5 * steepness - 1) / (1 - steepness)


def steepness_of(compensation: Tensor) -> Tensor:
    return (1 + compensation) / (5 + compensation)


class Scale(NamedTuple):
    to_normal: Callable[[Any], Any]
    from_normal: Callable[[Any], Any]


_LOG = Scale(np.log, np.exp)
SCALES = {
    "condition": _LOG,  # It is weight over length cubed, in g and cm.
    "weight_b": _LOG,
    "CV_Linf": _LOG,
    "ogive_width": _LOG,
    "male_Linf_ratio": _LOG,
    "male_K_ratio": _LOG,
    "male_Lmat_ratio": _LOG,
    "fecundity_exponent": _LOG,
    "steepness": Scale(lambda h: np.log(compensation_of(h)), lambda x: steepness_of(np.exp(x))),
    "sigma_R": _LOG,
    "rho_R": Scale(np.arctanh, np.tanh),
    "tl_per_fl": _LOG,
    "tl_per_sl": _LOG,
}
TL_RATIOS = {"FL": "tl_per_fl", "SL": "tl_per_sl"}  # Each is total length over the other.
OF_A_STOCK = [name for name in SCALES if name not in TL_RATIOS.values()]


@dataclass(frozen=True)
class Belief:
    """A trait on its normal scale, and the lowest `taxon` that has `studies` of it."""

    mean: float
    sd: float
    taxon: str
    studies: int


@dataclass(frozen=True)
class Biology:
    """`exact` are values that stand as given, and may include `weight_a`.

    `sex_change` has the chance of each kind. The log of the males' ratio of K moves with that of
    Linf, by `male_k_slope`.
    """

    beliefs: Mapping[str, Belief]
    sex_change: Mapping[str, float]
    male_k_slope: float
    exact: Mapping[str, float] = field(default_factory=dict)
    measured: Sequence[str] = ()  # whose beliefs replace one sample's usual priors

    @classmethod
    def restored(cls, record: Mapping[str, Any]) -> Self:
        beliefs = {name: Belief(**belief) for name, belief in record["beliefs"].items()}
        return cls(**{**record, "beliefs": beliefs})

    def given(self, name: str, value: float, sd: float = 0.0) -> Self:
        """After a trait has been measured, with this error."""
        if not sd:
            return replace(self, exact={**self.exact, name: value})
        to_normal = SCALES[name].to_normal
        step = 1e-6
        error = sd * (to_normal(value + step) - to_normal(value)) / step
        prior = self.beliefs[name]
        weight = prior.sd**2 / (prior.sd**2 + error**2)
        mean = prior.mean + weight * (to_normal(value) - prior.mean)
        belief = replace(prior, mean=float(mean), sd=prior.sd * math.sqrt(1 - weight))
        exact = {other: x for other, x in self.exact.items() if other != name}
        return replace(
            self,
            beliefs={**self.beliefs, name: belief},
            exact=exact,
            measured=[*self.measured, name],
        )

    @property
    def changes_sex(self) -> str | None:
        """The way in which it does, if that is more likely than not."""
        if self.sex_change["none"] >= 0.5:
            return None
        return max(SEX_CHANGES[1:], key=self.sex_change.__getitem__)

    def median(self, name: str) -> float:
        if name in self.exact:
            return self.exact[name]
        return float(SCALES[name].from_normal(self.beliefs[name].mean))

    @property
    def l95_ratio(self) -> float:
        """The median L95 over Lmat, where one ogive serves every draw."""
        return round(1 + self.median("ogive_width"), 2)

    def prior(self, name: str) -> Positive:
        """For an assessment, of a trait that is not exact. That of steepness is of compensation."""
        return Positive(self.beliefs[name].mean, self.beliefs[name].sd)

    def one(self, name: str, size: int, rng: np.random.Generator) -> Array:
        """Draws of one trait. Single precision is ample, and a third quicker."""
        belief = self.beliefs[name]
        # They are drawn even if it is exact, so that giving one trait leaves the others' draws.
        normal = rng.standard_normal(size, np.float32)
        if name in self.exact:
            return np.full(size, self.exact[name])
        return SCALES[name].from_normal(belief.mean + belief.sd * normal)

    def draw(self, traits: Traits, rng: np.random.Generator) -> dict[str, Array]:
        """To go with these life histories. Weight is in g, from total length in cm."""
        linf = traits["Linf"].astype(np.float32)
        drawn = {name: traits.get(name, self.one(name, len(linf), rng)) for name in OF_A_STOCK}
        weight_a = drawn.pop("condition") * (WEIGHED_AT * linf / 10) ** (3 - drawn["weight_b"])
        if "weight_a" in self.exact:
            weight_a = np.full(len(linf), self.exact["weight_a"])
        if "male_K_ratio" not in self.exact:
            drawn["male_K_ratio"] *= drawn["male_Linf_ratio"] ** self.male_k_slope

        rise = drawn.pop("ogive_width") * traits["Lmat"]
        if "ogive_width" not in self.exact:  # Nearly all fish mature, so L95 stays below Linf.
            room = np.maximum(traits["Linf"] - traits["Lmat"], 1e-3 * linf)
            rise = room * np.tanh((rise / room).astype(np.float32))
        return {"L95": traits["Lmat"] + rise, "weight_a": weight_a, **drawn}
