"""What a result keeps of a length sample: how its file was read, and what it held."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, Self

from lengthwise.models.errors import Caution


@dataclass(kw_only=True)
class SampleRecord:
    """`options` are those that the file was read with, and `columns` has each one's use.

    `n` is the number of fish that a fit used. `recent_years` has their last years' histograms.
    """

    source: str
    species: str | None
    length_type: str
    tl_ratio: float
    options: dict[str, Any]
    columns: dict[str, str]
    impossible: list[Any]
    notes: list[str]
    warnings: list[Caution]
    n: float = 0.0
    recent_years: dict[str, list[Any]] | None = None

    @property
    def label(self) -> str:
        return self.species or self.source

    def with_more(self, notes: Iterable[str] = (), warnings: Iterable[Caution] = ()) -> Self:
        """A copy, in which nothing is said twice."""
        return replace(
            self,
            notes=list(dict.fromkeys([*self.notes, *notes])),
            warnings=list(dict.fromkeys([*self.warnings, *warnings])),
        )


@dataclass(kw_only=True)
class SampleSummary(SampleRecord):
    """With the `n` fish at or above Lc, their mean, and their means by year in `annual`.

    A file of means has no `lmax`, and no histogram of `edges` and `shares`.
    """

    lc: float
    lc_suggested: bool
    mean_length: float
    se: float
    lmax: float | None
    lmax_sd: float | None
    annual: list[dict[str, float]]
    edges: list[float]
    shares: list[float]
    all_fish: float


@dataclass(kw_only=True)
class ReferenceSummary(SampleSummary):
    """With the mean of all its fish, and of all those of the catch."""

    mean_of_all: float
    catch_mean_of_all: float


def restored_sample(saved: Mapping[str, Any]) -> SampleRecord:
    kind = SampleSummary if "lc" in saved else SampleRecord
    return kind(**{x.name: saved[x.name] for x in fields(kind) if x.name in saved})
