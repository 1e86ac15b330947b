"""What the text in a cell means: missing, a number, a year."""

import datetime
import re
import unicodedata
from functools import cache

MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "none", "nil", "nd", "n.d.", "missing"}
    | {".", "-", "--", "---", "\u2013", "\u2014", "?", "\\n", "&nbsp", "&nbsp;"}
)
MISSING_NUMBERS = (-9.0, -99.0, -999.0, -9999.0, -99.9, -999.9)

_INVISIBLE = [*range(32), *range(127, 160), *map(ord, "\u200b\u200e\u200f\u2060\ufeff")]
_PLAIN = dict.fromkeys(_INVISIBLE, "") | {ord("\u2212"): "-"}
_GROUPING = re.compile("(?<=\\d)[ '\u2019](?=\\d{3}(?!\\d))")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_NUMBER = {
    point: re.compile(
        rf"[+-]?(?:(?:[1-9]\d{{0,2}}(?:[{group}]\d{{3}})+|\d+)(?:[{point}]\d*)?|[{point}]\d+)"
        r"(?:[eE][+-]?\d+)?"
    )
    for point, group in (".,", ",.")
}
_YEAR = re.compile(r"(?<![\d])(?:19|20)\d\d(?![\d])")
_DAY_NUMBER = r"[2-5]\d{4}"  # how a spreadsheet stores a date
_LANGUAGES = ("en", "es", "pt", "fr", "de", "it", "nl", "id")
_PERIOD = re.compile(
    r"(?:x|y|yr|year)?[ _.]?(?:19|20)\d\d(?:\.0|[-/._ ](?:q?\d{1,4})(?:[-/._]\d{1,2})?(?:[ t].*)?)?"
    r"|x?\d{1,2}[-/.]\d{1,2}[-/.]\d{2,4}(?: .*)?|\d{1,2}[-/.](?:19|20)\d\d"
    rf"|(?:\d{{1,2}}[-/ .]+)?(?P<month>[^\W\d_]{{3,}})[-/ .,]+(?:\d{{1,2}},? )?\d{{2,4}}"
    rf"|{_DAY_NUMBER}",
    re.IGNORECASE,
)


def tidy(text: str) -> str:
    """Without stray spaces and invisible marks, and in one Unicode form."""
    text = " ".join(text.split())
    if text.isascii() and text.isprintable():
        return text
    return unicodedata.normalize("NFC", text.translate(_PLAIN)).strip()


def is_missing(text: str) -> bool:
    return text.casefold() in MISSING


def _digits(text: str) -> str:
    return _GROUPING.sub("", text.removeprefix("'"))


def decimal_marks(text: str) -> str:
    """The decimal marks under which this text is a number: ".", ",", both or none."""
    digits = _digits(text)
    return "".join(point for point, pattern in _NUMBER.items() if pattern.fullmatch(digits))


def is_ambiguous(text: str) -> bool:
    """Whether its one mark could be a decimal or a thousands mark, as in 1,234."""
    return _EITHER.fullmatch(_digits(text)) is not None


def to_number(text: str, point: str) -> float:
    return float(_digits(text).replace("," if point == "." else ".", "").replace(",", "."))


def _without_accents(word: str) -> str:
    return unicodedata.normalize("NFKD", word.casefold()).encode("ascii", "ignore").decode()


@cache
def _months() -> list[tuple[str, str]]:
    """Each month's names, beside its short English one."""
    from babel.dates import get_month_names

    english = get_month_names("abbreviated", locale="en")
    return [
        (_without_accents(name), english[month])
        for language in _LANGUAGES
        for month, name in get_month_names("wide", locale=language).items()
    ]


def month_named(word: str) -> str:
    """The short English name of the one month whose name starts so. Otherwise it is empty."""
    months = {short for name, short in _months() if name.startswith(_without_accents(word))}
    return months.pop() if len(months) == 1 else ""


def is_period(text: str) -> bool:
    """Whether a header is a year or a date."""
    period = _PERIOD.fullmatch(text)
    return period is not None and (not period["month"] or bool(month_named(period["month"])))


def spreadsheet_day(text: str) -> datetime.date | None:
    if not re.fullmatch(_DAY_NUMBER, text):
        return None
    return datetime.date(1899, 12, 30) + datetime.timedelta(int(text))


def year_in(text: str) -> float:
    """The four-digit year, which reads the same in any order of day and month."""
    if day := spreadsheet_day(text):
        return day.year
    found = _YEAR.search(text)
    return float(found.group()) if found else float("nan")
