"""From a file's own measurements to total length in mm."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lengthwise.data import checks
from lengthwise.data.biology import Ratio, bundled_biology
from lengthwise.data.lengths.layouts import Records, may_be_coarse_bins
from lengthwise.data.lengths.length_codes import coded_units
from lengthwise.data.lengths.meanings import length_type_in, says
from lengthwise.data.reading import headers
from lengthwise.data.reading.table import Table, listed
from lengthwise.models.backend import Array, Tensor
from lengthwise.models.errors import Caution, InputError
from lengthwise.models.life_history.biology import TL_RATIOS

EDGES = ("lower", "mid", "upper")
LENGTH_TYPES = {
    "TL": "total length",
    "FL": "fork length",
    "SL": "standard length",
    "OL": "another measure",
}
RATIO_RANGE = (
    0.3,
    12.0,
)  # A ray can be wider than it is long, and a head is a small part of a fish.

UNIT_COLUMNS = ("lengthunit", "lengthunits", "unit", "units")
_TYPE_COLUMNS = ("lengthtype", "lentype", "measurementtype")
_TYPE_WORDS = frozenset({"type", "tipo", "tipe", "jenis"})
_MEASUREMENT_WORDS = headers.LENGTH_WORDS | {"medida", "mesure", "medicion", "measure"}


@dataclass(frozen=True)
class Measured:
    """Lengths in mm of the file's length type; for bins, their midpoints and widths.

    `lower` has each bin's lower edge, where that is not half a width below its length.
    """

    length: Array
    width: Array | None
    length_type: str
    notes: list[str]
    warnings: Sequence[Caution] = ()
    lower: Array | None = None


def _agreed(what: str, option: str, given: str | None, in_file: str | None) -> str | None:
    if given and in_file and given != in_file:
        raise InputError(
            f"The file gives the {what} as {in_file}, but {option} is {given}. "
            f"Drop {option}, or correct the file.",
            code="conflicting-options",
            options=[option.removeprefix("--").replace("-", "_")],
        )
    return given or in_file


def _scale(
    table: Table, records: Records, unit: str | None, per: dict[str, float]
) -> tuple[Tensor, str]:
    """Base units per file unit, for all records or for each, and the unit's name."""
    unit = unit and checks.choice("unit", str(unit).lower(), per)
    named = headers.unit_of(records.header)
    if named and named not in per:
        raise InputError(
            f"{records.header!r} is in {named}. Name a column of lengths with --column; to convert "
            "weights, give --weight-a and --weight-b.",
            code="unusable-table",
            options=["column", "weight_a", "weight_b"],
        )
    column = table.only(UNIT_COLUMNS)
    if column and not named:
        units = table.mapped(column, lambda text: headers.unit_of(text) or "")[records.position]
        known = np.isin(units, list(per))
        if known.any():
            wrong = np.zeros(len(table.frame), bool)
            wrong[records.position[~known & (records.value > 0)]] = True
            table.refuse(column, wrong, f"is not a unit. Use one of {listed(per)}.")
            found = [_agreed("unit", "--unit", unit, str(each)) for each in np.unique(units[known])]
            return np.select([units == each for each in per], list(per.values()), 1.0), listed(
                found
            )
    if (unit := _agreed("unit", "--unit", unit, named)) is None:
        raise InputError(
            f"{table.name} does not say its unit. Give --unit {'|'.join(per)}.",
            code="ambiguous-file",
            options=["unit"],
        )
    return per[unit], unit


def type_column(probe: Table) -> str | None:
    """By its name, or because it holds several length types and nothing else."""
    if column := probe.only(_TYPE_COLUMNS):
        return column
    for column in probe.columns:
        texts = set(filter(None, probe.distinct(column)[1]))
        if not 0 < len(texts) < 8 or None in (kinds := set(map(length_type_in, texts))):
            continue
        if len(kinds) > 1 or (says(column, _TYPE_WORDS) and says(column, _MEASUREMENT_WORDS)):
            return column
    return None


def _length_type(table: Table, records: Records, given: str | None) -> str | None:
    given = given and checks.choice("length_type", str(given).upper(), LENGTH_TYPES)
    in_file = length_type_in(records.header, abbreviated=not given)
    if column := type_column(table.probe()) if len(table.columns) > 1 else None:
        kinds = [kind for kind in table.present(column) if kind]
        if len(kinds) > 1:
            raise InputError(
                f"{table.name} mixes length types ({listed(kinds)}). Pick one with "
                f"--where {column}={kinds[0]}, or convert them to total length.",
                code="ambiguous-file",
                options=["where"],
                conditions=[f"{column}={kind}" for kind in kinds],
            )
        # A code that nobody knows must not pass for total length.
        in_file = (
            in_file or length_type_in("".join(kinds)) or ("OL" if kinds and not given else None)
        )
    if in_file == "OL" and given in TL_RATIOS:  # It may be near enough to fork or standard length.
        return given
    return _agreed("length type", "--length-type", given, in_file)


def _joined(midpoints: Array) -> Array | None:
    """The widths at which uneven bins with these midpoints meet, unless they would zigzag."""
    widths = [midpoints[1] - midpoints[0]]
    for step in np.diff(midpoints):
        widths.append(2 * step - widths[-1])
    changes = np.diff(widths).round(6)
    turns = np.sum(np.diff(np.sign(changes[changes != 0])) != 0)
    return np.array(widths) if min(widths) > widths[0] / 2 and turns <= 1 else None


def _bins(
    labels: Array, edge: str, contiguous: bool, notes: list[str]
) -> tuple[Array, Array, Array | None]:
    """Each label's midpoint and width; and its lower edge, if the label is off its bin's centre."""
    distinct = np.unique(labels[np.isfinite(labels)])
    if len(distinct) < 2:
        raise InputError(
            "There is only one length bin, so its width is unknown. Give more bins.",
            code="too-few-data",
        )
    steps = np.diff(distinct).round(6)
    ratios = steps / steps.min()
    mostly_even = np.mean(ratios < 1.001) > 0.7 and np.allclose(ratios, ratios.round(), atol=1e-3)
    if mostly_even and not contiguous:
        if ratios.max() > 1.5:
            notes.append("Gaps between bin labels were taken as empty bins.")
        steps = np.full_like(steps, steps.min())
    before, after = np.r_[steps[0], steps], np.r_[steps, steps[-1]]
    widths = {"lower": after, "upper": before, "mid": (before + after) / 2}[edge]
    own = np.searchsorted(distinct, labels).clip(max=len(distinct) - 1)
    if edge == "mid" and np.ptp(steps):
        if (joined := _joined(distinct)) is None:
            notes.append(
                "Each uneven class is taken to hold the fish that are nearest to its label."
            )
            return labels, widths[own], labels - before[own] / 2
        widths = joined
    return labels + {"lower": 0.5, "mid": 0.0, "upper": -0.5}[edge] * widths[own], widths[own], None


def lengths_in_mm(
    table: Table, records: Records, unit: str | None, bins: str | None, length_type: str | None
) -> Measured:
    warnings: list[Caution] = []
    given = unit and checks.choice("unit", str(unit).lower(), headers.MM_PER)
    coded = coded_units(table, records, given, warnings)
    scale, unit = (
        (coded.mm_per_unit, coded.unit) if coded else _scale(table, records, given, headers.MM_PER)
    )
    length_type = _length_type(table, records, length_type)
    kind = LENGTH_TYPES[length_type] if length_type else "taken to be total length"
    notes = [f"Read {records.layout}; {unit}, {kind}."]
    length, length_type = records.value * scale, length_type or "TL"
    if records.width is not None:
        return Measured(length, records.width * scale, length_type, notes, warnings)
    edge = _agreed(
        "bin labels", "--bins", bins and checks.choice("bins", bins, EDGES), records.edge
    )
    if coded:
        # Classes of several widths overlap, so their fish go at their middles and have no bins.
        has_one_width = not np.ptp(coded.class_width[length > 0])
        if (edge is None and not given) or (edge == "lower" and not has_one_width):
            notes.append("Each length is a class's lower edge, and its fish are put at its middle.")
            middle = np.where(length > 0, length + coded.class_width / 2, length)
            return Measured(middle, None, length_type, notes, warnings)
    if edge is None and (records.binned or may_be_coarse_bins(records, np.max(scale))):
        raise InputError(
            f"{table.name} has length bins. Say what a bin's label is with --bins lower|mid|upper: "
            "Stock Synthesis uses lower edges, and LBSPR and TropFishR midpoints.",
            code="missing-input",
            options=["bins"],
        )
    width = lower = None
    if edge and not records.means:
        length, width, lower = _bins(length, edge, records.contiguous, notes)
    return Measured(length, width, length_type, notes, warnings, lower)


def lengths_from_weights(
    table: Table,
    records: Records,
    unit: str | None,
    length_type: str | None,
    coefficients: tuple[float | None, float | None],
    weight_per: str | None,
) -> Measured:
    """Inverts W = a L^b, with W in g and L in cm (Nadon 2014, chapter 3, eq. 4)."""
    a = checks.number("weight_a", coefficients[0], 1e-4, 1, "(for g and cm)")
    b = checks.number("weight_b", coefficients[1], 2, 4)
    scale, unit = _scale(table, records, unit, headers.GRAMS_PER)
    grams = records.value * scale
    if records.count is not None and (records.count > 1).any():
        if weight_per is None:
            raise InputError(
                "Some rows count several fish. Say whether a weight is each fish's or the row's "
                "total with --weight-per fish|row.",
                code="missing-input",
                options=["weight_per"],
            )
        if checks.choice("weight_per", weight_per, ("fish", "row")) == "row":
            grams = grams / np.where(records.count > 0, records.count, 1)
    length_type = checks.choice("length_type", str(length_type or "TL").upper(), LENGTH_TYPES)
    kind = LENGTH_TYPES[length_type]
    note = f"Read {records.layout}; {unit}, converted to {kind} by W = {a:g} L^{b:g}."
    return Measured(10 * np.sign(grams) * (np.abs(grams) / a) ** (1 / b), None, length_type, [note])


def total_length_ratio(length_type: str, tl_ratio: float | None) -> float:
    if length_type == "TL":
        if tl_ratio not in (None, 1):
            raise InputError(
                "--tl-ratio converts other lengths. Give --length-type FL, SL or OL too.",
                code="conflicting-options",
                options=["tl_ratio", "length_type"],
            )
        return 1.0
    if tl_ratio is None:
        raise InputError(
            f"The lengths are {LENGTH_TYPES[length_type]}, not total length. Give --tl-ratio, "
            f"total length divided by them{'; or name the species' * (length_type in TL_RATIOS)}.",
            code="missing-input",
            options=["tl_ratio"],
        )
    name = f"tl_ratio (total length divided by {LENGTH_TYPES[length_type]})"
    return checks.number(
        name, tl_ratio, *(1, 2) if length_type in TL_RATIOS else RATIO_RANGE, allow_low=True
    )


def ratio_for(length_type: str, tl_ratio: float | None, names: Sequence[str]) -> Ratio:
    """As given; or else FishBase's, for the first of these names that is a fish's."""
    is_wanted = tl_ratio is None and length_type != "TL"
    if is_wanted and (looked_up := bundled_biology().tl_ratio(names, length_type)):
        return looked_up
    ratio = total_length_ratio(length_type, tl_ratio)
    return Ratio(ratio, f"Total length is {ratio:g} times {length_type}.")
