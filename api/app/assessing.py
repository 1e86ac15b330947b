"""The view that assesses a stock."""

from collections.abc import Iterator
from typing import Any

from shiny import Inputs, reactive, render, req, ui

from lengthwise import InputError, dataset, report
from lengthwise.app import answer as shown
from lengthwise.app import (
    commands,
    downloads,
    forms,
    gear,
    histogram,
    length_file,
    names,
    places,
    reference,
)
from lengthwise.app.every_species import Assessed, EverySpecies
from lengthwise.app.labels import LABELS
from lengthwise.app.one_stock import FIELDS, SUMMARIES, OneStock
from lengthwise.cli import assess, batch
from lengthwise.data.reading.read import HeldFile
from lengthwise.fitting.management.advice import RISKS
from lengthwise.reporting.page import Heading
from lengthwise.reporting.recommendation import RISK

_HEADING = ("title", "place", "date")
_LMAX_SOURCES = {
    "": "Not known: the fish may have been fished",
    "unfished": "A reserve, a remote place or old records",
    "catch": "The same catch as the mean length",
}


def view() -> ui.Tag:
    risks = {f"{risk:g}": f"{risk:.0%}" for risk in RISKS}
    steps = (
        forms.step("1. Lengths", length_file.view()),
        forms.step("2. The fish", ui.output_ui("species_field"), names.view().add_class("of-one")),
        forms.step(
            "3. The gear, and the size at capture",
            gear.view(),
            ui.div(
                ui.output_ui("histogram"),
                ui.output_ui("slider"),
                forms.text("lc"),
                ui.output_ui("about_lc"),
                ui.div(*map(forms.text, SUMMARIES), id="summaries"),
                class_="of-one",
            ),
        ),
        forms.step(
            "4. What else is known",
            ui.div(
                forms.with_sd("lmax"),
                forms.hint(
                    "The length that 1 fish in 100 exceeds, and not a world record. It says most "
                    "if nobody fished them. Type 620, or 62cm."
                ),
                ui.input_select("lmax_from", LABELS["lmax_from"], _LMAX_SOURCES, width="100%"),
                forms.traits(),
                class_="of-one",
            ),
            reference.view(),
            forms.folded(
                "Advice and the report",
                ui.input_select("risk", LABELS["risk"], risks, selected=f"{RISK:g}"),
                forms.with_sd("catch").add_class("of-one"),
                *map(forms.text, _HEADING),
            ),
        ),
    )
    page = ui.download_button("report_file", "Download the report", class_="btn-primary")
    summary = ui.download_button("summary_file", "Download the summary")
    return ui.div(
        forms.two_columns(
            steps, downloads.buttons(page, summary), downloads.view(has_a_prior=True)
        ),
        ui.output_ui("brief"),
    )


def _serve_examples(inputs: Inputs, chosen: length_file.Chosen, stock: OneStock) -> None:
    @reactive.effect(priority=3)
    @reactive.event(inputs.example)
    def take_example() -> None:
        if (name := req(inputs.example())) == length_file.SIMULATED:
            chosen.take(length_file.simulated())
            return
        row = dataset("hawaii_unstudied_stocks").set_index("stock").loc[name]
        chosen.take(None)
        stock.start_anew(row.filter(FIELDS).astype(str).to_dict() | {"taxon": name})


def serve(inputs: Inputs) -> None:
    chosen = length_file.Chosen(inputs)
    caught_by, less_fished = gear.serve(inputs, chosen), reference.Reference(inputs, chosen)
    stock = OneStock(inputs, chosen, caught_by, less_fished)
    every = EverySpecies(inputs, chosen, caught_by, less_fished)
    comparison = places.Comparison(inputs, chosen)
    _serve_examples(inputs, chosen, stock)
    histogram.serve(chosen, stock.form)
    names.serve(inputs)

    def outcome() -> Any:
        return every.outcome() if every.is_shown() else stock.outcome()

    def risk() -> float:
        return float(inputs.risk())

    @render.ui
    def answer() -> ui.Tag:
        if (found := outcome()) is None:
            return ui.div(ui.output_ui("every_progress"), class_="many")
        if isinstance(found, str):
            return ui.p(found, class_="waiting")
        if isinstance(found, InputError):
            return forms.message(found)
        notes = [shown.simulated_note()] if chosen.source() == length_file.simulated() else []
        if isinstance(found, Assessed):
            return shown.of_all(found, risk(), notes)
        notes += [shown.no_reference_note()] if stock.lacks_its_reference() else []
        return shown.of_one(found, risk(), stock.what_if, notes)

    @render.ui
    def brief() -> ui.Tag | None:
        return shown.in_brief(outcome(), chosen.question())

    def heading() -> dict[str, str]:
        return {name: text for name in _HEADING if (text := inputs[name]().strip())}

    def typed() -> str:
        page = heading() | {"risk": inputs.risk()}
        if isinstance(outcome(), Assessed) and isinstance(held := chosen.source(), HeldFile):
            return commands.as_typed(batch, held.name, every.answers() | page | {"out": "results"})
        sampler = stock.result().inputs["sampler"]
        own = {"sampler": sampler, "also": stock.what_if.also(), "out": "report.html"}
        return commands.as_typed(assess, stock.form()["taxon"], stock.answers() | page | own)

    @render.download_button(filename="report.html")
    def report_file() -> Iterator[bytes]:
        if isinstance(found := outcome(), Assessed):
            head = Heading(**{x: heading().get(x) for x in ("title", "place", "date")}, risk=risk())
            yield downloads.written(
                lambda path: found.write_report(path, head, comparison.result())
            )
        else:
            fits, also = {found["stock"]: stock.result()}, stock.what_if.also()
            given = heading() | found["advice"]["given"] | {"risk": risk(), "also": also}
            yield downloads.written(lambda path: report(fits, path, **given))

    @render.download_button(filename="summary.csv")
    def summary_file() -> Iterator[bytes]:
        yield downloads.written(lambda path: outcome().write_summary(path, risk()))

    @render.download_link(filename=length_file.simulated().name)
    def example_file() -> Iterator[bytes]:
        yield length_file.simulated().data

    downloads.serve(inputs, stock.result, typed, "assessment")
