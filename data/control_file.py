"""Finds the biology in a Stock Synthesis 3.30 control file, and rewrites those numbers.

Stock Synthesis reads the file's numbers in order, and passes over all that follows a # on a line.
So does this, since every tool words the comments in its own way.
"""

import itertools
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from lengthwise.data.files import PathLike
from lengthwise.models.errors import InputError

MOST_BYTES = 5 * 2**20
CONSTANT_M, LORENZEN_AT_AN_AGE, LORENZEN_OVER_AGES = 0, 2, 6
AT_LINF = 999  # As the age of the second length, this makes that length Linf.
BEVERTON_HOLT = (3, 6)

# These are the lines, where M is one parameter and growth is von Bertalanffy's.
OF_EACH_SEX = (
    "NatM",
    "L_at_Amin",
    "L_at_Amax",
    "VonBert_K",
    "CV_young",
    "CV_old",
    "Wtlen_1",
    "Wtlen_2",
)
OF_FEMALES = (*OF_EACH_SEX, "Mat50%", "Mat_slope", "Eggs_1", "Eggs_2")
OF_MALES = tuple(f"{line}_Mal" for line in OF_EACH_SEX)
OF_SEX_CHANGE = ("Herm_Infl_age", "Herm_stdev", "Herm_asymptote")

_FIELDS = 14
_LINKS_TO_TIME = (7, 8, 12)  # These fields name an environmental series, deviations and blocks.
_AGES_OF_M = {CONSTANT_M: 0, LORENZEN_AT_AN_AGE: 1, LORENZEN_OVER_AGES: 2}
_WORD_OR_COMMENT = re.compile(rb"#[^\r\n]*|[^\s#]+|[\r\n]")


class Line(NamedTuple):
    """The first fields of a parameter's line. A negative phase fixes it."""

    low: float
    high: float
    start: float
    prior: float = 0.0
    prior_sd: float = 0.0
    prior_type: int = 0
    phase: float = -3


@dataclass(frozen=True)
class Switches:
    """What the lines mean. `sex_change` is 1 from female to male, and -1 the other way."""

    age_of_m: float | None = None  # That at which Lorenzen's M is stated; None for a constant M.
    growth_ages: tuple[float, float] = (1, AT_LINF)
    cv_pattern: int = 0
    maturity_is_by_age: bool = False
    first_mature_age: float = 1
    fecundity_option: int = 3
    sex_change: int = 0
    offset_approach: int = 1


class _Number(NamedTuple):
    value: float
    start: int
    end: int
    row: int


class _OtherLayoutError(Exception):
    """The numbers do not fit the layout that was tried."""


class _Numbers:
    """The file's numbers, as far as the first other word, to be taken in order."""

    def __init__(self, content: bytes) -> None:
        self._left: list[_Number] = []
        row = 0
        for word in _WORD_OR_COMMENT.finditer(content, 3 * content.startswith(b"\xef\xbb\xbf")):
            row += word[0].isspace()
            if not (word[0].isspace() or word[0].startswith(b"#")):
                try:
                    self._left.append(_Number(float(word[0]), *word.span(), row))
                except ValueError:
                    break

    def take(self, count: int) -> list[_Number]:
        if count > len(self._left):
            raise _OtherLayoutError
        taken, self._left = self._left[:count], self._left[count:]
        return taken

    def whole(self, least: int, most: int) -> int:
        value = self.take(1)[0].value
        if not (least <= value <= most and value.is_integer()):
            raise _OtherLayoutError
        return int(value)

    def switch(self, least: int, most: int) -> tuple[int, list[_Number]]:
        """Its value, and where it stands."""
        place = self._left[:1]
        return self.whole(least, most), place

    def runs(self) -> list[list[list[_Number]]]:
        """The rows that are left, in runs of parameters' lines and of other rows by turns."""
        rows = [list(row) for _, row in itertools.groupby(self._left, lambda x: x.row)]
        return [list(run) for _, run in itertools.groupby(rows, lambda x: len(x) == _FIELDS)]


@dataclass(frozen=True)
class ControlFile:
    """`places` has the numbers of each line, and of each switch that may be rewritten."""

    path: Path
    content: bytes
    switches: Switches
    places: Mapping[str, list[_Number]]

    def values(self, name: str) -> list[float]:
        return [number.value for number in self.places[name]]

    def line(self, name: str) -> Line:
        return Line._make(self.values(name)[: len(Line._fields)])

    def varies_in_time(self, line: str) -> bool:
        return any(self.values(line)[field] for field in _LINKS_TO_TIME)

    def rewritten(self, changes: Mapping[str, tuple[float | None, ...]]) -> bytes:
        """With the first numbers of these lines and switches replaced. None takes one out."""
        pairs = [
            x for name, new in changes.items() for x in zip(self.places[name], new, strict=False)
        ]
        content = self.content
        for old, new in sorted(pairs, key=lambda pair: -pair[0].start):
            if new != old.value:
                text = "" if new is None else f"{new:.6g}"
                content = content[: old.start] + text.encode() + content[old.end :]
        return content


def _skip_to_biology(numbers: _Numbers, has_areas: bool) -> tuple[int, int]:
    """Gives the switch for weights at age, and the number of growth patterns."""
    weights_at_age = numbers.whole(0, 1)
    patterns = numbers.whole(1, 100)
    platoons = numbers.whole(1, 5)
    if platoons > 1:
        numbers.take(1 + platoons)
    numbers.whole(1, 4)  # This says how recruits are distributed.
    numbers.take(1)
    settlements = numbers.whole(1, 1000)
    numbers.take(1 + 4 * settlements)
    if has_areas and (movements := numbers.whole(0, 1000)):
        numbers.take(1 + 6 * movements)
    blocks = [numbers.whole(0, 1000) for _ in range(numbers.whole(0, 1000))]
    numbers.take(2 * sum(blocks))
    numbers.whole(1, 3)  # This says how the bounds of time-varying parameters are checked.
    for _ in range(5):
        numbers.whole(0, 2)  # These say which of their lines are generated.
    return weights_at_age, patterns


def _refusal(path: Path, switch: str, meaning: str, remedy: str) -> InputError:
    return InputError(f"In {path.name}, {switch}, so {meaning}. {remedy}", code="unusable-table")


def _lines(numbers: _Numbers, changes_sex: bool) -> dict[str, list[_Number]]:
    runs = numbers.runs()
    if len(runs) < 3 or len(runs[0]) <= len(OF_FEMALES) or len(runs[0][0]) != _FIELDS:
        raise _OtherLayoutError
    biology, between, recruitment = runs[:3]
    # Only the data file counts the sexes, but no other lines look like the males' weight.
    weight = [line[2].value for line in biology[len(OF_FEMALES) :][6:8]]
    has_males = changes_sex or (len(weight) == 2 and 0 < weight[0] < 0.1 and 1.5 < weight[1] < 5)
    names = OF_FEMALES + OF_MALES * has_males + OF_SEX_CHANGE * changes_sex
    # Ten seasonal effects, and then three settings, come before the stock-recruit lines.
    settings = [number.value for row in between for number in row]
    if len(biology) <= len(names) or len(settings) < 13 or len(recruitment) not in (5, 6):
        raise _OtherLayoutError
    lines = dict(zip(names, biology, strict=False))
    if settings[-3] in BEVERTON_HOLT:
        lines["SR_BH_steep"] = recruitment[1]
    return lines | {"SR_sigmaR": recruitment[-3], "SR_autocorr": recruitment[-1]}


def _read(path: Path, content: bytes, has_areas: bool) -> ControlFile:
    numbers = _Numbers(content)
    places = {}
    weights_at_age, patterns = _skip_to_biology(numbers, has_areas)
    mortality_type, places["natM_type"] = numbers.switch(0, 6)
    if weights_at_age:
        meaning = "its growth and maturity lines are not used"
        raise _refusal(path, "weights at age are read from wtatage.ss", meaning, "Set that to 0.")
    if patterns > 1:
        switch = f"there are {patterns} growth patterns"
        raise _refusal(path, switch, "one life history cannot fill it", "Give a model with one.")
    if mortality_type not in _AGES_OF_M:
        remedy = "Set it to 0, or for Lorenzen's M to 2."
        raise _refusal(path, f"natM_type is {mortality_type}", "M is not one parameter", remedy)
    ages_of_m = numbers.take(_AGES_OF_M[mortality_type])
    places["natM_type"] += ages_of_m

    if (growth := numbers.whole(1, 8)) != 1:
        meaning = "growth is not one von Bertalanffy curve"
        raise _refusal(path, f"GrowthModel is {growth}", meaning, "Set it to 1.")
    young, old, *_ = (number.value for number in numbers.take(5))
    cv_pattern = numbers.whole(0, 4)
    if (maturity := numbers.whole(1, 6)) > 2:
        meaning = "maturity is not a logistic curve"
        raise _refusal(path, f"maturity_option is {maturity}", meaning, "Set it to 1 or 2.")
    places["First_Mature_Age"] = numbers.take(1)
    fecundity, places["fecundity_option"] = numbers.switch(1, 5)
    if sex_change := numbers.whole(-1, 1):  # Hermaphrodites have two more settings.
        numbers.take(2)
    switches = Switches(
        age_of_m=sum(x.value for x in ages_of_m) // len(ages_of_m) if ages_of_m else None,
        growth_ages=(young, old),
        cv_pattern=cv_pattern,
        maturity_is_by_age=maturity == 2,
        first_mature_age=places["First_Mature_Age"][0].value,
        fecundity_option=fecundity,
        sex_change=sex_change,
        offset_approach=numbers.whole(1, 3),
    )
    return ControlFile(path, content, switches, places | _lines(numbers, bool(sex_change)))


def read_control_file(path: PathLike) -> ControlFile:
    path = Path(path).expanduser()
    if not path.is_file():
        raise InputError(
            f"There is no file {path}. Check its name and folder.", code="file-not-found"
        )
    if path.stat().st_size > MOST_BYTES:
        raise InputError(
            f"{path.name} is over the limit of {MOST_BYTES // 2**20} MB. Give the control file.",
            code="too-large",
        )
    content = path.read_bytes()
    # Only the data file says whether there are several areas, whose movements come before biology.
    for has_areas in (False, True):
        try:
            return _read(path, content, has_areas)
        except _OtherLayoutError:
            continue
    raise InputError(
        f"{path.name} is not laid out as a control file of Stock Synthesis 3.30, with 14 numbers "
        "on each line of biology. Run it once, and give its control.ss_new.",
        code="unreadable-file",
    )
