"""The view that assesses a stock."""

from collections.abc import Iterator
from typing import Any

from shiny import Inputs, reactive, render, req, ui

from lengthwise import Assessment, InputError, assess, dataset, report
from lengthwise.app import commands, downloads, forms, length_file
from lengthwise.cli import assess as command
from lengthwise.cli import options
from lengthwise.data.reading.read import HeldFile
from lengthwise.fitting.batch.stock_summary import digest
from lengthwise.fitting.management.advice import AMOUNTS, RISKS
from lengthwise.reporting import charts
from lengthwise.reporting.recommendation import RISK
from lengthwise.reporting.templates import template

_SUMMARIES = ("mean_length", "se")
_FIELDS = (*forms.STOCK, "lc", *_SUMMARIES, "catch", "catch_sd")
_HEADING = ("title", "place", "date")
# NUTS would hold the page up for a minute. Weights that fail their checks are warned of.
_SETTINGS = {"sampler": "importance", "seed": commands.SEED}


def view() -> ui.Tag:
    risks = {f"{risk:g}": f"{risk:.0%}" for risk in RISKS}
    choices = ui.div(
        forms.step("1. Lengths", length_file.view()),
        forms.step("2. The fish", ui.output_ui("species_field"), forms.taxon("taxa")),
        forms.step(
            "3. The size at capture",
            ui.output_ui("histogram"),
            ui.output_ui("slider"),
            forms.text("lc", "Lc, the smallest fully caught length, mm"),
            ui.output_ui("about_lc"),
            ui.div(
                forms.text("mean_length", "Mean length of the fish at or above Lc, mm"),
                forms.text("se", "Its standard error, mm"),
                id="summaries",
            ),
        ),
        forms.step(
            "4. What else is known",
            forms.what_is_known(
                forms.folded(
                    "Advice and the report",
                    ui.input_select("risk", "Accepted risk", risks, selected=f"{RISK:g}"),
                    forms.with_sd("catch", "Yearly catch, in any unit"),
                    *(forms.text(name, name.capitalize()) for name in _HEADING),
                )
            ),
        ),
    )
    page = ui.download_button("report_file", "Download the report", class_="btn-primary")
    taken = ui.div(downloads.view(page), class_="taking")
    return ui.div(choices, ui.div(ui.output_ui("answer"), taken, class_="answers"), class_="view")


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


def _serve_histogram(chosen: length_file.Chosen, form: forms.Form) -> None:
    @reactive.calc
    def bins() -> dict[str, list[float]]:
        req(chosen.lengths())
        return req(chosen.found()["histogram"]["edges"] and chosen.found()["histogram"])

    def lc() -> float | None:
        """If it is one that the histogram can show."""
        try:
            length = options.length(form().get("lc", ""))
        except ValueError:
            return None
        return length if bins()["edges"][0] <= length <= bins()["edges"][-1] else None

    @render.ui
    def histogram() -> ui.Tag:
        marks = {f"Lc: {length:g}": length} if (length := lc()) else {}
        edges, counts = bins().values()
        chart = charts.histogram("Total length (mm)", edges, counts, None, marks, charts.WIDE)
        return ui.div(ui.HTML(template("stock.html").module.chart(chart)), class_="sheet")

    @render.ui
    def slider() -> ui.Tag:
        low, *_, high = bins()["edges"]
        with reactive.isolate():
            start = lc() or low
        ends: dict[str, Any] = {
            "min": low,
            "max": high,
            "step": "any",
            "value": start,
            "aria-label": "Lc",
        }
        inset = f"margin: 0 calc({charts.MARGIN / charts.WIDE:.2%} - 8px)"
        return ui.div(ui.tags.input(ends, type="range", id="lc_slider"), style=inset)

    @render.ui
    def about_lc() -> ui.Tag:
        if chosen.source() is None:
            return forms.hint("With no file, give Lc, the mean length and an Lmax.")
        return ui.div(
            forms.hint(
                "Best left empty: the size at capture is then fitted. Set it, here or on the "
                "histogram, for a gear with a sharp limit or a survey that sees small fish."
            ),
            class_="has-file",
        )


def serve(inputs: Inputs) -> None:
    chosen, form = length_file.Chosen(inputs), forms.Form(inputs, _FIELDS)
    _serve_examples(inputs, chosen, form)
    _serve_histogram(chosen, form)

    def answers() -> dict[str, Any]:
        own = {name: x for name, x in form().items() if name != "taxon"}
        if isinstance(held := chosen.source(), HeldFile):
            file = {"lengths": held.name, "species": chosen.picked() or (), **chosen.answers()}
            own = file | {name: x for name, x in own.items() if name not in _SUMMARIES}
        return own | _SETTINGS

    def waiting_for() -> str | None:
        if chosen.source() is None and "mean_length" not in form():
            return (
                "Drop in a file of fish lengths, or try an example. Lengths alone seldom settle "
                "whether a stock is overfished, so the answer also says what to measure next."
            )
        if chosen.found()["question"]:
            return "The file needs your attention, in step 1."
        if chosen.source() is not None and chosen.lengths() is None:
            return "Pick a species, in step 2."
        return None if "taxon" in form() else "Say what fish these are, in step 2."

    def assessed() -> tuple[Assessment, dict[str, Any]]:
        arguments = commands.parsed(command, form()["taxon"], answers())
        given = options.given(arguments, command.ARGUMENTS)
        fit = assess(arguments.taxon, lengths=chosen.lengths(), **given)
        name = chosen.picked() or arguments.taxon
        return fit, digest(name, fit, options.given(arguments, AMOUNTS))

    @reactive.calc
    def outcome() -> Any:
        return waiting_for() or commands.attempt(command, assessed)

    def result() -> Any:
        req(isinstance(outcome(), tuple))
        return outcome()[0]

    @render.ui
    def answer() -> ui.Tag:
        if isinstance(found := outcome(), str):
            return ui.p(found, class_="waiting")
        if isinstance(found, InputError):
            return forms.message(found)
        stock, parts = found[1], template("stock.html").module
        link = ui.download_link("example_file", "Download them")
        note = [ui.p("These lengths are simulated. ", link)]
        return ui.div(
            ui.h2(stock["stock"]),
            *note * (chosen.source() == length_file.simulated()),
            ui.HTML(parts.findings(stock, float(inputs.risk()))),
            forms.folded("The technical part, and all warnings", ui.HTML(parts.technical(stock))),
            class_="sheet ready",
        )

    def heading() -> dict[str, str]:
        return {name: text for name in _HEADING if (text := inputs[name]().strip())}

    def typed() -> str:
        page = heading() | {"risk": inputs.risk(), "out": "report.html"}
        return commands.as_typed(command, form()["taxon"], answers() | page)

    @render.download_button(filename="report.html")
    def report_file() -> Iterator[bytes]:
        fit, stock = outcome()
        given = heading() | stock["advice"]["given"] | {"risk": float(inputs.risk())}
        yield downloads.written(lambda path: report(fit, path, **given))

    @render.download_link(filename=length_file.simulated().name)
    def example_file() -> Iterator[bytes]:
        yield length_file.simulated().data

    downloads.serve(inputs, result, typed, "assessment")
