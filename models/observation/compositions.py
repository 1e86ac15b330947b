"""The length compositions of one or more gears, in one or more years.

Each year is at its own equilibrium. In the arrays here a row is a year of one stock, or else a draw
of the stock in one year.
"""

from collections.abc import Hashable
from dataclasses import dataclass, field, fields, replace
from functools import cached_property

import numpy as np

from lengthwise.models.backend import Array, Tensor, for_each_draw, namespace, take
from lengthwise.models.latents import Fraction, Latent, Real, Several
from lengthwise.models.life_history.chain import with_ratios
from lengthwise.models.life_history.mortality import lorenzen, lorenzen_at_linf
from lengthwise.models.observation.observation import Comparison, Observation
from lengthwise.models.observation.terms import Counts, Normal, Term
from lengthwise.models.part import Data, Stock
from lengthwise.models.population import growth_groups
from lengthwise.models.population.gears import Gears, gear_of
from lengthwise.models.population.structural_error import apparent_f, as_observed

SHARE_ERROR = 0.1  # This is the SD of the log of a gear's catch, relative to the others'.

# Year classes differ in strength. They are averaged around these shares of a fish's own Linf, over
# these spans of age, which are in units of 1/K.
_KNOTS = np.array([0.2, 0.38, 0.55, 0.7, 0.85, 1.0])
_SPANS = (0.25, 0.29, 0.36, 0.55, 1.15, 1.5)
USUAL_EFFECTIVE = 150  # One year's effective sample size is seldom greater.
# The SD of a year's ln Z is about this over the root of its effective sample size. It only guides
# the sampler.
_Z_NOISE = 1.5
_DRAWS_AT_ONCE = 200


def _against_cells(value: Tensor) -> Tensor:
    """Adds an axis, so that (draws,) broadcasts against (draws, cells). A number stays one."""
    return value[:, None] if getattr(value, "ndim", 0) else value


def _each_against_cells(stock: Stock) -> dict[str, Tensor]:
    return {name: _against_cells(value) for name, value in stock.items()}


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


def _blocks(size: int) -> list[slice]:
    """A few draws at a time keep the arrays in the processor's cache."""
    return [slice(start, start + _DRAWS_AT_ONCE) for start in range(0, size, _DRAWS_AT_ONCE)]


@dataclass(frozen=True, kw_only=True)
class Compositions(Observation):
    """`counts` are by (gear, year, bin), with an open bin at each end of `edges`.

    The gears' shares of the catch are of the fish times their length to the power
    `share_exponent`. `years_covered` is how many years the samples span, and so average over.
    `strays` is the share of the fish that may be of any length.
    `is_compiled` takes kernels that only numba can run, and so is not for a user's model.
    """

    edges: Array
    counts: Array
    years: Array
    most_effective: float
    gears: Gears = field(default_factory=Gears)
    cv_linf: float = growth_groups.CV_LINF
    share_exponent: float = 0.0
    mortality: str = "constant"
    age_limit: float = 1.0
    recruitment_sd: float = 0.0
    years_covered: int = 1
    strays: float = 0.0
    is_compiled: bool = False

    @cached_property
    def _data(self) -> dict[str, Tensor]:
        groups = growth_groups.fine_groups(self.cv_linf)
        effective = np.minimum(self.counts.sum(axis=(0, 2)), USUAL_EFFECTIVE)
        data: dict[str, Tensor] = {
            **groups,
            "edges": self.edges,
            "observed_counts": self.counts.reshape(-1, self.counts.shape[-1]),
            "most_effective": self.most_effective,
            "strays": self.strays,
            "age_limit": self.age_limit,
            "z_precision": np.sqrt(effective.mean()) / _Z_NOISE,
        }
        middle = growth_groups.middles(groups["cells"])
        share_of_own_linf = middle / groups["limit"]
        if self.mortality == "lorenzen":
            data["m_by_size"] = lorenzen(share_of_own_linf)
        layers = [groups[name] for name in ("entered", "crossing", "recruits")]
        data["by_cell"] = np.array(np.broadcast_arrays(*layers, data.get("m_by_size", 1.0)))
        if self.recruitment_sd:
            each_knot = np.eye(len(_KNOTS))
            data["by_knot"] = np.array(
                [np.interp(share_of_own_linf.ravel(), _KNOTS, knot) for knot in each_knot]
            )
            data["spans"] = np.array(_SPANS)
            data["recruitment_sd"] = self.recruitment_sd
            data["years_covered"] = self.years_covered
        if len(self.gears.fishing) > 1:
            data["weight"] = middle**self.share_exponent
        return data

    def data(self) -> dict[str, Tensor]:
        return dict(self._data)

    def priors(self, data: Data) -> dict[str, Latent]:
        priors: dict[str, Latent] = {"effective_share": Fraction()}
        if self.recruitment_sd:
            priors["strength"] = Several(Real(), "share_of_linf", tuple(_KNOTS))
        return priors

    def derive(self, data: Data, stock: Stock) -> dict[str, Tensor]:
        return {"Neff": data["most_effective"] * stock["effective_share"]}

    @property
    def reported(self) -> tuple[str, ...]:
        return ("Neff",)

    @property
    def structure(self) -> Hashable:
        return type(self).__name__, self.mortality

    @property
    def coords(self) -> dict[str, Array]:
        gears = {"gear": np.array(self.gears.names)} if self.gears.names else {}
        return gears | {"sampled": self.years, "lower": np.r_[0, self.edges]}

    def in_one_year(self, index: int) -> "Compositions":
        settings = {x.name: getattr(self, x.name) for x in fields(self)}
        if len(self.years) > 1:
            settings["years_covered"] = 1
        settings |= {"counts": self.counts[:, [index]], "years": self.years[[index]]}
        return Compositions(**settings)

    def _recruits(self, data: Data, stock: Stock) -> Tensor:
        """By (group, cell), for the fish that are now there."""
        if not self.recruitment_sd:
            return data["recruits"]
        xp = namespace(stock["strength"])
        year_classes = data["years_covered"] + data["spans"] / _against_cells(stock["K"])
        log_strengths = data["recruitment_sd"] / year_classes**0.5 * stock["strength"]
        strengths = xp.dot(xp.exp(log_strengths), data["by_knot"])
        shape = (-1, growth_groups.GROUPS, data["recruits"].shape[1])
        return data["recruits"] * strengths.reshape(shape)

    def _m_at_linf(self, stock: Stock) -> Tensor:
        return stock["M"] if self.mortality == "constant" else lorenzen_at_linf(with_ratios(stock))

    @staticmethod
    def _lifetime(data: Data, fish: Stock) -> Tensor:
        """From length zero to the greatest age, in units of 1/K."""
        return fish["K"] * (data["age_limit"] * fish["Amax"] - fish["t0"])

    def _caught(self, data: Data, stock: Stock, f: Tensor) -> list[Tensor]:
        """For each gear, the fish that it would select by (row, cell), per recruit."""
        fish = _each_against_cells(as_observed(stock))
        curves = []
        by_all_gears = 0
        for index, selectivity in enumerate(self.gears.selectivities):
            gear = _each_against_cells(gear_of(stock, index))
            curves.append(selectivity.in_cells(data["cells"], fish["Linf"], gear))
            by_all_gears = by_all_gears + gear["F_share"] * curves[index]
        m_k = _against_cells(self._m_at_linf(stock)) / fish["K"]
        f_k = apparent_f(stock, f)[:, None] / fish["K"] * by_all_gears
        lifetime = self._lifetime(data, fish)
        if self.is_compiled and not self.recruitment_sd:
            from lengthwise.models.observation.composition_op import fished_numbers

            alive = fished_numbers(data["by_cell"], m_k, f_k, lifetime)
        else:
            alive = growth_groups.fished_numbers(
                {**data, "recruits": self._recruits(data, stock)},
                m_k=_against_cells(m_k) * data.get("m_by_size", 1),
                f_k=f_k,
                lifetime=_against_cells(lifetime),
            )
        return [alive * curve for curve in curves]

    def _catch_term(self, data: Data, stock: Stock, caught: list[Tensor]) -> dict[str, Term]:
        if len(self.gears.fishing) == 1:
            return {}
        totals = [(caught[i] * data["weight"]).sum(axis=-1) for i in self.gears.fishing]
        return share_term(self.gears, data, stock, totals)

    def _shares(self, data: Data, stock: Stock, samples: Tensor) -> Tensor:
        edges = data["edges"] / _against_cells(as_observed(stock)["Linf"])
        shares = growth_groups.in_bins(data, edges, samples)
        return growth_groups.with_strays(shares, data["strays"], edges)

    def _count_terms(self, data: Data, shares: Tensor, effective: Tensor) -> dict[str, Term]:
        """`effective` is one year's effective sample size: one value, or one for each draw."""
        effective = _against_cells(_against_cells(effective))
        return {"counts": Counts(data["observed_counts"], shares, effective)}

    def terms(self, data: Data, stock: Stock) -> dict[str, Term]:
        """For one stock with `F_by_year`, or for draws with `F` and a single year."""
        by_year = "F_by_year" in stock
        f = stock["F_by_year"] if by_year else stock["F"]
        xp = namespace(f)
        caught = self._caught(data, stock, f)
        if by_year:
            samples = xp.concatenate(caught)
            caught = [(by_gear * f[:, None]).sum(axis=0) for by_gear in caught]
        else:
            samples = xp.stack(caught, axis=1)
        counts = self._count_terms(data, self._shares(data, stock, samples), stock["Neff"])
        return counts | self._catch_term(data, stock, caught)

    def log_likelihood(self, data: Data, draws: Stock) -> Array:
        """In single precision, which is twice as fast. The counts' own term needs double."""
        size = len(draws["F"])
        data = {
            name: np.asarray(value, float if name == "observed_counts" else "f4")
            for name, value in data.items()
        }
        draws = {name: for_each_draw(x, size).astype("f4") for name, x in draws.items()}
        draws["Neff"] = draws["Neff"].astype(float)
        total = np.empty(size)
        for rows in _blocks(size):
            terms = self.terms(data, take(draws, rows)).values()
            total[rows] = sum(term.log_likelihood().sum(axis=-1) for term in terms)
        return total

    def _compared(
        self, data: Data, shares: Array, effective: Array, rng: np.random.Generator
    ) -> tuple[Array, Array]:
        """Replicates and the pointwise log likelihood, for shares by (draw, row, bin)."""
        term = self._count_terms(data, shares, effective)["counts"]
        shape = tuple(map(len, self.coords.values()))
        return term.replicate(rng), term.pointwise().reshape(-1, *shape)

    def compare(self, data: Data, draws: Stock, rng: np.random.Generator) -> dict[str, Comparison]:
        stock = {name: x for name, x in draws.items() if name != "F_by_year"}
        compared = []
        for rows in _blocks(len(stock["K"])):
            block = take(stock, rows)
            # The samples are by (year, gear, draw, cell), and then by (draw, row, cell).
            samples = np.array([self._caught(data, block, f) for f in draws["F_by_year"][rows].T])
            samples = np.concatenate(samples.transpose(1, 2, 0, 3), axis=1)
            shares = self._shares(data, block, samples)
            compared.append(self._compared(data, shares, block["Neff"], rng))
        replicates, pointwise = (np.concatenate(x, dtype="f4") for x in zip(*compared, strict=True))
        shape = tuple(map(len, self.coords.values()))
        replicates = replicates.reshape(-1, *shape)
        counts = self.counts.reshape(shape)
        return {"counts": Comparison(counts, replicates, pointwise, tuple(self.coords))}

    def _pymc_coords(self) -> dict[str, Array]:
        """In PyMC the gears' samples stand end to end, so gears and years share one dimension."""
        if not (gears := self.gears.names):
            return self.coords
        samples = [f"{gear} {year}" for gear in gears for year in self.years]
        return {"gear_and_year": np.array(samples), "lower": self.coords["lower"]}

    def add(self, data: Data, stock: Stock, labelled: bool) -> None:
        import pymc as pm

        coords = self._pymc_coords() if labelled else {}
        pm.modelcontext(None).add_coords(coords)
        terms = replace(self, is_compiled=not labelled).terms(data, stock)
        for name, term in terms.items():
            term.add(name, dims=tuple(coords) if coords and name.endswith("counts") else None)
