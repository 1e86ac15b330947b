"""The view that gives a life history from a taxon and a size."""

from typing import Any

from shiny import Inputs, Outputs, Session, module, reactive, render, req, ui

from lengthwise import InputError, LifeHistory, life_history
from lengthwise.app import commands, downloads, forms, names
from lengthwise.app.wording import reworded
from lengthwise.cli import flags
from lengthwise.cli import priors as command
from lengthwise.fitting.priors.life_history import PriorArguments
from lengthwise.fitting.results.display import histograms
from lengthwise.reporting.templates import TRAITS, template

_LMAX = (
    "The length that 1 fish in 100 exceeds where, or when, nobody fished. Not a world record. "
    "Type 620, or 62cm."
)


@module.ui
def view() -> ui.Tag:
    steps = (
        forms.step("1. The fish", names.view()),
        forms.step("2. Its size", forms.with_sd("lmax"), forms.hint(_LMAX), forms.traits()),
    )
    return forms.two_columns(steps, downloads.buttons(), downloads.view(has_a_prior=False))


@module.server
def serve(inputs: Inputs, outputs: Outputs, session: Session) -> None:
    form = forms.Form(inputs, forms.STOCK)
    names.serve(inputs)

    def answers() -> dict[str, Any]:
        return {name: x for name, x in form().items() if name != "taxon"} | {"seed": commands.SEED}

    def drawn() -> LifeHistory:
        arguments = commands.parsed(command, form()["taxon"], answers())
        return life_history(**flags.given(arguments, PriorArguments.declared()))

    @reactive.calc
    def outcome() -> LifeHistory | InputError | None:
        return commands.attempt(drawn) if "taxon" in form() else None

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
        record = reworded(prior.to_dict())
        shown = template("stock.html").module.life_history(record | {"histograms": shapes})
        return ui.div(ui.h2(form()["taxon"]), ui.HTML(shown), class_="sheet ready")

    def result() -> Any:
        return req(isinstance(outcome(), LifeHistory) and outcome())

    def typed() -> str:
        result()
        return commands.as_typed(command, form()["taxon"], answers())

    downloads.serve(inputs, result, typed, "life-history")
