"""One sample's shares between its quantiles, by any gears, which show selection and fishing."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Self

import numpy as np

from lengthwise.models.backend import Array, Tensor, namespace
from lengthwise.models.life_history.chain import with_ratios
from lengthwise.models.life_history.mortality import lorenzen, lorenzen_at_linf
from lengthwise.models.observation.observation import Comparison, Observation
from lengthwise.models.observation.terms import Counts, Normal, Term
from lengthwise.models.part import Data, Stock
from lengthwise.models.population import growth_groups
from lengthwise.models.population.gears import Gears, gear_of
from lengthwise.models.population.selectivity import Logistic
from lengthwise.models.population.structural_error import STRAYS, as_observed

MOST_EFFECTIVE = 60.0
SHARE_ERROR = 0.1  # This is the SD of the log of a gear's catch, relative to the others'.

_CELL = 0.05  # A cell's width is this share of Linf.
_LEAST_CV = 0.02
_DRAWS_AT_ONCE = 200
_SHAPING_TRAITS = ("Linf", "K", "t0", "M", "Amax", "F", "CV_Linf")


@cache
def _groups(mortality: str, precision: str) -> dict[str, Array]:
    """Each group's Linf is fixed at the middle of a cell, and a draw's CV sets its weight."""
    limits = np.arange(0.6, 1.51, _CELL)
    groups = growth_groups.groups_with_limits(limits, np.r_[0, np.arange(1.5, 31) * _CELL])
    if mortality == "lorenzen":
        groups["m_by_size"] = lorenzen(growth_groups.middles(groups["cells"]) / groups["limit"])
    return {name: values.astype(precision) for name, values in groups.items()}


def _caught(
    groups: Data, stock: Stock, gears: Sequence[tuple[Logistic, Stock]], age_limit: float
) -> list[Tensor]:
    """For each gear, the fish that it would select by (draw, cell), per recruit.

    Each trait is one value, or has the shape (draw, 1).
    """
    xp = namespace(stock["F"])
    k = stock["K"]
    # The blur that hides the cells supplies part of the spread.
    blur = growth_groups.BLUR * _CELL
    variance = xp.maximum(stock["CV_Linf"] ** 2 - blur**2, _LEAST_CV**2)
    recruits = xp.exp(-0.5 * (groups["limit"] - 1) ** 2 / variance[..., None])
    curves = [shape.in_cells(groups["cells"], stock["Linf"], gear) for shape, gear in gears]
    selected = sum(gear["F_share"] * x for (_, gear), x in zip(gears, curves, strict=True))
    alive = growth_groups.fished_numbers(
        {**groups, "recruits": recruits},
        m_k=(stock["M"] / k)[..., None] * groups.get("m_by_size", 1),
        f_k=xp.atleast_2d(stock["F"] / k * selected),
        lifetime=(k * (age_limit * stock["Amax"] - stock["t0"]))[..., None],
    )
    return [alive * curve for curve in curves]


def share_term(gears: Gears, data: Data, stock: Stock, caught: list[Tensor]) -> dict[str, Term]:
    """How far the catches of the gears that fish are from their given shares.

    `caught` is what each would take if it had all of the F.
    """
    xp = namespace(*caught)
    catches = [
        stock["F_share_by_gear"][..., gear] * total
        for gear, total in zip(gears.fishing, caught, strict=True)
    ]
    gap = xp.dot(xp.log(xp.stack(catches, axis=-1)) - data["log_catch_shares"], gears.contrasts.T)
    return {"catch_shares": Normal(np.zeros(len(gears.contrasts)), gap, SHARE_ERROR)}


@dataclass(frozen=True, kw_only=True)
class LengthShares(Observation):
    """`counts` are the effective numbers of fish below, between and above the lengths in `cuts`.

    With several `gears` they are by (gear, bin), and the gears' shares of the catch are of the fish
    times their length to the power `share_exponent`. However many fish a gear has, their effective
    sample size is at most `most_effective`. `strays` is the share that may be of any length.
    """

    cuts: Array
    counts: Array
    most_effective: float = MOST_EFFECTIVE
    strays: float = 0.0
    gears: Gears = field(default_factory=Gears)
    share_exponent: float = 0.0
    mortality: str = "constant"
    age_limit: float = 1.0
    reports_its_size: bool = False

    def with_structural_error(self) -> Self:
        return replace(self, strays=STRAYS)

    def data(self) -> dict[str, Tensor]:
        return {"observed_counts": self.counts}

    @property
    def coords(self) -> dict[str, Array]:
        gears = {"gear": np.array(self.gears.names)} if self.counts.ndim > 1 else {}
        return gears | {"lower": np.r_[0, self.cuts]}

    @property
    def labels(self) -> list[str]:
        gears = self.coords.get("gear", ())
        return [f"{gear} from {lower:.0f} mm" for gear in gears for lower in self.coords["lower"]]

    def describe(self, data: Data, stock: Stock) -> dict[str, Tensor]:
        if not self.reports_its_size:
            return {}
        fish = self.counts.sum(axis=-1)
        effective = fish * (1 + self.most_effective) / (fish + self.most_effective)
        return {"Neff": float(np.mean(effective))}

    @property
    def reported(self) -> tuple[str, ...]:
        return ("Neff",) if self.reports_its_size else ()

    def _traits(self, stock: Stock) -> dict[str, Tensor]:
        """Those that shape the lengths. A gear's have its number after their names."""
        fish = as_observed(stock)
        traits = {name: fish[name] for name in _SHAPING_TRAITS}
        if self.mortality == "lorenzen":
            traits["M"] = lorenzen_at_linf(with_ratios(stock))
        for index in range(len(self.gears.selectivities)):
            gear = gear_of(stock, index) or {x: stock[x] for x in Logistic.parameters}
            traits |= {f"{name} {index}": x for name, x in ({"F_share": 1.0} | gear).items()}
        return traits

    def _predicted(self, traits: Stock, precision: str) -> tuple[Tensor, Tensor]:
        """Shares by (draw, gear, bin), and each gear's catch by (draw, gear) if it had all of F."""
        xp = namespace(traits["F"])
        groups = _groups(self.mortality, precision)
        gears = [
            (shape, {x: traits[f"{x} {index}"] for x in ("F_share", *shape.parameters)})
            for index, shape in enumerate(self.gears.selectivities)
        ]
        caught = xp.stack(_caught(groups, traits, gears, self.age_limit), axis=1)
        shares = growth_groups.in_bins(groups, self.cuts.astype(precision) / traits["Linf"], caught)
        weight = growth_groups.middles(groups["cells"]) ** self.share_exponent
        return shares, (caught * weight).sum(axis=-1)

    def _of_draws(self, traits: Stock) -> tuple[Array, Array]:
        """In single precision, which is twice as fast, and finer than the cells."""
        values = np.array(np.broadcast_arrays(*traits.values()), "f4")[..., None]
        blocks = np.array_split(values, math.ceil(values.shape[1] / _DRAWS_AT_ONCE), axis=1)
        found = [self._predicted(dict(zip(traits, x, strict=True)), "f4") for x in blocks]
        shares, caught = (np.vstack(x, dtype=float) for x in zip(*found, strict=True))
        return shares, caught

    def terms(self, data: Data, stock: Stock) -> dict[str, Term]:
        if namespace(stock["F"]) is np:
            shares, caught = self._of_draws(self._traits(stock))
        else:
            shares, caught = (x[0] for x in self._predicted(self._traits(stock), "f8"))
        shares = growth_groups.with_strays(shares, self.strays, self.cuts)
        if self.counts.ndim == 1:
            shares = shares[..., 0, :]
        terms: dict[str, Term] = {
            "counts": Counts(data["observed_counts"], shares, self.most_effective)
        }
        if len(self.gears.fishing) > 1:
            by_gear = [caught[..., gear] for gear in self.gears.fishing]
            terms |= share_term(self.gears, data, stock, by_gear)
        return terms

    def compare(self, data: Data, draws: Stock, rng: np.random.Generator) -> dict[str, Comparison]:
        """The gears' shares inform the fit, but are no lengths to predict."""
        return {"counts": super().compare(data, draws, rng)["counts"]}
