"""From a trait table's own units and length types to total length in mm."""

from collections.abc import Mapping
from functools import cache

import numpy as np
import pandas as pd

from lengthwise.data import checks
from lengthwise.data.biology import bundled_biology
from lengthwise.data.bundled import fishbase_taxa
from lengthwise.data.lengths.conversion import LENGTH_TYPES, total_length_ratio
from lengthwise.data.reading.table import Table, listed
from lengthwise.data.studies import codes, trait_headers
from lengthwise.data.studies.columns import short_name
from lengthwise.data.studies.table import LENGTHS
from lengthwise.data.taxa import genus_of
from lengthwise.models.backend import Array
from lengthwise.models.errors import Caution
from lengthwise.models.life_history.biology import TL_RATIOS

_WRONG_UNIT = 5  # times the usual size, either way
# What each length usually is, as a share of Linf.
_SHARE_OF_LINF = {"lmax_mm": 1.0, "linf_mm": 1.0, "lmat_mm": 0.6}


def _by_row(table: Table, columns: Mapping[str, str], length: str, role: str) -> str | None:
    """The column that gives this length's unit, or its length type."""
    return columns.get(f"{short_name(length)} {role}") or columns.get(role)


def _labels(table: Table, column: str | None) -> Array:
    found = np.asarray(table.labels(column)) if column else np.full(len(table.frame), "")
    return found.astype(object)


def in_mm(
    table: Table,
    columns: Mapping[str, str],
    values: Mapping[str, Array],
    unit: str | None,
    questions: list[str],
) -> dict[str, Array]:
    """A header's unit comes first, then the row's, and then the user's `unit`."""
    unit = unit and checks.choice("unit", str(unit).lower(), codes.MM_PER)
    found, without, in_file, needed = {}, [], set(), False
    for length in (name for name in values if name.endswith("_mm")):
        present, by_row = np.isfinite(values[length]), _by_row(table, columns, length, "unit")
        units = np.full(len(present), trait_headers.parse(columns[length]).unit or "", object)
        if by_row and not units[0]:
            units = np.array([codes.unit(code) for code in _labels(table, by_row)], object)
            if (unknown := present & pd.isna(units)).any():
                problem = f"is not a unit. Use one of {listed(codes.MM_PER)}."
                questions.append(table.fault(by_row, int(unknown.argmax()), problem))
        in_file |= set(filter(None, units[present]))
        if (blank := present & (units == "")).any():
            needed = True
            if unit is None:
                without.append(columns[length])
            units[blank] = unit
        found[length] = values[length] * [codes.MM_PER.get(x, np.nan) for x in units]
    if without:
        questions.append(
            f"{listed(map(repr, without))} {'has' if len(without) == 1 else 'have'} no unit. "
            "Give --unit mm|cm|m|in."
        )
    if unit and not needed and in_file - {unit}:
        questions.append(
            f"It gives its lengths in {listed(sorted(in_file))}, but --unit is {unit}. Drop "
            "--unit, or correct the file."
        )
    return found


def length_types(
    table: Table,
    columns: Mapping[str, str],
    lengths: Mapping[str, Array],
    given: str | None,
    questions: list[str],
) -> dict[str, Array]:
    """For each length, its rows' TL, FL or SL, or an unknown code, or "" where nothing says."""
    given = given and checks.choice("length_type", str(given).upper(), LENGTH_TYPES)
    found, stated, unstated = {}, set(), []
    for length in (name for name in LENGTHS if name in lengths):
        present = np.isfinite(lengths[length])
        by_row = _by_row(table, columns, length, "length_type")
        in_header = trait_headers.parse(columns[length]).length_type
        kinds = [in_header or codes.length_type(x) or x for x in _labels(table, by_row)]
        stated |= set(np.array(kinds)[present].tolist())
        found[length] = np.array([kind or given or "" for kind in kinds], object)
        if present.any() and not (in_header or by_row or given):
            unstated.append(columns[length])
    if given and "" not in stated and stated - {given}:
        questions.append(
            f"It gives its length types as {listed(sorted(stated))}, but --length-type is {given}. "
            "Drop --length-type, or correct the file."
        )
    if unstated and stated & set(TL_RATIOS):
        questions.append(
            f"Some lengths are not total length, and the type of {listed(map(repr, unstated))} is "
            "not stated. Give --length-type TL|FL|SL."
        )
    return found


_CONVERTED = [kind for kind in LENGTH_TYPES if kind != "TL"]


def _looked_up(species: str, taxon: str, kind: str) -> float:
    ratio = bundled_biology().tl_ratio([species, taxon], kind)
    return ratio.value if ratio else np.nan


def to_total_length(
    studies: pd.DataFrame,
    kinds: Mapping[str, Array],
    tl_ratio: float | None,
    look_up: bool,
    questions: list[str],
) -> list[Caution]:
    """Converts `studies` in place, and gives warnings. A row with no ratio keeps its own type."""
    present = {name: studies[name].notna().to_numpy() for name in kinds}
    to_convert = [
        kind for kind in _CONVERTED if any((present[x] & (kinds[x] == kind)).any() for x in kinds)
    ]
    if tl_ratio is not None:
        if len(to_convert) > 1:
            questions.append(
                "It has both fork and standard lengths, and --tl-ratio is one number. Give each "
                "row's ratio in a column named tl_ratio, or drop --tl-ratio."
            )
        tl_ratio = total_length_ratio(next(iter(to_convert), "TL"), tl_ratio)
    given = studies["tl_ratio"].fillna(np.nan if tl_ratio is None else tl_ratio).to_numpy()
    cached = cache(_looked_up)
    names = studies[["species", "taxon"]].to_numpy()

    ratios, unconverted = {}, np.full(len(studies), "", object)
    for name, own in kinds.items():
        ratio = np.where(np.isin(own, ["", "TL"]), 1.0, np.nan)
        for row in np.flatnonzero(present[name] & np.isin(own, _CONVERTED)):
            ratio[row] = given[row]
            if np.isnan(ratio[row]) and look_up:
                ratio[row] = cached(*names[row], own[row])
        ratios[name] = ratio
        unconverted = np.where(present[name] & np.isnan(ratio), own, unconverted)
    converted = np.zeros(len(studies), bool)
    for name, own in kinds.items():
        rows = present[name] & (unconverted == "") & np.isin(own, _CONVERTED)
        studies.loc[rows, name] *= ratios[name][rows]
        studies.loc[rows, "measured_as"], studies.loc[rows, "tl_ratio"] = (
            own[rows],
            ratios[name][rows],
        )
        converted |= rows
    studies.loc[converted, "weight_a"] /= studies["tl_ratio"] ** studies["weight_b"]
    studies["length_type"] = pd.Series(np.where(unconverted == "", "TL", unconverted), dtype=str)
    return _conversion_warnings(studies, converted & np.isnan(given), look_up)


def _conversion_warnings(studies: pd.DataFrame, looked_up: Array, look_up: bool) -> list[Caution]:
    warnings = []
    if looked_up.any():
        low, high = studies.loc[looked_up, "tl_ratio"].agg(["min", "max"])
        span = f"{low:g}" if low == high else f"{low:g} to {high:g}"
        warnings.append(
            Caution(
                "looked-up-ratio",
                f"{looked_up.sum():,} rows were converted to total length by FishBase's "
                f"ratios ({span}), whose data are for non-commercial use. To use your own, give "
                "--tl-ratio, or a column named tl_ratio.",
            )
        )
    if look_up and (stuck := studies["length_type"].isin(_CONVERTED)).any():
        species = listed(studies["species"][stuck].unique(), 4)
        warnings.append(
            Caution(
                "unconverted-lengths",
                f"No ratio to total length is known for {species}. Give --tl-ratio, or a column "
                "named tl_ratio.",
            )
        )
    if unknown := sorted(set(studies["length_type"]) - set(LENGTH_TYPES)):
        warnings.append(
            Caution(
                "unconverted-lengths",
                f"The length types {listed(map(repr, unknown), 8)} cannot be converted. Write TL, "
                "FL or SL where one of those is meant.",
            )
        )
    return warnings


@cache
def _usual_sizes() -> pd.Series:
    """The typical Linf of each studied species, and the geometric mean of each genus."""
    species = fishbase_taxa().dropna(subset="linf_mm")
    genera = np.exp(np.log(species["linf_mm"]).groupby(species["parent"]).mean())
    return pd.concat([species["linf_mm"], genera])


def times_usual_size(studies: pd.DataFrame, length: str, or_genus: bool = False) -> pd.Series:
    """Each length as a multiple of what is usual for its species. NaN where that is unknown."""
    usual = studies["species"].map(_usual_sizes()).where(studies["species"].str.contains(" "))
    if or_genus:
        usual = usual.fillna(studies["species"].map(genus_of).map(_usual_sizes()))
    return studies[length] / (_SHARE_OF_LINF[length] * usual.astype(float))


def is_in_another_unit(times: pd.Series) -> pd.Series:
    return (times > _WRONG_UNIT) | (times < 1 / _WRONG_UNIT)


def unit_questions(studies: pd.DataFrame, columns: Mapping[str, str]) -> list[str]:
    """Asks about columns in which most lengths are far from their species' usual size."""
    doubted: dict[bool, list[str]] = {}
    for length in (name for name in LENGTHS if name in columns):
        times = times_usual_size(studies, length, or_genus=True).dropna()
        if is_in_another_unit(times).mean() > 0.5:
            doubted.setdefault(bool(times.median() < 1), []).append(columns[length])
    return [
        f"The lengths in {listed(map(repr, found))} are far too {'short' if short else 'long'} for "
        f"these species, as if {'cm were read as mm' if short else 'mm were read as cm'}. Correct "
        "the unit in the header or in --unit; if they are right, give --ignore-rule plausible."
        for short, found in doubted.items()
    ]


def unit_warnings(studies: pd.DataFrame) -> list[Caution]:
    """For a table whose species are unknown, the traits must at least suit each other."""
    warnings = []
    # Pauly's phi-prime, with Linf in cm, is from 1 to 4.5 for nearly all fish.
    growth = studies["k"] * (studies["linf_mm"] / 10) ** 2
    phi_prime = np.log10(growth[growth > 0]).median()
    if phi_prime < 1 or phi_prime > 4.5:
        warnings.append(
            Caution(
                "doubtful-unit",
                f"These fish would grow very {'slowly' if phi_prime < 1 else 'fast'} for their "
                "size. Check whether the lengths are in mm or cm, and that K is per year.",
            )
        )
    if (studies["k"] * studies["amax"]).median() > 30:
        warnings.append(
            Caution(
                "doubtful-unit",
                "The maximum ages are very great beside K. Check that they are in years.",
            )
        )
    return warnings
