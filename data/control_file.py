"""Finds the females' biology in a Stock Synthesis 3.30 control file, and rewrites those lines.

Stock Synthesis reads the file's numbers in order, and passes over all that follows a # on a line.
So does this, since every tool words the comments in its own way.
"""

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

# These are the females' first lines, where M is one parameter and growth is von Bertalanffy's.
_LINES = (
    "NatM",
    "L_at_Amin",
    "L_at_Amax",
    "VonBert_K",
    "CV_young",
    "CV_old",
    "Wtlen_1",
    "Wtlen_2",
    "Mat50%",
    "Mat_slope",
)
_FIELDS = 14
_LOW, _HIGH, _START, _PRIOR_TYPE, _PHASE = 0, 1, 2, 5, 6
_LINKS_TO_TIME = (7, 8, 12)  # These fields name an environmental series, deviations and blocks.
_AGES_OF_M = {CONSTANT_M: 0, LORENZEN_AT_AN_AGE: 1, LORENZEN_OVER_AGES: 2}
_WORD_OR_COMMENT = re.compile(rb"#[^\r\n]*|[^\s#]+")


class _Number(NamedTuple):
    value: float
    start: int
    end: int


class _OtherLayoutError(Exception):
    """The numbers do not fit the layout that was tried."""


class _Numbers:
    """The file's numbers, to be taken in order."""

    def __init__(self, content: bytes) -> None:
        start = 3 if content.startswith(b"\xef\xbb\xbf") else 0
        matches = _WORD_OR_COMMENT.finditer(content, start)
        self._words = (match for match in matches if not match[0].startswith(b"#"))

    def take(self, count: int) -> list[_Number]:
        try:
            words = [next(self._words) for _ in range(count)]
            return [_Number(float(word[0]), *word.span()) for word in words]
        except (StopIteration, ValueError):
            raise _OtherLayoutError from None

    def values(self, count: int) -> list[float]:
        return [number.value for number in self.take(count)]

    def whole(self, least: int, most: int) -> int:
        (value,) = self.values(1)
        if not (least <= value <= most and value.is_integer()):
            raise _OtherLayoutError
        return int(value)


@dataclass(frozen=True)
class ControlFile:
    """`ages_of_m` are those at or over which a Lorenzen M is stated, and `growth_ages` those of
    L_at_Amin and L_at_Amax."""

    path: Path
    content: bytes
    mortality_type: int
    ages_of_m: list[float]
    growth_ages: list[float]
    lines: Mapping[str, list[_Number]]

    def varies_in_time(self, line: str) -> bool:
        return any(self.lines[line][field].value for field in _LINKS_TO_TIME)

    def with_fixed(self, values: Mapping[str, float]) -> bytes:
        """With these lines fixed at these values, without priors and within their bounds."""
        changes = []
        for line, value in values.items():
            fields = self.lines[line]
            new = {_START: value, _PRIOR_TYPE: 0, _PHASE: -abs(fields[_PHASE].value) or -1}
            margin = abs(value) / 2 or 1
            if fields[_LOW].value >= value:
                new[_LOW] = value - margin
            if fields[_HIGH].value <= value:
                new[_HIGH] = value + margin
            changes += [(fields[field], number) for field, number in new.items()]
        content = self.content
        for old, number in sorted(changes, key=lambda change: -change[0].start):
            content = content[: old.start] + f"{number:.6g}".encode() + content[old.end :]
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


def _read(path: Path, content: bytes, has_areas: bool) -> ControlFile:
    numbers = _Numbers(content)
    weights_at_age, patterns = _skip_to_biology(numbers, has_areas)
    mortality_type = numbers.whole(0, 6)
    if weights_at_age:
        meaning = "its growth and maturity lines are not used"
        raise _refusal(path, "weights at age are read from wtatage.ss", meaning, "Set that to 0.")
    if patterns > 1:
        switch = f"there are {patterns} growth patterns"
        raise _refusal(path, switch, "one life history cannot fill it", "Give a model with one.")
    if mortality_type not in _AGES_OF_M:
        remedy = "Set it to 0, or for Lorenzen's M to 2 or 6."
        raise _refusal(path, f"natM_type is {mortality_type}", "M is not one parameter", remedy)
    ages_of_m = numbers.values(_AGES_OF_M[mortality_type])

    if (growth := numbers.whole(1, 8)) != 1:
        meaning = "growth is not one von Bertalanffy curve"
        raise _refusal(path, f"GrowthModel is {growth}", meaning, "Set it to 1.")
    growth_ages = numbers.values(4)[:2]
    numbers.take(1)
    numbers.whole(0, 4)  # This is the pattern of the CV.
    if (maturity := numbers.whole(1, 6)) != 1:
        meaning = "Mat50% is not a length at maturity"
        raise _refusal(path, f"maturity_option is {maturity}", meaning, "Set it to 1.")
    numbers.take(1)
    numbers.whole(1, 5)  # This is the form of fecundity.
    if numbers.whole(-1, 1):  # Hermaphrodites have two more settings.
        numbers.take(2)
    numbers.whole(1, 3)  # This says whether the males' lines are offsets.

    lines = {name: numbers.take(_FIELDS) for name in _LINES}
    for fields in lines.values():
        # A line with a number too few or too many would shift all those after it.
        own_line = re.split(rb"[\r\n#]", content[fields[0].start : fields[-1].end + 200])[0]
        if len(own_line.split()) != _FIELDS:
            raise _OtherLayoutError
    return ControlFile(path, content, mortality_type, ages_of_m, growth_ages, lines)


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
