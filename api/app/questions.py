"""The reader's questions about a file, as choices."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

from shiny import ui

from lengthwise.app import forms
from lengthwise.app.labels import OF_THE_FILE
from lengthwise.data.lengths.conversion import LENGTH_TYPES
from lengthwise.data.lengths.sample import LengthFile
from lengthwise.data.reading import headers
from lengthwise.data.reading.table import Table
from lengthwise.models.errors import Caution, InputError

Message = InputError | Caution

_CHOICES = {
    "unit": {"mm": "mm", "cm": "cm", "in": "inches", "g": "g", "kg": "kg", "lb": "pounds"},
    "length_type": LENGTH_TYPES,
    "bins": {"lower": "its lower edge", "mid": "its middle", "upper": "its upper edge"},
    "blank_count": {"one": "one fish", "drop": "no fish"},
    "decimal": {".": "a point", ",": "a comma"},
    "dates": {"dmy": "day first", "mdy": "month first"},
    "outliers": {"drop": "leave them out", "keep": "keep them"},
    "weight_per": {"fish": "each fish", "row": "all the fish in its row"},
}
_FEW_VALUES, _MOST_CONDITIONS = 60, 300


def asked_by(messages: Iterable[Message]) -> set[str]:
    """The fields that could answer these errors and warnings."""
    return {name for message in messages for name in message.options} & OF_THE_FILE.keys()


def _conditions(table: Table, messages: Iterable[Message]) -> list[str]:
    """Any that a message suggests; then the values of each column that has few."""
    conditions = [x for message in messages for x in message.conditions[:_FEW_VALUES]]
    for column in table.columns:
        if len(conditions) > _MOST_CONDITIONS:
            break
        values = table.frame[column].dropna().unique()
        if 1 < len(values) <= _FEW_VALUES:
            texts = (f"{x:.12g}" if isinstance(x, float) else x for x in sorted(values))
            conditions += [f"{column}={text}" for text in texts if text]
    return conditions


def reference_conditions(file: LengthFile) -> list[str]:
    """The rows that could be a reference: one value of a column, or the years up to one."""
    years = file.table.having(headers.YEAR)
    conditions = []
    for condition in _conditions(file.table, []):
        column, _, value = condition.partition("=")
        if column not in file.names.columns:
            conditions.append(f"{column}<={value}" if column in years else condition)
    return conditions


def _field(name: str, answer: Any, choices: Mapping[str, str] | Sequence[str] | None) -> ui.Tag:
    label = OF_THE_FILE[name]
    if choices is None:
        return ui.input_text(name, label, answer or "", width="100%", update_on="blur")
    if isinstance(choices, Mapping):
        return ui.input_select(name, label, {"": "", **choices}, selected=answer, width="100%")
    every = list(dict.fromkeys([*choices, *(answer or ())]))
    return ui.input_checkbox_group(name, label, every, selected=answer, inline=True, width="100%")


def fields(
    table: Table | None,
    sheets: Sequence[str],
    asked: Collection[str],
    messages: Sequence[Message],
    answers: Mapping[str, Any],
) -> ui.TagList:
    """Those that were `asked` stand in view, and the rest are folded away."""
    columns = table.columns if table else []
    choices: dict[str, Any] = _CHOICES | {
        "sheet": {name: name for name in sheets} or None,
        "where": _conditions(table, messages) if table else [],
    }
    choices |= dict.fromkeys(["column", "cluster"], columns)
    choices |= {name: [*columns, "none"] for name in ("count", "fish_id")}
    choices |= {name: {x: x for x in [*columns, "none"]} for name in ("species_column", "raising")}
    made = {
        name: _field(name, answers.get(name), choices.get(name))
        for name in OF_THE_FILE
        if choices.get(name) != []
    }
    return ui.TagList(
        ui.div(*(field for name, field in made.items() if name in asked), id="asked"),
        forms.folded(
            "More about the file",
            *(field for name, field in made.items() if name not in asked),
            id="more",
        ),
    )
