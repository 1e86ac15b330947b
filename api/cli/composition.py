"""Estimate selectivity and each year's F and SPR from whole length compositions."""

import argparse

from lengthwise import assess_composition
from lengthwise.cli import gears, options, output, reading
from lengthwise.fitting.assessment.options import ASSUMED
from lengthwise.fitting.assessment.specify_gears import MORTALITIES
from lengthwise.models.population.trait_errors import ERRORS

OPTIONS = (
    "structural_error",
    "exploitation_prior",
    "most_effective",
    "recruitment_sd",
    *ASSUMED,
    *ERRORS,
)


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_stock(parser, options.OR_LIFE_HISTORY)
    reading.add_length_file(parser)
    options.add_bin_width(parser)
    parser.add_argument("--pool-years", action="store_true", help="treat all years as one sample")
    gears.add_gears(parser)
    group = parser.add_argument_group("assessment")
    group.add_argument("--mortality", choices=MORTALITIES, help="lorenzen: M is inverse to length")
    options.add_sampler(group)
    options.add_assumptions(group, OPTIONS)
    options.add_plot(parser, "the figure that --show names")
    parser.add_argument(
        "--show",
        choices=("fit", "selection", "years"),
        default="fit",
        help="what --plot draws (default fit)",
    )
    options.add_report(parser)
    options.add_output(parser, output.ASSESSMENT_FILES)


def run(arguments: argparse.Namespace) -> None:
    output.check_out(arguments, (".nc", ".csv", ".html"))
    own = ("bin_width", "pool_years", "lmax_from", "spr_limit", "mortality", "sampler")
    given = options.given(arguments, options.STOCK, own, OPTIONS, options.SAMPLING)
    given |= gears.given(arguments)
    fit = assess_composition(
        options.taxon_or_file(arguments), lengths=reading.lengths(arguments), **given
    )
    output.deliver(fit, arguments, plot=getattr(fit, f"plot_{arguments.show}"))
