"""What a report's author chooses."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass

from lengthwise.data.arguments import Arguments, text, texts
from lengthwise.fitting.management.measures import MeasureLike
from lengthwise.reporting.recommendation import RISK, checked_risk


@dataclass(frozen=True, kw_only=True)
class Heading(Arguments):
    heading = "report"

    title: str | None = text("For the head of the report.", "TEXT", label="Title")
    place: str | None = text("Likewise.", "TEXT", label="Place")
    date: str | datetime.date | None = text("Likewise, shown as it is given.", "TEXT", label="Date")
    risk: float = text(
        "The chance of overfishing that the recommendations accept: 0.05 to 0.5, by 0.05.",
        "P",
        default=RISK,
        check=checked_risk,
        label="Accepted risk",
    )
    also: MeasureLike | Sequence[MeasureLike] | None = texts(
        "Options of your own to compare with the usual ones: a minimum size, a multiple of today's "
        'effort, or both, as "size=40cm,effort=0.8".',
        "size=MM,effort=TIMES",
        default=None,
    )
