"""The view that gives a life history from a taxon and a size."""

from typing import Any

from shiny import Inputs, Outputs, Session, module, reactive, render, req, ui

from lengthwise import InputError, LifeHistory, life_history
from lengthwise.app import commands, downloads, forms
from lengthwise.cli import options
from lengthwise.cli import priors as command
from lengthwise.fitting.results.display import histograms
from lengthwise.reporting.templates import TRAITS, template


@module.ui
def view() -> ui.Tag:
    choices = ui.div(
        forms.step("1. The fish", forms.taxon("prior-taxa")),
        forms.step("2. Its size", forms.what_is_known()),
    )
    taken = ui.div(downloads.view(), class_="taking")
    return ui.div(choices, ui.div(ui.output_ui("answer"), taken, class_="answers"), class_="view")


@module.server
def serve(inputs: Inputs, outputs: Outputs, session: Session) -> None:
    form = forms.Form(inputs, forms.STOCK)

    def answers() -> dict[str, Any]:
        return {name: x for name, x in form().items() if name != "taxon"} | {"seed": commands.SEED}

    def drawn() -> LifeHistory:
        arguments = commands.parsed(command, form()["taxon"], answers())
        given = options.given(arguments, options.STOCK, options.SAMPLING)
        return life_history(arguments.taxon, **given)

    @reactive.calc
    def outcome() -> LifeHistory | InputError | None:
        return commands.attempt(command, drawn) if "taxon" in form() else None

    @render.ui
    def answer() -> ui.Tag:
        if (prior := outcome()) is None:
            words = "Name a fish and give its size, to see its growth, mortality and maturity."
            return ui.p(words, class_="waiting")
        if isinstance(prior, InputError):
            return forms.message(prior)
        draws = prior.to_dataframe()
        shapes = {
            name: histograms(name, draws[name].to_numpy(), None)
            for name in TRAITS
            if name in draws and draws[name].nunique() > 1
        }
        shown = template("stock.html").module.life_history(prior.to_dict() | {"histograms": shapes})
        return ui.div(ui.h2(form()["taxon"]), ui.HTML(shown), class_="sheet ready")

    downloads.serve(
        inputs,
        lambda: req(isinstance(outcome(), LifeHistory) and outcome()),
        lambda: commands.as_typed(command, form()["taxon"], answers()),
        "life-history",
    )
