"""The inputs of a life history or an assessment, as the rest of the package reads them."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, Self

_TRAITS = ("linf", "k", "amax", "m", "lmat")
_ENOUGH_AGED = 30  # Fewer aged fish are no study of growth.


@dataclass(frozen=True)
class StockInputs:
    """A typed view of a result's `inputs`.

    `given_traits` are those that the user gave, and `exact_traits` those of them with no SD.
    `is_drawn` says that the life history came as draws, and `is_studied` that those are of a study.
    """

    taxon: str = ""
    lmax: float | None = None
    lmax_sd: float = 0.0
    lmax_from: str | None = None
    reference: str | None = None
    index: str | None = None
    linf: float | None = None
    record_length: float | None = None
    model: str | None = None
    m_method: str | float | None = None
    notes: str = ""
    studies: int | None = None
    studies_of: str | None = None
    method: str = "bayes"
    likelihood: str = "mean"
    lc: float | None = None
    mean_length: float | None = None
    se: float | None = None
    n: float | None = None
    given_traits: frozenset[str] = frozenset()
    exact_traits: frozenset[str] = frozenset()
    is_drawn: bool = False
    is_studied: bool = False

    @classmethod
    def of(cls, inputs: Mapping[str, Any]) -> Self:
        recorded = {x.name: inputs[x.name] for x in fields(cls) if x.name in inputs}
        source = inputs.get("life_history", inputs)
        exact = [name for name in _TRAITS if inputs.get(name) and not inputs.get(f"{name}_sd")]
        has_ages = "fish" in source and source.get("aged", _ENOUGH_AGED) >= _ENOUGH_AGED
        return cls(
            **recorded,
            given_traits=frozenset(name for name in _TRAITS if name in source),
            exact_traits=frozenset(exact),
            is_drawn=bool(inputs.get("life_history") or inputs.get("growth")),
            is_studied=has_ages or "growth" in source or "given_draws" in source,
        )

    @property
    def has_unfished_lmax(self) -> bool:
        return bool(self.lmax) and self.lmax_from == "unfished"

    @property
    def prior_rests_on(self) -> str:
        """The evidence for the life history, in words."""
        if self.is_drawn:
            return "the life history that was given"
        if self.given_traits >= {"linf", "k", "lmat"} and self.given_traits & {"amax", "m"}:
            return "the traits that were given"
        studies = f"{self.studies or 0:,} {'study' if self.studies == 1 else 'studies'}"
        if self.studies is None:
            published = f"regressions across {self.taxon}, not on studies of the species itself"
        elif " " in (self.studies_of or "") and self.studies_of == self.taxon:
            published = f"{studies} of {self.taxon} itself, and on its relatives"
        else:
            published = f"{studies} of {self.studies_of}, none of them known to be of this species"
        return f"the traits that were given, and on {published}" if self.given_traits else published

    @property
    def has_exact_growth_or_longevity(self) -> bool:
        return bool(self.exact_traits - {"lmat"})
