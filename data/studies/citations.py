"""What a reference says of its study: the authors, the year, or FishBase's number for it."""

import re
import unicodedata

import numpy as np

_FISHBASE = re.compile(r"(?:fishbase|\bvia)(?: ref(?:erence)?\.?)?(?: no\.?)? ?#?(\d+)", re.I)
# An earlier year belongs to a species' authority, as in "(Forsskal, 1775)".
_YEAR = re.compile(r"(?<!\d)(?:19[3-9]|20\d)\d(?!\d)")
_SECOND_HAND = re.compile(r"(?:in|via|from|cited in) ", re.I)


def fishbase_number(reference: str) -> str:
    """Empty if it has none."""
    found = _FISHBASE.search(reference)
    return found[1] if found else ""


def primary(reference: str) -> str:
    """What tells the study from others: nothing, if it is only known to be "in" a compilation."""
    return "" if _SECOND_HAND.match(reference) else fishbase_number(reference) or reference


def year_of(reference: str) -> float:
    """The year in "Choat & Robertson 2002", but not a compilation's, as "in Pauly 1980"."""
    text = _FISHBASE.sub("", reference)
    found = _YEAR.search(text)
    if (
        not found
        or _SECOND_HAND.match(text)
        or not re.search(r"[^\W\d_]{2}", text[: found.start()])
    ):
        return np.nan
    return float(found[0])


def latest_year_in(text: str) -> float:
    return max(map(float, _YEAR.findall(text)), default=np.nan)


def first_author(reference: str) -> str:
    """The first word of the surname, in lower case and without accents."""
    plain = unicodedata.normalize("NFKD", reference).encode("ascii", "ignore").decode()
    return next(iter(re.findall(r"[a-z]{2,}", plain.casefold())), "")


def may_be_the_same(reference: str, other: str) -> bool:
    """Whether two citations share a first author, and a year give or take one."""
    one, two = first_author(reference), first_author(other)
    # A key such as "ChoatRobertson2002" runs the authors together.
    same_author = one.startswith(two) or two.startswith(one)
    return same_author and abs(year_of(reference) - year_of(other)) <= 1
