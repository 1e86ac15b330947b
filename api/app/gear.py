"""The field that names the gear. It holds for every species of a file."""

from shiny import Inputs, reactive, render, req, ui

from lengthwise.app import forms
from lengthwise.app.labels import LABELS
from lengthwise.app.length_file import Chosen
from lengthwise.data.lengths.sample import LengthFile
from lengthwise.data.reading.table import listed
from lengthwise.fitting.lengths.sample import sample_of

_GEARS = ("gillnet", "trap", "hook and line", "spear", "trawl", "seine")
_CHOICES = {"": "As the file says, or not known"} | {name: name.capitalize() for name in _GEARS}
_MOST_COLUMNS = 60


def view() -> ui.TagList:
    return ui.TagList(
        ui.input_select("gear", LABELS["gear"], _CHOICES, width="100%"),
        ui.output_ui("gears_in_the_file"),
        forms.hint("Gillnets and traps miss the largest fish, which can look like overfishing."),
    )


def serve(inputs: Inputs, chosen: Chosen) -> forms.Form:
    form = forms.Form(inputs, ["gear"])

    @reactive.effect(priority=1)
    @reactive.event(chosen.taken)
    def forget_another_files() -> None:
        form.fill(["gear"], {})

    @forms.steady
    def columns() -> list[str]:
        file = chosen.file()
        return list(file.columns[:_MOST_COLUMNS]) if isinstance(file, LengthFile) else []

    @reactive.effect
    @reactive.event(columns)
    def offer_columns() -> None:
        choices = _CHOICES | {name: f"As the column {name} says" for name in columns() or ()}
        ui.update_select("gear", choices=choices | _CHOICES, selected=form().get("gear", ""))

    @render.ui
    def gears_in_the_file() -> ui.Tag:
        sample = sample_of(req(chosen.lengths()))
        named = req([name for name in sample.gear_names if name])
        return forms.hint(f"The file says: {listed(named)}.")

    return form
