"""A joint life history as a smooth function of standard normal values.

Each trait in turn has a location and a scale, which follow from the traits before it, and a curve
that turns a normal value into its residual. This takes only plain arithmetic, so every sampler can
run it, and forward draws have the same distribution as a sampler's. The arrays of several stocks
stand along a first axis, so that one small graph serves them all.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import ClassVar, Self

import numpy as np

from lengthwise.models.backend import Array, Tensor, namespace, softplus
from lengthwise.models.life_history.chain import with_longevity, with_ratios

ORDER = ("Lmax", "Linf", "K", "t0", "M05", "M", "Lmat", "L95")
NO_LIMIT = 1e9
KNOTS = np.linspace(-3, 3, 13)  # The residual's curve bends at these normal values.

_BEND = 0.25  # Each bend is spread over about this distance.
_SHARPNESS = 16  # Under 80% of its upper limit, a trait's free scale is within 0.2% of its log.
_FARTHEST = 4.0  # Terms other than the linear ones level off this many SDs from the centre.


def to_free(name: str, value: Array, low: Array, high: Array) -> Array:
    """A scale with no limits. It is the logarithm of the distance from `low`, until near `high`."""
    if name == "t0":
        return value
    share = np.clip((value - low) / (high - low), 1e-300, 1 - 1e-12)
    return np.log(share * (high - low)) - np.log1p(-(share**_SHARPNESS)) / _SHARPNESS


def from_free(name: str, free: Tensor, low: Tensor, high: Tensor) -> Tensor:
    if name == "t0":
        return free
    xp = namespace(free)
    excess = softplus(_SHARPNESS * (free - xp.log(high - low))) / _SHARPNESS
    return low + xp.exp(free - excess)


def predictor(name: str, value: Tensor) -> Tensor:
    return value if name == "t0" else namespace(value).log(value)


def levelled(standardised: Tensor) -> Tensor:
    return _FARTHEST * namespace(standardised).tanh(standardised / _FARTHEST)


def bends(normal: Tensor) -> Tensor:
    """Along a new last axis: for each knot, zero below it and the distance above it, smoothed."""
    past = normal[..., None] - KNOTS
    return (past + (past**2 + _BEND**2) ** 0.5) / 2


@dataclass(frozen=True)
class Step:
    """One trait, given those before it. `exact` is its value if it never varies, and else NaN.

    `varies` is true if it does so in any of the stocks that stand together.
    `low` and `high` are its limits, where they do not come from other traits. Lmat lies below LAmax
    if `below_lamax`, and otherwise below Linf. `centre` and `inverse_sd` standardise it for the
    later steps. `location` and `log_scale` hold coefficients on the earlier traits, and `curvature`
    on their products. `slopes` are those of the residual's curve, before each knot and after all.
    """

    exact: Array
    varies: Array
    low: Array
    high: Array
    below_lamax: Array
    centre: Array
    inverse_sd: Array
    intercept: Array
    location: Array
    curvature: Array
    log_scale: Array
    log_scale_curvature: Array
    offset: Array
    slopes: Array

    @classmethod
    def stacked(cls, steps: Sequence[Self]) -> Self:
        names = [field.name for field in fields(cls)]
        return cls(**{name: np.array([getattr(step, name) for step in steps]) for name in names})

    @property
    def has_residual(self) -> bool:
        """M has none where a rule gives it."""
        return bool(self.slopes.any())

    def free_value(self, earlier: Tensor | None, normal: Tensor | None) -> Tensor:
        """`earlier` has the standardised traits before this one on its last axis."""
        residual = 0.0
        if normal is not None:
            changes = np.diff(self.slopes, axis=-1)
            residual = self.offset + self.slopes[..., 0] * normal
            residual = residual + (changes * bends(normal)).sum(axis=-1)
        if earlier is None:
            return self.intercept + residual
        location = self.intercept + (self.location * earlier).sum(axis=-1)
        if normal is None:
            return location
        near = levelled(earlier)
        products = near[..., :, None] * near[..., None, :]
        location = location + (self.curvature * products).sum(axis=(-2, -1))
        log_scale = ((self.log_scale + self.log_scale_curvature * near) * near).sum(axis=-1)
        return location + namespace(log_scale).exp(log_scale) * residual


def limits(
    name: str, traits: Mapping[str, Tensor], low: Tensor, high: Tensor, below_lamax: Array
) -> tuple[Tensor, Tensor]:
    if name == "L95":
        return traits["Lmat"], high
    if name == "Lmat" and below_lamax.any():
        lamax = with_longevity(traits)["LAmax"]
        return low, namespace(lamax).where(below_lamax, lamax, traits["Linf"])
    return low, traits["Linf"] if name == "Lmat" else high


def life_history_at(
    steps: Mapping[str, Step], normals: Mapping[str, Tensor], lmax: Tensor | None = None
) -> dict[str, Tensor]:
    """`normals` has a value for each step that `has_residual`. `lmax` replaces that step's own."""
    traits: dict[str, Tensor] = {}
    earlier: list[Tensor] = []
    xp = namespace(lmax, *normals.values())
    for name, step in steps.items():
        if not step.varies.any():
            traits[name] = step.exact
            continue
        if name == "Lmax" and lmax is not None:
            traits[name] = lmax
        else:
            before = xp.stack(earlier, axis=-1) if earlier else None
            free = step.free_value(before, normals.get(name))
            value = from_free(
                name, free, *limits(name, traits, step.low, step.high, step.below_lamax)
            )
            is_exact = ~np.isnan(step.exact)
            traits[name] = xp.where(is_exact, step.exact, value) if is_exact.any() else value
        earlier.append((predictor(name, traits[name]) - step.centre) * step.inverse_sd)
    return traits


@dataclass(frozen=True)
class Smooth:
    """One stock's life history, as a function of a normal value for each of its `random` traits."""

    steps: Mapping[str, Step]

    VARIABLE: ClassVar[str] = "life_history_z"  # This is PyMC's name for those values.

    @property
    def random(self) -> list[str]:
        return [name for name, step in self.steps.items() if step.has_residual]

    def at(self, normals: Tensor) -> dict[str, Tensor]:
        """`normals` have the `random` traits on their last axis."""
        by_name = {name: normals[..., i] for i, name in enumerate(self.random)}
        return with_longevity(life_history_at(self.steps, by_name))

    def add(self, normals: Tensor | None = None) -> dict[str, Tensor]:
        """The life history in the current PyMC model, with new `normals` unless given some."""
        import pymc as pm
        import pytensor.tensor as pt

        if normals is None and self.random:
            normals = pm.Normal(self.VARIABLE, shape=len(self.random))
        return with_ratios({k: pt.as_tensor(x, dtype=float) for k, x in self.at(normals).items()})
