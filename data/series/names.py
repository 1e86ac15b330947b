"""What the headers and labels of a table of catches or indices mean."""

from lengthwise.data.reading import headers

KINDS = ("catch", "index")
KILOGRAMS = {"t": 1000.0, "kg": 1.0, "g": 0.001, "lb": headers.GRAMS_PER["lb"] / 1000}
FISH = {"numbers": 1.0, "thousands": 1000.0}
# A "weight" is in a unit that is not named. A "relative" catch is a share of all that was taken.
UNITS = (*KILOGRAMS, *FISH, "weight", "relative")

YEAR = (*headers.YEAR, "years", "fishingyear", "calendaryear", "time")
SERIES = (
    "series",
    "fleet",
    "fleetname",
    "gear",
    "survey",
    "indexname",
    "fishery",
    "sector",
    "name",
)
STOCK = (*headers.SPECIES, *headers.TAXON, "stock", "stockid")
UNIT = ("unit", "units")

_UNIT_WORDS = {
    "t": "t mt tonne tonnes tons ton toneladas",
    "thousands": "thousands",
    "numbers": "numbers number num n individuals count",
    "weight": "weight wt biomass",
    "relative": "relative",
}
_MULTIPLES = {"thousand", "thousands", "1000", "000", "1000s", "000s", "million", "millions"}
_WORDS = {
    "index": "index indices indice cpue lpue rate per abundance density biomass obs",
    "catch": "catch catches landings landing landed removals harvest yield captura capturas "
    "capture captures desembarques debarquements fang tangkapan",
    "other": "effort trips days hours boats price value revenue month season seas quarter lower "
    "upper lo hi lwr upr quota tac",
    "error": "se sd cv stderr error err sigma logsd logse sdlog selog",
    "discards": "discard discards bycatch",
}


def meaning(header: str) -> str | None:
    """One of the `KINDS`, "error", "discards" or "other", if its words say."""
    words = set(headers.words(header))
    found = [name for name, known in _WORDS.items() if words & set(known.split())]
    if "error" in found or "discards" in found:
        return found[-1]
    if "per" in words:  # A catch per trip is an index, and not a number of trips.
        return "index"
    if "other" in found:
        return "other"
    if found == list(KINDS[::-1]) and words & set(_WORDS["index"].split()) == {"biomass"}:
        return "catch"
    return found[0] if found else None


def error_scale(header: str) -> str | None:
    """ "log" or "cv", if the header of a column of errors says."""
    key = headers.key(header)
    return "log" if "log" in key else "cv" if "cv" in headers.words(header) else None


def unit_in(text: str) -> str | None:
    """Of a rate, it is the unit of what was caught."""
    words = headers.words(text.partition("/")[0])
    words = words[: words.index("per")] if "per" in words else words
    weight = headers.unit_of(" ".join(words))
    named = [unit for unit, known in _UNIT_WORDS.items() if set(words) & set(known.split())]
    unit = weight if weight in KILOGRAMS else next(iter(named), None)
    if _MULTIPLES.isdisjoint(words):
        return unit
    is_thousands = not {"million", "millions"} & set(words)
    return "thousands" if unit in FISH and is_thousands else "weight" if unit in KILOGRAMS else unit


def is_year(header: str) -> bool:
    return headers.key(header) in YEAR
