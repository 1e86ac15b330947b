"""Write a saved result as a prior for another tool."""

import argparse
import sys
import warnings
from typing import Any

from lengthwise import LengthwiseWarning, export, load
from lengthwise.cli import flags
from lengthwise.data.files import check_output
from lengthwise.exports.export import Export


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("result", metavar="RESULT.nc", help="Saved by priors, assess or local.")
    flags.add_flags(parser, Export)
    parser.add_argument(
        "--out", metavar="FILE", help="Write here, not to standard output; a folder with --copies."
    )


def text_and_notes(result: Any, **given: Any) -> tuple[str, list[str]]:
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always", LengthwiseWarning)
        text = export(result, **given)
    return text, [str(note.message) for note in notes]


def run(arguments: argparse.Namespace) -> None:
    if arguments.out and not arguments.copies:
        check_output(arguments.out, [arguments.result])
    given = flags.given(arguments, Export.declared().keys() - {"result"})
    text, notes = text_and_notes(load(arguments.result), path=arguments.out, **given)
    for note in notes:
        print(f"Warning: {note}", file=sys.stderr)
    if not arguments.out:
        print(text, end="")
