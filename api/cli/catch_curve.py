"""Estimate total mortality from the length-converted catch curve."""

import argparse

from lengthwise import catch_curve, load
from lengthwise.cli import flags, options, output, reading
from lengthwise.fitting.growth.arguments import CatchCurveArguments


def configure(parser: argparse.ArgumentParser) -> None:
    flags.add_flags(parser, CatchCurveArguments)
    reading.add_length_file(parser, positional=True)
    options.add_plot(parser, "the curve and its line")
    options.add_output(parser, output.RESULT_OR_DRAWS)


def run(arguments: argparse.Namespace) -> None:
    output.check_out(arguments)
    given = flags.given(arguments, CatchCurveArguments.declared())
    given["growth"] = load(arguments.growth) if arguments.growth else None
    given["lengths"] = reading.lengths(arguments)
    curve = catch_curve(**given)
    output.deliver(curve, arguments, plot=curve.plot)
