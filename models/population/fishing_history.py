"""F in every year of a history whose catches are known."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from lengthwise.models.backend import Array, Tensor, namespace
from lengthwise.models.life_history.chain import Chain, Drawn
from lengthwise.models.life_history.chain_model import add_chain
from lengthwise.models.part import Data, Stock
from lengthwise.models.population.fishing import Fishing, fishing_mortality

RECENT_YEARS = 3
# A year's change in ln F is Student's t, whose long tails let a fishery open or close at once.
_STEP_SCALE = 0.25
_DEGREES = 4


def walk_logp(logs: Tensor) -> Tensor:
    """But for a constant."""
    steps = (logs[..., 1:] - logs[..., :-1]) / _STEP_SCALE
    return -(_DEGREES + 1) / 2 * namespace(logs).log1p(steps**2 / _DEGREES).sum(axis=-1)


def _to_the_last_year(walk: Tensor) -> Tensor:
    """The sampled walk is relative to the last year."""
    xp = namespace(walk)
    return xp.concatenate([walk, xp.zeros_like(walk[..., :1])], -1)


def _draw_walk(scale: Array, rng: Any, size: Any = None) -> Array:
    shape = scale.shape if size is None else (*size, scale.shape[-1])
    return (scale * rng.standard_t(_DEGREES, shape)).cumsum(axis=-1)[..., ::-1]


def _f_by_year(level: Tensor, walk: Tensor) -> Tensor:
    xp = namespace(walk)
    walk = _to_the_last_year(walk)
    recent = walk[..., -RECENT_YEARS:].sum(axis=-1, keepdims=True) / RECENT_YEARS
    return level * xp.exp(walk - recent)


@dataclass(frozen=True, kw_only=True)
class FishingHistory(Fishing):
    """A random walk in ln F. The prior of one F is that of its last years.

    A prior on the mean of all years would grow surer of today's F as the history grew longer.
    NUTS samples the walk itself and not its steps, since each catch pins down its own year.
    """

    years: Array

    sampled = ("F_by_year",)

    def data(self) -> dict[str, Tensor]:
        return super().data() | {"F_step_scales": np.full(len(self.years) - 1, _STEP_SCALE)}

    def over_years(self, f: Array, rng: np.random.Generator) -> dict[str, Array]:
        walk = _draw_walk(self.data()["F_step_scales"], rng, f.shape)
        return {"F_by_year": _f_by_year(f[:, None], walk)}

    def level(self, stock: Stock) -> Tensor:
        return np.exp(np.log(stock["F_by_year"][:, -RECENT_YEARS:]).mean(axis=1))

    def add_stock(self, life_history: Chain | Drawn, data: Data) -> dict[str, Tensor]:
        import pymc as pm

        stock = add_chain(life_history, data, least_lamax=data["least_lamax"])
        if self.f_prior is None:
            level = fishing_mortality(self.priors(data)["E"].add("E"), stock["M"])
        else:
            level = self.f_prior.add("F_level")
        walk = pm.CustomDist(
            "F_walk",
            data["F_step_scales"],
            logp=lambda walk, _scale: walk_logp(_to_the_last_year(walk)),
            random=_draw_walk,
            support_point=lambda _rv, _size, scale: 0 * scale,
            signature="(n)->(n)",
        )
        return stock | {"F_by_year": _f_by_year(level, walk)}
