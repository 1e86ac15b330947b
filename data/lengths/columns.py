"""Which column holds the lengths, and which, if any, counts the fish."""

from collections.abc import Collection, Sequence

import numpy as np

from lengthwise.data.lengths import behaviour, classes, meanings
from lengthwise.data.reading import headers
from lengthwise.data.reading.table import Table, listed
from lengthwise.models.backend import Array
from lengthwise.models.errors import Caution, InputError

_NOT_MEASUREMENTS = {"type", "unit", "units", "code", "method", "sample", "grid", "mesh", "hook"}
_NOT_MEASUREMENTS |= {"tipo", "se", "sd", *headers.COUNT} - {"catch"}
_SERIAL_NAMES = ("n", "no", "num", "number")
_LATITUDES = frozenset({"lat", "latitud", "latitude"})


def rough_numbers(table: Table, column: str) -> Array:
    """Its numbers or the middles of its classes; all NaN if it is mostly other text."""
    try:
        values, unusable = table.parse(column)
        if unusable.any():
            codes, texts = table.distinct(column)
            middles = classes.read_classes(texts, table.name).middle[codes]
            values = np.where(unusable, middles, values)
    except InputError:
        return np.full(len(table.frame), np.nan)
    return values if np.mean(unusable & np.isnan(values)) < 0.2 else np.full(len(values), np.nan)


def is_frequency_table(values: Array) -> bool:
    """Whether each length occurs once, mostly at even steps, as in a table of counts."""
    if not 4 <= len(values) <= 2000:
        return False
    steps = np.diff(np.sort(values[np.isfinite(values)])).round(6)
    return len(steps) >= 3 and steps.min() > 0 and np.mean(steps == steps.min()) > 0.7


def _is_no_fish(probe: Table, column: str) -> bool:
    """A longitude, or the length of something else."""
    if meanings.says(column, meanings.NOT_FISH) or "m" in headers.words(column)[1:]:
        return True
    values = rough_numbers(probe, column)
    placed = any(meanings.says(other, _LATITUDES) for other in probe.columns)
    return bool(np.mean(values < 0) > 0.5) or (placed and headers.words(column) == ["longitud"])


def _has_a_rival(probe: Table, column: str) -> bool:
    """Whether it hardly varies, while another column, in a unit of length, does."""
    if headers.unit_of(column) or probe.frame[column].nunique() > 5:
        return False
    in_units = (x for x in probe.columns if headers.unit_of(x) in headers.MM_PER)
    return any(probe.frame[other].nunique() > 5 for other in in_units)


def measured_column(probe: Table, weights: bool) -> str:
    if len(probe.columns) == 1:
        return probe.columns[0]
    tiers = [headers.WEIGHT_WORDS] if weights else [headers.LENGTH_WORDS, meanings.SHORT_FOR_LENGTH]
    for wanted in tiers:
        found = [
            column
            for column in probe.columns
            if meanings.says(column, wanted)
            and not meanings.says(column, frozenset(_NOT_MEASUREMENTS))
            and (weights or not (_is_no_fish(probe, column) or _has_a_rival(probe, column)))
        ]
        if found:
            break
    if len(found) != 1:
        raise InputError(
            f"It is not clear which column of {probe.name} holds the "
            f"{'weights' if weights else 'lengths'}. Name it with --column: "
            f"{listed(found or probe.columns, 40)}.",
            code="ambiguous-file",
            options=["column"],
        )
    return found[0]


def _named_counts(probe: Table, others: list[str]) -> list[str]:
    """A column of words, or one in a unit of weight, is no count whatever its name."""

    def could_count(name: str) -> bool:
        values, unusable = probe.parse(name)
        is_text = unusable.any() and not np.isfinite(values).any()
        return not is_text and not _is_in_weight(name)

    plain = [name for name in probe.having(headers.COUNT) if name in others]
    worded = [x for x in others if {"count", "freq", "frequency"} & set(headers.words(x))]
    return list(filter(could_count, plain)) or list(filter(could_count, worded))


def _is_in_weight(column: str) -> bool:
    tonnes = {"t", "mt", "ton", "tons", "tonne", "tonnes"} & set(headers.words(column)[1:])
    return bool(tonnes) or headers.unit_of(column) in headers.GRAMS_PER


def _refuse_weights(name: str, column: str, remedy: str = "") -> None:
    raise InputError(
        f"In {name}, {column!r} is a weight for each length class, and not a number of fish. "
        f"Divide it by the mean weight of a fish in that class{remedy}.",
        code="unusable-table",
        options=["count"],
    )


def _refuse_classes_by_weight(probe: Table, others: list[str], lengths: Array) -> None:
    """With no counts, each of such a table's classes would be read as one fish."""
    for name in filter(_is_in_weight, others):
        weights = rough_numbers(probe, name)
        is_each_rows_own = np.mean(np.diff(weights) != 0) > 0.7 and np.isfinite(weights).any()
        if is_each_rows_own and not behaviour.is_weight(weights, lengths):
            _refuse_weights(probe.name, name, "; or, if each row is one fish, give --count none")


def _unnamed_counts(probe: Table, others: list[str], lengths: Array) -> list[str]:
    few = [x for x in others if probe.frame[x].nunique() <= len(lengths) / 4]
    labels = [
        x
        for x in few
        if x in probe.having(headers.GROUPING) or np.isnan(rough_numbers(probe, x)).all()
    ]
    found = []
    for name in others:
        if meanings.says(name, meanings.OTHER_THINGS) and "per" not in headers.words(name):
            continue
        harmless = meanings.says(
            name, meanings.HARMLESS | meanings.SPECIES
        ) or meanings.names_gears(name)
        counting = meanings.says(name, meanings.COUNTING)
        words, numbers = headers.words(name), rough_numbers(probe, name)
        numbers_them = words[1:] in (["no"], ["nr"], ["num"], ["number"])  # Haul no
        if harmless and not counting:
            continue
        if harmless and numbers_them and not behaviour.falls_with(numbers, lengths):
            continue
        is_rate = bool(set(words[:1]) & meanings.COUNTING - {"total", "catch", "captura"})  # N/hr
        if (set(words[1:]) & meanings.MEASURES and not is_rate) or headers.unit_of(name):
            continue
        values = probe.frame[name]
        if any(values.groupby(probe.frame[x], observed=True).nunique().max() == 1 for x in labels):
            continue  # it describes a site, a gear or a species
        is_hinted = counting and (not harmless or "per" in words)
        if behaviour.may_be_counts(numbers, lengths, is_hinted):
            found.append(name)
    return found


def count_columns(
    probe: Table, column: str, count: Sequence[str], values: Array, taken: Collection[str]
) -> list[str]:
    """`probe` is some of the file's rows, `values` these fish, and `taken` columns with a use."""
    if count:
        given = [] if list(count) == ["none"] else [probe.column(name) for name in count]
        for name in filter(_is_in_weight, given):
            _refuse_weights(probe.name, name)
        return given
    others = [name for name in probe.columns if name != column]
    if not others:
        return []
    found, lengths = _named_counts(probe, others), rough_numbers(probe, column)
    if len(found) == 1:
        numbers = probe.parse(found[0])[0]
        rising = len(numbers) > 5 and (np.diff(numbers) > 0).all()
        tabulated = is_frequency_table(values) or behaviour.is_tabulated(lengths)
        doubtful = behaviour.is_serial(numbers) or behaviour.is_weight(numbers, lengths)
        is_plain = tabulated or headers.key(found[0]).startswith(("count", "freq"))
        numbers_rows = rising and headers.key(found[0]) in _SERIAL_NAMES
        numbers_samples = not tabulated and behaviour.numbers_replicates(numbers)
        if not (numbers_rows or numbers_samples) and (is_plain or not doubtful):
            return found
    elif not found:
        if is_frequency_table(values):
            found = [name for name in others if np.isfinite(probe.parse(name)[0]).any()]
            found = [name for name in found if not _is_in_weight(name)]
        else:
            found = _unnamed_counts(probe, [x for x in others if x not in taken], lengths)
        if not found:
            if is_frequency_table(values) or behaviour.is_tabulated(lengths):
                _refuse_classes_by_weight(probe, others, lengths)
            return []
    raise InputError(
        f"It is not clear which column of {probe.name}, if any, counts fish: {listed(found)}. "
        "Name it with --count (again for each column to add), or give --count none.",
        code="ambiguous-file",
        options=["count"],
    )


def count_doubts(
    probe: Table, column: str, counted: Sequence[str], is_given: bool
) -> list[Caution]:
    """Warnings that the columns in use may count no fish."""
    doubts = []
    for name in counted:
        if meanings.says(name, headers.WEIGHT_WORDS | {"biomass"}):
            finding = f"{name!r} is named as a weight, but is taken as numbers of fish."
            doubts.append(Caution("counts-not-fish", finding, options=["count"]))
        elif not is_given and behaviour.may_be_codes(
            *(rough_numbers(probe, x) for x in (name, column))
        ):
            finding = f"{name!r} is taken as numbers of fish, but is spread evenly, as codes are."
            remedy = "If it numbers the replicates, give --count none."
            doubts.append(Caution("counts-not-fish", finding, remedy=remedy, options=["count"]))
    return doubts
