"""What a user may say of a stock. A new trait is declared here."""

from dataclasses import KW_ONLY, dataclass

from lengthwise.data import checks
from lengthwise.data.arguments import REQUIRED, Arguments, length, number, same_as, text
from lengthwise.data.files import PathLike
from lengthwise.data.lengths.options import Options
from lengthwise.fitting.priors.model_lookup import ModelLike
from lengthwise.fitting.results.base import Saved
from lengthwise.fitting.results.life_history import LifeHistory
from lengthwise.models.errors import InputError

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
