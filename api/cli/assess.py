"""Estimate a stock's F and SPR, from a file of lengths or from their mean."""

import argparse

from lengthwise import InputError, assess
from lengthwise.cli import flags, options, output, reading
from lengthwise.fitting.assessment.arguments import OneSample
from lengthwise.fitting.lengths.reference import (
    catch_of,
    check_reference_where,
    in_the_reference,
    picks_rows,
)
from lengthwise.fitting.lengths.sample import Lengths, LengthsToRead, gear_column, lengths_in
from lengthwise.fitting.management.advice import AMOUNTS
from lengthwise.reporting.arguments import Heading


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_assessment(parser, OneSample)
    parser.add_argument(
        "--reference-where",
        action="append",
        metavar="COLUMN=VALUE",
        help="The rows to keep of a --reference file. (may be repeated)",
    )
    reading.add_length_file(parser, required=False)
    options.add_amounts(parser)
    options.add_plot(parser, "prior against posterior")
    flags.add_flags(parser, Heading)
    options.add_output(parser, output.ASSESSMENT_FILES)


def _catch(arguments: argparse.Namespace) -> Lengths:
    file = catch_of(reading.length_file(arguments), arguments.reference)
    return lengths_in(file, arguments.species, gear_column(file.columns, arguments.gear))


def _reference(arguments: argparse.Namespace) -> Lengths | str:
    """Rows of the catch's own file are picked by `assess`, which also takes them out of it."""
    conditions = arguments.reference_where or []
    check_reference_where(arguments.reference, conditions)
    if picks_rows(arguments.reference):
        return arguments.reference
    changes = {"lengths": arguments.reference, "where": conditions, "gear": None}
    with in_the_reference():
        return reading.lengths(argparse.Namespace(**vars(arguments) | changes))


def run(arguments: argparse.Namespace) -> None:
    output.check_out(arguments, (".nc", ".csv", ".html"))
    if flags.given(arguments, AMOUNTS) and not (arguments.out or "").lower().endswith(".html"):
        raise InputError(
            "Advice goes in a report. Add --out FILE.html, or use reference-points.",
            code="conflicting-options",
        )
    given = options.stock_arguments(arguments, OneSample)
    if arguments.lengths:
        given["lengths"] = _catch(arguments)
    elif described := [
        name for name in flags.given(arguments, LengthsToRead.declared()) if name not in given
    ]:
        option = described[0].replace("_", "-")
        raise InputError(
            f"--{option} describes a length file. Give --lengths FILE, or drop it.",
            code="conflicting-options",
        )
    if arguments.reference or arguments.reference_where:
        given["reference"] = _reference(arguments)
    fit = assess(**given)
    output.deliver(fit, arguments, plot=fit.plot)
