"""What the codes in a table of studies or of fish mean. Each function gives None if unknown."""

import re
from collections.abc import Callable

from lengthwise.data.lengths.meanings import length_type_in
from lengthwise.data.reading import headers

HARD_PARTS, LENGTH_FREQUENCIES, OTHER_METHOD = "hard parts", "length frequencies", "other"

# The first match wins, so a curve that rests partly on lengths or tags is not from hard parts.
_METHODS = {
    LENGTH_FREQUENCIES: r"frequen|frecuen|elefan|multifan|bhattach|fisat|petersen|wetherall"
    r"|\b(?:len ?fre?q|lfq|lfd|lfa|l ?f|mpa|modal|(?:length|size) (?:based|fre?q|data))\b",
    OTHER_METHOD: r"\btag|recapt|\bmark ?r|\bmarca[jdc]|\bmarquage|\b(?:m ?r|cmr)\b|captiv|aquari",
    HARD_PARTS: r"otol|\bscale|\bescama|\becaille|\bspine|\bespina|vertebr|annul|opercul|cleithr"
    r"|sagitt|lapill|illici|\bthorn|\bhard ?(?:part|struct)|calcified|\bsection|radiocarbon"
    r"|\b(?:oto|vert|centra|bones?|fin ?rays?|rings?|age based|age at length|length at age)\b",
}
_SEXES = {
    "male": r"m|mm|males?|machos?|jantan|maennlich|mannlich|\u2642",
    "female": r"f|ff|h|fem|betina|weiblich|females?|femelles?|hembras?|femeas?|\u2640",
    "both": r"b|bb|c|u|both|both sexes|combined|comb|sexes combined|combined sexes|pooled|mixed|all"
    r"|unsexed|unknown|unk|i|ind|imm|immature|indet|indeterminate|juv|juveniles?|transitional"
    r"|unspecified|undetermined|ambos|m ?f|f ?m|males? (?:and )?females?",
}
_PLACEHOLDERS = (
    r"unknown|unspecified|(?:other or )?not (?:stated|given|reported|specified|known|available)"
)
_ANSWERS = {"yes": r"true|t|yes|y|1|1 0|si|sim|oui", "no": r"false|f|no|n|0|0 0|nao|non"}
_M_FORMULAE = (
    r"pauly|hoenig|\bthen\b|hamel|jensen|charnov|gislason|lorenzen|rikhter|alverson|watanabe"
    r"|tmax|amax|empiric|formula|equation|indirect|non independent|assumed|fixed|life history"
)
_BESIDE_A_TYPE = headers.LENGTH_WORDS | {"de", "la", "a", "cm", "mm"}
_METRES = ("m", "metre", "metres", "meter", "meters")

MM_PER = headers.MM_PER | {"m": 1000.0}


SEX_HEADERS = ("sex", "sexes", "gender", "sexo", "sexe", "kelamin", "jeniskelamin", "sexcode")


def _plain(code: str) -> str:
    return " ".join(headers.words(code)) or code


def _whole_match(code: str, patterns: dict[str, str]) -> str | None:
    if not code:
        return ""
    plain = _plain(code)
    return next((name for name, pattern in patterns.items() if re.fullmatch(pattern, plain)), None)


def is_placeholder(code: str) -> bool:
    """Whether it only says that nothing is known."""
    return bool(re.fullmatch(_PLACEHOLDERS, _plain(code)))


def ageing_method(code: str) -> str | None:
    """HARD_PARTS, LENGTH_FREQUENCIES or OTHER_METHOD."""
    if not code or is_placeholder(code):
        return ""
    plain = _plain(code)
    return next((name for name, pattern in _METHODS.items() if re.search(pattern, plain)), None)


def is_formula_for_m(code: str) -> bool:
    """Whether this method only works M out from other traits, and so is no evidence."""
    return bool(re.search(_M_FORMULAE, _plain(code)))


def sex(code: str) -> str | None:
    """One of male, female and both."""
    return _whole_match(code, _SEXES)


def answer(code: str) -> str | None:
    """Yes or no."""
    return _whole_match(code, _ANSWERS)


def length_type(code: str) -> str | None:
    """TL, FL or SL. A sentence that only mentions one, as "W in g, FL in cm" does, is no code."""
    if not code:
        return ""
    others = [word for word in headers.words(code) if word not in _BESIDE_A_TYPE]
    return length_type_in(code) if all(map(length_type_in, others)) else None


def unit(code: str) -> str | None:
    """One of `MM_PER`."""
    words = headers.words(code)
    if len(words) != 1:
        return None if code else ""
    found = "m" if words[0] in _METRES else headers.unit_of(code)
    return found if found in MM_PER else None


# The columns whose codes a rule reads.
MEANING_OF: dict[str, Callable[[str], str | None]] = {
    "ageing_method": ageing_method,
    "age_based": answer,
    "sex": sex,
    "already_counted": answer,
}
