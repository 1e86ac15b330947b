"""What an assessment's checks found, as its result keeps it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Self

from lengthwise.data.lengths.record import ReferenceSummary


@dataclass
class SeriesRecord:
    """How a history's catch and indices were read."""

    catch_unit: str
    notes: list[str]


@dataclass(kw_only=True)
class AssessmentRecord:
    """`reservations` bar a healthy verdict, and some of them any firm one.

    `recent_only` says which years were taken, if not all. `if_a_dome` says what an alarm assumes of
    the gear. `more_lengths` is what those would be worth.
    """

    reservations: list[str] = field(default_factory=list)
    recent_only: str | None = None
    if_a_dome: str | None = None
    more_lengths: dict[str, float] | None = None
    f_prior_sensitivity: dict[str, dict[str, Any]] = field(default_factory=dict)
    lmax_sensitivity: list[dict[str, float]] = field(default_factory=list)
    shape_sensitivity: dict[str, dict[str, float]] = field(default_factory=dict)
    reference: ReferenceSummary | None = None
    series: SeriesRecord | None = None
    unconfirmed_years: list[int] = field(default_factory=list)

    @classmethod
    def restored(cls, saved: Mapping[str, Any]) -> Self:
        values = {x.name: saved[x.name] for x in fields(cls) if saved.get(x.name)}
        if "reference" in values:
            values["reference"] = ReferenceSummary(**values["reference"])
        if "series" in values:
            values["series"] = SeriesRecord(**values["series"])
        return cls(**values)
