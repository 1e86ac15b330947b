"""What a header says of a column of traits: which trait, in what unit, of which length type."""

import re
from dataclasses import dataclass

from lengthwise.data.lengths.meanings import length_type_in
from lengthwise.data.reading import headers
from lengthwise.data.studies import codes

# Headers without their unit and length type. Where a table has several, the earliest is used.
NAMES = {
    "lmax_mm": "lmax maxlength lengthmax maximumlength sizemax maxsize maximumsize maxl maxlen "
    "lenmax lmaxobs observedlmax maxobservedlength maximumobservedlength longestfish",
    "linf_mm": "linf loo linfinity linfty lengthinf lengthinfinity asymptoticlength "
    "asymptoticsize vblinf vbgflinf vbgmlinf linfvb",
    "k": "k vbk kvb vbgfk vbgmk kvbgf growthk kgrowth growthcoefficient growthcoef growthcoeff "
    "growthconstant brodyk vonbertalanffyk",
    "t0": "t0 a0 to tzero tnought vbt0 vbgft0 vbgmt0 t0vb",
    "amax": "amax tmax maxage agemax maximumage longevity lifespan oldestage oldestfish "
    "maxobservedage maximumobservedage",
    # Lm comes last, since beside a length at 50% maturity it is that of the smallest mature fish.
    "lmat_mm": "lmat l50 lm50 lmat50 l50mat l50m mat50 length50 lengthat50maturity "
    "sizeat50maturity lengthatmaturity lengthmaturity maturitylength sizeatmaturity matlength "
    "lengthmat lengthatfirstmaturity sizeatfirstmaturity lm",
    "m": "m naturalmortality natmort natm mnat naturalmortalityrate naturalmortalitym measuredm",
    "sst_c": "sst temp temperature watertemp watertemperature seatemperature seasurfacetemperature "
    "temperatura",
    "record_length_mm": "recordlength",
    "l95": "l95 lm95 lmat95 l95mat mat95 lengthat95maturity",
    "weight_a": "weighta lwa wla alw lengthweighta weightlengtha",
    "weight_b": "weightb lwb wlb blw lengthweightb weightlengthb weightexponent",
    "cv_linf": "cvlinf cvlength lengthcv cvlengthatage",
    "steepness": "steepness",
    "sigma_r": "sigmar recruitmentsd",
    "rho_r": "rhor recruitmentautocorrelation",
    **{
        name: name.replace("_", "")
        for name in ("l95_ratio", "male_linf_ratio", "male_k_ratio", "male_lmat_ratio")
    },
    "fecundity_exponent": "fecundityexponent fecundityb fecb",
}
KEYS = {trait: names.split() for trait, names in NAMES.items()}
_TRAIT_OF = {key: trait for trait, keys in KEYS.items() for key in keys}

_YEARS_PER = {
    **dict.fromkeys(["y", "yr", "yrs", "year", "years", "annum", "anos", "ans"], 1.0),
    **dict.fromkeys(["mo", "month", "months"], 1 / 12),
    **dict.fromkeys(["wk", "week", "weeks"], 7 / 365.25),
    **dict.fromkeys(["d", "day", "days"], 1 / 365.25),
}
_DEGREES = ("c", "f", "deg", "degc", "degf", "oc", "of", "degrees", "celsius", "fahrenheit")
# A header with one of these describes a trait's column, and does not hold the trait.
_ABOUT_A_TRAIT = re.compile(
    "se|sd|cv|ci|var|variance|error|err|lower|upper|low|high|lo|hi|lcl|ucl|cl|min|range|n|no"
    "|refs?|reference|source|type|units?|kind|method|flag|quality|ratio|notes?|comments?|id"
    "|c|sel|selectivity|capture|condition|fulton|over"
)
_ERROR_WORDS = frozenset({"se", "sd", "std", "stderr", "stdev", "standard", "error", "deviation"})


@dataclass(frozen=True)
class Header:
    key: str
    unit: str | None = None
    length_type: str | None = None
    years_per_unit: float = 1.0
    fahrenheit: bool = False

    @property
    def trait(self) -> str | None:
        return _TRAIT_OF.get(self.key)


def _words(header: str) -> list[str]:
    spelt = re.sub(r" #\d+$", "", header).replace("\u221e", "inf").replace("%", " ")
    return headers.words(spelt)


def _without_attached(key: str) -> tuple[str, str | None, str | None]:
    """The key, unit and length type of a header that runs them together, as "LinfTL" does."""
    if key in _TRAIT_OF or key == "sl50":  # which is a length at 50% selection
        return key, None, None
    parts = re.fullmatch(r"(.+?)([tfs]l)?([cm]m)?", key)
    assert parts
    stem, kind, unit = parts.groups()
    if stem not in _TRAIT_OF and stem[:2] in ("tl", "fl", "sl"):
        stem, kind = stem[1:], stem[:2]
    elif stem == "max" and kind:
        stem = "lmax"
    return (stem, unit, kind and kind.upper()) if stem in _TRAIT_OF else (key, None, None)


def parse(header: str) -> Header:
    words = _words(header)
    first, later = words[:1], words[1:]
    # A bare "m" is metres only in brackets. Otherwise it is as likely to stand for males.
    unit = "m" if re.search(r"[(\[]m[)\]]", header) else headers.unit_of(" ".join(words))
    unit = unit if unit in codes.MM_PER else None
    times = [word for word in later if word in _YEARS_PER]
    types = [word for word in words if length_type_in(word)]
    spare = {"in", *times, *(["per", "1"] if times else [])}
    spare |= {word for word in later if unit and codes.unit(word) == unit}
    if any(re.search("temp|sst", word) for word in words):
        spare |= set(_DEGREES)

    kept = [word for word in first + later if word not in spare]
    key = "".join(word for word in kept if word not in types)
    if _TRAIT_OF.get(unaveraged := re.sub("mean|avg|average|annual", "", key)) == "sst_c":
        key = unaveraged
    if types and key not in _TRAIT_OF:
        # "Linf (fork length)" has a word too many, and "Max TL" one too few.
        bare = "".join(word for word in kept if word not in [*types, "length"])
        key = {"max": "lmax", "maximum": "lmax"}.get(bare, bare)
    key, attached_unit, attached_type = _without_attached(key) if key else ("", None, None)
    return Header(
        key,
        unit or attached_unit,
        length_type_in(types[0]) if types else attached_type,
        _YEARS_PER[times[0]] if times else 1.0,
        bool({"f", "degf", "of", "fahrenheit"} & set(later)),
    )


def trait_of_error(header: str) -> str | None:
    """The trait whose standard error it names, as "Linf_se" and "SE(K)" do."""
    words = _words(header)
    rest = [word for word in words if word not in _ERROR_WORDS]
    return parse(" ".join(rest)).trait if len(rest) < len(words) else None


def resembles(header: str, trait: str) -> bool:
    """Whether it names the trait beside words that are not understood, as "Linf_female" does."""
    words = _words(header)
    if any(map(_ABOUT_A_TRAIT.fullmatch, words)) or "/" in re.sub(r"\(.*\)", "", header):
        return False
    # Short names such as "to" and "k" are words of other headers too, so they must come first.
    runs = {
        "".join(words[start:end])
        for start in range(len(words))
        for end in range(start + 1, len(words) + 1)
        if start == 0 or len("".join(words[start:end])) > 2
    }
    return any(_TRAIT_OF.get(_without_attached(run)[0]) == trait for run in runs)
