"""Dates, as people write them, to decimal years."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from lengthwise.data import checks
from lengthwise.data.reading import cells
from lengthwise.models.backend import Array
from lengthwise.models.errors import InputError

# Only these depend on the order of day and month, so one of them must serve a whole column.
_BY_ORDER = {"dmy": ("%d %m %Y", "%d %m %y"), "mdy": ("%m %d %Y", "%m %d %y")}
ORDERS = tuple(_BY_ORDER)
_WITH_A_DAY = ("%Y %m %d", "%d %b %Y", "%d %b %y", "%b %d %Y", "%b %d %y", "%Y %b %d")
_WITH_A_MONTH = ("%Y %m", "%m %Y", "%b %Y", "%b %y", "%Y %b")
_TO_MID_MONTH = pd.Timedelta(days=14)
_TIME = re.compile(r"[ t]\d{1,2}:\d\d.*")
_YEAR_AND_POINT = re.compile(r"(?:19|20)\d\d(?:\.(\d+))?")


def _plain(text: str) -> str:
    """Its numbers and its month's English name, with spaces between."""
    if day := cells.spreadsheet_day(text):
        return f"{day:%Y %m %d}"
    text = _TIME.sub("", text.casefold())
    if quarter := re.search(r"q([1-4])", text):
        return f"{cells.year_in(text):.0f} {3 * int(quarter[1]) - 1}"
    text = re.sub(r"^\D?(\d{4})(\d\d)(\d\d)$", r"\1 \2 \3", text)
    parts = re.findall(r"\d+|[^\W\d_]{3,}", text)
    named = [x if x.isdigit() else cells.month_named(x) for x in parts]
    # A word beside a month's name is a day of the week. With no such name, it is a month unknown.
    return " ".join(filter(None, named) if any(map(str.isalpha, named)) else parts)


def _parsed(plain: pd.Series, formats: Sequence[str]) -> pd.Series:
    dates = pd.to_datetime(plain, format=formats[0], errors="coerce")
    dates = dates.where(dates.dt.year > 1000)  # The format for a whole year also takes 20.
    return dates.fillna(_parsed(plain, formats[1:])) if formats[1:] else dates


def _with_points(texts: Sequence[str]) -> Array | None:
    """2020.04 is April only if every date in its column could be a year and a month."""
    matches = [_YEAR_AND_POINT.fullmatch(text) for text in texts if not cells.is_missing(text)]
    fractions = [match[1] or "" for match in matches if match]
    if len(fractions) < len(matches) or not any(fractions):
        return None
    years = pd.to_numeric(pd.Series(texts), errors="coerce").to_numpy()
    if not all(re.fullmatch("0[1-9]|1[012]?", x) for x in fractions):
        return years
    return np.floor(years) + (np.round(100 * (years % 1)) - 0.54) / 12


def decimal_years(texts: Sequence[str], order: str | None, name: str) -> Array:
    """NaN for a missing date. The dates themselves show the order of day and month, if they can."""
    if (years := _with_points(texts)) is not None:
        return years
    plain = pd.Series([_plain(text) for text in texts])
    certain = _parsed(plain, _WITH_A_DAY).fillna(_parsed(plain, _WITH_A_MONTH) + _TO_MID_MONTH)
    readings = []
    for each in [checks.choice("dates", order, ORDERS)] if order else ORDERS:
        dates = certain.fillna(_parsed(plain, _BY_ORDER[each])).dt
        readings.append((dates.year + (dates.day_of_year - 1) / 365.25).to_numpy(float))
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
