"""Serves the page on the loopback address."""

import socket
import tempfile
import threading
import webbrowser
from pathlib import Path
from typing import Any

import uvicorn
from shiny import App, Inputs, Outputs, Session, ui

from lengthwise import InputError, __version__, stopping
from lengthwise.app import assessing, priors
from lengthwise.app.guard import Guard
from lengthwise.reporting.templates import template

_FILES = Path(__file__).parent / "static"
_LOOPBACK = "127.0.0.1"


def _page() -> ui.Tag:
    return ui.page_fluid(
        ui.head_content(
            ui.tags.link(rel="icon", href="data:,"),
            ui.tags.style(ui.HTML(template("stock.css").render())),
            ui.tags.link(rel="stylesheet", href="app.css"),
            ui.tags.script(src="app.js", defer=True),
        ),
        ui.tags.header(
            ui.h1("lengthwise"),
            ui.p(f"Version {__version__}. Your files stay on this computer.", class_="quiet"),
        ),
        ui.navset_underline(
            ui.nav_panel("Assess a stock", assessing.view()),
            ui.nav_panel("Life history", priors.view("prior")),
        ),
        title="lengthwise",
        lang="en",
    )


def _session(inputs: Inputs, outputs: Outputs, session: Session) -> None:
    assessing.serve(inputs)
    priors.serve("prior")


def _listening(port: int) -> socket.socket:
    try:
        return socket.create_server((_LOOPBACK, port))
    except (OSError, OverflowError) as error:
        reason = str(getattr(error, "strerror", None) or error).partition(" (")[0].rstrip(".")
        raise InputError(
            f"Cannot use port {port}: {reason}. Give another --port.", code="run-failed"
        ) from None


def serve(port: int, browser: bool) -> None:
    """Until it is interrupted. Port 0 is any free one."""
    with _listening(port) as listener, stopping.scratch_folder() as scratch:
        tempfile.tempdir = scratch  # where Shiny puts an upload until it is whole
        port = listener.getsockname()[1]
        shiny: Any = App(_page(), _session, static_assets=_FILES)
        shiny.sanitize_errors = True  # The terminal has the traceback.
        shiny.sanitize_error_msg = "lengthwise failed here. Its terminal says why."
        app = Guard(shiny, shiny.ui["html"], port)
        address = f"http://{_LOOPBACK}:{port}/"
        print(f"lengthwise is at {address}\nPress Ctrl-C to stop it.", flush=True)
        if browser:
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
        # A long file can keep the server too busy to answer pings.
        settings = uvicorn.Config(app, log_level="error", ws_ping_timeout=None, proxy_headers=False)
        uvicorn.Server(settings).run([listener])
