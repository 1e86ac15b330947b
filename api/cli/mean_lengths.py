"""Estimate F and SPR through time from yearly mean lengths, without assuming equilibrium."""

import argparse

from lengthwise import assess_mean_lengths
from lengthwise.cli import options, output, reading
from lengthwise.fitting.assessment.options import ASSUMED
from lengthwise.models.population.trait_errors import ERRORS

OPTIONS = ("structural_error", "model_error", "exploitation_prior", *ASSUMED, *ERRORS)


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_stock(parser, options.OR_LIFE_HISTORY)
    options.add_lc(parser)
    reading.add_length_file(parser)
    group = parser.add_argument_group("assessment")
    options.add_sampler(group)
    options.add_assumptions(group, OPTIONS)
    options.add_plot(parser, "F and SPR by year")
    options.add_report(parser)
    options.add_output(parser, output.ASSESSMENT_FILES)


def run(arguments: argparse.Namespace) -> None:
    output.check_out(arguments, (".nc", ".csv", ".html"))
    own = ("lc", "sampler", "lmax_from", "spr_limit")
    given = options.given(arguments, options.STOCK, own, OPTIONS, options.SAMPLING)
    fit = assess_mean_lengths(
        options.taxon_or_file(arguments), lengths=reading.lengths(arguments), **given
    )
    output.deliver(fit, arguments, plot=fit.plot_years)
