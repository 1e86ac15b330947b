"""Estimate selectivity and each year's F and SPR from whole length compositions."""

import argparse

from lengthwise import assess_composition
from lengthwise.cli import options, output, reading
from lengthwise.fitting.assessment.composition import OPTIONS


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_stock(parser, options.OR_LIFE_HISTORY)
    reading.add_length_file(parser)
    options.add_bin_width(parser)
    parser.add_argument("--pool-years", action="store_true", help="treat all years as one sample")
    options.add_assumptions(parser.add_argument_group("assessment"), OPTIONS)
    options.add_plot(parser, "the data against the posterior predictive distribution")
    options.add_output(parser, output.ASSESSMENT_FILES)


def run(arguments: argparse.Namespace) -> None:
    output.check_out(arguments, (".nc", ".csv", ".html"))
    own = ("bin_width", "pool_years", "spr_limit", *OPTIONS)
    given = options.given(arguments, options.STOCK, own, options.SAMPLING)
    fit = assess_composition(
        options.taxon_or_file(arguments), lengths=reading.lengths(arguments), **given
    )
    output.deliver(fit, arguments, plot=fit.plot_fit)
