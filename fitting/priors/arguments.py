"""What a user may say of a stock. A new trait is declared here."""

from dataclasses import KW_ONLY, dataclass
from typing import Any

from lengthwise.data import checks
from lengthwise.data.arguments import REQUIRED, Arguments, choice, length, number, same_as, text
from lengthwise.data.files import PathLike
from lengthwise.data.lengths.options import Options
from lengthwise.data.studies.table import BIOLOGY
from lengthwise.fitting.priors.model_lookup import ModelLike
from lengthwise.fitting.results.assumptions import Spawning
from lengthwise.fitting.results.base import Saved
from lengthwise.fitting.results.life_history import LifeHistory
from lengthwise.models.errors import InputError
from lengthwise.models.life_history.biology import SEX_CHANGES

_SD = "Its SD. A trait without one is exact."


@dataclass(frozen=True, kw_only=True)
class Traits(Arguments):
    """Each informs the others."""

    heading = "known traits"

    linf: float | None = length("Asymptotic total length.", label="Asymptotic length, mm")
    linf_sd: float | None = length(_SD, 0)
    k: float | None = number(
        "The growth coefficient.", 0.001, 20, "per year", label="Growth coefficient, per year"
    )
    k_sd: float | None = number(_SD, 0, 20, "per year")
    t0: float | None = number(
        "The age at length zero.", -20, 5, "years", label="Age at length zero, years"
    )
    t0_sd: float | None = number(_SD, 0, 5, "years")
    amax: float | None = number("The maximum age.", 0.1, 500, "years", label="Maximum age, years")
    amax_sd: float | None = number(_SD, 0, 500, "years")
    m: float | None = number(
        "Natural mortality.", 0.001, 20, "per year", label="Natural mortality, per year"
    )
    m_sd: float | None = number(_SD, 0, 20, "per year")
    lmat: float | None = length("Total length at 50% maturity.", label="Length at maturity, mm")
    lmat_sd: float | None = length(_SD, 0)

    def __post_init__(self) -> None:
        super().__post_init__()
        traits = self.traits
        for name, sd in traits.items():
            trait = name.removesuffix("_sd")
            if trait not in traits:
                raise InputError(
                    f"{name} is given without {trait}. Give both, or neither.", code="missing-input"
                )
            declared = Traits.declared()[trait]
            if trait != name and declared.limits[0] > 0:
                checks.number(name, sd, 0, traits[trait], declared.unit, allow_low=True)

    @property
    def traits(self) -> dict[str, float]:
        """Those that were given, and their SDs."""
        return {x: value for x in Traits.declared() if (value := getattr(self, x)) is not None}


def _other(column: str, help: str) -> Any:
    return number(help, *BIOLOGY[column])


def _sd_of(column: str) -> Any:
    return number(_SD, 0, BIOLOGY[column][1])


@dataclass(frozen=True, kw_only=True)
class OtherTraits(Arguments):
    """What an integrated assessment needs besides. Those that are not given come from relatives."""

    heading = "other known traits"

    weight_a: float | None = _other(
        "weight_a", "The a of W = a L^b, in g and cm. It needs `weight_b`."
    )
    weight_b: float | None = _other("weight_b", "The exponent b.")
    cv_linf: float | None = same_as(Spawning, "cv_linf")
    l95: float | None = length("Total length at 95% maturity. It needs `lmat`.")
    male_linf_ratio: float | None = _other("male_linf_ratio", "Males' Linf over females'.")
    male_linf_ratio_sd: float | None = _sd_of("male_linf_ratio")
    male_k_ratio: float | None = _other("male_k_ratio", "Males' K over females'.")
    male_lmat_ratio: float | None = _other("male_lmat_ratio", "Males' Lmat over females'.")
    sex_change: str | None = choice(
        '"protogyny" is from female to male, and "protandry" from male to female.', SEX_CHANGES
    )
    fecundity_exponent: float | None = _other(
        "fecundity_exponent", "A female's eggs go as her length to this power."
    )
    fecundity_exponent_sd: float | None = _sd_of("fecundity_exponent")
    steepness: float | None = _other("steepness", "That of a Beverton-Holt curve of recruitment.")
    steepness_sd: float | None = _sd_of("steepness")
    sigma_r: float | None = _other("sigma_r", "The SD of log recruitment.")
    sigma_r_sd: float | None = _sd_of("sigma_r")
    rho_r: float | None = _other("rho_r", "Its correlation from one year to the next.")
    rho_r_sd: float | None = _sd_of("rho_r")


@dataclass(frozen=True, kw_only=True)
class AboutTheSpecies(Arguments):
    """What else the default model can use."""

    heading = "about the species"

    record_length: float | None = length(
        "The species' record total length.", 5, label="Record length, mm"
    )
    temperature: float | None = number(
        "The water's yearly mean temperature.", -2, 40, "C", label="Water temperature, C"
    )

    @property
    def about(self) -> dict[str, float]:
        """Those that were given."""
        names = AboutTheSpecies.declared()
        return {name: value for name in names if (value := getattr(self, name)) is not None}


@dataclass(frozen=True, kw_only=True)
class ModelChoice(Arguments):
    heading = "the prior"

    model: ModelLike | None = text(
        '"fishbase", the default, for any fish; "bayes" or "published", for the papers\' method; '
        "or a result of `refit`, or its file.",
        "MODEL",
    )
    m_method: str | float | None = text(
        'A rule for M, in place of the model\'s own: a survivorship at maximum age ("survivorship" '
        'is the papers\' 0.05), "hamel-cope", "then-tmax" or "then-growth"; or, with an error, '
        '"uncertain" or "hamel-cope-prior".',
        "NAME",
    )


@dataclass(frozen=True)
class Stock(Traits, AboutTheSpecies, ModelChoice):
    heading = "the stock"
    only_recorded = ("notes", "family", "studies", "studies_of", "aged")

    taxon: str | LifeHistory = text(
        'A family, genus, species or common name, in any case: "Scaridae", "snappers". An '
        "assessment also takes a result of `local_life_history`, in place of the taxon and all "
        "that describes it.",
        "taxon",
        default=REQUIRED,
    )
    lmax: float | None = length(
        "The total length that 1 fish in 100 exceeds. It says most if they were not fished. The "
        "default model can do without it.",
        label="Maximum length, mm",
    )
    lmax_sd: float = length("Its SD.", 0, default=0.0)
    _: KW_ONLY
    growth: Saved | PathLike | None = text(
        "A result of `elefan`, or its file, which gives joint draws of Linf, K and t0.", "FILE.nc"
    )
    fishbase: PathLike | None = same_as(Options, "fishbase")

    @property
    def needs_lmax(self) -> bool:
        """Whether nothing else that was given settles the stock's size."""
        known = self.traits.keys()
        is_whole = known >= {"linf", "k", "lmat"} and known & {"amax", "m"}
        return isinstance(self.taxon, str) and not is_whole and self.growth is None

    def refuse_all_but_the_draws(self) -> None:
        """Where the taxon is a result."""
        if self.stated().keys() & Stock.declared().keys() - {"taxon"}:
            raise InputError(
                "The life history is already drawn. Drop lmax, model, m_method and known traits.",
                code="conflicting-options",
            )


@dataclass(frozen=True, kw_only=True)
class WholeStock(Stock, OtherTraits):
    """As a prior or an assessment takes it."""

    heading = "the stock"

    length_type: str | None = same_as(
        Options,
        "length_type",
        help="Total, fork or standard length: that of the fish and of every length that is given. "
        "Results are in total length.",
    )
    tl_ratio: float | None = same_as(
        Options, "tl_ratio", help="Total length divided by that length. By default it is looked up."
    )
