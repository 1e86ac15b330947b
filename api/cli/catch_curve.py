"""Estimate total mortality from the length-converted catch curve."""

import argparse

from lengthwise import catch_curve, load
from lengthwise.cli import options, output, reading


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--growth", metavar="FILE.nc", help="a result saved by elefan, in place of --linf and --k")
    add("--linf", type=options.length, metavar="MM", help="asymptotic length")
    add("--k", type=float, help="growth coefficient")
    options.add_length_range(parser)
    options.add_bin_width(parser)
    reading.add_length_file(parser, positional=True)
    options.add_plot(parser, "the curve and its line")
    options.add_output(parser, output.RESULT_OR_DRAWS)


def run(arguments: argparse.Namespace) -> None:
    output.check_out(arguments)
    given = options.given(arguments, ("linf", "k", "length_range", "bin_width"), options.SAMPLING)
    growth = load(arguments.growth) if arguments.growth else None
    curve = catch_curve(reading.lengths(arguments), growth, **given)
    output.deliver(curve, arguments, plot=curve.plot)
