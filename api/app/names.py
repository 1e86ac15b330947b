"""The field for the fish's name, which searches the names that the models know."""

from shiny import Inputs, render, ui

from lengthwise.app import forms
from lengthwise.data.name_search import search_names
from lengthwise.fitting.priors.names import is_known

_BEWARE = "A common name can mislead: the red emperor is a snapper. A scientific name is surer."


def view() -> ui.Tag:
    field = ui.input_text(
        "taxon", "Species, genus or family", placeholder="Type to search", width="100%"
    )
    return ui.div(field, ui.output_ui("matches"), class_="naming")


def serve(inputs: Inputs) -> None:
    @render.ui
    def matches() -> ui.TagList | None:
        typed = (inputs.taxon() or "").strip()
        found = search_names(typed)
        if found and is_known(typed):  # Only longer names that start so are then of use.
            found = [x for x in found if x.name.casefold().startswith(f"{typed.casefold()} ")]
        if not found:
            return None
        buttons = (
            ui.tags.button({"data-name": x.name}, x.shown, type="button", class_="match")
            for x in found
        )
        is_english = any(x.is_english for x in found)
        return ui.TagList(ui.div(*buttons, class_="matches"), *[forms.hint(_BEWARE)] * is_english)
