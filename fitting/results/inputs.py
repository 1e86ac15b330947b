"""The inputs of a life history or an assessment, as the rest of the package reads them."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, Self

_TRAITS = ("linf", "k", "amax", "m", "lmat")


@dataclass(frozen=True)
class StockInputs:
    """A typed view of a result's `inputs`. The defaults stand for what older results did not say.

    `given_traits` are those that the user gave, and `exact_traits` those of them with no SD.
    `is_drawn` says that the life history came as draws, and `is_studied` that those are of a study.
    """

    taxon: str = ""
    lmax: float | None = None
    lmax_sd: float = 0.0
    lmax_from: str | None = "unfished"
    linf: float | None = None
    model: str | None = None
    m_method: str | float | None = None
    notes: str = ""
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
        return cls(
            **recorded,
            given_traits=frozenset(name for name in _TRAITS if name in source),
            exact_traits=frozenset(exact),
            is_drawn=bool(inputs.get("life_history") or inputs.get("growth")),
            is_studied=any(name in source for name in ("fish", "growth", "given_draws")),
        )

    @property
    def has_unfished_lmax(self) -> bool:
        return bool(self.lmax) and self.lmax_from == "unfished"

    @property
    def has_exact_growth_or_longevity(self) -> bool:
        return bool(self.exact_traits - {"lmat"})
