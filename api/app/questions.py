"""The reader's questions about a file, as choices."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

from shiny import ui

from lengthwise.app import forms
from lengthwise.data.lengths.conversion import LENGTH_TYPES
from lengthwise.data.reading.table import Table
from lengthwise.models.errors import Caution, InputError

Message = InputError | Caution

MEANINGS = {
    "sheet": "Sheet",
    "column": "Columns of lengths",
    "count": "Columns that count fish",
    "unit": "Unit",
    "length_type": "Kind of length",
    "tl_ratio": "Total length divided by the file's length",
    "bins": "What a size class's label is",
    "species_column": "Column of species",
    "fish_id": "Columns that name each fish",
    "where": "Keep only these rows",
    "blank_count": "A blank count means",
    "sample_size": "Fish measured, if counts are shares or raised",
    "cluster": "Columns of trips or sites",
    "decimal": "Decimal mark",
    "encoding": "Text encoding",
    "outliers": "Impossible lengths",
    "weight_a": "For weights: a, in W = a L^b (g, cm)",
    "weight_b": "For weights: b",
    "weight_per": "A weight is that of",
}
_CHOICES = {
    "unit": {"mm": "mm", "cm": "cm", "in": "inches", "g": "g", "kg": "kg", "lb": "pounds"},
    "length_type": LENGTH_TYPES,
    "bins": {"lower": "its lower edge", "mid": "its middle", "upper": "its upper edge"},
    "blank_count": {"one": "one fish", "drop": "no fish"},
    "decimal": {".": "a point", ",": "a comma"},
    "outliers": {"drop": "leave them out", "keep": "keep them"},
    "weight_per": {"fish": "each fish", "row": "all the fish in its row"},
}
_FEW_VALUES, _MOST_CONDITIONS = 60, 300


def asked_by(messages: Iterable[Message]) -> set[str]:
    """The fields that could answer these errors and warnings."""
    return {name for message in messages for name in message.options} & MEANINGS.keys()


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


def _field(name: str, answer: Any, choices: Mapping[str, str] | Sequence[str] | None) -> ui.Tag:
    label = forms.label(MEANINGS[name], name)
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
        "species_column": {name: name for name in [*columns, "none"]},
        "where": _conditions(table, messages) if table else [],
    }
    choices |= dict.fromkeys(["column", "cluster"], columns)
    choices |= {name: [*columns, "none"] for name in ("count", "fish_id")}
    made = {
        name: _field(name, answers.get(name), choices.get(name))
        for name in MEANINGS
        if choices.get(name) != []
    }
    return ui.TagList(
        *(field for name, field in made.items() if name in asked),
        forms.folded(
            "More about the file",
            *(field for name, field in made.items() if name not in asked),
            id="more",
        ),
    )
