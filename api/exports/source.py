"""The draws being exported, and what the formats share."""

import json
import textwrap
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np

from lengthwise.exports.losses import losses
from lengthwise.models.backend import Array
from lengthwise.models.errors import Caution
from lengthwise.models.life_history.biology import Biology
from lengthwise.models.population.assumptions import Assumptions


@dataclass
class Source:
    """`draws` are of every trait, in mm of `length_type`. `own` are those that the result holds.

    A format adds what the user should know to `notes`, and says which assumptions it `carries`.
    """

    draws: dict[str, Array]
    own: dict[str, Array]
    biology: Biology
    taxon: str
    length_type: str
    origin: str
    assumed: Assumptions
    fmsy_over_m: float | None = None
    notes: list[Caution] = field(default_factory=list)

    def carries(self, *assumptions: str) -> None:
        """Notes all others as lost."""
        self.notes += losses(self.assumed, assumptions)

    @property
    def is_lorenzen(self) -> bool:
        return self.assumed.mortality == "lorenzen"

    def note(self, *texts: str) -> None:
        self.notes += [Caution("export-note", text) for text in texts]

    def cm(self, name: str) -> Array:
        return self.draws[name] / 10

    def commented(self, lines: Iterable[str], *explanations: str) -> str:
        """These lines under a header. Wrapping also keeps a name's line breaks out of the code."""
        header = [
            f"# {part}"
            for text in (self.origin, *explanations, *self.notes)
            for part in textwrap.wrap(" ".join(text.split()), 95)
        ]
        return "\n".join([*header, *lines]) + "\n"


def lognormal_of(values: Array) -> tuple[float, float]:
    """The log of the median, and the SD of the log."""
    sd = float(np.log(values).std(ddof=1)) if np.ptp(values) else 0.0
    return float(np.log(np.median(values))), sd


def r_text(text: str) -> str:
    return json.dumps(text)


def r_columns(constructor: str, columns: Mapping[str, Array]) -> str:
    # A line per vector: Rscript parses an open expression again at every line end.
    vectors = (f"  {name} = c({', '.join(map('{:.6g}'.format, x))})" for name, x in columns.items())
    return f"{constructor}(\n" + ",\n".join(vectors) + "\n)"
