"""Draw a stock's life history from its taxon and maximum length."""

import argparse

from lengthwise import life_history
from lengthwise.cli import options, output


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_stock(parser)
    options.add_plot(parser, "each trait's distribution")
    options.add_output(parser, output.RESULT_OR_DRAWS)


def run(arguments: argparse.Namespace) -> None:
    output.check_out(arguments)
    given = options.given(arguments, options.STOCK, options.SAMPLING)
    prior = life_history(arguments.taxon, **given)
    output.deliver(prior, arguments, plot=prior.plot)
