"""Assesses all the species in the file, as the batch command does."""

import json
import tempfile
from collections.abc import Callable
from concurrent.futures import Executor, Future
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
from shiny import Inputs, reactive, render, req, ui

from lengthwise import InputError, Places, batch
from lengthwise.app import commands, forms, units
from lengthwise.app.background import Task
from lengthwise.app.length_file import Chosen
from lengthwise.app.reference import Reference
from lengthwise.app.wording import for_the_page, reworded
from lengthwise.batching import BatchArguments
from lengthwise.cli import batch as command
from lengthwise.cli import flags
from lengthwise.data.reading.read import HeldFile
from lengthwise.data.spreadsheet import write_csv
from lengthwise.fitting.batch.stock_summary import summary_row
from lengthwise.reporting.arguments import Heading
from lengthwise.reporting.page import overview, write_report
from lengthwise.reporting.templates import template

_SECONDS_BETWEEN_LOOKS = 0.3


@dataclass(frozen=True)
class Assessed:
    stocks: list[dict[str, Any]]
    notes: list[str]

    def view(self, risk: float) -> ui.TagList:
        rows = overview(self.stocks.__getitem__, len(self.stocks), risk)
        rows["failed"] = reworded(rows["failed"])
        shown = template("overview.html").module.overview(**rows, risk=risk)
        notes = map(for_the_page, [*self.notes, "Click a stock for its own answer."])
        return ui.TagList(*map(forms.hint, notes), ui.HTML(shown))

    def write_report(self, path: Path, heading: Heading, places: Places | None) -> None:
        read, count = self.stocks.__getitem__, len(self.stocks)
        write_report(read, count, path, heading, self.notes, places=places)

    def write_summary(self, path: Path, risk: float) -> None:
        table = pd.DataFrame(summary_row(stock, risk) for stock in self.stocks)
        write_csv(table.drop(columns="file"), path)


class _Run(Executor):
    """One file's batch. It assesses each stock as it is handed over, and counts them."""

    def __init__(
        self, file: HeldFile, answers: commands.Answers, reference: HeldFile | str | None
    ) -> None:
        self._file, self._answers, self._reference = file, answers, reference
        self.finished = 0
        self.task = Task(self._assessed)

    def submit(self, work: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        if not self.task.is_wanted:
            raise InputError("The run was stopped.", code="run-failed")
        _, given, _ = args  # a stock's name, its arguments, and any fault in reading it
        found, saved = work(*args, **kwargs)
        if found["error"] and "lengths" in given:
            misfit = units.misfit(found["error_code"], given["taxon"], given["lengths"])
            found["error"] = str(misfit or found["error"])
        done: Future[Any] = Future()
        done.set_result((found, saved))
        self.finished += 1
        return done

    def _assessed(self) -> Assessed:
        arguments = commands.parsed(command, self._file.name, {**self._answers, "out": "results"})
        given = flags.given(arguments, BatchArguments.declared().keys() - {"source", "out"})
        given["reference"] = self._reference
        with tempfile.TemporaryDirectory() as folder:
            summary = batch(self._file, folder, executor=self, **given)
            kept = [json.loads(x.read_bytes()) for x in Path(folder, "stocks").glob("*-*.json")]
        by_name = {stock["stock"]: stock for stock in kept}
        return Assessed([by_name[name] for name in summary["stock"]], summary.attrs["notes"])


class EverySpecies:
    """It runs again whenever the file's reading, the gear or the reference has changed."""

    def __init__(
        self, inputs: Inputs, chosen: Chosen, gear: forms.Form, reference: Reference
    ) -> None:
        self._chosen, self._gear, self._reference = chosen, gear, reference
        self._asked_of = reactive.value(-1)  # which of the files that were taken
        self._run = reactive.calc(self._started)

        @reactive.effect(priority=3)
        @reactive.event(inputs.every_species)
        def ask() -> None:
            chosen.species.set("")
            ui.update_select("species", selected="")
            self._asked_of.set(chosen.taken())

        @render.ui
        def every_progress() -> ui.Tag:
            req(self.is_shown() and self.outcome() is None)
            finished, count = self._run().finished, len(chosen.names())
            reactive.invalidate_later(_SECONDS_BETWEEN_LOOKS)
            bar = ui.tags.progress(value=str(finished), max=str(count))
            return ui.p(f"Assessed {finished:,} of {count:,} species.", bar, class_="waiting")

    def _started(self) -> _Run:
        file = self._chosen.source()
        assert isinstance(file, HeldFile)
        return _Run(file, self.answers(), self._reference.source())

    def answers(self) -> dict[str, Any]:
        shared = self._chosen.answers() | self._gear() | self._reference.typed()
        return shared | {"seed": commands.SEED}

    def is_shown(self) -> bool:
        chosen = self._chosen
        return self._asked_of() == chosen.taken() and bool(chosen.names()) and not chosen.picked()

    def outcome(self) -> Assessed | InputError | None:
        """None while it runs."""
        try:
            return self._run().task.outcome()
        except InputError as refusal:
            return refusal
