"""The draws being exported, and what the formats share."""

import json
import textwrap
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np

from lengthwise.exports.losses import losses
from lengthwise.models.backend import Array
from lengthwise.models.errors import Caution
from lengthwise.models.population.assumptions import Assumptions, per_draw
from lengthwise.models.population.ogives import L95_RATIO

_Z90 = 1.6449
_BAD_FIT = 0.10


@dataclass
class Source:
    """`draws` are in mm of `length_type`. `errors` are the trait errors that they already include.

    A format adds what the user should know to `notes`, and says which assumptions it `carries`.
    """

    draws: dict[str, Array]
    errors: dict[str, Array]
    taxon: str
    length_type: str
    origin: str
    assumed: Assumptions
    is_assessment: bool
    steepness: float | None = None
    fmsy_over_m: float | None = None
    notes: list[Caution] = field(default_factory=list)

    def carries(self, *assumptions: str) -> None:
        """Notes all others as lost."""
        self.notes += losses(self.assumed, self.is_assessment, assumptions)

    @property
    def is_lorenzen(self) -> bool:
        return self.assumed.mortality == "lorenzen"

    def note(self, *texts: str) -> None:
        self.notes += [Caution("export-note", text) for text in texts]

    def cm(self, name: str) -> Array:
        return self.draws[name] / 10

    def l95_cm(self) -> Array:
        if self.assumed.maturity == "logistic":
            assumed = per_draw(self.assumed, self.draws)
            return self.cm("Lmat") * assumed["L95"] / assumed["Lmat"]
        self.note(f"The prior has no L95. It is set to {L95_RATIO} Lmat; l95_ratio changes that.")
        return self.cm("Lmat") * L95_RATIO

    def length_cv(self) -> Array | None:
        """Each draw's spread of length at age, if the result assumes any."""
        cv = per_draw(self.assumed, self.draws).get("CV_Linf", 0)
        return np.full(len(self.draws["K"]), cv) if np.any(cv) else None

    def lognormal(self, name: str, values: Array) -> tuple[float, float]:
        """The log of the median and the SD of the log, with a note if they fit badly."""
        if np.ptp(values) == 0:
            return float(np.log(values[0])), 0.0
        centre, sd = float(np.log(np.median(values))), float(np.log(values).std(ddof=1))
        fitted, actual = (
            np.exp(centre + _Z90 * sd * np.array([-1, 1])),
            np.quantile(values, [0.05, 0.95]),
        )
        if np.abs(fitted / actual - 1).max() > _BAD_FIT:
            self.note(
                f"A lognormal fits {name} badly: its 90% interval is "
                f"{fitted[0]:.3g}-{fitted[1]:.3g}, "
                f"and that of the draws {actual[0]:.3g}-{actual[1]:.3g}."
            )
        return centre, sd

    def commented(self, lines: Iterable[str]) -> str:
        """These lines under a header. Wrapping also keeps a name's line breaks out of the code."""
        header = [
            f"# {part}"
            for text in (self.origin, *self.notes)
            for part in textwrap.wrap(" ".join(text.split()), 95)
        ]
        return "\n".join([*header, *lines]) + "\n"


def r_text(text: str) -> str:
    return json.dumps(text)


def r_columns(constructor: str, columns: Mapping[str, Array]) -> str:
    # A line per vector: Rscript parses an open expression again at every line end.
    vectors = (f"  {name} = c({', '.join(map('{:.6g}'.format, x))})" for name, x in columns.items())
    return f"{constructor}(\n" + ",\n".join(vectors) + "\n)"
