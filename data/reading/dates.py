"""Dates, as people write them, to decimal years."""

import datetime
import re
from collections.abc import Sequence

import numpy as np

from lengthwise.data import checks
from lengthwise.data.reading import cells
from lengthwise.models.backend import Array
from lengthwise.models.errors import InputError

ORDERS = ("dmy", "mdy")
_MID_MONTH = 15
_TIME = re.compile(r"[ t]\d{1,2}:\d\d.*")
_TWO_DIGIT_PIVOT = 69  # as in POSIX


def _parts(text: str) -> tuple[list[str], int | None]:
    """The text's numbers, and its month if that is a name."""
    text = _TIME.sub("", text.casefold())
    named = re.search(cells.MONTHS, text)
    month = cells.MONTHS.split("|").index(named.group()) + 1 if named else None
    numbers = re.findall(r"\d+", text)
    if len(numbers) == 1 and len(digits := numbers[0]) == 8:
        numbers = [digits[:4], digits[4:6], digits[6:]]
    return numbers, month


def _year(digits: str) -> int:
    year = int(digits)
    return year if len(digits) > 2 else year + (1900 if year >= _TWO_DIGIT_PIVOT else 2000)


def _date(text: str, order: str) -> datetime.date:
    if (day := cells.spreadsheet_day(text)) is not None:
        return day
    numbers, month = _parts(text)
    if re.search(r"q\d", text.casefold()) and len(numbers) == 2:
        quarter, year = sorted(map(int, numbers))
        return datetime.date(year, 3 * quarter - 1, _MID_MONTH)
    year_first = len(numbers[0]) == 4
    year, rest = _year(numbers.pop(0 if year_first else -1)), list(map(int, numbers))
    if month is None:
        month = rest.pop(0 if year_first or order == "mdy" else -1)
    (day_of_month,) = rest or [_MID_MONTH]
    return datetime.date(year, month, day_of_month)


def _decimal(text: str, order: str) -> float:
    if fraction := re.fullmatch(r"(?:19|20)\d\d\.(?:\d|\d{3,}|1[3-9]|[2-9]\d|00)", text):
        return float(fraction.group())
    try:
        date = _date(text, order)
    except (ValueError, IndexError, OverflowError):
        return np.nan
    return date.year + (date.timetuple().tm_yday - 1) / 365.25


def decimal_years(texts: Sequence[str], order: str | None, name: str) -> Array:
    """NaN for a missing date. The dates themselves show the order of day and month, if they can."""
    orders = [checks.choice("dates", order, ORDERS)] if order else ORDERS
    readings = [np.array([_decimal(text, each) for text in texts]) for each in orders]
    given = np.array([not cells.is_missing(text) for text in texts])
    whole = [years for years in readings if np.isfinite(years[given]).all()]
    if not whole:
        best = max(readings, key=lambda years: np.isfinite(years).sum())
        unread = texts[int(np.argmax(given & np.isnan(best)))]
        raise InputError(
            f"In {name}, {unread!r} is not a date with a month. "
            "Write dates as 2006-01-31, or give columns of year and month.",
            code="unusable-table",
        )
    if len(whole) > 1 and (differ := given & (whole[0] != whole[1])).any():
        raise InputError(
            f"In {name}, {texts[differ.argmax()]!r} could have the day or the month first. "
            "Say which with --dates dmy or --dates mdy.",
            code="ambiguous-file",
            options=["dates"],
        )
    return whole[0]
