"""The answer as the page shows it: for one stock, for all of them, or in one line."""

from typing import Any

from shiny import ui

from lengthwise import InputError
from lengthwise.app import commands, forms
from lengthwise.app.every_species import Assessed
from lengthwise.app.what_if import WhatIf
from lengthwise.cli import assess
from lengthwise.fitting.results.verdict import chance
from lengthwise.reporting import plain_words
from lengthwise.reporting.page import overview
from lengthwise.reporting.templates import template


def _notes(is_simulated: bool) -> list[ui.Tag]:
    link = ui.download_link("example_file", "Download them")
    return [ui.p("These lengths are simulated. ", link)] if is_simulated else []


def _with_fields_named(stock: dict[str, Any]) -> dict[str, Any]:
    details = [
        x | {"remedy": commands.worded(assess, x["remedy"])} for x in stock["warning_details"]
    ]
    warnings = [commands.worded(assess, text) for text in stock["warnings"]]
    return stock | {"warnings": warnings, "warning_details": details}


def of_one(stock: dict[str, Any], risk: float, what_if: WhatIf, is_simulated: bool) -> ui.Tag:
    stock, parts = _with_fields_named(stock), template("stock.html").module
    next_step = plain_words.next_step(overview(lambda _: stock, 1, risk)["assessed"])
    return ui.div(
        ui.h2(stock["stock"]),
        *_notes(is_simulated),
        ui.p(ui.strong("What to measure next. "), next_step, class_="next-step"),
        ui.HTML(parts.decision(stock, risk)),
        what_if.view(stock["summary"]["LAmax"]["median"]),
        ui.HTML(parts.evidence(stock, risk)),
        forms.folded("The technical part, and all warnings", ui.HTML(parts.technical(stock))),
        class_="sheet ready",
    )


def of_all(assessed: Assessed, risk: float, is_simulated: bool) -> ui.Tag:
    return ui.div(
        ui.h2("Every species"),
        *_notes(is_simulated),
        assessed.view(risk),
        class_="sheet ready many",
    )


def in_brief(outcome: Any) -> ui.Tag | None:
    """On a phone it stays in view, wherever in the form one is."""
    if isinstance(outcome, InputError):
        return ui.a(str(outcome), href="#answer", class_="failed")
    if not isinstance(outcome, tuple):
        return None
    stock = outcome[1]
    word, p = stock["verdict"].capitalize(), chance(stock["p_overfished"])
    return ui.a(f"{word}: the chance overfished is {p}.", href="#answer")
