"""Estimate a stock's F and SPR, from a file of lengths or from their mean."""

import argparse

from lengthwise import InputError, assess
from lengthwise.cli import options, output, reading
from lengthwise.fitting.lengths.reference import (
    catch_of,
    check_reference_where,
    in_the_reference,
    picks_rows,
)
from lengthwise.fitting.lengths.sample import Lengths, gear_column, lengths_in
from lengthwise.fitting.management.advice import AMOUNTS

_OBSERVED = ("lc", "mean_length", "se", "n", "lmax_sensitivity")
ARGUMENTS = (*options.STOCK, *_OBSERVED, *options.ASSESSMENT, *options.SAMPLING)


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_stock(parser, options.OR_LIFE_HISTORY)
    for name, meaning in (
        (
            "--lc",
            "Lc: the smallest length that the gear fully selects; with --lengths and no Lc, "
            "selectivity is estimated",
        ),
        ("--mean-length", "mean of the lengths at or above Lc"),
        ("--se", "its standard error (default: from --n)"),
    ):
        parser.add_argument(name, type=options.length, metavar="MM", help=meaning)
    parser.add_argument("--n", type=float, help="the number of fish behind that mean")
    parser.add_argument(
        "--lengths", metavar="FILE", help="a sample of lengths, in place of --mean-length"
    )
    parser.add_argument("--species", metavar="NAME", help="the species to take from that file")
    reading.add_reference(parser)
    parser.add_argument(
        "--lmax-sensitivity",
        action=argparse.BooleanOptionalAction,
        help="repeat as if Lmax were 10, 20 and 30%% too low (default: only with --lengths)",
    )
    reading.add_reading(parser)
    options.add_assessment(parser)
    options.add_amounts(parser)
    options.add_plot(parser, "prior against posterior")
    options.add_report(parser)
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
    if options.given(arguments, AMOUNTS) and not (arguments.out or "").lower().endswith(".html"):
        raise InputError(
            "Advice goes in a report. Add --out FILE.html, or use reference-points.",
            code="conflicting-options",
        )
    given = options.given(arguments, ARGUMENTS)
    if arguments.lengths:
        given["lengths"] = _catch(arguments)
    elif described := [
        name
        for name in options.given(arguments, ["species"], reading.READING)
        if name != "fishbase"
    ]:
        option = described[0].replace("_", "-")
        raise InputError(
            f"--{option} describes a length file. Give --lengths FILE, or drop it.",
            code="conflicting-options",
        )
    if arguments.reference or arguments.reference_where:
        given["reference"] = _reference(arguments)
    fit = assess(options.taxon_or_file(arguments), **given)
    output.deliver(fit, arguments, plot=fit.plot)
