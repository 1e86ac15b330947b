"""Which column of a trait table holds what, judged by its header and by its contents."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from lengthwise.data.lengths import meanings
from lengthwise.data.reading import headers
from lengthwise.data.reading.table import Table, listed, suggestion
from lengthwise.data.studies import citations, codes, trait_headers
from lengthwise.data.studies.table import ERRORS, TRAITS
from lengthwise.models.errors import InputError

# These headers say what they hold, whatever that is.
_HEADERS = {
    "taxon": "taxon taxongroup family familia famille",
    "sex": " ".join(codes.SEX_HEADERS),
    "age_based": "agebased",
    "ageing_method": "ageingmethod agingmethod growthmethod agemethod ageingstructure "
    "agingstructure hardpart",
    "length_type": "lengthtype sizetype lentype measurementtype typeoflength",
    "reference": "reference references citation growthref growthreference",
    "amax_reference": "amaxreference amaxref tmaxref tmaxreference maxageref longevityref",
    "lmat_reference": "lmatreference lmatref lmref l50ref maturityref maturityreference",
    "year": "year publicationyear pubyear yearpublished yearofpublication studyyear yr ano annee",
    "already_counted": "alreadycounted",
    "tl_ratio": "tlratio",
    "n": "n naged nfish growthsize samplesize numberaged numberoffish",
    "sex_change": "sexchange repromode sexualsystem",
    "weighed_mm": "weighedmm",
    "m_method": "mmethod methodm mortalitymethod",
    **{name: name.replace("_", "") for name in ERRORS.values()},
    **{name: name.replace("_", "") for name in ("lmax_kind", "amax_kind", "lmat_kind")},
    **{name: name.replace("_", "") for name in ("sst_kind", "measured_as", "flags")},
}
# These are told by their cells: (what a known cell gives, likely headers, words that rule one out).
_CONTENTS: dict[str, tuple[Callable[[str], Any], str, str]] = {
    "taxon": (lambda cell: cell.lower().endswith("idae"), "", "prey predator"),
    "unit": (codes.unit, "lengthunit lengthunits sizeunit sizeunits unit units", "wl lw weight"),
    "length_type": (codes.length_type, "type", "wl lw weight"),
    "ageing_method": (codes.ageing_method, "method methods data structure", "fecundity maturity m"),
    "sex": (lambda cell: codes.sex(cell) and len(cell) > 3 and cell != "unknown", "", "maturity"),
    "reference": (
        lambda cell: np.isfinite(citations.year_of(cell)) and not cell[:1].isdigit(),
        "ref refs source sources study paper author authors",
        "authority date period m mref",
    ),
}
# A column with one of these words describes the lengths before the compiler converted them.
_AS_FIRST_PUBLISHED = frozenset({"original", "orig", "reported", "published", "raw"})
_MOST_WORDS_IN_A_CODE = 6

ROLES = list(dict.fromkeys(["species", *trait_headers.KEYS, *_HEADERS, *_CONTENTS]))
_ROLE_OF = {x.removesuffix("_mm").removesuffix("_c"): x for x in ROLES} | {x: x for x in ROLES}
_ROLE_OF |= {"temperature": "sst_c", "family": "taxon", "tmax": "amax", "l50": "lmat_mm"}


def short_name(role: str) -> str:
    """As `--column` takes it."""
    return role.removesuffix("_mm")


def stated_columns(table: Table, given: Mapping[str, str | None]) -> dict[str, str | None]:
    """The user's own choices, by role. None says that the table has no such column."""
    if not isinstance(given, Mapping):
        raise InputError(
            'Give columns as a dictionary, such as {"linf": "LinfTL"}.', code="bad-value"
        )
    stated: dict[str, str | None] = {}
    for name, header in given.items():
        if (role := _ROLE_OF.get(str(name).strip().lower().replace("-", "_"))) is None:
            names = [short_name(role) for role in ROLES]
            raise InputError(
                f"A trait table has no {name!r}.{suggestion(str(name), names)} Write --column "
                f"TRAIT=HEADER, with one of: {', '.join(names)}.",
                code="unknown-name",
            )
        column = None if str(header).lower() == "none" else table.column(str(header))
        if column is not None and column in stated.values():
            raise InputError(
                f"--column names {column!r} twice. Give each trait its own column.",
                code="bad-value",
            )
        stated[role] = column
    return stated


def _filled(table: Table, column: str) -> list[str]:
    return [cell for cell in np.asarray(table.labels(column)) if cell]


def _share(cells: list[str], test: Callable[[str], Any]) -> float:
    distinct, counts = np.unique(cells, return_counts=True)
    passed = [bool(test(str(cell))) for cell in distinct]
    return float(counts[passed].sum() / len(cells)) if cells else 0.0


def _holds_numbers(table: Table, column: str) -> bool:
    return (
        _share(_filled(table, column), lambda cell: cell.lstrip("<>~+-.,' ")[:1].isdigit()) >= 0.5
    )


def _is_not_what_it_seems(table: Table, column: str) -> bool:
    """Beside "from" and "Tmin", "to" and "Tmax" are the ends of ranges."""
    opposite = {"to": "from", "tmax": "tmin"}.get(trait_headers.parse(column).key)
    return opposite is not None and bool(table.having([opposite])) and _ends_a_range(table, column)


def _ends_a_range(table: Table, column: str) -> bool:
    ends, _ = table.parse(column)
    starts, _ = table.parse(table.having(["from", "tmin"])[0])
    both = np.isfinite(ends) & np.isfinite(starts)
    # An oldest age is above a youngest one too, but no study starts at fish of 15 years.
    return bool(both.any() and (ends >= starts)[both].all() and np.median(starts[both]) > 15)


def _trait_columns(table: Table, trait: str, free: list[str]) -> list[str]:
    """Those with the best name for the trait. More than one needs the user's choice."""
    ranks = {}
    for column in free:
        header = trait_headers.parse(column)
        if header.trait != trait or not _filled(table, column):
            continue
        rank = trait_headers.KEYS[trait].index(header.key)
        # A trait's first name is trusted, so that cells which are not numbers get an error.
        if (rank or trait == "m") and not _holds_numbers(table, column):
            continue
        if not _is_not_what_it_seems(table, column):
            ranks[column] = rank, header.length_type is not None
    return [column for column, rank in ranks.items() if rank == min(ranks.values())]


def _by_header(table: Table, role: str, free: list[str]) -> list[str]:
    for key in _HEADERS.get(role, "").split():
        if found := [column for column in table.having([key]) if column in free]:
            return found
    return []


def _by_contents(table: Table, role: str, free: list[str]) -> list[str]:
    if role not in _CONTENTS:
        return []
    test, likely, unlikely = _CONTENTS[role]
    ruled_out = frozenset(unlikely.split()) | _AS_FIRST_PUBLISHED
    ranks = {}
    for column in free:
        is_likely = headers.key(column) in likely.split()
        if table.frame[column].dtype == float or meanings.says(column, ruled_out):
            continue
        cells = [cell for cell in _filled(table, column) if not codes.is_placeholder(cell)]
        is_prose = _share(cells, lambda cell: len(cell.split()) > _MOST_WORDS_IN_A_CODE) > 0.5
        if is_prose and not is_likely and role != "reference":
            continue
        if (share := _share(cells, test)) >= (0.3 if is_likely or role == "ageing_method" else 0.7):
            ranks[column] = is_likely, share
    return [max(ranks, key=ranks.__getitem__)] if ranks else []


def companion(table: Table, column: str, role: str) -> str | None:
    """One length's own column of units or length types, such as "TypeLm" beside "Lm"."""
    stem = trait_headers.parse(column).key
    words = ("unit", "units") if role == "unit" else ("type", "lengthtype")
    found = table.having([key for word in words for key in (stem + word, word + stem)])
    meaning = codes.unit if role == "unit" else codes.length_type
    return next((x for x in found if _share(_filled(table, x), meaning) >= 0.5), None)


def find_columns(
    table: Table, stated: Mapping[str, str | None], taken: list[str], questions: list[str]
) -> dict[str, str]:
    """The column for each role that has one. `taken` hold the species' names."""
    found = {role: column for role, column in stated.items() if column}

    def free() -> list[str]:
        return [x for x in table.columns if x not in taken and x not in found.values()]

    def choose(role: str, columns: list[str]) -> None:
        if len(columns) > 1 and role != "year":  # any of a study's years will serve
            questions.append(
                f"It has both {listed(map(repr, columns))}. Say which is {short_name(role)}, as "
                f"with --column {short_name(role)}={columns[0]!r}."
            )
        if columns:
            found[role] = columns[0]

    for trait in (x for x in trait_headers.KEYS if x not in stated):
        choose(trait, _trait_columns(table, trait, free()))
    for trait in (x for x in ERRORS if x in found):
        errors = [x for x in free() if trait_headers.trait_of_error(x) == trait]
        if errors := [x for x in errors if _holds_numbers(table, x)]:
            found[f"{short_name(trait)} sd"] = errors[0]
    # "M" beside another word is more often a header's males, or its metres.
    for trait in (x for x in (*TRAITS, "t0") if x not in (*found, *stated, "m")):
        like = [x for x in free() if trait_headers.resembles(x, trait) and _holds_numbers(table, x)]
        like = [x for x in like if not set(_filled(table, x)) <= {"0", "1", "-1"}]  # flags
        if like := [x for x in like if not _is_not_what_it_seems(table, x)]:
            name = short_name(trait)
            questions.append(
                f"{listed(map(repr, like))} may hold {name}. Give --column {name}={like[0]!r} to "
                f"use it, or --column {name}=none."
            )
    for length in (x for x in list(found) if x.endswith("_mm") and x != "weighed_mm"):
        for role in ("unit", "length_type"):
            if own := companion(table, found[length], role):
                found[f"{short_name(length)} {role}"] = own
    for role in ROLES:
        if role not in stated and role not in trait_headers.KEYS:
            choose(role, _by_header(table, role, free()) or _by_contents(table, role, free()))
    return found
