"""Sliders for a minimum size and a cut in effort, and what those would do."""

from collections.abc import Callable
from typing import Any

from shiny import Inputs, reactive, render, req, ui

from lengthwise import Assessment
from lengthwise.fitting.management.compare_options import as_records, outcomes
from lengthwise.fitting.management.measures import Measure, named_measures
from lengthwise.reporting.recommendation import effect_of

_STEP = 5


def _slider(name: str, label: str, most: float, value: float, unit: str) -> ui.Tag:
    ends: dict[str, Any] = {"min": 0, "max": most, "step": _STEP, "value": value}
    shown = ui.tags.output(f"{value:g}{unit}" if value else "none", {"data-unit": unit})
    return ui.tags.label(ui.span(label), ui.tags.input(ends, type="range", id=name), shown)


class WhatIf:
    """A setting changes no advice until it is added to the options, on the page and in the report.

    `stock` tells one stock from the next, so that no setting lingers when it changes.
    """

    def __init__(
        self, inputs: Inputs, result: Callable[[], Assessment], stock: Callable[[], str]
    ) -> None:
        self._inputs, self._stock = inputs, stock
        self._added: reactive.Value[dict[str, list[str]]] = reactive.value({})

        @reactive.effect
        @reactive.event(inputs.what_if_add)
        def add() -> None:
            self._added.set({stock(): list(dict.fromkeys(self.also() + self._setting()))})

        @reactive.effect
        @reactive.event(inputs.what_if_remove)
        def remove() -> None:
            self._added.set({})

        @render.ui
        def what_if_answer() -> ui.Tag | ui.TagList:
            fit = result()
            if (measure := self._measure()) == Measure():
                return ui.p("Move a slider to see its risk and its cost.", class_="quiet")
            option = req(as_records(outcomes(fit, [measure], usual=False))[str(measure)])
            words = effect_of(option, fit.p_overfished)
            button = ui.input_action_button("what_if_add", "Add it to the options and the report")
            return ui.TagList(
                ui.p(ui.strong(f"{str(measure).capitalize()}. "), words),
                None if self._setting()[0] in self.also() else button,
            )

    def also(self) -> list[str]:
        """The options that were added, as the command takes them."""
        return self._added().get(self._stock(), [])

    def _setting(self) -> list[str]:
        moved = self._inputs.what_if() if self._inputs.what_if.is_set() else {}
        if moved.get("stock") != self._stock():
            return []
        parts = [f"size={moved['size']:g}"] if moved["size"] else []
        parts += [f"effort={1 - moved['cut'] / 100:g}"] if moved["cut"] else []
        return [",".join(parts)] if parts else []

    def _measure(self) -> Measure:
        return next(iter(named_measures(self._setting())), Measure())

    def view(self, longest: float) -> ui.Tag:
        with reactive.isolate():
            now = self._measure()
        most = max(_STEP * round(longest / _STEP), now.size)
        cut = round(100 * (1 - now.effort))
        remove = ui.input_action_button("what_if_remove", "Remove the options that I added")
        return ui.div(
            {"id": "what_if", "data-stock": self._stock()},
            ui.h3("What if"),
            _slider("what_if_size", "the minimum size were", most, now.size, " mm"),
            _slider("what_if_cut", "and effort were cut by", 90, cut, "%"),
            ui.output_ui("what_if_answer"),
            remove if self.also() else None,
        )
