"""Open a page in the browser, to assess a stock without typing commands."""

import argparse
from importlib.util import find_spec

from lengthwise import InputError


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--port", type=int, default=0, metavar="N", help="on 127.0.0.1 (default: any free one)")
    add("--no-browser", action="store_true", help="only print the page's address")


def run(arguments: argparse.Namespace) -> None:
    if not find_spec("shiny"):
        raise InputError(
            'The page needs Shiny. Install the extra "app": pip install ".[app]"', code="run-failed"
        )
    from lengthwise.app.serving import serve

    serve(arguments.port, not arguments.no_browser)
