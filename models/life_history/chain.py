"""The stepwise prior for one stock: Lmax -> Linf -> K -> longevity -> Lmat."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import ClassVar, NamedTuple, Self, TypeAlias

import numpy as np

from lengthwise.models.backend import Array, Tensor, for_each_draw, normal_logpdf
from lengthwise.models.errors import InputError
from lengthwise.models.latents import Given
from lengthwise.models.life_history.growth import DEFAULT_T0, T0Rule, age_at, length_at_age
from lengthwise.models.life_history.mixture import Mixture, draw_truncated
from lengthwise.models.life_history.mortality import NAMED_RULES, MortalityRule, swap_m05_and_amax
from lengthwise.models.life_history.regression import RESPONSES, Regression

UPPER = {"Linf": 1e6, "K": 2.0, "M05": 2.0}
LIFE_HISTORY = (
    "Lmax",
    "Linf",
    "K",
    "t0",
    "M",
    "Amax",
    "LAmax",
    "Lmat",
    "Amat",
    "M_K",
    "Lmat_Linf",
    "L95",
)

_MAIN_TRAITS = ("Linf", "K", "t0", "M05", "M", "Lmat")
# Where its size is unknown, a stock's Linf is lognormal around this multiple of its Lmax.
_SIZE_MEDIAN = 1.1
_SIZE_LOG_SD = 0.5
_SIZE_COMPONENTS = 25


class Known(NamedTuple):
    """A measured trait: ln(value) ~ Normal(ln(trait), log_sd). Exact when log_sd is 0."""

    value: float
    log_sd: float = 0.0

    @classmethod
    def with_sd(cls, value: float, sd: float) -> "Known":
        return cls(value, math.sqrt(math.log1p((sd / value) ** 2)))

    def draw(self, size: int, rng: np.random.Generator) -> Tensor:
        return rng.lognormal(math.log(self.value), self.log_sd, size) if self.log_sd else self.value


@dataclass
class Proposal:
    """Weighted draws of the chain. A trait that does not vary is a plain number.

    `cut_off` is the share of each step that lay outside its range, and `known_rank` the chance that
    a step predicts less than the known value.
    """

    traits: dict[str, Tensor]
    log_weight: Tensor = 0.0
    cut_off: dict[str, float] = field(default_factory=dict)
    known_rank: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Chain:
    """`steps` and `known` are keyed by response. A response is in either, or in both.

    `lmax_per_linf` gives step C its Lmax, where the chain starts at Linf. `size_prior` is that of
    Linf from what is known of the species, without its Lmax. `growth` holds joint draws of growth,
    which PyMC cannot use. `taxon_sizes` is all that the taxon says of its size: a prior on
    Linf, or the range of Lmax that it was fitted on. Where the steps after Linf were made for the
    stated Lmax, `steps_without_lmax` are for any.
    """

    steps: Mapping[str, Mixture]
    lmax: float | None
    lmax_sd: float = 0.0
    known: Mapping[str, Known] = field(default_factory=dict)
    t0: float | T0Rule = DEFAULT_T0
    t0_sd: float = 0.0
    mortality: MortalityRule | Known | Given = NAMED_RULES["survivorship"]
    matures_below: str = "LAmax"
    upper: Mapping[str, float] = field(default_factory=lambda: UPPER)
    lmax_per_linf: float | None = None
    size_prior: Mixture | None = None
    taxon_sizes: Mixture | tuple[float, float] | None = None
    steps_without_lmax: Mapping[str, Mixture] = field(default_factory=dict)
    growth: Mapping[str, Array] = field(default_factory=dict)

    draws: ClassVar[None] = None

    def exact(self, name: str) -> bool:
        return name in self.known and self.known[name].log_sd == 0

    @property
    def variables(self) -> list[str]:
        """Those from which its whole life history follows."""
        return [*_MAIN_TRAITS, "Lmax"] if self.lmax else [*_MAIN_TRAITS]

    @property
    def typical_linf(self) -> float:
        """Where no Lmax or Linf is given."""
        return self.steps["Linf"].typical({})

    @property
    def fitted_steps(self) -> dict[str, list[float]]:
        """The numbers in its rules for t0 and M, from which PyMC's free variables follow."""
        return {
            name: [float(x) for x in rule]
            for name, rule in {"t0": self.t0, "M": self.mortality}.items()
            if isinstance(rule, T0Rule | MortalityRule)
        }

    @property
    def free_linf(self) -> Mixture | None:
        """The prior of Linf, where it is left for the lengths to tell."""
        return self.steps["Linf"] if self.lmax_per_linf and "Linf" not in self.known else None

    def with_linf(self, step: Mixture) -> Self:
        return replace(self, steps={**self.steps, "Linf": step})

    def of_unknown_size(self) -> Self:
        """With the species' prior on Linf in place of step A; or a wide one, around its Lmax."""
        if self.lmax is None:
            return self
        typical = self.steps["Linf"].typical({"Lmax": self.lmax})
        wide = Mixture.lognormal("A", _SIZE_MEDIAN * self.lmax, _SIZE_LOG_SD)
        # The limits keep the ratio sensible where step A extrapolates.
        linf_per_lmax = float(np.clip(typical / self.lmax, 0.7, 1.25))
        return replace(
            self,
            steps={**self.steps, **self.steps_without_lmax, "Linf": self.size_prior or wide},
            lmax=None,
            lmax_sd=0.0,
            lmax_per_linf=1 / linf_per_lmax,
        )

    def of_taxons_size(self) -> Self:
        """The prior with no Lmax at all, for a chain whose Lmax came from the fish being fitted."""
        if self.lmax is None:
            return self
        if "Linf" in self.known:
            return replace(self, lmax=self.known["Linf"].value).of_unknown_size()
        assert self.taxon_sizes is not None
        if isinstance(self.taxon_sizes, Mixture):
            return replace(self, size_prior=self.taxon_sizes).of_unknown_size()
        # Lmax is spread evenly on the log scale, over the range that the taxon was fitted on.
        lmax = np.geomspace(*self.taxon_sizes, _SIZE_COMPONENTS)
        unsized = replace(self, lmax=float(np.median(lmax))).of_unknown_size()
        assert unsized.lmax_per_linf
        medians = lmax[None] / unsized.lmax_per_linf
        linf = Mixture(
            Regression("", "A", (), "intercept", "lognormal"), medians, np.full(len(lmax), 0.1)
        )
        return unsized.with_linf(linf)

    def propose(self, size: int, rng: np.random.Generator) -> Proposal:
        """Known traits act through the weights, and so reach upstream."""
        proposal = Proposal({})
        if self.lmax is not None:
            proposal.traits["Lmax"] = self.lmax
            if self.lmax_sd:
                stated = np.array(self.lmax), np.array(self.lmax_sd)
                lmax, tries = draw_truncated(
                    lambda *_: stated, count=1, log=False, upper=np.inf, size=size, rng=rng
                )
                proposal.traits["Lmax"] = lmax
                proposal.cut_off["Lmax"] = float(np.mean(tries > 1))
        if self.growth:
            source = rng.integers(len(self.growth["Linf"]), size=size)
            proposal.traits |= {name: x[source] for name, x in self.growth.items()}
        for name in RESPONSES.values():
            if name == "M05" and "t0" not in self.growth:
                proposal.traits["t0"] = _draw_t0(self, proposal.traits, size, rng)
            if name == "Lmat":
                proposal.traits = with_longevity(proposal.traits)
            if name not in self.growth:
                _add_trait(proposal, self, name, size, rng)
            if name == "Linf" and self.lmax_per_linf:
                proposal.traits["Lmax"] = self.lmax_per_linf * proposal.traits["Linf"]
        traits = proposal.traits
        if isinstance(self.mortality, Known | Given):
            traits["M"] = self.mortality.draw(size, rng)
        else:
            traits["M"] = self.mortality.draw(traits, size, rng)
        return proposal


@dataclass(frozen=True)
class Drawn:
    """A prior that exists only as `draws`, such as the posterior of a local growth study.

    It answers as a `Chain` does. Its size is already settled, and nothing weights it.
    """

    draws: Mapping[str, Array]

    known: ClassVar[Mapping[str, Known]] = {}
    upper: ClassVar[Mapping[str, float]] = {}
    fitted_steps: ClassVar[Mapping[str, list[float]]] = {}
    free_linf: ClassVar[None] = None

    @property
    def variables(self) -> list[str]:
        return [*_MAIN_TRAITS, "L95"] if "L95" in self.draws else [*_MAIN_TRAITS]

    @property
    def typical_linf(self) -> float:
        return float(np.median(self.draws["Linf"]))

    def with_linf(self, step: Mixture) -> Self:
        return self

    def of_unknown_size(self) -> Self:
        return self

    def of_taxons_size(self) -> Self:
        return self

    def propose(self, size: int, rng: np.random.Generator) -> Proposal:
        source = rng.integers(len(self.draws["Linf"]), size=size)
        return Proposal({name: x[source] for name, x in self.draws.items()})


Prior: TypeAlias = Chain | Drawn


def with_longevity(traits: Mapping[str, Tensor]) -> dict[str, Tensor]:
    """Adds Amax and LAmax, which follow from growth and M05."""
    amax = swap_m05_and_amax(traits["M05"])
    lamax = length_at_age(amax, traits["Linf"], traits["K"], traits["t0"])
    return {**traits, "Amax": amax, "LAmax": lamax}


def with_ratios(traits: Mapping[str, Tensor]) -> dict[str, Tensor]:
    """Adds what follows from a whole life history."""
    return {
        **traits,
        "Amat": age_at(traits["Lmat"], traits),
        "M_K": traits["M"] / traits["K"],
        "Lmat_Linf": traits["Lmat"] / traits["Linf"],
    }


def _draw_t0(
    chain: Chain, traits: Mapping[str, Tensor], size: int, rng: np.random.Generator
) -> Tensor:
    if isinstance(chain.t0, T0Rule):
        return chain.t0(traits["Linf"], traits["K"], rng.standard_normal(size))
    return rng.normal(chain.t0, chain.t0_sd, size) if chain.t0_sd else chain.t0


def _add_trait(
    proposal: Proposal, chain: Chain, name: str, size: int, rng: np.random.Generator
) -> None:
    traits = proposal.traits
    upper = traits[chain.matures_below] if name == "Lmat" else chain.upper[name]
    if name == "M05" and np.any(traits["t0"] > swap_m05_and_amax(upper)):  # Fish must outlive t0.
        upper = swap_m05_and_amax(np.maximum(traits["t0"], swap_m05_and_amax(upper)))
    step = chain.steps.get(name)
    known = chain.known.get(name)
    if step is not None:
        try:
            traits[name], tries = step.draw(traits, upper, size, rng)
        except InputError as error:
            raise InputError(
                f"{name.replace('M05', 'M')} cannot be drawn for these inputs: {error}. "
                "Check that Lmax and any known traits are for this taxon, and in mm, not cm.",
                code="implausible-input",
            ) from None
        if known is None:
            proposal.cut_off[name] = float(np.mean(tries > 1))
    if known is None:
        return

    measured = known.draw(size, rng)
    if step is not None:
        proposal.known_rank[name] = float(np.mean(traits[name] < measured))
        logs = np.log(traits[name])
        if known.log_sd > logs.std():  # Draw from the narrower of the two, and weight by the wider.
            proposal.log_weight += normal_logpdf(math.log(known.value), logs, known.log_sd)
            return
        inputs = (measured, upper, *step.regression.terms(traits))
        if any(np.ndim(value) for value in inputs):
            with np.errstate(divide="ignore"):
                density = step.estimate_density(measured, traits, size, rng)
                proposal.log_weight += np.log(density * tries)
    possible = measured < upper
    proposal.log_weight += np.where(possible, 0.0, -np.inf)
    # Impossible draws carry no weight; the stand-in only keeps later steps computable.
    traits[name] = measured if np.all(possible) else np.where(possible, measured, upper / 2)


def life_histories(traits: Mapping[str, Tensor], size: int) -> dict[str, Array]:
    """The reported quantities, each as `size` draws."""
    full = with_ratios(traits)
    return {name: for_each_draw(full[name], size) for name in LIFE_HISTORY if name in full}
