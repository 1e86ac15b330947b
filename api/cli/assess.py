"""Estimate a stock's F and SPR from its mean length."""

import argparse

from lengthwise import assess
from lengthwise.cli import options, output


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_stock(parser)
    for name, meaning in (
        ("--lc", "smallest fully selected length"),
        ("--mean-length", "mean of the lengths at or above Lc"),
        ("--se", "its standard error"),
    ):
        parser.add_argument(name, type=float, metavar="MM", required=True, help=meaning)
    options.add_assessment(parser)
    options.add_output(parser, output.RESULT_OR_DRAWS)


def run(arguments: argparse.Namespace) -> None:
    output.check_out(arguments)
    observed = ("lc", "mean_length", "se")
    given = options.given(arguments, options.STOCK, observed, options.ASSESSMENT, options.SAMPLING)
    output.deliver(assess(arguments.taxon, **given), arguments)
