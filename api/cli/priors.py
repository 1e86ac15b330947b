"""Draw a stock's life history from its taxon and maximum length."""

import argparse

from lengthwise import life_history
from lengthwise.cli import flags, options, output
from lengthwise.fitting.priors.life_history import PriorArguments


def configure(parser: argparse.ArgumentParser) -> None:
    flags.add_flags(parser, PriorArguments, positional="taxon")
    options.add_plot(parser, "each trait's distribution")
    options.add_output(parser, output.RESULT_OR_DRAWS)


def run(arguments: argparse.Namespace) -> None:
    output.check_out(arguments)
    prior = life_history(**flags.given(arguments, PriorArguments.declared()))
    output.deliver(prior, arguments, plot=prior.plot)
