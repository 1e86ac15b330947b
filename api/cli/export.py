"""Write a saved result as a prior for another tool."""

import argparse
import sys
import warnings
from typing import Any

from lengthwise import LengthwiseWarning, export, load
from lengthwise.cli import flags
from lengthwise.data.files import check_output
from lengthwise.data.lengths.conversion import LENGTH_TYPES
from lengthwise.exports.ensemble import COPIES
from lengthwise.exports.formats import FORMATS


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("result", metavar="RESULT.nc", help="saved by priors, assess or local")
    add("--to", choices=FORMATS, required=True, help="the program or format to write for")
    add("--out", metavar="FILE", help="write here, not to standard output; a folder with --control")
    add(
        "--prior",
        action="store_true",
        help="export the prior, and not the posterior that has seen the fish",
    )
    add("--length-type", type=str.upper, choices=LENGTH_TYPES, help="default: the length file's")
    add("--tl-ratio", type=float, metavar="R", help="total length divided by that length")
    add("--steepness", type=float, metavar="H", help="gives r, for jabba and cmsy")
    add("--fmsy-over-m", type=float, metavar="X", help="gives r as 2 X M, in place of --steepness")
    add("--l95-ratio", type=float, metavar="R", help="L95 over L50 of maturity (default 1.15)")
    add(
        "--control",
        metavar="FILE",
        help="for ss3: copy this control file, with a joint draw in each",
    )
    add("--copies", type=int, metavar="N", help=f"of the control file (default {COPIES})")


def text_and_notes(result: Any, **given: Any) -> tuple[str, list[str]]:
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always", LengthwiseWarning)
        text = export(result, **given)
    return text, [str(note.message) for note in notes]


def run(arguments: argparse.Namespace) -> None:
    if arguments.out and not arguments.control:
        check_output(arguments.out, [arguments.result])
    names = ("to", "prior", "length_type", "tl_ratio", "steepness", "fmsy_over_m", "l95_ratio")
    given = flags.given(arguments, names, ("control", "copies"))
    text, notes = text_and_notes(load(arguments.result), path=arguments.out, **given)
    for note in notes:
        print(f"Warning: {note}", file=sys.stderr)
    if not arguments.out:
        print(text, end="")
