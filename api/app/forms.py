"""Fields that stand for the command line's options, and what has been put in them."""

import re
from collections.abc import Callable, Collection, Iterable
from typing import Any, TypeVar

from shiny import Inputs, reactive, ui
from shiny.module import resolve_id

from lengthwise.app.commands import Answers
from lengthwise.app.labels import FOR_OTHER_FISH, LABELS, TRAITS, quoted

T = TypeVar("T")
STOCK = (
    "taxon",
    *(name + end for name in ("lmax", *TRAITS) for end in ("", "_sd")),
    *FOR_OTHER_FISH,
)


class Form:
    """The answers in some fields. They are kept here so that all can be replaced at once.

    Clearing the fields alone would, for a moment, give one stock the answers of another.
    """

    def __init__(self, inputs: Inputs, names: Iterable[str]) -> None:
        self._answers: reactive.Value[dict[str, Any]] = reactive.value({})
        for name in names:
            self._follow(name, inputs[name])

    def _follow(self, name: str, field: reactive.Value[Any]) -> None:
        @reactive.effect(priority=2)
        def note() -> None:
            value = field()
            with reactive.isolate():
                self.set({**self(), name: value.strip() if isinstance(value, str) else value})

    def __call__(self) -> dict[str, Any]:
        return self._answers()

    def set(self, answers: Answers) -> None:
        given = {name: value for name, value in answers.items() if value}
        with reactive.isolate():
            if given != self():
                self._answers.set(given)

    def fill(self, names: Collection[str], answers: Answers) -> None:
        """Replaces every answer, and shows them in the fields with these names."""
        self.set(answers)
        for name in names:
            ui.update_text(name, value=str(answers.get(name, "")))


def steady(calculate: Callable[[], T]) -> Callable[[], T | None]:
    """It tells of a change only if its value differs.

    A field that is drawn again for nothing loses the user's place, and any choice just made.
    """
    kept: reactive.Value[T | None] = reactive.value(None)

    @reactive.effect
    def update() -> None:
        now = calculate()
        with reactive.isolate():
            if now != kept():
                kept.set(now)

    return kept


def text(name: str) -> ui.Tag:
    return ui.input_text(name, LABELS[name], width="100%")


def with_sd(name: str) -> ui.Tag:
    sd = ui.input_text(f"{name}_sd", "Its SD", width="100%")
    return ui.div(text(name), sd, class_="with-sd")


def hint(words: str) -> ui.Tag:
    return ui.p(words, class_="quiet")


def step(title: str, *parts: Any) -> ui.Tag:
    return ui.tags.section(ui.h2(title), *parts, class_="step")


def folded(title: str, *parts: Any, **attributes: Any) -> ui.Tag:
    return ui.tags.details(ui.tags.summary(title), *parts, **attributes)


def message(problem: Exception | str) -> ui.Tag:
    """Each field that it names is a link, since the field may be folded away or out of view."""
    fields = {quoted(name): name for name in LABELS}
    parts = (
        ui.a(part, href=f"#{resolve_id(fields[part])}", class_="goes-to")
        if part in fields
        else part
        for part in re.split("(\u201c[^\u201d]*\u201d)", str(problem))
    )
    return ui.p(*parts, class_="message", role="alert")


def two_columns(steps: Iterable[ui.Tag], buttons: ui.Tag, rest: ui.Tag) -> ui.Tag:
    """The buttons come before the answer, so that they are in view."""
    answers = ui.div(buttons, ui.output_ui("answer"), rest, class_="answers")
    return ui.div(ui.div(*steps, class_="steps"), answers, class_="view")


def traits() -> ui.Tag:
    return folded(
        "Growth, longevity and maturity",
        *map(with_sd, TRAITS),
        hint("These also help:"),
        *map(text, FOR_OTHER_FISH),
    )
