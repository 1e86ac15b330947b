"""The reference sample: some rows of the catch's file, or a file of its own."""

from shiny import Inputs, reactive, render, ui

from lengthwise import InputError, Lengths
from lengthwise.app import forms, questions, uploads
from lengthwise.app.labels import LABELS
from lengthwise.app.length_file import Chosen
from lengthwise.data.lengths.sample import LengthFile
from lengthwise.data.reading.read import HeldFile
from lengthwise.fitting.batch import references
from lengthwise.fitting.lengths.reference import in_the_reference

_BOX = "reference_upload"
_UPLOADED = "the uploaded file"


def view() -> ui.Tag:
    return forms.folded(
        "Lengths from a reserve, or from early years",
        forms.hint("These help most. They must be of the same fish, by the same gear."),
        ui.output_ui("reference_field"),
        uploads.view(_BOX, "Or a file, laid out as the first is"),
        ui.output_ui("remove_reference"),
        id="reference_sample",
    )


class Reference:
    """A file is in its box only for as long as it is the reference."""

    def __init__(self, inputs: Inputs, chosen: Chosen) -> None:
        self._chosen = chosen
        self._file: reactive.Value[uploads.Upload] = reactive.value(None)
        uploads.serve(inputs, _BOX, self._take)

        @reactive.effect(priority=2)
        @reactive.event(chosen.taken, ignore_init=True)
        async def forget_another_files() -> None:
            self._take(None)
            await uploads.empty(_BOX)

        @reactive.effect(priority=2)
        @reactive.event(inputs.reference)
        async def picked() -> None:
            if (choice := inputs.reference() or "") != _UPLOADED:
                chosen.reference_rows.set(choice)
                if self._file() is not None:
                    self._file.set(None)
                    await uploads.empty(_BOX)

        @forms.steady
        def offered() -> tuple[int, list[str]] | None:
            if not isinstance(file := chosen.file(), LengthFile):
                return None
            return chosen.taken(), questions.reference_conditions(file)

        @render.ui
        def reference_field() -> ui.Tag:
            if (of_the_file := offered()) is None:
                return forms.hint("They are compared with the catch's, so start with step 1.")
            held = self._file()
            with reactive.isolate():
                rows = chosen.reference_rows()
            choices = {"": "None"} | ({_UPLOADED: "The file below"} if held else {})
            conditions = [*of_the_file[1], *filter(None, [rows])]
            choices |= {x: f"The rows where {x}" for x in conditions}
            selected = _UPLOADED if held else rows
            return ui.input_select(
                "reference", LABELS["reference"], choices, selected=selected, width="100%"
            )

        @render.ui
        def remove_reference() -> ui.Tag | None:
            return uploads.remover(_BOX, self._file())

    def _take(self, upload: uploads.Upload) -> None:
        self._chosen.reference_rows.set("")
        self._file.set(upload)

    def typed(self) -> dict[str, str]:
        """As the command takes it."""
        held = self._file()
        text = held.name if isinstance(held, HeldFile) else self._chosen.reference_rows()
        return {"reference": text} if text else {}

    def source(self) -> HeldFile | str | None:
        if isinstance(held := self._file(), InputError):
            raise InputError(f"In the reference sample: {held}", code=held.code)
        return held or self._chosen.reference_rows() or None

    def lengths(self, gear: str | None) -> Lengths | None:
        """Those of the species that is picked, read as a batch reads them."""
        catch, species = self._chosen.file(), self._chosen.picked()
        if (source := self.source()) is None or not isinstance(catch, LengthFile):
            return None
        file = references.Reference(source).file_beside(catch)
        with in_the_reference():
            if species and file.names.present and not file.names.has(species):
                raise InputError("None of these fish are there.", code="too-few-data")
            return references.lengths_of(file, species, gear, {})
