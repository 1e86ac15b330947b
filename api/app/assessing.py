"""The view that assesses a stock."""

from collections.abc import Iterator
from typing import Any

from shiny import Inputs, reactive, render, req, ui

from lengthwise import Assessment, InputError, assess, dataset, report
from lengthwise.app import answer as shown
from lengthwise.app import commands, downloads, forms, histogram, length_file, names, reference
from lengthwise.app.every_species import Assessed, EverySpecies
from lengthwise.app.labels import LABELS
from lengthwise.app.what_if import WhatIf
from lengthwise.cli import assess as command
from lengthwise.cli import batch, options, reading
from lengthwise.data.reading.read import HeldFile
from lengthwise.fitting.batch.stock_summary import digest
from lengthwise.fitting.management.advice import AMOUNTS, RISKS
from lengthwise.reporting.page import Heading
from lengthwise.reporting.recommendation import RISK

_SUMMARIES = ("mean_length", "se")
_FIELDS = (*forms.STOCK, "lc", *_SUMMARIES, "catch", "catch_sd")
_HEADING = ("title", "place", "date")


def view() -> ui.Tag:
    risks = {f"{risk:g}": f"{risk:.0%}" for risk in RISKS}
    steps = (
        forms.step("1. Lengths", length_file.view()),
        forms.step("2. The fish", ui.output_ui("species_field"), names.view()),
        forms.step(
            "3. The size at capture",
            ui.output_ui("histogram"),
            ui.output_ui("slider"),
            forms.text("lc"),
            ui.output_ui("about_lc"),
            ui.div(*map(forms.text, _SUMMARIES), id="summaries"),
        ),
        forms.step(
            "4. What else is known",
            forms.what_is_known(
                reference.view(),
                forms.folded(
                    "Advice and the report",
                    ui.input_select("risk", LABELS["risk"], risks, selected=f"{RISK:g}"),
                    forms.with_sd("catch"),
                    *map(forms.text, _HEADING),
                ),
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


def _serve_examples(inputs: Inputs, chosen: length_file.Chosen, form: forms.Form) -> None:
    described: dict[str, Any] = {}  # the file and species that the form is about

    @reactive.effect(priority=3)
    @reactive.event(inputs.example)
    def take_example() -> None:
        if (name := req(inputs.example())) == length_file.SIMULATED:
            chosen.take(length_file.simulated())
            return
        stock = dataset("hawaii_unstudied_stocks").set_index("stock").loc[name]
        chosen.take(None)
        described.update(source=None, species=None)
        form.fill(_FIELDS, stock.filter(_FIELDS).astype(str).to_dict() | {"taxon": name})

    @reactive.effect(priority=1)
    def forget_the_last_stock() -> None:
        source, species = chosen.source(), chosen.picked()
        if source is None:
            return
        is_another = source is not described.get("source", source)
        if is_another or species not in (None, described.get("species")):
            form.fill(_FIELDS, {"taxon": species or ""})
            described["species"] = species
        described["source"] = source


def serve(inputs: Inputs) -> None:
    chosen, form = length_file.Chosen(inputs), forms.Form(inputs, _FIELDS)
    less_fished, every = reference.Reference(inputs, chosen), EverySpecies(inputs, chosen)
    _serve_examples(inputs, chosen, form)
    histogram.serve(chosen, form)
    names.serve(inputs)

    def answers() -> dict[str, Any]:
        own = {name: x for name, x in form().items() if name != "taxon"}
        if isinstance(held := chosen.source(), HeldFile):
            file = {"lengths": held.name, "species": chosen.picked() or (), **chosen.answers()}
            file["reference"] = less_fished.typed() or ()
            own = file | {name: x for name, x in own.items() if name not in _SUMMARIES}
        return own | commands.SETTINGS

    def waiting_for() -> str | None:
        if chosen.source() is None and "mean_length" not in form():
            return (
                "Drop in a file of fish lengths, or try an example. Lengths alone seldom settle "
                "whether a stock is overfished, so the answer also compares what could be done."
            )
        if chosen.found()["question"]:
            return "The file needs your attention, in step 1."
        if chosen.source() is not None and chosen.lengths() is None:
            return "Pick a species, or assess them all, in step 2."
        return None if "taxon" in form() else "Say what fish these are, in step 2."

    def assessed() -> tuple[Assessment, dict[str, Any]]:
        arguments = commands.parsed(command, form()["taxon"], answers())
        given = options.given(arguments, command.ARGUMENTS)
        given["reference"] = less_fished.argument(options.given(arguments, reading.READING))
        fit = assess(arguments.taxon, lengths=chosen.lengths(), **given)
        name = chosen.picked() or arguments.taxon
        return fit, digest(name, fit, options.given(arguments, AMOUNTS))

    @reactive.calc
    def outcome() -> Any:
        if every.is_shown():
            return every.outcome()
        return waiting_for() or commands.attempt(command, assessed)

    def result() -> Assessment:
        req(isinstance(outcome(), tuple))
        return outcome()[0]

    def risk() -> float:
        return float(inputs.risk())

    what_if = WhatIf(inputs, result, lambda: f"{chosen.taken} {outcome()[1]['stock']}")

    @render.ui
    def answer() -> ui.Tag:
        if (found := outcome()) is None:
            return ui.output_ui("every_progress")
        if isinstance(found, str):
            return ui.p(found, class_="waiting")
        if isinstance(found, InputError):
            return forms.message(found)
        is_simulated = chosen.source() == length_file.simulated()
        if isinstance(found, Assessed):
            return shown.of_all(found, risk(), is_simulated)
        return shown.of_one(found[1], risk(), what_if, is_simulated)

    @render.ui
    def brief() -> ui.Tag | None:
        return shown.in_brief(outcome())

    def heading() -> dict[str, str]:
        return {name: text for name in _HEADING if (text := inputs[name]().strip())}

    def typed() -> str:
        page = heading() | {"risk": inputs.risk()}
        if isinstance(outcome(), Assessed) and isinstance(held := chosen.source(), HeldFile):
            return commands.as_typed(batch, held.name, every.answers() | page | {"out": "results"})
        result()
        own = {"also": what_if.also(), "out": "report.html"}
        return commands.as_typed(command, form()["taxon"], answers() | page | own)

    @render.download_button(filename="report.html")
    def report_file() -> Iterator[bytes]:
        if isinstance(found := outcome(), Assessed):
            head = Heading(
                heading().get("title"), heading().get("place"), heading().get("date"), risk()
            )
            yield downloads.written(lambda path: found.write_report(path, head))
        else:
            fit, stock = found
            given = heading() | stock["advice"]["given"] | {"risk": risk(), "also": what_if.also()}
            yield downloads.written(lambda path: report({stock["stock"]: fit}, path, **given))

    @render.download_button(filename="summary.csv")
    def summary_file() -> Iterator[bytes]:
        yield downloads.written(lambda path: outcome().write_summary(path, risk()))

    @render.download_link(filename=length_file.simulated().name)
    def example_file() -> Iterator[bytes]:
        yield length_file.simulated().data

    downloads.serve(inputs, result, typed, "assessment")
