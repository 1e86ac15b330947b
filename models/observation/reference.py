"""A reference sample: fish of the same kind from a reserve, a remote place or early years."""

from dataclasses import dataclass, replace
from typing import Self

from lengthwise.models.backend import Array, Tensor
from lengthwise.models.latents import Latent, Positive, Share
from lengthwise.models.observation.observation import Observation
from lengthwise.models.observation.terms import Term
from lengthwise.models.part import Data, Stock

# Reserves are poached, and fish cross their borders. Half of such places have under a quarter of
# the stock's F, but any share is possible, so two samples that look alike do not show health.
SHARE_OF_F_ELSEWHERE = Share(a=0.5, b=1.0)
_LINF_RATIO = Positive(log_median=0.0, log_sd=0.05)


def _renamed(name: str) -> str:
    if name.startswith("observed_"):
        return name.replace("observed_", "observed_reference_")
    return f"reference_{name}"


@dataclass(frozen=True, kw_only=True)
class OfReference(Observation):
    """Any observation of one sample, made of the reference fish. They share all but their place."""

    observation: Observation

    def with_structural_error(self) -> Self:
        return replace(self, observation=self.observation.with_structural_error())

    def data(self) -> dict[str, Tensor]:
        return {_renamed(name): value for name, value in self.observation.data().items()}

    def priors(self, data: Data) -> dict[str, Latent]:
        own = {_renamed(name): prior for name, prior in self.observation.priors(data).items()}
        return own | {
            "reference_F_share": SHARE_OF_F_ELSEWHERE,
            "reference_Linf_ratio": _LINF_RATIO,
        }

    @property
    def reported(self) -> tuple[str, ...]:
        return tuple(self.priors({}))

    @property
    def coords(self) -> dict[str, Array]:
        return {_renamed(name): labels for name, labels in self.observation.coords.items()}

    def terms(self, data: Data, stock: Stock) -> dict[str, Term]:
        own_data = {name: data[_renamed(name)] for name in self.observation.data()}
        there = {
            **stock,
            **{name: stock[_renamed(name)] for name in self.observation.priors(data)},
            "F": stock["F"] * stock["reference_F_share"],
            "Linf": stock["Linf"] * stock["reference_Linf_ratio"],
        }
        terms = self.observation.terms({**data, **own_data}, there)
        return {_renamed(name): term for name, term in terms.items()}
