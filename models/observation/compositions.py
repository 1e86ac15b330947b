"""The length compositions of one or more gears, in one or more years, as an observation.

Rows are years for one stock, or draws of the stock for one year. Gears keep their selection and
their shares of F from year to year, and each year is at its own equilibrium.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from lengthwise.models.backend import Array, Tensor, namespace
from lengthwise.models.latents import Fraction, Latent, Real
from lengthwise.models.life_history.chain import Chain, Drawn, with_ratios
from lengthwise.models.life_history.growth import Traits
from lengthwise.models.life_history.mixture import LOWER
from lengthwise.models.life_history.mortality import lorenzen, lorenzen_at_linf
from lengthwise.models.model_data import add_data
from lengthwise.models.observation.one_sample import Data, Observation
from lengthwise.models.observation.terms import Counts, Normal, Term
from lengthwise.models.population import gears, growth_groups
from lengthwise.models.population.fishing import add_stock
from lengthwise.models.population.trait_errors import as_observed, error_priors

SHARE_ERROR = 0.1  # the SD of the log of a gear's catch, relative to the others'
_DOME = (math.log(1.7), 0.7)  # lognormal, for a dome's decline
_UNKNOWN = 2.5  # half of such gears are logistic; the rest decline as a half normal of this scale
_EFFORT = Real(2.0)  # of ln F, around a share of F that equals the share of the catch
# Year classes differ in strength. They are averaged around these shares of a fish's own Linf, over
# these spans of age (in 1/K).
_KNOTS, _SPANS = np.array([0.2, 0.38, 0.55, 0.7, 0.85, 1.0]), (0.25, 0.29, 0.36, 0.55, 1.15, 1.5)
# Roughly, a year's ln Z has an SD of this over the root of its fish. It only guides the sampler.
_Z_NOISE, _USUAL_WORTH = 1.5, 150
_AT_ONCE = 200


def _column(value: Tensor) -> Tensor:
    """Draws stand in a column, against cells. One stock's trait stays a number."""
    return value[:, None] if getattr(value, "ndim", 0) else value


def _decline(data: Data, index: int, deviate: Tensor) -> Tensor:
    xp = namespace(deviate)
    dome, unknown = xp.exp(_DOME[0] + _DOME[1] * deviate), _UNKNOWN * xp.maximum(deviate, 0)
    return data[f"is_dome_{index}"] * dome + data[f"is_unknown_{index}"] * unknown


@dataclass(frozen=True, kw_only=True)
class Catches(Observation):
    """`counts` are by (gear, year, bin), with an open bin at each end of `edges`.

    `catch_shares` are of the fish times their length to the power `share_exponent`. A gear with no
    share is a survey. `instead` replaces every shape but the logistic, in the same model.
    """

    edges: Array
    counts: Array
    most_effective: float
    cv_linf: float = growth_groups.CV_LINF
    shapes: tuple[str, ...] = ("logistic",)
    instead: str | None = None
    catch_shares: tuple[float, ...] = (1.0,)
    share_exponent: float = 0.0
    mortality: str = "constant"
    recruitment_sd: float = 0.0
    years: int = 1  # that the samples cover, and so average over
    errors: dict[str, float] = field(default_factory=dict)

    @property
    def structure(self) -> tuple[Any, ...]:
        """Equal for observations that differ only in their `data`."""
        return tuple(x == "logistic" for x in self.shapes), tuple(self._fishing), self.mortality

    @cached_property
    def _fishing(self) -> list[int]:
        return [i for i, share in enumerate(self.catch_shares) if share]

    @cached_property
    def _contrasts(self) -> Array:
        """Only the ratios of the catches are known."""
        from scipy.linalg import helmert

        return helmert(len(self._fishing))

    @cached_property
    def _data(self) -> dict[str, Tensor]:
        groups = growth_groups.fine_groups(self.cv_linf)
        own: dict[str, Tensor] = {"most_effective": self.most_effective, "reach": LOWER}
        yearly = np.minimum(self.counts.sum(axis=(0, 2)), _USUAL_WORTH)
        own["z_precision"] = np.sqrt(yearly.mean()) / _Z_NOISE
        own |= {"edges": self.edges, "counts": self.counts.reshape(-1, self.counts.shape[-1])}
        for i, shape in enumerate(self.shapes):
            if shape != "logistic":
                own |= {
                    f"is_{x}_{i}": float(x == (self.instead or shape)) for x in gears.SHAPES[1:]
                }
        middle = growth_groups.middles(groups["cells"])
        if self.mortality == "lorenzen":
            own["m_by_size"] = lorenzen(middle / groups["limit"])
        layers = [groups[x] for x in ("entered", "crossing", "recruits")]
        own["by_cell"] = np.array(np.broadcast_arrays(*layers, own.get("m_by_size", 1.0)))
        if self.recruitment_sd:
            size = (middle / groups["limit"]).ravel()
            own["by_knot"] = np.array([np.interp(size, _KNOTS, x) for x in np.eye(len(_KNOTS))])
            own |= {"recruitment_sd": self.recruitment_sd, "years": self.years}
        if len(self._fishing) > 1:
            own["weight"] = middle**self.share_exponent
            own |= {f"log_share_{i}": np.log(self.catch_shares[i]) for i in self._fishing}
        return super().data() | self.errors | groups | own

    def data(self) -> dict[str, Tensor]:
        return dict(self._data)

    def gear_latents(self, data: Data) -> dict[str, Latent]:
        """All but the one for F."""
        own: dict[str, Latent] = {**error_priors(data), "effective_share": Fraction()}
        for i, shape in enumerate(self.shapes):
            own |= {f"{name}_{i}": x for name, x in growth_groups.SELECTION_PRIORS.items()}
            own |= {} if shape == "logistic" else {f"dome_{i}": Real()}
        own |= {f"strength_{i}": Real() for i in range(len(_KNOTS)) if self.recruitment_sd}
        return own | {f"effort_{i}": _EFFORT for i in range(len(self._contrasts))}

    def latents(self, data: Data) -> dict[str, Latent]:
        return super().latents(data) | self.gear_latents(data)

    def _shares_of_f(self, data: Data, stock: Traits) -> dict[int, Tensor]:
        if len(self._fishing) == 1:
            return {self._fishing[0]: 1.0}
        rates = {}
        for i, loadings in zip(self._fishing, self._contrasts.T, strict=True):
            log = sum(x * stock[f"effort_{j}"] for j, x in enumerate(loadings) if x)
            rates[i] = namespace(log).exp(log + data[f"log_share_{i}"])
        total = sum(rates.values())
        return {i: rate / total for i, rate in rates.items()}

    def of_gears(self, data: Data, stock: Traits) -> dict[str, Tensor]:
        """Each gear's traits, their overall SL50 and SL95, and Neff."""
        shares = self._shares_of_f(data, stock)
        found: dict[str, Tensor] = {}
        for i, shape in enumerate(self.shapes):
            free = {name: stock[f"{name}_{i}"] for name in growth_groups.SELECTION_PRIORS}
            gear = growth_groups.selection_lengths({**stock, **free})
            gear["decline"] = 0.0 if shape == "logistic" else _decline(data, i, stock[f"dome_{i}"])
            gear["F_share"] = shares.get(i, 0.0)
            found |= {f"{part}_{i}": x for part, x in gear.items()}
        found |= {part: gears.overall(found, len(self.shapes), part) for part in ("SL50", "SL95")}
        return found | {"Neff": data["most_effective"] * stock["effective_share"]}

    def derived(self, data: Data, stock: Traits) -> dict[str, Tensor]:
        return super().derived(data, stock) | self.of_gears(data, stock)

    def _selection(self, data: Data, stock: Traits, index: int) -> Tensor:
        gear, linf = gears.gear_of(stock, index), stock["Linf"]
        rising = growth_groups.selection(data, gear["SL50"] / linf, gear["SL95"] / linf)
        if self.shapes[index] == "logistic":
            return rising
        return rising * gears.not_escaping(growth_groups.middles(data["cells"]) * linf, gear)

    def _recruits(self, data: Data, stock: Traits) -> Tensor:
        """By (group, cell), for the fish that are now there."""
        if not self.recruitment_sd:
            return data["recruits"]
        xp, logs = namespace(stock["strength_0"]), []
        for i, span in enumerate(_SPANS):
            sd = data["recruitment_sd"] / (data["years"] + span / stock["K"]) ** 0.5
            logs.append(sd * stock[f"strength_{i}"])
        strengths = xp.dot(xp.exp(xp.stack(logs, axis=-1)), data["by_knot"])
        return data["recruits"] * strengths.reshape(
            (-1, growth_groups.GROUPS, data["recruits"].shape[1])
        )

    def _m_at_linf(self, stock: Traits) -> Tensor:
        return stock["M"] if self.mortality == "constant" else lorenzen_at_linf(with_ratios(stock))

    def _caught(self, data: Data, stock: Traits, f: Tensor) -> list[Tensor]:
        """For each gear, the fish that it would select by (row, cell), per recruit."""
        m = self._m_at_linf(stock)
        seen = {name: _column(x) for name, x in as_observed(stock).items()}
        k, curves = seen["K"], [self._selection(data, seen, i) for i in range(len(self.shapes))]
        alive = growth_groups.fished_numbers(
            {**data, "recruits": self._recruits(data, stock)},
            _column(_column(m) / k) * data.get("m_by_size", 1),
            f[:, None] / k * sum(seen[f"F_share_{i}"] * curves[i] for i in self._fishing),
            _column(k * (seen["Amax"] - seen["t0"])),
        )
        return [alive * curve for curve in curves]

    def _catch_term(self, data: Data, stock: Traits, caught: list[Tensor]) -> dict[str, Term]:
        """`caught` is each gear's catch per unit of its F, by cell."""
        if len(self._fishing) == 1:
            return {}
        xp = namespace(*caught)
        gaps = [
            xp.log(stock[f"F_share_{i}"] * (caught[i] * data["weight"]).sum(axis=-1))
            - data[f"log_share_{i}"]
            for i in self._fishing
        ]
        gap = xp.dot(xp.stack(gaps, axis=-1), self._contrasts.T)
        return {"catch_shares": Normal(np.zeros(len(self._contrasts)), gap, SHARE_ERROR)}

    def terms(self, data: Data, stock: Traits) -> dict[str, Term]:
        """For one stock with `F_by_year`, or for draws with `F` and a single year."""
        linf, by_year = as_observed(stock)["Linf"], "F_by_year" in stock
        f = stock["F_by_year" if by_year else "F"]
        xp, caught = namespace(f), self._caught(data, stock, f)
        if by_year:
            samples, most = xp.concatenate(caught), stock["Neff"]
            caught = [(x * f[:, None]).sum(axis=0) for x in caught]
        else:
            samples, most = xp.stack(caught, axis=1), stock["Neff"][:, None, None]
        shares = growth_groups.in_bins(data, data["edges"] / _column(linf), samples)
        counts = Counts(data["counts"], shares, most)
        return {"compositions": counts, **self._catch_term(data, stock, caught)}

    def of_a_lone_gear(self, data: Data, stock: Traits) -> Tensor:
        """The log likelihood of `terms` by year, with steady recruitment, from a kernel."""
        from lengthwise.models.observation.composition_op import log_likelihood

        seen = as_observed(stock)
        k, selected = seen["K"], self._selection(data, seen, 0)
        scalars = [self._m_at_linf(stock) / k, k * (seen["Amax"] - seen["t0"]), 1 / seen["Linf"]]
        return log_likelihood(data, [*scalars, seen["Neff"]], seen["F_by_year"] / k, selected)

    def log_likelihood(self, stock: Traits) -> Array:
        """In single precision, a few draws at a time, so that arrays stay in the cache."""
        size = len(stock["F"])
        data = {k: np.asarray(x, float if k == "counts" else "f4") for k, x in self._data.items()}
        fit = np.empty(size)
        with np.errstate(all="ignore"):
            stock = {name: np.broadcast_to(x, size).astype("f4") for name, x in stock.items()}
            stock["Neff"] = stock["Neff"].astype(float)
            for rows in (slice(i, i + _AT_ONCE) for i in range(0, size, _AT_ONCE)):
                terms = self.terms(data, {name: x[rows] for name, x in stock.items()})
                fit[rows] = sum(term.log_likelihood().sum(axis=-1) for term in terms.values())
        return np.where(np.isfinite(fit), fit, -np.inf)


def catches_model(chain: Chain | Drawn, seen: Catches, values: Mapping[str, Tensor]) -> Any:
    """The unsampled `pm.Model`. `values` are the observation's data and that of its years."""
    import pymc as pm

    with pm.Model(check_bounds=False) as model:
        data = add_data(values)
        stock = add_stock(chain, data, reach=data["reach"])
        stock |= {name: prior.add(name) for name, prior in seen.gear_latents(data).items()}
        stock |= seen.of_gears(data, stock)
        if len(seen.shapes) == 1 and not seen.recruitment_sd:
            pm.Potential("compositions", seen.of_a_lone_gear(data, stock))
        else:
            for name, term in seen.terms(data, stock).items():
                term.add(name)
    return model
