"""Offers to compare places, beside the assessment of all species."""

from functools import partial

from shiny import Inputs, reactive, render, req, ui

from lengthwise import InputError, Places, compare_places
from lengthwise.app import commands, forms
from lengthwise.app.background import Task
from lengthwise.app.length_file import Chosen
from lengthwise.data.lengths.sample import LengthFile
from lengthwise.fitting.places.arguments import PlaceArguments
from lengthwise.fitting.places.stocks import place_columns
from lengthwise.reporting.templates import template


def view() -> ui.Tag:
    return ui.div(ui.output_ui("places_field"), ui.output_ui("places_found"))


class Comparison:
    def __init__(self, inputs: Inputs, chosen: Chosen) -> None:
        self._chosen, self._by = chosen, forms.Form(inputs, ["by"])
        self._task = reactive.calc(self._started)
        offered = forms.steady(self._offered)

        @render.ui
        def places_field() -> ui.TagList:
            req(columns := offered() or [])
            choices = {name: name for name in ["", *columns]}
            label = PlaceArguments.declared()["by"].label
            with reactive.isolate():
                field = ui.input_select("by", label, choices, selected=self._by().get("by"))
            return ui.TagList(ui.h3("Where is fishing heaviest?"), field)

        @render.ui
        def places_found() -> ui.Tag | ui.HTML | None:
            if (task := self._task()) is None:
                return None
            if (found := task.outcome()) is None:
                return ui.p("Comparing them takes about a minute.", class_="waiting")
            if isinstance(found, InputError):
                return forms.message(found)
            return ui.HTML(template("places.html").module.places(found))

    def _offered(self) -> list[str]:
        file = self._chosen.file()
        return place_columns(file) if isinstance(file, LengthFile) else []

    def _started(self) -> Task[Places] | None:
        file, by = self._chosen.file(), self._by().get("by")
        if not isinstance(file, LengthFile) or by not in self._offered():
            return None
        given = file.options.stated()
        source, seed = self._chosen.source(), int(commands.SEED)
        return Task(partial(compare_places, source, by=by, seed=seed, **given))

    def result(self) -> Places | None:
        found = task.outcome() if (task := self._task()) else None
        return found if isinstance(found, Places) else None
