"""What column names mean, and which row holds them."""

import itertools
import re
import statistics
import unicodedata
from collections.abc import Sequence

from lengthwise.data.reading import cells

MM_PER = {"mm": 1.0, "cm": 10.0, "in": 25.4}
GRAMS_PER = {"g": 1.0, "kg": 1000.0, "lb": 453.59237}

_UNIT_WORDS = {
    "mm": "mm millimetre millimetres millimeter millimeters",
    "cm": "cm cms centimetre centimetres centimeter centimeters",
    "in": "inch inches",
    "g": "g gram grams",
    "kg": "kg kgs kilogram kilograms",
    "lb": "lb lbs pound pounds",
}
_UNITS = {word: unit for unit, words in _UNIT_WORDS.items() for word in words.split()}


def _names(text: str) -> tuple[str, ...]:
    return tuple(text.split())


# Keys, as `key` makes them. Earlier ones are preferred.
SPECIES = _names(
    "species scientificname sciname speciesname latinname speciescd speciescode speccode spp sp "
    "especie espece commonname speciesid speciesnr fischart soort vissoort specie artsnavn art "
    "laji gatunek namaikan tsn svspp 魚種 鱼种"
)
TAXON = _names("taxon taxongroup family")
COUNT = _names(
    "count counts n num number numbers no freq frequency catch abundance nfish nooffish "
    "numberoffish numfish fishcount individuals qty quantity noatalk hlnoatlngt "
    "canoatlngt numberatlength nombre effectif anzahl cantidad frecuencia jumlah ss samplesize"
)
YEAR = _names("year yr annee ano jahr tahun")
MONTH = _names("month mon mois mes monat bulan")
DATE = _names("date sampledate fecha datum tanggal")
GROUPING = _names(
    "trip tripid haul haulno site siteid psu primarysampleunit transect stratum strat"
)
LENGTH_WORDS = frozenset(
    _names(
        "length lengths len lngt tl fl sl stl pcl size taille longueur talla longitud "
        "comprimento lange laenge panjang lbar totallength forklength standardlength meanlength "
        "midlength midlengths lngtclas lngtclass lengthclass lengthbin bin bins midpoint lmids"
    )
)
WEIGHT_WORDS = frozenset(_names("weight weights wt wgt mass poids peso gewicht berat"))

_RECOGNISED = {*SPECIES, *TAXON, *COUNT, *YEAR, *DATE, "stock", "lmax", "linf", "lc", "se"}
_SEARCHED = 50


def words(header: str) -> list[str]:
    """Lower-case words, split at punctuation and at camelCase, without accents."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])|(?<=[A-Z]{2})(?=[cm]m$)", " ", header)
    plain = "".join(
        c for c in unicodedata.normalize("NFKD", spaced) if not unicodedata.combining(c)
    )
    joined = re.sub(r"\b(length|[tfs]l)([cm]m)\b", r"\1 \2", plain.casefold())
    return re.findall(r"[^\W_]+", joined)


def unit_of(header: str) -> str | None:
    parts = words(header)
    named = [_UNITS[word] for word in parts if word in _UNITS]
    return named[-1] if named else "in" if parts[-1:] == ["in"] else None


def key(header: str) -> str:
    """The header without case, punctuation or unit."""
    parts = words(header)
    return "".join([word for word in parts if word not in _UNITS and word != "in"] or parts)


def _recognised(row: Sequence[str]) -> int:
    return sum(key(cell) in _RECOGNISED or bool(LENGTH_WORDS & set(words(cell))) for cell in row)


def _is_number(cell: str) -> bool:
    return bool(cells.decimal_marks(cell))


def _rises(row: Sequence[str]) -> bool:
    """Whether it has more rising numbers than counts would by chance."""
    numbers = [cells.to_number(x, marks[0]) for x in row if (marks := cells.decimal_marks(x))]
    return len(numbers) >= 5 and all(low < high for low, high in itertools.pairwise(numbers))


def _names_columns(row: Sequence[str], below: Sequence[Sequence[str]]) -> bool:
    filled = [cell for cell in row if not cells.is_missing(cell)]
    numbers = [cell for cell in filled if _is_number(cell)]
    if not numbers or _recognised(row):
        return True
    if all(cells.is_period(cell) for cell in numbers):
        # Years head columns, unless those columns hold such numbers anyway.
        under = [cell for other in below[:5] for cell in other[1:] or other if _is_number(cell)]
        return sum(map(cells.is_period, under)) <= len(under) / 2
    # Bin labels along the top, with a blank or a word above the row labels.
    labels = [other[0] for other in below[:3]]
    are_numbered = not row[0] and labels == ["1", "2", "3"]  # R writes a matrix so.
    is_dated = bool(labels) and cells.is_period(labels[0])
    are_bins = _rises(row[1:]) and not any(_rises(other[1:]) for other in below[:1])
    return len(numbers) >= 3 and not _is_number(row[0]) and (is_dated or are_numbered or are_bins)


def find_header(rows: Sequence[Sequence[str]]) -> tuple[int, bool]:
    """The first row of the table below any titles, and whether it holds column names."""
    used = [i for i, row in enumerate(rows) if any(row)]
    filled = {i: sum(map(bool, rows[i])) for i in used}
    typical = statistics.median_low(filled.values())
    wide = [i for i in used[:_SEARCHED] if filled[i] >= max(min(2, typical), typical - 1)] or used
    first = wide[0]
    for i in wide[1:]:
        words_only = not any(_is_number(c) and not cells.is_period(c) for c in rows[i])
        if not words_only or all(map(cells.is_missing, rows[i])):
            if any(map(_is_number, rows[i])):
                break
        elif (filled[i], _recognised(rows[i])) > (filled[first], _recognised(rows[first])) or (
            filled[i] == filled[first] == 1
            and _recognised(rows[i])
            and not _is_number(rows[first][0])
        ):
            first = i
    return first, _names_columns(rows[first], [rows[i] for i in used if i > first])
