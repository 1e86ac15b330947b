"""The reference sample: some rows of the catch's file, or a file of its own."""

from pathlib import Path

from shiny import Inputs, reactive, render, ui

from lengthwise import Lengths
from lengthwise.app import forms, questions
from lengthwise.app.labels import LABELS
from lengthwise.app.length_file import Chosen
from lengthwise.data.lengths.sample import LengthFile
from lengthwise.data.reading.read import HeldFile
from lengthwise.fitting.lengths.reference import in_the_reference
from lengthwise.fitting.lengths.sample import lengths_in, reading_options

_UPLOADED = "the uploaded file"


def view() -> ui.Tag:
    return forms.folded(
        "Lengths from a reserve, or from early years",
        forms.hint("These help most. They must be of the same fish, by the same gear."),
        ui.output_ui("reference_field"),
        ui.input_file("reference_upload", "Or a file, laid out as the first is", width="100%"),
        id="reference_sample",
    )


class Reference:
    def __init__(self, inputs: Inputs, chosen: Chosen) -> None:
        self._chosen = chosen
        self._file: reactive.Value[HeldFile | None] = reactive.value(None)
        self._choice = reactive.value("")

        @reactive.effect(priority=2)
        def forget_another_files() -> None:
            chosen.source()
            self._file.set(None)
            self._choice.set("")

        @reactive.effect(priority=2)
        @reactive.event(inputs.reference_upload)
        def uploaded() -> None:
            (upload,) = inputs.reference_upload()
            path = Path(upload["datapath"])
            self._file.set(HeldFile(upload["name"], path.read_bytes()))
            self._choice.set(_UPLOADED)
            path.unlink()

        @reactive.effect(priority=2)
        @reactive.event(inputs.reference)
        def picked() -> None:
            self._choice.set(inputs.reference() or "")

        @render.ui
        def reference_field() -> ui.Tag | None:
            file, held = chosen.file(), self._file()
            if not isinstance(file, LengthFile):
                return None
            choices = {"": "None"} | ({_UPLOADED: held.name} if held else {})
            with reactive.isolate():
                now = self._choice()
            conditions = [*questions.reference_conditions(file), *filter(None, [now])]
            choices |= {x: f"The rows where {x}" for x in conditions if x != _UPLOADED}
            return ui.input_select(
                "reference", LABELS["reference"], choices, selected=now, width="100%"
            )

    def typed(self) -> str:
        """As the command takes it. It is empty if there is none."""
        held = self._file()
        return (held.name if held else "") if self._choice() == _UPLOADED else self._choice()

    def argument(self, reading: dict[str, object]) -> Lengths | str | None:
        """`reading` has the options that the catch's file was read with."""
        if self._choice() != _UPLOADED or (held := self._file()) is None:
            return self.typed() or None
        with in_the_reference():
            file = LengthFile(held, reading_options(reading | {"where": ()}))
            return lengths_in(file, self._chosen.picked())
