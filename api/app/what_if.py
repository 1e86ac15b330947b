"""Sliders for a minimum size and a cut in effort, and what those would do."""

from collections.abc import Callable
from typing import Any

from shiny import Inputs, reactive, render, req, ui

from lengthwise import Assessment
from lengthwise.fitting.management.compare_options import as_records, outcomes
from lengthwise.fitting.management.measures import Measure, named_measures
from lengthwise.reporting.recommendation import effect_of

_STEP = 5


def _slider(name: str, label: str, most: float, value: float) -> ui.Tag:
    ends: dict[str, Any] = {"min": 0, "max": most, "step": _STEP, "value": value}
    return ui.tags.label(label, ui.tags.input(ends, type="range", id=name))


class WhatIf:
    """`stock` tells one stock from the next, so that no setting lingers when it changes."""

    def __init__(
        self, inputs: Inputs, result: Callable[[], Assessment], stock: Callable[[], str]
    ) -> None:
        self._inputs, self._stock = inputs, stock

        @render.ui
        def what_if_answer() -> ui.Tag:
            fit = result()
            if (measure := self._measure()) == Measure():
                return ui.p("Move a slider to see its risk and its cost.", class_="quiet")
            option = req(as_records(outcomes(fit, [measure], usual=False))[str(measure)])
            words = effect_of(option, fit.p_overfished)
            return ui.p(ui.strong(f"{str(measure).capitalize()}. "), words)

    def also(self) -> list[str]:
        """As the command takes it."""
        moved = self._inputs.what_if() if self._inputs.what_if.is_set() else {}
        if moved.get("stock") != self._stock():
            return []
        parts = [f"size={moved['size']:g}"] if moved["size"] else []
        parts += [f"effort={1 - moved['cut'] / 100:g}"] if moved["cut"] else []
        return [",".join(parts)] if parts else []

    def _measure(self) -> Measure:
        return next(iter(named_measures(self.also())), Measure())

    def view(self, longest: float) -> ui.Tag:
        with reactive.isolate():
            now = self._measure()
        most = max(_STEP * round(longest / _STEP), now.size)
        return ui.div(
            {"id": "what_if", "data-stock": self._stock()},
            ui.h3("What if"),
            _slider("what_if_size", "the minimum size were", most, now.size),
            _slider("what_if_cut", "and effort were cut by", 90, round(100 * (1 - now.effort))),
            ui.output_ui("what_if_answer"),
        )
