"""Find where fishing is heaviest, from all the species that places share."""

import argparse

from lengthwise import compare_places
from lengthwise.cli import flags, options, output
from lengthwise.fitting.places.arguments import ComparisonArguments
from lengthwise.reporting.arguments import Heading


def configure(parser: argparse.ArgumentParser) -> None:
    flags.add_flags(parser, ComparisonArguments, positional="source")
    flags.add_flags(parser, Heading, only=("title", "place", "date"))
    options.add_plot(parser, "each place's fishing")
    options.add_output(parser, "save the result (.nc), its table (.csv) or a report (.html)")


def run(arguments: argparse.Namespace) -> None:
    output.check_out(arguments, (".nc", ".csv", ".html"))
    places = compare_places(**flags.given(arguments, ComparisonArguments.declared()))
    output.deliver(places, arguments, plot=places.plot)
