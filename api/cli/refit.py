"""Refit regressions A-D with NUTS, and save them as a model."""

import argparse

from lengthwise import refit
from lengthwise.cli import options, output


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--traits", metavar="FILE", help="studies to add to the published evidence")
    parser.add_argument("--taxon", metavar="NAME", help="refit this taxon alone")
    options.add_output(parser, "where to save the model", "MODEL.nc", required=True)


def run(arguments: argparse.Namespace) -> None:
    output.check_out(arguments, (".nc",))
    given = options.given(arguments, ("traits", "taxon"), options.SAMPLING)
    output.deliver(refit(**given), arguments)
