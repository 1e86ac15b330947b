"""A result's files, and the command that repeats it."""

import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from shiny import Inputs, reactive, render, req, ui

from lengthwise import InputError
from lengthwise.app import commands, forms
from lengthwise.app.labels import LABELS
from lengthwise.app.wording import for_the_page
from lengthwise.cli import export as export_command
from lengthwise.cli import flags

EXPORTS = {
    "ss3": ("Stock Synthesis", "txt"),
    "continuum": ("Stock Assessment Continuum tool", "csv"),
    "lbspr": ("LBSPR", "R"),
    "openmse": ("openMSE", "R"),
    "jabba": ("JABBA", "R"),
    "jabba-select": ("JABBA-Select", "R"),
    "cmsy": ("CMSY", "R"),
    "spict": ("SPiCT", "R"),
    "stepwiselh": ("StepwiseLH's table", "csv"),
    "lognormal": ("A lognormal summary", "json"),
    "csv": ("All draws", "csv"),
}


def written(write: Callable[[Path], Any]) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        write(path := Path(folder, "file"))
        return path.read_bytes()


def buttons(*first: Any) -> ui.Tag:
    saved = ui.download_button("saved", "Download the result", class_="of-one")
    return ui.div(*first, saved, class_="buttons taking")


def view(has_a_prior: bool) -> ui.Tag:
    tools = {"": ""} | {name: tool for name, (tool, _) in EXPORTS.items()}
    before = ui.input_checkbox("before", LABELS["before"])
    return ui.div(
        forms.folded(
            "Export for another tool",
            ui.input_select("to", "Tool", tools, width="100%"),
            before if has_a_prior else None,
            ui.output_ui("export_button"),
            class_="of-one",
        ),
        ui.h3("The command that repeats this"),
        ui.output_code("command", placeholder=False),
        class_="taking",
    )


def serve(inputs: Inputs, result: Callable[[], Any], typed: Callable[[], str], name: str) -> None:
    """`result` and `typed` stop silently while there is none."""

    @render.code
    def command() -> str:
        return typed()

    @render.download_button(filename=f"{name}.nc")
    def saved() -> Iterator[bytes]:
        yield written(result().save)

    @reactive.calc
    def exported() -> tuple[str, list[str]] | InputError:
        def text_and_notes() -> tuple[str, list[str]]:
            answers = {"to": req(inputs.to())}
            given = flags.given(commands.parsed(export_command, name, answers), answers)
            before = "before" in inputs and inputs.before()
            return export_command.text_and_notes(result(), **given, prior=before)

        return commands.attempt(text_and_notes)

    @render.ui
    def export_button() -> ui.Tag | ui.TagList:
        if isinstance(found := exported(), InputError):
            return forms.message(found)
        button = ui.download_button("export_file", f"Download for {EXPORTS[inputs.to()][0]}")
        return ui.TagList(*(forms.hint(for_the_page(note)) for note in found[1]), button)

    @render.download_button(filename=lambda: f"{name}-{inputs.to()}.{EXPORTS[inputs.to()][1]}")
    def export_file() -> Iterator[bytes]:
        if not isinstance(found := exported(), InputError):
            yield found[0].encode()
