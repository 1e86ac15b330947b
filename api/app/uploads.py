"""A box that a file is dropped in, and the link that takes the file away again."""

from collections.abc import Callable
from pathlib import Path

from shiny import Inputs, reactive, ui
from shiny.session import require_active_session

from lengthwise import InputError
from lengthwise.app import commands
from lengthwise.data.reading import limits
from lengthwise.data.reading.read import HeldFile

Upload = HeldFile | InputError | None


def view(name: str, label: str) -> ui.Tag:
    field = ui.input_file(name, label, width="100%")
    return ui.div(field, {"data-most": str(limits.MOST_BYTES)}, class_="upload")


def remover(name: str, held: Upload) -> ui.Tag | None:
    if held is None:
        return None
    words = f"Remove {held.name}" if isinstance(held, HeldFile) else "Remove the file"
    return ui.input_action_link(f"{name}_remove", words, class_="remove")


async def empty(name: str) -> None:
    await require_active_session(None).send_custom_message("empty_box", {"name": name})


def serve(inputs: Inputs, name: str, take: Callable[[Upload], None]) -> None:
    """`take` gets each file, or why it is refused, or None when it is removed."""

    @reactive.effect(priority=3)
    @reactive.event(inputs[name])
    def uploaded() -> None:
        (upload,) = inputs[name]()
        path = Path(upload["datapath"])
        take(HeldFile(upload["name"], path.read_bytes()))
        path.unlink()

    @reactive.effect(priority=3)
    @reactive.event(inputs[f"{name}_too_large"])
    def refused() -> None:
        take(commands.attempt(lambda: limits.check_bytes(*inputs[f"{name}_too_large"]())))

    @reactive.effect(priority=3)
    @reactive.event(inputs[f"{name}_remove"])
    async def removed() -> None:
        take(None)
        await empty(name)
