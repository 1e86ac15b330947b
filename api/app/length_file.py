"""The file that was dropped in or picked: how it is read, and its species."""

from dataclasses import replace
from functools import cache, partial
from typing import Any

from shiny import Inputs, reactive, render, req, ui

from lengthwise import InputError, Lengths, dataset
from lengthwise.app import commands, forms, questions, uploads
from lengthwise.app.labels import LABELS, OF_THE_FILE
from lengthwise.app.wording import for_the_page
from lengthwise.cli import flags, inspect
from lengthwise.data.lengths.options import Options
from lengthwise.data.lengths.sample import LengthFile, Sample
from lengthwise.data.reading import headers
from lengthwise.data.reading.options import FileOptions
from lengthwise.data.reading.read import HeldFile, read_table
from lengthwise.data.reading.table import SeveralTables, Table, listed
from lengthwise.fitting.batch.stock_lists import list_stocks
from lengthwise.fitting.lengths.inspection import attempted, understood
from lengthwise.fitting.lengths.reference import catch_of
from lengthwise.fitting.lengths.sample import sample_in

SIMULATED = "simulated_landings"
_MOST_COLUMNS_SHOWN = 60


@cache
def simulated() -> HeldFile:
    return HeldFile(f"{SIMULATED}.csv", dataset(SIMULATED).to_csv(index=False).encode())


def view() -> ui.TagList:
    stocks = {name: name for name in dataset("hawaii_unstudied_stocks")["stock"]}
    examples: dict[str, Any] = {
        "": "",
        "A file of lengths": {SIMULATED: "Simulated landings of three stocks"},
        "Mean lengths in Hawaii (Nadon 2014)": stocks,
    }
    return ui.TagList(
        ui.div(
            uploads.view("upload", LABELS["lengths"]),
            forms.hint("CSV, Excel, OpenDocument, Parquet, R data or Stock Synthesis."),
            ui.output_ui("remove_file"),
            id="drop",
        ),
        ui.input_select("example", "Or try an example", examples, width="100%"),
        ui.output_ui("understanding"),
        ui.output_ui("file_fields"),
        ui.output_ui("file_columns"),
    )


def _columns(found: dict[str, Any]) -> ui.Tag:
    rows = [
        ui.tags.tr(*map(ui.tags.td, (name, role, listed(found["examples"][name]))))
        for name, role in found["columns"].items()
    ]
    head = ui.tags.tr(*map(ui.tags.th, ("Column", "Taken as", "For example")))
    rest = len(rows) - _MOST_COLUMNS_SHOWN
    more = [forms.hint(f"And {rest:,} more columns.")] if rest > 0 else []
    return ui.div(ui.tags.table(head, *rows[:_MOST_COLUMNS_SHOWN], id="columns"), *more)


class Chosen:
    """One browser tab's file. It is held in memory, and goes with the tab."""

    def __init__(self, inputs: Inputs) -> None:
        self.source: reactive.Value[uploads.Upload] = reactive.value(None)
        self.species: reactive.Value[str] = reactive.value("")
        self.reference_rows = reactive.value("")  # a condition that takes rows out of the catch
        self.answers = forms.Form(inputs, OF_THE_FILE)
        self._asked: reactive.Value[frozenset[str]] = reactive.value(frozenset())
        self.taken = reactive.value(0)  # counts files, since the same one may be dropped in twice
        self._sheets: list[str] = []
        self._tables: dict[tuple[Any, ...], Table | InputError] = {}
        self.file, self.found = reactive.calc(self._file), reactive.calc(self._found)
        self.catch, self._taxa = reactive.calc(self._catch), reactive.calc(self._taxa_in_a_batch)
        self._sample, self.lengths = reactive.calc(self._attempted), reactive.calc(self._lengths)
        self._listen(inputs)
        self._show()

    def take(self, source: uploads.Upload) -> None:
        self._sheets, self._tables = [], {}
        self.taken.set(self.taken() + 1)
        self.answers.set({})
        self._asked.set(frozenset())
        self.species.set("")
        self.reference_rows.set("")
        self.source.set(source)

    def _table(self, held: HeldFile) -> Table | InputError:
        key = tuple(map(self.answers().get, FileOptions.declared()))
        if key not in self._tables:
            self._tables = {key: commands.attempt(lambda: read_table(held, *key))}
        if isinstance(table := self._tables[key], SeveralTables):
            self._sheets = table.names
        return table

    def _file(self) -> LengthFile | InputError | None:
        if not isinstance(held := self.source(), HeldFile):
            return held
        if isinstance(table := self._table(held), InputError):
            return table

        def opened() -> LengthFile:
            given = flags.given(
                commands.parsed(inspect, "file", self.answers()), Options.declared()
            )
            return LengthFile(held, Options(**given), replace(table, notes=[*table.notes]))

        return commands.attempt(opened)

    def _catch(self) -> LengthFile | InputError | None:
        if not isinstance(file := self.file(), LengthFile):
            return file
        return commands.attempt(lambda: catch_of(file, self.reference_rows()))

    def _taxa_in_a_batch(self) -> dict[str, str]:
        file, held = self.file(), self.source()
        if not (isinstance(file, LengthFile) and isinstance(held, HeldFile)):
            return {}
        if not file.table.having(headers.TAXON):  # This spares reading every species.
            return {}
        found = commands.attempt(lambda: list_stocks(held, None, None, file.options, {})[0])
        return (
            {} if isinstance(found, InputError) else {x.name: x.arguments["taxon"] for x in found}
        )

    def taxon(self) -> str:
        """What the species is assessed as. A column of families stands in for an unknown name."""
        return self._taxa().get(species, species) if (species := self.picked()) else ""

    def names(self) -> list[str]:
        file = self.file()
        return list(filter(None, file.names.present)) if isinstance(file, LengthFile) else []

    def picked(self) -> str | None:
        """The species, if it is one of this file's."""
        names = self.names()
        return names[0] if len(names) == 1 else self.species() if self.species() in names else None

    def _attempted(self) -> Sample | InputError | None:
        file = self.catch()
        return attempted(file, self.picked()) if isinstance(file, LengthFile) else file

    def _found(self) -> dict[str, Any]:
        file, attempt = self.catch(), self._sample()
        if isinstance(file, LengthFile) and attempt is not None:
            return understood(file, attempt)
        return {"question": attempt and str(attempt), "warnings": []}

    def question(self) -> str:
        """What stops the file from being read, if anything does."""
        return for_the_page(self.found()["question"] or "")

    def _lengths(self) -> Lengths | None:
        sample, is_one_species = self._sample(), self.picked() or not self.names()
        if (
            isinstance(sample, Sample)
            and is_one_species
            and isinstance(file := self.catch(), LengthFile)
        ):
            return Lengths(sample, partial(sample_in, file, self.picked()))
        return None

    def _messages(self) -> list[questions.Message]:
        attempt = self._sample()
        return [attempt] if isinstance(attempt, InputError) else self.found()["warnings"]

    def _listen(self, inputs: Inputs) -> None:
        def uploaded(source: uploads.Upload) -> None:
            self.take(source)
            ui.update_select("example", selected="")

        uploads.serve(inputs, "upload", uploaded)

        @reactive.effect(priority=3)
        @reactive.event(inputs.species)
        def picked() -> None:
            self.species.set(inputs.species() or "")

        @reactive.effect
        def note_what_is_asked() -> None:
            # Warnings about all species together may not hold for the one that will be picked.
            is_pooled = isinstance(self._sample(), Sample) and not self.lengths()
            named = set() if is_pooled else questions.asked_by(self._messages())
            with reactive.isolate():
                if not named <= self._asked():
                    self._asked.set(self._asked() | named)

    def _show(self) -> None:
        @forms.steady
        def layout() -> tuple[Any, ...]:
            self.file()
            return self.taken(), *self._tables, self._asked()

        names = forms.steady(lambda: (self.taken(), self.names()))

        @render.ui
        def remove_file() -> ui.Tag | None:
            return uploads.remover("upload", self.source())

        @render.ui
        def understanding() -> ui.Tag | None:
            question = self.question()
            return forms.message(question) if question else None

        @render.ui
        def file_columns() -> ui.TagList | None:
            if "columns" not in (found := self.found()):
                return None
            rows = f"{found['rows']:,} rows{' of catch' if self.reference_rows() else ''}"
            title = f"{found['source']}: {rows}, and their columns"
            # Unless there is a question, they are folded so that the next step is in view.
            return ui.TagList(
                forms.folded(title, _columns(found), open=bool(found["question"])),
                forms.hint(" ".join(map(for_the_page, found["notes"]))),
            )

        @render.ui
        @reactive.event(layout)
        def file_fields() -> ui.TagList | None:
            if not isinstance(held := self.source(), HeldFile):
                return None
            table = self._table(held)
            readable = table if isinstance(table, Table) else None
            return questions.fields(
                readable, self._sheets, self._asked(), self._messages(), self.answers()
            )

        @render.ui
        @reactive.event(names)
        def species_field() -> ui.TagList:
            req(len(self.names()) > 1)
            choices = {name: name for name in ["", *sorted(self.names())]}
            label, count = LABELS["species"], len(self.names())
            return ui.TagList(
                ui.input_select("species", label, choices, selected=self.picked(), width="100%"),
                ui.input_action_button("every_species", f"Assess all {count:,} species"),
            )
