"""The field for the fish's name, which searches the names that the models know."""

from shiny import Inputs, render, ui

from lengthwise.app import forms
from lengthwise.data.name_search import search_names
from lengthwise.data.taxa import tidy

_BEWARE = "A common name can mislead: the red emperor is a snapper. A scientific name is surer."


def view() -> ui.Tag:
    field = ui.input_text(
        "taxon", "Species, genus or family", placeholder="Type to search", width="100%"
    )
    return ui.div(field, ui.output_ui("matches"), class_="naming")


def serve(inputs: Inputs) -> None:
    @render.ui
    def matches() -> ui.TagList | None:
        typed = tidy(inputs.taxon() or "")
        found = search_names(typed)
        # Once a name is whole, only longer ones that start with it are of use.
        if any(tidy(x.name) == typed for x in found):
            found = [x for x in found if tidy(x.name).startswith(f"{typed} ")]
        if not found:
            return None
        buttons = (
            ui.tags.button({"data-name": x.name}, x.shown, type="button", class_="match")
            for x in found
        )
        is_english = any(x.is_english for x in found)
        return ui.TagList(ui.div(*buttons, class_="matches"), *[forms.hint(_BEWARE)] * is_english)
