"""Fit growth and maturity to local fish, starting from the life-history prior."""

import argparse

from lengthwise import local_life_history
from lengthwise.cli import options, output, reading
from lengthwise.data.aged_fish import OPTIONS
from lengthwise.fitting.priors.local import METHODS


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_stock(parser, growth=False)
    add = parser.add_argument
    add(
        "--fish",
        "--lengths",
        metavar="FILE",
        required=True,
        help="a row per fish: length, and age or maturity",
    )
    add("--method", choices=METHODS, help="bootstrap is that of Nadon & Ault (2016), with no prior")
    add = reading.add_measurements(parser).add_argument
    add("--species", metavar="NAME", help="the species to take from the file")
    add("--age-column", metavar="NAME", help="the column of ages, in years")
    add("--maturity-column", metavar="NAME", help="the column of maturity")
    add(
        "--mature", metavar="STAGE", action="append", help="a stage that is mature; may be repeated"
    )
    options.add_plot(parser, "prior against posterior")
    options.add_output(
        parser, f"{output.RESULT_OR_DRAWS}; assess takes the .nc in place of a taxon"
    )


def run(arguments: argparse.Namespace) -> None:
    output.check_out(arguments)
    given = options.given(arguments, ("fish", "method"), options.STOCK, OPTIONS, options.SAMPLING)
    fit = local_life_history(arguments.taxon, **given)
    output.deliver(fit, arguments, plot=fit.plot)
