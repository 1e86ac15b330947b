"""Assesses all the species in the file, as the batch command does."""

import asyncio
import json
import tempfile
from collections.abc import Callable
from concurrent.futures import Executor, Future
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
from shiny import Inputs, reactive, render, ui
from shiny.session import require_active_session

from lengthwise import InputError, batch
from lengthwise.app import commands, forms
from lengthwise.app.length_file import Chosen
from lengthwise.cli import batch as command
from lengthwise.cli import options
from lengthwise.data.reading.read import HeldFile
from lengthwise.data.spreadsheet import write_csv
from lengthwise.fitting.batch.stock_summary import summary_row
from lengthwise.reporting.page import Heading, overview, write_report
from lengthwise.reporting.templates import template

_SECONDS_BETWEEN_LOOKS = 0.3


@dataclass(frozen=True)
class Assessed:
    stocks: list[dict[str, Any]]
    notes: list[str]

    def view(self, risk: float) -> ui.TagList:
        rows = overview(self.stocks.__getitem__, len(self.stocks), risk)
        shown = template("overview.html").module.overview(**rows, risk=risk)
        return ui.TagList(ui.HTML(shown), forms.hint("Click a stock for its own answer."))

    def write_report(self, path: Path, heading: Heading) -> None:
        write_report(self.stocks.__getitem__, len(self.stocks), path, heading, self.notes)

    def write_summary(self, path: Path, risk: float) -> None:
        table = pd.DataFrame(summary_row(stock, risk) for stock in self.stocks)
        write_csv(table.drop(columns="file"), path)


class _Run(Executor):
    """One file's batch. It assesses each stock as it is handed over, and counts them."""

    def __init__(self, file: HeldFile, answers: commands.Answers) -> None:
        self.file, self.answers = file, answers
        self.finished = 0
        self.is_wanted = True
        self.outcome: Assessed | InputError | None = None

    def submit(self, work: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        if not self.is_wanted:
            raise InputError("The run was stopped.", code="run-failed")
        done: Future[Any] = Future()
        done.set_result(work(*args, **kwargs))
        self.finished += 1
        return done

    def _assessed(self) -> Assessed:
        arguments = commands.parsed(command, self.file.name, {**self.answers, "out": "results"})
        given = options.given(arguments, command.ARGUMENTS)
        with tempfile.TemporaryDirectory() as folder:
            summary = batch(self.file, folder, executor=self, **given)
            kept = [json.loads(x.read_bytes()) for x in Path(folder, "stocks").glob("*-*.json")]
        by_name = {stock["stock"]: stock for stock in kept}
        return Assessed([by_name[name] for name in summary["stock"]], summary.attrs["notes"])

    def work(self) -> None:
        try:
            self.outcome = commands.attempt(command, self._assessed)
        finally:
            self.outcome = self.outcome or InputError("The run failed.", code="run-failed")


class EverySpecies:
    """The run goes on in a thread, so that the page still answers."""

    def __init__(self, inputs: Inputs, chosen: Chosen) -> None:
        self._chosen = chosen
        self._run: reactive.Value[_Run | None] = reactive.value(None)
        self.outcome: reactive.Value[Assessed | InputError | None] = reactive.value(None)
        require_active_session(None).on_ended(self._stop)

        @reactive.effect
        @reactive.event(inputs.every_species)
        def start() -> None:
            chosen.species.set("")
            ui.update_select("species", selected="")
            if self._run() is None and isinstance(file := chosen.source(), HeldFile):
                self._run.set(run := _Run(file, self.answers()))
                asyncio.get_running_loop().run_in_executor(None, run.work)

        @reactive.effect(priority=1)
        def forget_another_files() -> None:
            chosen.file()
            self._stop()
            self._run.set(None)
            self.outcome.set(None)

        @reactive.effect
        def wait() -> None:
            if (run := self._run()) is None:
                return
            if run.outcome is None:
                reactive.invalidate_later(_SECONDS_BETWEEN_LOOKS)
            self.outcome.set(run.outcome)

        @render.ui
        def every_progress() -> ui.Tag | None:
            if (run := self._run()) is None:
                return None
            finished, count = run.finished, len(chosen.names())
            reactive.invalidate_later(_SECONDS_BETWEEN_LOOKS)
            bar = ui.tags.progress(value=str(finished), max=str(count))
            return ui.p(f"Assessed {finished:,} of {count:,} species.", bar, class_="waiting")

    def _stop(self) -> None:
        with reactive.isolate():
            if run := self._run():
                run.is_wanted = False

    def answers(self) -> dict[str, Any]:
        return self._chosen.answers() | commands.SETTINGS

    def is_shown(self) -> bool:
        return self._run() is not None and not self._chosen.picked()
