"""The assessments' arguments, checked once and held in small objects."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Self, TypeVar

import numpy as np

from lengthwise.data import checks
from lengthwise.fitting.priors.fishbase import FishBaseModel
from lengthwise.fitting.priors.model_lookup import ModelLike, get_model
from lengthwise.fitting.priors.names import papers_taxon
from lengthwise.fitting.priors.specify import STOCK_OPTIONS
from lengthwise.fitting.results.assumptions import assume
from lengthwise.fitting.results.inputs import StockInputs
from lengthwise.fitting.results.life_history import LifeHistory
from lengthwise.models.errors import InputError
from lengthwise.models.latents import Given
from lengthwise.models.population.assumptions import Assumptions
from lengthwise.models.population.fishing import Fishing
from lengthwise.models.population.structural_error import LIGHTER_EXPLOITATION
from lengthwise.models.population.trait_errors import ERRORS

SAMPLERS = ("auto", "importance", "nuts")
SPR_LIMIT = Assumptions.spr_limit
MODEL_ERROR = 0.02
UNKNOWN_ORIGIN = "unknown"  # Such an Lmax may be of fished fish.
# The options that change a result's `assumptions`.
ASSUMED = ("weight_exponent", "age_limit", "l95_ratio", "cv_linf")
SELECTION_PRIORS = ("SL50", "selection_width")

_RANGES = {
    "model_error": (0, 0.5),
    "most_effective": (10, 1e6),
    "recruitment_sd": (0, 2),
    **dict.fromkeys(ERRORS, (0, 1)),
}
_BETA_SHAPES = (0.5, 1000)

T = TypeVar("T")


def picked(kind: type[T], arguments: Mapping[str, Any]) -> T:
    """The dataclass `kind`, from those of a function's arguments that are its fields."""
    names = [x.name for x in fields(kind)]  # type: ignore[arg-type]
    return kind(**{name: arguments[name] for name in names if name in arguments})


def _is_of_papers(taxon: Any) -> bool:
    name = StockInputs.of(taxon.inputs).taxon if isinstance(taxon, LifeHistory) else taxon
    return isinstance(name, str) and papers_taxon(name) is not None


@dataclass(frozen=True)
class StockOptions:
    """What is known of the fish. `known` has those of its traits, and the like, that were given."""

    taxon: str | LifeHistory
    lmax: float | None = None
    lmax_sd: float = 0.0
    model: ModelLike | None = None
    m_method: str | float | None = None
    known: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, arguments: Mapping[str, Any]) -> Self:
        known = {x: arguments[x] for x in (*STOCK_OPTIONS, "growth") if arguments[x] is not None}
        return picked(cls, {**arguments, "known": known})

    @property
    def has_papers_model(self) -> bool:
        """Whether the life history is by the papers' method, which has its own assessment."""
        if isinstance(self.taxon, LifeHistory):
            return StockInputs.of(self.taxon.inputs).model in ("bayes", "published", "refit")
        return not isinstance(get_model(self.model), FishBaseModel)

    def origin_of_lmax(self, stated: str | None) -> str | None:
        """None if the life history rests on no Lmax. The papers took theirs as unfished."""
        lmax = self.taxon.inputs["lmax"] if isinstance(self.taxon, LifeHistory) else self.lmax
        if lmax is None:
            return None
        return stated or ("unfished" if self.has_papers_model else UNKNOWN_ORIGIN)


def _given_prior(name: str, distribution: Any) -> Given:
    needed = ("ppf", "logpdf", "to_pymc", "param_names", "params")
    if not all(hasattr(distribution, x) for x in needed) or None in distribution.params:
        raise InputError(
            f"The prior on {name} is not a PreliZ distribution with its parameters set. Give one "
            "such as preliz.LogNormal(-1.2, 0.3).",
            code="bad-value",
        )
    if getattr(distribution, "kind", "") != "continuous" or distribution.support[0] < 0:
        raise InputError(
            f"The prior on {name} must be continuous and never below zero. Give one such as "
            "LogNormal or Gamma, or a TruncatedNormal with lower=0.",
            code="bad-value",
        )
    values = zip(distribution.param_names, distribution.params, strict=True)
    parameters = ", ".join(f"{parameter}={float(value):.12g}" for parameter, value in values)
    return Given(f"{type(distribution).__name__}({parameters})", distribution)


def _checked_priors(priors: Any) -> dict[str, Given]:
    if not isinstance(priors, Mapping):
        raise InputError(
            'Give priors by name, such as {"F": preliz.LogNormal(-1.2, 0.3)}.', code="bad-value"
        )
    names = ("F", "M", *SELECTION_PRIORS)
    return {checks.choice("A prior", k, names): _given_prior(k, x) for k, x in priors.items()}


def _checked_shapes(shapes: Any) -> tuple[float, float]:
    if np.shape(shapes) != (2,):
        raise InputError(
            f"exploitation_prior is {shapes!r}. Give a beta's two shapes, as (1, 1).",
            code="bad-value",
        )
    a, b = (checks.number("exploitation_prior", x, *_BETA_SHAPES, allow_low=True) for x in shapes)
    return a, b


@dataclass(frozen=True)
class ModelOptions:
    """The priors and assumptions. None leaves one to the kind of assessment."""

    exploitation_prior: tuple[float, float] = Fishing.exploitation_prior
    priors: Mapping[str, Given] = field(default_factory=dict)
    structural_error: bool = False
    model_error: float | None = None
    most_effective: float | None = None
    recruitment_sd: float | None = None
    linf_error: float | None = None
    m_k_error: float | None = None
    weight_exponent: float | None = None
    age_limit: float | None = None
    l95_ratio: float | None = None
    cv_linf: float | None = None
    spr_limit: float = SPR_LIMIT

    @classmethod
    def of(cls, arguments: Mapping[str, Any], structural_error: bool) -> Self:
        """`structural_error` is the default of this kind of assessment."""
        given = {name: value for name, value in arguments.items() if value is not None}
        if not isinstance(given.setdefault("structural_error", structural_error), bool | np.bool_):
            raise InputError(
                f"structural_error is {given['structural_error']!r}. Give True or False.",
                code="bad-value",
            )
        given["structural_error"] = bool(given["structural_error"])
        usual = cls.exploitation_prior
        if given["structural_error"] and not _is_of_papers(arguments["taxon"]):
            usual = LIGHTER_EXPLOITATION
        for name in _RANGES.keys() & given.keys():
            given[name] = checks.number(name, given[name], *_RANGES[name], allow_low=True)
        given["priors"] = _checked_priors(given.get("priors", {}))
        shapes = _checked_shapes(given.get("exploitation_prior", usual))
        if "F" in given["priors"] and shapes not in (usual, cls.exploitation_prior):
            raise InputError(
                "exploitation_prior and priors both give a prior on F. Drop one.",
                code="conflicting-options",
            )
        return picked(cls, given | {"exploitation_prior": shapes})

    def assumptions(self, base: Assumptions) -> Assumptions:
        return assume(base, spr_limit=self.spr_limit, **{x: getattr(self, x) for x in ASSUMED})

    @property
    def selection_priors(self) -> dict[str, Given]:
        return {name: x for name, x in self.priors.items() if name in SELECTION_PRIORS}

    def refuse_selection_priors(self) -> None:
        for name in self.selection_priors:
            raise InputError(
                f"Capture is knife-edge here, so there is no {name} to give a prior. Drop it. "
                "Selection is fitted only to a catch's lengths, with no lc.",
                code="conflicting-options",
            )

    def refuse(self, name: str, usual: float, reason: str) -> None:
        """For an option that would do nothing. Its usual value passes, as `inputs` repeat that."""
        if getattr(self, name) not in (None, usual):
            raise InputError(
                f"{name} would do nothing here, since {reason}. Drop it.",
                code="conflicting-options",
            )


@dataclass(frozen=True)
class Sampling:
    sampler: str
    draws: int
    seed: int

    @classmethod
    def of(cls, arguments: Mapping[str, Any], most_draws: int) -> Self:
        return cls(
            sampler=checks.choice("sampler", arguments.get("sampler", "auto"), SAMPLERS),
            draws=checks.whole_number("draws", arguments["draws"], 100, most_draws),
            seed=checks.seed_or_random(arguments["seed"]),
        )
