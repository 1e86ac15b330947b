"""One stock: what has been typed of it, and its assessment."""

from functools import partial
from typing import Any

from shiny import Inputs, reactive, req

from lengthwise import Assessment, InputError, assess
from lengthwise.app import commands, forms, units
from lengthwise.app.background import Task
from lengthwise.app.length_file import Chosen
from lengthwise.app.reference import Reference
from lengthwise.app.what_if import WhatIf
from lengthwise.cli import assess as command
from lengthwise.cli import flags
from lengthwise.data.lengths.sample import LengthFile
from lengthwise.data.reading.read import HeldFile
from lengthwise.fitting.assessment.arguments import OneSample as Arguments
from lengthwise.fitting.batch.references import without_reference
from lengthwise.fitting.batch.stock_summary import digest
from lengthwise.fitting.management.advice import AMOUNTS
from lengthwise.fitting.management.measures import named_measures

SUMMARIES = ("mean_length", "n", "se")
FIELDS = (*forms.STOCK, "lmax_from", "lc", *SUMMARIES, "catch", "catch_sd")
_SECONDS_TO_FINISH_TYPING = 3


class OneStock:
    """Its figures are those of `assess`, and so of the table of every species."""

    def __init__(
        self, inputs: Inputs, chosen: Chosen, gear: forms.Form, reference: Reference
    ) -> None:
        self._chosen, self._gear, self._reference = chosen, gear, reference
        self.form = forms.Form(inputs, FIELDS)
        self._described: tuple[int, str | None] = (0, None)  # the file, and its species
        self._started = reactive.value(0)
        self._weighted = reactive.calc(self._by_importance)
        self._slow = reactive.calc(self._by_nuts)
        self.outcome = reactive.calc(self._outcome)
        self.what_if = WhatIf(inputs, self.result, lambda: f"{self._started()} {self._name()}")

        @reactive.effect(priority=1)
        def forget_the_last_stock() -> None:
            taken, species = chosen.taken(), chosen.picked()
            # While a file cannot be read it has no species, which is no change of stock.
            is_another = bool(chosen.names()) and species != self._described[1]
            if taken != self._described[0] or is_another:
                with reactive.isolate():
                    self.start_anew({"taxon": chosen.taxon()})

    def start_anew(self, answers: commands.Answers) -> None:
        self._described = self._chosen.taken(), self._chosen.picked()
        self._started.set(self._started() + 1)
        self.form.fill(FIELDS, answers)

    def _name(self) -> str:
        return self._chosen.picked() or self.form().get("taxon", "")

    def _typed(self) -> dict[str, Any]:
        unused = ["taxon", *(SUMMARIES if self._chosen.source() else ())]
        unused += [] if "lmax" in self.form() else ["lmax_from"]
        own = {name: x for name, x in self.form().items() if name not in unused}
        return own | self._gear() | {"seed": commands.SEED}

    def lacks_its_reference(self) -> bool:
        return bool(self._reference.typed()) and not self.result().inputs.get("reference")

    def answers(self) -> dict[str, Any]:
        """As the command takes them."""
        chosen = self._chosen
        held, catch = chosen.source(), chosen.catch()
        if not (isinstance(held, HeldFile) and isinstance(catch, LengthFile)):
            return self._typed()
        file = {"lengths": held.name, "species": chosen.picked() or (), **chosen.answers()}
        if self.lacks_its_reference():
            return file | {"where": catch.options.conditions} | self._typed()
        return file | self._reference.typed() | self._typed()

    def _parsed(self, *names: str) -> dict[str, Any]:
        return flags.given(commands.parsed(command, self.form()["taxon"], self._typed()), names)

    def _waiting_for(self) -> str | None:
        chosen = self._chosen
        if chosen.source() is None and "mean_length" not in self.form():
            return (
                "Drop in a file of fish lengths, try an example, or give a mean length in step 3. "
                "Lengths alone seldom settle whether a stock is overfished, so the answer also "
                "compares what could be done."
            )
        if chosen.question():
            return "The file needs your attention, in step 1."
        if chosen.source() is not None and chosen.lengths() is None:
            return "Pick a species, or assess them all, in step 2."
        return None if "taxon" in self.form() else "Say what fish these are, in step 2."

    def _fitted(self) -> tuple[Assessment, dict[str, Any]]:
        """By importance sampling alone; and the arguments that gave it."""
        given = self._parsed(*Arguments.declared())
        given["lengths"] = self._chosen.lengths()
        try:
            given["reference"] = self._reference.lengths(given.get("gear"))
            return assess(**given, sampler="importance"), given
        except InputError as refusal:
            if refusal.code != "too-few-data" or not self._reference.typed():
                raise
        # As in a batch. If it is the catch that has too few fish, this is refused too.
        given = without_reference(given, "Too few of its fish are in that sample.")
        return assess(**given, sampler="importance"), given

    def _by_importance(self) -> tuple[Assessment, dict[str, Any]] | InputError | str:
        if waiting := self._waiting_for():
            return waiting
        found = commands.attempt(self._fitted)
        if isinstance(found, InputError) and (lengths := self._chosen.lengths()):
            return units.misfit(found.code, self.form()["taxon"], lengths) or found
        return found

    def _by_nuts(self) -> Task[Assessment]:
        found = self._weighted()
        assert isinstance(found, tuple)
        return Task(partial(assess, **found[1]), _SECONDS_TO_FINISH_TYPING)

    def _fit(self) -> Assessment | InputError | str:
        if not isinstance(found := self._weighted(), tuple):
            return found
        if not any(warning.code == "unreliable-weights" for warning in found[0].warnings):
            return found[0]
        return self._slow().outcome() or (
            "These inputs are hard to fit, so a slower method is at work. It can take a few "
            "minutes. Meanwhile, check them for a slip."
        )

    def result(self) -> Assessment:
        """It stops silently while there is none."""
        fit: Any = self._fit()
        req(isinstance(fit, Assessment))
        return fit

    def _outcome(self) -> dict[str, Any] | InputError | str:
        """What the report shows; or why there is nothing to show."""
        if not isinstance(fit := self._fit(), Assessment):
            return fit
        added = named_measures(self.what_if.also())
        return commands.attempt(lambda: digest(self._name(), fit, self._parsed(*AMOUNTS), added))
