"""Fit growth and maturity to local fish, starting from the life-history prior."""

import argparse

from lengthwise import local_life_history
from lengthwise.cli import flags, options, output
from lengthwise.fitting.priors.local import LocalFish


def configure(parser: argparse.ArgumentParser) -> None:
    meaning = LocalFish.declared()["fish"].help
    parser.add_argument("--fish", "--lengths", metavar="FILE", required=True, help=meaning)
    flags.add_flags(parser, LocalFish, positional="taxon", without=["growth"])
    options.add_plot(parser, "prior against posterior")
    options.add_output(
        parser, f"{output.RESULT_OR_DRAWS}; assess takes the .nc in place of a taxon"
    )


def run(arguments: argparse.Namespace) -> None:
    output.check_out(arguments)
    fit = local_life_history(**flags.given(arguments, LocalFish.declared()))
    output.deliver(fit, arguments, plot=fit.plot)
