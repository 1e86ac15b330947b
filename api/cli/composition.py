"""Estimate selectivity and each year's F and SPR from whole length compositions."""

import argparse

from lengthwise import assess_composition
from lengthwise.cli import flags, options, output, reading
from lengthwise.fitting.assessment.arguments import Compositions
from lengthwise.reporting.arguments import Heading


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_assessment(parser, Compositions)
    reading.add_length_file(parser)
    options.add_plot(parser, "a figure", ("fit", "selection", "years"))
    flags.add_flags(parser, Heading)
    options.add_output(parser, output.ASSESSMENT_FILES)


def run(arguments: argparse.Namespace) -> None:
    output.check_out(arguments, (".nc", ".csv", ".html"))
    given = options.stock_arguments(arguments, Compositions) | options.gears(arguments)
    given["lengths"] = reading.lengths(arguments)
    fit = assess_composition(**given)
    output.deliver(fit, arguments, plot=getattr(fit, f"plot_{arguments.show}"))
