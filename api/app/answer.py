"""The answer as the page shows it: for one stock, for all of them, or in one line."""

from typing import Any

from shiny import ui

from lengthwise import InputError
from lengthwise.app import forms, places
from lengthwise.app.every_species import Assessed
from lengthwise.app.what_if import WhatIf
from lengthwise.app.wording import reworded
from lengthwise.fitting.results.verdict import chance
from lengthwise.reporting import plain_words
from lengthwise.reporting.page import overview
from lengthwise.reporting.templates import template


def simulated_note() -> ui.Tag:
    return ui.p("These lengths are simulated. ", ui.download_link("example_file", "Download them"))


def no_reference_note() -> ui.Tag:
    return forms.message("The reference sample has too few of these fish, and is not used.")


def of_one(stock: dict[str, Any], risk: float, what_if: WhatIf, notes: list[ui.Tag]) -> ui.Tag:
    stock, parts = reworded(stock), template("stock.html").module
    next_step = plain_words.next_step(overview(lambda _: stock, 1, risk)["assessed"])
    return ui.div(
        ui.h2(stock["stock"]),
        *notes,
        ui.p(ui.strong("What to measure next. "), next_step, class_="next-step"),
        ui.HTML(parts.decision(stock, risk)),
        what_if.view(stock["summary"]["LAmax"]["median"]),
        ui.HTML(parts.evidence(stock, risk)),
        forms.folded("The technical part, and all warnings", ui.HTML(parts.technical(stock))),
        class_="sheet ready",
    )


def of_all(assessed: Assessed, risk: float, notes: list[ui.Tag]) -> ui.Tag:
    return ui.div(
        ui.h2("Every species"),
        *notes,
        assessed.view(risk),
        places.view(),
        class_="sheet ready many",
    )


def in_brief(outcome: Any, question: str) -> ui.Tag | None:
    """On a phone it stays in view, wherever in the form one is, and leads to the whole."""
    if isinstance(outcome, Assessed):
        return ui.a("See the table of every species.", href="#answer", class_="goes-to")
    if question:
        return ui.a(question, href="#understanding", class_="goes-to failed")
    if isinstance(outcome, InputError):
        return ui.a(str(outcome), href="#answer", class_="goes-to failed")
    if not isinstance(outcome, dict):
        return None
    word, p = outcome["verdict"].capitalize(), chance(outcome["p_overfished"])
    return ui.a(f"{word}: the chance overfished is {p}.", href="#answer", class_="goes-to")
