"""The loop of stock, observation, rule and fishery."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from lengthwise.models.backend import Array
from lengthwise.models.errors import InputError
from lengthwise.models.management.rules import Decide, GearChange, Seen
from lengthwise.models.population.assumptions import Assumptions
from lengthwise.models.population.operating import Fleet, Stock

_SD_OF_NOISE = {
    "recruitment": "recruitment_sd",
    "mean_length": "observation_error",
    "catch": "catch_error",
    "effort": "implementation_error",
}
NOISES = tuple(_SD_OF_NOISE)
RECORDED = ("yield", "biomass", "intensity", "F", "SPR", "mean_length")
_LIMITS = {"lr5": 0.0, "lfr": 0.0, "upper": np.inf}
_MOST_EFFORT = 1e6


def _errors(traits: Mapping[str, Array], normal: Array) -> dict[str, Array]:
    """Lognormal factors with a mean of one, by (simulation, year)."""
    z = dict(zip(NOISES, normal.copy(), strict=True))
    rho = traits["autocorrelation"]
    recruitment = z["recruitment"]
    for year in range(1, recruitment.shape[1]):
        recruitment[:, year] = (
            rho * recruitment[:, year - 1] + np.sqrt(1 - rho**2) * recruitment[:, year]
        )
    factors = {}
    for name, option in _SD_OF_NOISE.items():
        sd = traits[option][:, None]
        factors[name] = np.exp(sd * (z[name] - sd / 2))
    return factors


def _checked(name: str, advice: Any, size: int) -> dict[str, Array]:
    known = ("effort", *_LIMITS)
    if not isinstance(advice, Mapping) or advice.keys() - known:
        raise InputError(
            f"Rule {name!r} must return a dict with any of: {', '.join(known)}.", code="bad-value"
        )
    try:
        values = {key: np.broadcast_to(np.array(x, float), size) for key, x in advice.items()}
    except (TypeError, ValueError):
        raise InputError(
            f"Rule {name!r} must give each measure as a number, or as one per simulation.",
            code="bad-value",
        ) from None
    for key, value in values.items():
        if not ((value >= 0) & (value <= (_MOST_EFFORT if key == "effort" else np.inf))).all():
            raise InputError(
                f"Rule {name!r} gave a negative, huge or missing {key}. Keep it in range.",
                code="bad-value",
            )
    if "lfr" in values:
        values.setdefault("lr5", values["lfr"])
    if "lr5" in values and (values["lr5"] > values.get("lfr", 0.0)).any():
        raise InputError(
            f"Rule {name!r} gave lr5 above lfr. Give lfr, the length of full retention.",
            code="bad-value",
        )
    return values


class Simulation:
    """One block of simulated stocks, fished at their own F from the unfished state.

    Where `traits` have `past_F` and `past_strength` by (simulation, year), the last years of that
    history follow those instead. Every rule then starts from the same stocks, and meets the same
    errors.
    """

    def __init__(
        self, assumed: Assumptions, traits: Mapping[str, Array], normal: Array, history: int
    ) -> None:
        self.stock = Stock(assumed, traits)
        self._f = traits["F"]
        self._history = history
        self._errors = _errors(traits, normal)
        stock = self.stock
        self.msy = stock.msy()
        self._numbers = stock.per_recruit(*stock.rates(0.0, stock.unregulated))[0]
        self._past = np.empty(
            (2, *normal.shape[1:])
        )  # It holds the observed mean length and catch.
        f = np.repeat(self._f[:, None], history, axis=1)
        if "past_F" in traits:
            known = min(history, traits["past_F"].shape[1])
            f[:] = traits["past_F"][:, [-known]]
            f[:, -known:] = traits["past_F"][:, -known:]
            strength = self._errors["recruitment"][:, :history]
            strength[:] = 1
            strength[:, -known:] = traits["past_strength"][:, -known:]
        for year in range(history):
            last = self._year(self._numbers, self._past, year, f[:, year], stock.unregulated)
        self._last_catch = np.where(last["yield"] > 0, last["yield"], np.nan)[:, None]

    def _year(
        self, numbers: Array, observed: Array, year: int, f: Array, fleet: Fleet
    ) -> dict[str, Array]:
        """Moves `numbers` on by a year, and fills in that year of `observed`."""
        stock = self.stock
        errors = self._errors
        survival, lives = stock.rates(f, fleet)
        alive = numbers * lives
        catch = f * stock.total(alive, fleet.weight)
        spawners = stock.spawners(alive)
        mean = stock.total(alive, fleet.length) / np.maximum(
            stock.total(alive, fleet.number), 1e-300
        )
        recruits = stock.recruits(spawners) * errors["recruitment"][:, year]
        stock.grow_older(numbers, survival, recruits)
        observed[:, :, year] = (
            mean * errors["mean_length"][:, year],
            catch * errors["catch"][:, year],
        )
        spr = stock.spr(survival, lives)
        return {"yield": catch, "biomass": spawners, "F": f, "SPR": spr, "mean_length": mean}

    def run(self, name: str, rule: Decide, known: Mapping[str, float]) -> dict[str, Array]:
        """By (simulation, year). Yield, biomass and intensity are relative to those at MSY."""
        numbers = self._numbers.copy()
        past = self._past.copy()
        size = len(self._f)
        effort = np.ones(size)
        fleet = self.stock.unregulated
        years = []
        if isinstance(rule, GearChange):
            fleet = self.stock.refitted(rule.mesh, rule.effort)
        limits = {key: np.full(size, value) for key, value in _LIMITS.items()}
        for year in range(self._history, past.shape[2]):
            length = past[0, :, :year].copy()
            catch = past[1, :, :year] / self._last_catch
            seen = Seen(year - self._history, length, catch, effort.copy(), **known)
            advice = _checked(name, rule(seen), size)
            effort = advice.pop("effort", effort)
            if any((limits[key] != value).any() for key, value in advice.items()):
                limits |= advice
                fleet = self.stock.fleet(**limits)
            f = self._f * effort * self._errors["effort"][:, year]
            years.append(self._year(numbers, past, year, f, fleet))
        recorded = {key: np.transpose([year[key] for year in years]) for key in years[0]}
        # Where no fish grows large enough to be caught, yield and intensity are 0 / 0, and so NaN.
        with np.errstate(invalid="ignore"):
            # Unlike F / FMSY, this compares fisheries that take different sizes.
            recorded["intensity"] = (1 - recorded["SPR"]) / (1 - self.msy["SPR"][:, None])
            for key in ("yield", "biomass"):
                recorded[key] = recorded[key] / self.msy[key][:, None]
        return recorded
