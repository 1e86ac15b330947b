"""Long work goes on in a thread, so that the page still answers."""

import asyncio
from collections.abc import Callable
from typing import Generic, TypeVar

from shiny import reactive
from shiny.session import require_active_session

from lengthwise import InputError
from lengthwise.app import commands

T = TypeVar("T")


class Task(Generic[T]):
    """Made in a reactive calculation, and wanted until that is out of date or the tab closes.

    It starts after `delay` seconds, if it is still wanted then.
    """

    def __init__(self, work: Callable[[], T], delay: float = 0) -> None:
        self.outcome: reactive.Value[T | InputError | None] = reactive.value(None)
        self.is_wanted = True
        reactive.get_current_context().on_invalidate(self._abandon)
        self._forget_the_tab = require_active_session(None).on_ended(self._abandon)
        self._running = asyncio.create_task(self._run(work, delay))

    def _abandon(self) -> None:
        self.is_wanted = False

    async def _run(self, work: Callable[[], T], delay: float) -> None:
        outcome: T | InputError = InputError("The run failed.", code="run-failed")
        try:
            await asyncio.sleep(delay)
            if self.is_wanted:
                outcome = await asyncio.to_thread(commands.attempt, work)
        finally:
            self._forget_the_tab()
            if self.is_wanted:
                async with reactive.lock():
                    self.outcome.set(outcome)
                    await reactive.flush()
