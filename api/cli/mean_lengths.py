"""Estimate F and SPR through time from yearly mean lengths, without assuming equilibrium."""

import argparse

from lengthwise import assess_mean_lengths
from lengthwise.cli import flags, options, output, reading
from lengthwise.fitting.assessment.arguments import MeanLengths
from lengthwise.reporting.arguments import Heading


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_assessment(parser, MeanLengths)
    reading.add_length_file(parser)
    options.add_plot(parser, "F and SPR by year")
    flags.add_flags(parser, Heading)
    options.add_output(parser, output.ASSESSMENT_FILES)


def run(arguments: argparse.Namespace) -> None:
    output.check_out(arguments, (".nc", ".csv", ".html"))
    given = options.stock_arguments(arguments, MeanLengths)
    given["lengths"] = reading.lengths(arguments)
    fit = assess_mean_lengths(**given)
    output.deliver(fit, arguments, plot=fit.plot_years)
