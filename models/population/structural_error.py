"""How the lengths of a real catch depart from those of the model's stock, whatever its traits.

These errors last from year to year, so more lengths do not average them away. They shape what is
observed, and leave SPR to follow from the stock's own F. docs/model.md gives the evidence.
"""

import math
from dataclasses import dataclass

from lengthwise.models.backend import Tensor
from lengthwise.models.latents import Latent, Positive
from lengthwise.models.life_history.biology import Biology
from lengthwise.models.life_history.growth import Traits
from lengthwise.models.part import Data, Part, Stock
from lengthwise.models.population.trait_errors import with_errors

# Lengths show the F of past years and of one fleet's grounds. This is that F over the stock's own.
_F_ERROR = Positive(log_median=0.0, log_sd=0.55)
# For a dome that nobody mentioned, this is the rate, over K, at which fish leave the gear's reach.
_ESCAPE = Positive(log_median=math.log(0.1), log_sd=1.2)
# Traits are usually the females'. This is the males' Linf over theirs, unless that was measured.
_MALE_LINF = Positive(log_median=math.log(0.92), log_sd=0.15)
# This share of the fish may be misnamed or mistyped, and so of any length.
STRAYS = 0.02
# Assessed stocks outside the papers' taxa are fished more lightly than a uniform F / (F + M) says.
LIGHTER_EXPLOITATION = (1.2, 1.35)


@dataclass(frozen=True)
class StructuralError(Part):
    """The lengths `may_hide_a_dome` unless the gear's shape is known.

    `through_time`, males have the life history's prior: with one sample's, many years of mean
    lengths would be too sure.
    """

    biology: Biology
    may_hide_a_dome: bool = True
    through_time: bool = False

    @property
    def _males(self) -> Positive:
        if not (self.through_time or "male_Linf_ratio" in self.biology.measured):
            return _MALE_LINF
        males = self.biology.prior("male_Linf_ratio")
        # Fish that change sex all follow one curve.
        return males._replace(log_median=0.0) if self.biology.changes_sex else males

    def priors(self, data: Data) -> dict[str, Latent]:
        priors: dict[str, Latent] = {"F_error": _F_ERROR}
        if "male_Linf_ratio" not in self.biology.exact:
            priors["male_Linf_ratio"] = self._males
        if self.may_hide_a_dome:
            priors["escape_K"] = _ESCAPE
        return priors

    def derive(self, data: Data, stock: Stock) -> dict[str, Tensor]:
        return {name: x for name, x in self.biology.exact.items() if name == "male_Linf_ratio"}

    @property
    def reported(self) -> tuple[str, ...]:
        return tuple(self.priors({}))


def apparent_f(stock: Traits, f: Tensor) -> Tensor:
    """The F that the lengths would suggest. Fish that escape the gear look as if they had died."""
    if "F_error" in stock:
        f = f * stock["F_error"]
    if "escape_K" in stock:
        f = f + stock["escape_K"] * with_errors(stock)["K"]
    return f


def as_observed(stock: Traits) -> dict[str, Tensor]:
    """The growth and the F that the lengths follow. Half of the fish are taken to be males."""
    observed = with_errors(stock)
    if "male_Linf_ratio" in stock:
        observed["Linf"] = observed["Linf"] * (1 + stock["male_Linf_ratio"]) / 2
    if "F" in stock:
        observed["F"] = apparent_f(stock, stock["F"])
    return observed
